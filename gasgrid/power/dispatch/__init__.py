"""Finding the cheapest dispatch that survives every event: the AC OPF, and the search around it."""
