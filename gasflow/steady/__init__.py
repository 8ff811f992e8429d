"""Steady flow at given set points."""
