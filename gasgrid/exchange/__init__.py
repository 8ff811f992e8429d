"""The documents that cross between the two utilities. They hold nothing of either network."""

from gasgrid.exchange.impact import Impact
from gasgrid.exchange.supply_loss import SupplyLoss

__all__ = ["Impact", "SupplyLoss"]
