"""Two paired services, a long run of mishaps, and an independent judge of what the watches said."""
