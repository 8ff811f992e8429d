"""The limits that are not a branch's rating or a bus's normal band, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gasgrid_base.arrays import Bools, Floats, Ints

Tolerances = Mapping[tuple[str, int], tuple[float, ...]]
"""By quantity and element: the values up to which the operator has accepted a violation."""


def scale_of(quantity: str, base_mva: float) -> float:
    """From the solvers' units to those that the quantity's name ends in."""
    if quantity.endswith(("_mw", "_mvar")):
        return base_mva
    return {"loading_percent": 100.0, "angle_degree": 180 / np.pi}.get(quantity, 1.0)


@dataclass(frozen=True)
class Interfaces:
    """Each is the sum of the active power that enters some branches at one end."""

    ids: list[str] = field(default_factory=list)
    # Per member:
    interface: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    branch: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    end: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # 0 for its from bus
    # Per interface, the least and the most:
    normal: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    emergency: Floats = field(default_factory=lambda: np.zeros((0, 2)))


@dataclass(frozen=True)
class VoltageCriteria:
    """Per bus."""

    monitored: Bools
    emergency_min: Floats
    emergency_max: Floats
    max_drop: Floats | None = None  # from normal operation
    max_rise: Floats | None = None
