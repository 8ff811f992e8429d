"""What every block is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gasgrid.planning.case import Case, Moment
from gasgrid.planning.document import Fidelity
from gasgrid.planning.milp import Linear, Milp, known, stack
from gasgrid.planning.power_side import PowerSide
from gasgrid_base.arrays import Ints

_CURVE_PIECES = 24


@dataclass(frozen=True)
class View:
    """How much of each network is modelled. Pooled gas is bought at its price and flows wherever it is wanted."""

    power: Literal["dc", "transport"] | None
    gas: Literal["physics", "transport", "pooled"] | None

    @classmethod
    def of(cls, case: Case, fidelity: Fidelity) -> "View":
        whole = {
            "full-physics": cls("dc", "physics"),
            "joint-transport": cls("transport", "transport"),
            "power-transport": cls("transport", "pooled"),
        }[fidelity]
        return cls(whole.power if case.power else None, whole.gas if case.gas else None)


@dataclass(frozen=True)
class Frame:
    milp: Milp
    case: Case
    view: View
    moment: Moment
    built: Linear  # per option, in this stage

    @cached_property
    def hours(self) -> float:
        """What an hour's cost is multiplied by."""
        return self.case.present_hours(self.moment)

    def exists(self, options: Ints) -> Linear:
        return stack([self.built, known(1)])[options]

    def retired(self, options: Ints) -> Linear:
        return stack([self.built, known(0)])[options]

    def battery_ratings(self, power: PowerSide) -> Linear:
        """Per unit, and zero for each battery that is not built."""
        ratings = [self.case.options[k].size.mw / power.model.base_mva for k in power.batteries]
        return self.built[power.batteries] * ratings

    def quadratic(self, amount: Linear, low: np.ndarray, high: np.ndarray, on: Linear) -> Linear:
        """At least the square of each amount, by the chords between evenly spaced points."""
        square, points = self.milp.variables(0 * low, np.inf), np.linspace(low, high, _CURVE_PIECES + 1)
        each, left, right = np.tile(np.arange(len(low)), _CURVE_PIECES), points[:-1].ravel(), points[1:].ravel()
        self.milp.require(square[each] >= amount[each] * (left + right) - on[each] * (left * right))
        return square
