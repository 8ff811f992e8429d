"""The `gasgrid` command. Solvers are imported inside each command, so that `--help` is quick."""
