"""The planning model, as short named blocks of constraints."""
