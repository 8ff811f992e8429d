"""Outcomes in the grid's own names and units, with their gaps and their verdict."""
