"""Solved states in the network's own elements and units. They are for the gas utility alone."""
