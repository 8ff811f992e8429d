"""Benders cuts: one row that every plan which survives an outage meets, in place of a whole copy of the grid."""

from dataclasses import dataclass

import numpy as np

from gasgrid.planning.blocks import fleet
from gasgrid.planning.blocks.frame import Frame, View
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.milp import VIOLATION, Linear, Milp, known, stack
from gasgrid.planning.model import Builds, Model, State, operate
from gasgrid_base.arrays import Floats

_LEAST_SHORTFALL = 1e-4  # per unit; below it, a cut's weights would be mostly rounding error
_DROPPED_SHARE = 0.02  # of a cut's right-hand side, given up to be rid of its smallest weights


@dataclass(frozen=True)
class Cut:
    """weights @ [built, on, reserve, shed] >= least, in the normal state that the outage strikes."""

    moment: Moment
    weights: Floats
    least: float
    shortfall: float  # of the plan that gave it, per unit

    def add_to(self, model: Model) -> None:
        normal = model.states[self.moment._replace(outage="")]
        built = model.built[self.moment.stage * len(model.case.options) + np.arange(len(model.case.options))]
        used = np.flatnonzero(self.weights)
        terms = stack([built, normal.on, normal.reserve, normal.shed])[used] * self.weights[used]
        model.milp.require(terms.sum() + model.milp.miss(1) >= self.least)


def cut_off(case: Case, view: View, builds: Builds, moment: Moment, normal: State, seconds: float) -> Cut | None:
    """None unless the grid alone, with all the gas that it wants, fails after this outage.

    The least imbalance after the outage is convex in what the plan hands it, and must be zero. So must its tangent.
    """
    grid, milp = case.power, Milp(soft=True)
    if grid is None or moment.outage not in grid.outages:
        return None
    whole = np.r_[builds <= moment.stage, normal.on.constant.round()]
    amounts = np.maximum(np.r_[normal.reserve.constant, normal.shed.constant], 0)
    given = milp.variables(np.r_[whole, amounts], np.r_[whole, amounts])
    ends = np.cumsum([len(builds), len(normal.on), len(normal.reserve)])
    built, on, reserve, shed = (given[part] for part in np.split(np.arange(len(given)), ends))
    frame = Frame(milp, case, View(view.power, None), moment, built)
    committed = np.array([facts.commitment is not None for facts in grid.facts], float)
    on = on * committed + fleet.standing(frame, grid) * (1 - committed)
    operate(frame, {}, State(on=on, reserve=reserve, shed=shed, stations=_any_station_load(frame, view)))
    solution = milp.relaxed(seconds)
    if solution.x is None or not np.isfinite(solution.bound):
        return None
    if (shortfall := milp.cost(solution.x, VIOLATION)) < _LEAST_SHORTFALL:
        return None
    by_whole, by_amount = np.split(-milp.slopes(given) / solution.objective, [len(whole)])
    by_amount = np.maximum(by_amount, 0) * _may_be_positive(case, normal)
    needed, direction = 1 + by_amount @ amounts, 1 - 2 * whole
    by_change, needed = _thinned(by_whole * direction, needed, _DROPPED_SHARE)
    by_whole = rounded(by_change / needed) * direction
    return Cut(moment, np.r_[by_whole, by_amount / needed], 1 + by_whole @ whole, shortfall)


def _any_station_load(frame: Frame, view: View) -> Linear:
    """Load can relieve a branch, so a cut holds for every gas flow only if the stations may draw anything."""
    grid = frame.case.power
    if not (view.gas and grid and grid.ties):
        return known(np.zeros(0))
    feeds_one = np.isin(np.arange(grid.model.size), list(grid.ties.station_bus.values()))
    return frame.milp.variables(0, np.where(feeds_one, np.inf, 0))


def _may_be_positive(case: Case, normal: State) -> Floats:
    may_shed = case.plan.lost_load_price_per_mwh is not None
    return np.concatenate([np.ones(len(normal.reserve)), np.full(len(normal.shed), may_shed, float)])


def _thinned(weights: Floats, needed: float, allowance: float) -> tuple[Floats, float]:
    """The smallest helpful changes are granted for nothing, and harmful ones that are mere noise are forgiven."""
    order = np.argsort(np.maximum(weights, 0), kind="stable")
    dropped = order[(np.cumsum(np.maximum(weights[order], 0)) < allowance) & (weights[order] > -1e-7)]
    kept = weights.copy()
    kept[dropped] = 0
    return kept, needed - np.maximum(weights[dropped], 0).sum()


def rounded(weights: Floats) -> Floats:
    """The mixed-integer rounding of `weights @ binaries + amount >= 1`: no one change counts for more than all."""
    divisor = max(np.abs(weights).max(initial=0), 1)
    whole, rest = np.divmod(weights, divisor)
    found = whole + np.minimum(rest, 1)
    return np.asarray(np.where(np.abs(found) < 1e-9, 0, found))
