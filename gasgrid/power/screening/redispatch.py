"""The re-dispatch before a slow loss: found for a given dispatch, and as variables of the optimal power flow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gasgrid.power.dispatch.engines import Security
from gasgrid.power.events.outages import Event
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import TOLERANCE, Emergency, Outcome, judge
from gasgrid.power.screening.rows import Row, Watch, controls_of, make_rows
from gasgrid_base.arrays import Floats, Ints

_ROUNDS = 12
_LIMITS_PER_ROUND = 12
_EFFORT = 1e-3  # moving a unit by one per unit, against breaking a limit by its whole size
_SETTLED = 1e-5


def _islands(model: Model, units: Ints) -> Floats:
    """Islands by units: a re-dispatch must add up to nothing in each, or the pick-up would do the ramping."""
    island = model.network.island[model.network.unit_bus[units]]
    return np.asarray(island == np.unique(island)[:, None], float)


def redispatched(flow: PowerFlow, steps: Sequence[Event], emergency: Emergency) -> list[Outcome]:
    """The steps' outcomes in AC, with the smallest re-dispatch that clears them all, or else the least violating."""
    model, p, recourse = flow.model, flow.dispatch.p, steps[0].recourse
    assert recourse is not None
    low, high = np.clip(model.units.p_min - p, -recourse.reach, 0), np.clip(model.units.p_max - p, 0, recourse.reach)
    moved, radius, dc = np.zeros(len(p)), np.inf, None
    watches: list[dict[Watch, None]] = [{} for _ in steps]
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
        for state, outcome, watched in zip(states, outcomes, watches, strict=True):
            watched |= {
                Watch(state.event.id, b.quantity, b.element): None for b in outcome.breaches[:_LIMITS_PER_ROUND]
            }
            rows += make_rows(flow, state, emergency, list(watched), controls_of(flow), dc) if watched else []
        further = _least_move(model, rows, moved, np.maximum(low, moved - radius), np.minimum(high, moved + radius))
        if further is None or np.abs(further - moved).max() < _SETTLED:
            break
        moved = further
    return [replace(o, in_the_way=tuple(w[1:] for w in watched)) for o, watched in zip(best, watches, strict=True)]


def _severity(outcomes: Sequence[Outcome]) -> float:
    return sum(outcome.severity for outcome in outcomes)


def _least_move(model: Model, rows: Sequence[Row], at: Floats, low: Floats, high: Floats) -> Floats | None:
    """A linear program in each unit's rise and fall and each row's excess."""
    if not rows:
        return None
    units = np.flatnonzero(high > low)
    slopes, balance = np.array([row.slope[units] for row in rows]), _islands(model, units)
    upper = slopes @ at[units] - [row.excess for row in rows] - TOLERANCE
    if not np.isfinite(upper).all():
        return None
    ranges = np.maximum(np.c_[np.r_[low[units], -high[units]], np.r_[high[units], -low[units]]], 0)
    answer = linprog(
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


def with_recourse(model: Model, rows: Sequence[Row], security: Security) -> Security:
    """Each slow loss gets its own re-dispatch as further variables, counted from the most that a unit can fall."""
    for recourse in dict.fromkeys(row.event.recourse for row in rows):
        if recourse is None:
            continue
        units = np.flatnonzero(recourse.reach)
        p_min, p_max = model.units.p_min[units], model.units.p_max[units]
        reach, balance = np.minimum(recourse.reach[units], p_max - p_min), _islands(model, units)
        slopes, upper = np.zeros((len(security.upper), len(units))), security.upper.copy()
        for k, row in enumerate(rows):
            if row.event.recourse == recourse and row.event.moved is not None:
                slopes[k] = row.slope[units]
                upper[k] += slopes[k] @ (reach + row.event.moved[units])
        output, each = sparse.identity(security.rows.shape[1], format="csr")[units], sparse.identity(len(units))
        blocks = [[security.rows, slopes], [output, each], [-output, -each], [None, np.r_[balance, -balance]]]
        security = replace(
            security,
            rows=sparse.bmat([[b if b is None else sparse.csr_matrix(b) for b in line] for line in blocks]),
            upper=np.r_[upper, p_max + reach, -p_min - reach, np.r_[balance, -balance] @ reach + _SETTLED],
            extra_high=np.r_[security.extra_high, 2 * reach],
            extra_price=np.r_[security.extra_price, 0 * reach],
        )
    return security
