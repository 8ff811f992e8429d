"""Speed and memory, each beside a peer in one run. `make bench` runs them; docs/performance.md has the method."""
