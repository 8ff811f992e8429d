"""The gasgrid service: its routes, command line, jobs, store, watches and console."""
