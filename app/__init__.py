"""The gasgrid service, its power side and its command line."""
