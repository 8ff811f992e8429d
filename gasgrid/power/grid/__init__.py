"""A grid as its file states it, and as per-unit arrays for the solvers."""
