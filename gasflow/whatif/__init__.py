"""The gas side's calculations from start to finish. `gasflow` exports them."""
