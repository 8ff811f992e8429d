"""The solvers of the AC optimal power flow. Both take the same model and the same rows."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gasgrid.power.flow.state import Dispatch
from gasgrid_base.arrays import Complexes, Floats


@dataclass(frozen=True)
class Security:
    """rows @ [controls, extras] <= upper, with the controls kept between `low` and `high`.

    Extras are further variables, each from zero to its `extra_high`, at a price in $/h.
    """

    rows: Any
    upper: Floats
    low: Floats
    high: Floats
    extra_high: Floats = field(default_factory=lambda: np.zeros(0))
    extra_price: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Optimum:
    dispatch: Dispatch
    voltage: Complexes
    shed: Complexes  # per bus; zero unless normal operation is itself infeasible
    extras: Floats
    # Multipliers, in $/h per per-unit quantity.
    bus_price: Floats
    loading_price: Floats
    voltage_price: Floats  # positive at the upper limit
    row_price: Floats
    interface_price: Floats = field(default_factory=lambda: np.zeros(0))  # positive at the upper limit
    is_damped: bool = False  # it is where a short step ended, and its multipliers are rough


class Engine(Protocol):
    name: str
    takes_extras: bool

    def solve(self, security: Security, seconds: float) -> Optimum | None:
        """None if it finds no optimum in that time."""
