"""The documents that cross between the two utilities. They hold nothing of either network."""

from app.exchange.impact import Impact
from app.exchange.supply_loss import SupplyLoss

__all__ = ["Impact", "SupplyLoss"]
