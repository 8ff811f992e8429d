"""Work that repeats with no one present: watches, polling the peer, and delivering alerts."""
