"""The console's files, and the report, which is the same figures in one page."""
