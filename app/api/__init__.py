"""The HTTP interface. Routes only translate; studies do the work and the store holds the SQL."""
