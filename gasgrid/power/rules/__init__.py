"""What the operator's rules mean on one grid: its limits, its units' response, and its events."""
