"""What a program imports: `power`, `exchange`, `planning`, `studies` and `examples`.

None is loaded here, so that using one side never loads the other.
"""
