"""Running studies outside the server: a durable queue, supervised worker processes, and the cluster."""
