"""Each use case, written once. The command line and the routes both call these."""
