"""What every part of the service stands on: its settings, and the ways in which it refuses."""
