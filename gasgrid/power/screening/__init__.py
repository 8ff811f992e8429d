"""Judging a dispatch against events, and the linear rows that say what would mend it."""
