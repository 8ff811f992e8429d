"""The re-dispatch before a slow loss, found for a given dispatch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import TOLERANCE, Emergency, Outcome, judge
from gasgrid.power.screening.rows import MonitoredLimit, Row, controls_of, make_rows
from gasgrid_base.arrays import Floats, Ints

_ROUNDS = 12
_LIMITS_PER_ROUND = 12
_EFFORT = 1e-3  # moving a unit by one per unit, against breaking a limit by its whole size
SETTLED = 1e-5


def island_balance(model: Model, units: Ints) -> Floats:
    """Islands by units: a re-dispatch must add up to nothing in each, or the pick-up would do the ramping."""
    island = model.network.island[model.network.unit_bus[units]]
    return np.asarray(island == np.unique(island)[:, None], float)


def redispatched(flow: PowerFlow, steps: Sequence[Event], emergency: Emergency) -> list[Outcome]:
    """The steps' outcomes in AC, with the smallest re-dispatch that clears them all, or else the least violating."""
    model, p, recourse = flow.model, flow.dispatch.p, steps[0].recourse
    assert recourse is not None
    low, high = np.clip(model.units.p_min - p, -recourse.reach, 0), np.clip(model.units.p_max - p, 0, recourse.reach)
    moved, radius, dc = np.zeros(len(p)), np.inf, None
    limits_by_step: list[dict[MonitoredLimit, None]] = [{} for _ in steps]
    best: list[Outcome] = []
    for _ in range(_ROUNDS):
        states = [flow.after(replace(step, moved=moved)) for step in steps]
        outcomes = [judge(model, state, emergency) for state in states]
        if not best or _severity(outcomes) < _severity(best):
            best = outcomes
        else:
            radius = min(radius, float((high - low).max())) / 3
        if not _severity(outcomes) or not (high > low).any():
            break
        dc, rows = dc or DcFactors(model), []
        for state, outcome, limits in zip(states, outcomes, limits_by_step, strict=True):
            limits |= {
                MonitoredLimit(state.event.id, b.quantity, b.element): None
                for b in outcome.breaches[:_LIMITS_PER_ROUND]
            }
            rows += make_rows(flow, state, emergency, list(limits), controls_of(flow), dc) if limits else []
        further = _least_move(model, rows, moved, np.maximum(low, moved - radius), np.minimum(high, moved + radius))
        if further is None or np.abs(further - moved).max() < SETTLED:
            break
        moved = further
    return [
        replace(o, in_the_way=tuple(each[1:] for each in limits))
        for o, limits in zip(best, limits_by_step, strict=True)
    ]


def _severity(outcomes: Sequence[Outcome]) -> float:
    return sum(outcome.severity for outcome in outcomes)


def _least_move(model: Model, rows: Sequence[Row], at: Floats, low: Floats, high: Floats) -> Floats | None:
    """A linear program in each unit's rise and fall and each row's excess."""
    if not rows:
        return None
    units = np.flatnonzero(high > low)
    slopes, balance = np.array([row.slope[units] for row in rows]), island_balance(model, units)
    upper = slopes @ at[units] - [row.excess for row in rows] - TOLERANCE
    if not np.isfinite(upper).all():
        return None
    ranges = np.maximum(np.c_[np.r_[low[units], -high[units]], np.r_[high[units], -low[units]]], 0)
    answer = scipy.optimize.linprog(
        np.r_[np.full(2 * len(units), _EFFORT), np.ones(len(rows))],
        np.c_[slopes, -slopes, -np.eye(len(rows))],
        upper,
        np.c_[balance, -balance, np.zeros((len(balance), len(rows)))],
        np.zeros(len(balance)),
        [*ranges.tolist(), *[(0, None)] * len(rows)],
    )
    if not answer.success:
        return None
    moved = np.zeros(len(at))
    moved[units] = answer.x[: len(units)] - answer.x[len(units) : 2 * len(units)]
    return moved
