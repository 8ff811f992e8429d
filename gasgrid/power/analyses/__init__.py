"""The power side's calculations from start to finish. `gasgrid.power` exports them."""
