"""The documents that cross between the two utilities. They hold nothing of either network."""

from app.exchange.impact import Impact

__all__ = ["Impact"]
