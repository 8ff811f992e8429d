"""A dispatch that the search has tried, and how two are compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.engines import Optimum
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import Outcome
from gasgrid.power.screening.rows import Row


@dataclass(frozen=True)
class Candidate:
    """A dispatch, the rows that produced it, and its outcomes: normal operation first."""

    engine: str
    optimum: Optimum
    rows: list[Row]
    flow: PowerFlow
    cost_per_hour: float
    outcomes: list[Outcome]

    def covers(self, events: Sequence[Event]) -> bool:
        return len(self.outcomes) > len(events)

    @property
    def violation(self) -> float:
        return float(sum(np.log1p(outcome.severity / tuning.SLIGHT_EXCESS) for outcome in self.outcomes))


class Merit:
    """Cost and violation as one number, of which less is better."""

    def __init__(self, model: Model, plain: Candidate) -> None:
        load_mw = model.base_mva * float(np.abs(model.load.real).sum())
        self.cost_scale = max(abs(plain.cost_per_hour), load_mw, 1.0)

    def of(self, candidate: Candidate) -> float:
        return candidate.cost_per_hour / self.cost_scale + tuning.PENALTY * candidate.violation

    def better(self, best: Candidate, other: Candidate) -> Candidate:
        """Any secure dispatch beats any insecure one."""
        return min(best, other, key=lambda each: (each.violation > 0, self.of(each)))

    def gains(self, trial: Candidate, best: Candidate) -> bool:
        worthwhile = max(tuning.LEAST_GAIN, tuning.LEAST_RELIEF * tuning.PENALTY * best.violation)
        return self.of(best) - self.of(trial) > worthwhile

    def has_settled(self, trial: Candidate, best: Candidate) -> bool:
        same_cost = abs(trial.cost_per_hour - best.cost_per_hour) < tuning.SAME_COST * self.cost_scale
        return same_cost and not best.violation
