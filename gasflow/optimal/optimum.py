"""One solution of the optimal gas flow, and how two are compared."""

from dataclasses import dataclass

import numpy as np

from gasflow.network.operation import State
from gasflow.optimal.bounds import Configuration, Instance
from gasflow.optimal.layout import Point
from gasflow.optimal.tuning import WORTHWHILE
from gasgrid_base.arrays import Floats


@dataclass(frozen=True)
class Optimum:
    state: State
    choice: Configuration
    point: Point
    instance: Instance
    cost_per_hour: float
    price_per_m3: Floats  # per junction
    margin_cost_per_hour: float = 0.0
    pressure_margin: float = 0.0
    least_curtailment: float | None = None  # a lower bound, as a share of all offtake, once it has been worked out

    @property
    def merit(self) -> float:
        return self.point.objective if self.state.solved else np.inf

    def point_or(self, fallback: Point) -> Point:
        """Where the next solve should start."""
        return self.point if self.state.solved else fallback


def better(best: Optimum, rival: Optimum | None) -> Optimum:
    return rival if rival and rival.merit < best.merit - WORTHWHILE else best
