"""The events that a study judges: outages on the grid, and the gas side's scenarios."""
