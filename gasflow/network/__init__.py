"""A gas network: its document, its physics, and its arrays for the solvers."""
