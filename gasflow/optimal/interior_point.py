"""A primal-dual interior-point method with Mehrotra's predictor and corrector. Compiled.

It minimises `price * v + pull * (v - target)^2` within bounds, where v holds the variables and then the rows' values.
Its Hessian is diagonal and positive, so no step needs a second factorisation. That shapes the path alone: a point is
accepted on the exact first-order conditions.
"""

from typing import NamedTuple

import numpy as np

from gasflow.optimal.derivatives import Rows, evaluate
from gasflow.optimal.kkt import Elimination, factorise, substitute
from gasgrid_base.arrays import Floats, Ints, compiled

_FIXED = 1e40  # the pivot of a variable that cannot move
_PRIMAL_SHIFT, _DUAL_SHIFT = 1e-6, 1e-12  # they make the system quasi-definite
_TO_BOUNDARY = 0.99
_DIVERGED = 1e20
_RUNAWAY = 1e7  # times the highest price: from such a multiplier the steps do not come back
_DUAL_ROUNDING = 1e-6
_MOST_HALVINGS = 12
_GROWTH, _LEEWAY = 3.0, 1e-2  # a step may leave the rows' error at this multiple of what it was, plus this
# Equally cheap operations form a flat set, along which the steps would drift. So the last ones are damped.
_NEAR_END, _SETTLING, _MOST_SETTLING = 300.0, 5.0, 1e7


class Settings(NamedTuple):
    most_iterations: int
    least_barrier: float
    row_tolerance: float
    dual_tolerance: float
    patience: int  # the steps near the end after which the tolerances are eased
    damping: float  # of each step, for each unit of the gap
    give: float  # each bound is eased by this, so that a flow which must be zero still has an interior


class Objective(NamedTuple):
    price: Floats
    pull: Floats
    target: Floats


class Bounds(NamedTuple):
    """The finite bounds of what is not fixed. Each keeps `side * (v[at] - limit)` positive."""

    at: Ints
    side: Floats
    limit: Floats
    moves: Floats  # per entry of v: 0 where it is fixed, and otherwise 1


class Iterate(NamedTuple):
    v: Floats
    row_duals: Floats
    bound_duals: Floats


class _Local(NamedTuple):
    """The problem, linearised at an iterate."""

    values: Floats  # per row
    residual: Floats
    compliance: Floats  # how far its value moves for each unit of its multiplier
    jacobian: Floats
    gradient: Floats  # per entry of v: the Lagrangian's, without the bounds
    diagonal: Floats
    distance: Floats  # per bound
    factors: Floats


@compiled
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest


@compiled
def _linearise(rows: Rows, objective: Objective, bounds: Bounds, now: Iterate, local: _Local) -> None:
    v, y, z = now
    at, side, limit, moves = bounds
    values, residual, _, jacobian, gradient, diagonal, distance, _ = local
    n = len(v) - len(y)
    evaluate(rows, v, y, values, jacobian, diagonal)
    # A row whose value is well inside its bounds needs no mending.
    for r in range(len(y)):
        residual[r] = 0.0 if moves[n + r] else values[r] - v[n + r]
    for b in range(len(at)):
        row = np.int64(at[b]) - n
        if row >= 0 and 2 * side[b] * (values[row] - limit[b]) < side[b] * (v[at[b]] - limit[b]):
            residual[row] = values[row] - v[n + row]
    for r in range(len(y)):
        if residual[r] == 0:
            v[n + r] = values[r] if moves[n + r] else v[n + r]
    for i in range(len(v)):
        gradient[i] = objective.price[i] + 2 * objective.pull[i] * (v[i] - objective.target[i])
        diagonal[i] = abs(diagonal[i]) + 2 * objective.pull[i]
    for r in range(len(y)):
        gradient[n + r] -= y[r]
    for k in range(len(jacobian)):
        gradient[rows.column[k]] += jacobian[k] * y[rows.row[k]]
    for b in range(len(at)):
        distance[b] = max(side[b] * (v[at[b]] - limit[b]), 1e-16)
        diagonal[at[b]] += z[b] / distance[b]


@compiled
def _errors(bounds: Bounds, now: Iterate, local: _Local, give: float) -> tuple[float, float, float, float]:
    """In the rows, in stationarity and in complementarity, each at its worst; and the mean gap. NaN if it diverged."""
    y, z, unbalanced = now.row_duals, now.bound_duals, local.gradient.copy()
    in_duals = widest = gap = size = 0.0
    for r in range(len(y)):
        size += abs(y[r]) + abs(local.residual[r])
    for b in range(len(z)):
        unbalanced[bounds.at[b]] -= bounds.side[b] * z[b]
        widest = max(widest, (local.distance[b] - 2 * give) * z[b])
        gap += local.distance[b] * z[b]
        size += z[b]
    for i in range(len(unbalanced)):
        in_duals = max(in_duals, abs(unbalanced[i]) * bounds.moves[i])
        size += 0 * unbalanced[i]  # `max` would pass over a NaN
    if not size + gap < _DIVERGED:
        return np.nan, np.nan, np.nan, np.nan
    dual_scale = max(1.0, size / (100 * (len(y) + len(z))))
    return _largest(local.residual), in_duals / dual_scale, widest, gap / max(len(z), 1)


@compiled
def _factorise(plan: Elimination, moves: Floats, local: _Local, shift: float, dual_shift: float) -> bool:
    """False if rounding has left a pivot with the wrong sign."""
    _, _, compliance, jacobian, _, diagonal, _, factors = local
    n = len(moves) - len(compliance)
    for k in range(len(factors)):
        factors[k] = 0.0
    for i in range(n):
        factors[i] = diagonal[i] + shift if moves[i] else _FIXED
    for r in range(len(compliance)):
        compliance[r] = moves[n + r] / (diagonal[n + r] + shift)
        factors[n + r] = -compliance[r] - dual_shift
    for k in range(len(jacobian)):
        factors[plan.slot[k]] += jacobian[k]
    return factorise(plan, factors) == n


@compiled
def _direction(
    plan: Elimination, bounds: Bounds, now: Iterate, local: _Local, aim: Floats, step: Iterate
) -> tuple[float, float]:
    """Newton's step to where each bound's distance times its multiplier is `aim`.

    Returns the multiples of it at which a variable, and a multiplier, first meets its bound.
    """
    at, side, _, moves = bounds
    dv, dy, dz = step
    z, distance, compliance = now.bound_duals, local.distance, local.compliance
    n = len(dv) - len(dy)
    for i in range(len(dv)):
        dv[i] = -local.gradient[i]
    for b in range(len(at)):
        dv[at[b]] += side[b] * aim[b] / distance[b]
    for r in range(len(dy)):
        dy[r] = dv[n + r]
        dv[n + r] = dy[r] * compliance[r] - local.residual[r]
    substitute(plan, local.factors, dv)
    for i in range(n):
        dv[i] *= moves[i]
    for r in range(len(dy)):
        dy[r], dv[n + r] = dv[n + r], (dy[r] + dv[n + r]) * compliance[r]
    primal = dual = 1e-300
    for b in range(len(at)):
        closing = -side[b] * dv[at[b]] / distance[b]
        dz[b] = aim[b] / distance[b] - z[b] + z[b] * closing
        primal, dual = max(primal, closing), max(dual, -dz[b] / z[b])
    return 1 / primal, 1 / dual


@compiled
def _shortened(rows: Rows, moves: Floats, v: Floats, dv: Floats, local: _Local, length: float) -> float:
    """Halve the step until it leaves the rows not much further out. `local` is spent."""
    values, residual, _, jacobian, trial, diagonal, _, _ = local
    n, allowed = len(v) - len(values), _LEEWAY
    for r in range(len(values)):
        allowed += _GROWTH * abs(residual[r])
    for _ in range(_MOST_HALVINGS):
        for i in range(len(v)):
            trial[i] = v[i] + length * dv[i]
        evaluate(rows, trial, residual, values, jacobian, diagonal)
        error = 0.0
        for r in range(len(values)):
            if not moves[n + r] or residual[r]:
                error += abs(values[r] - trial[n + r])
        if error <= allowed:
            break
        length /= 2
    return length


@compiled
def minimise(
    rows: Rows, plan: Elimination, objective: Objective, bounds: Bounds, now: Iterate, settings: Settings
) -> bool:
    """Move `now`, which is inside its bounds, to an optimum. Returns whether it got there."""
    v, y, z = now
    at, side, limit, moves = bounds
    size, m, count = len(v), len(y), len(z)
    jacobian, factors = np.empty(len(rows.row)), np.empty(size + len(plan.neighbour))
    distance, aim = np.empty(count), np.empty(count)
    local = _Local(np.empty(m), np.empty(m), np.empty(m), jacobian, np.empty(size), np.empty(size), distance, factors)
    step = Iterate(np.empty(size), np.empty(m), np.empty(count))
    dv, dy, dz = step
    _linearise(rows, objective, bounds, now, local)
    for b in range(count):
        z[b] = max(z[b], side[b] * local.gradient[at[b]])
    settling, late, caution = 1.0, 0, 1.0
    runaway = _RUNAWAY * max(_largest(objective.price), 1.0)
    for _ in range(settings.most_iterations):
        _linearise(rows, objective, bounds, now, local)
        in_rows, in_duals, widest, gap = _errors(bounds, now, local, settings.give)
        largest_dual = _largest(y)
        if np.isnan(gap) or largest_dual > runaway:
            break
        near_end = gap < _NEAR_END * settings.least_barrier
        late += near_end
        overdue = near_end and late > settings.patience
        drifting = overdue or (near_end and in_duals <= 10 * settings.dual_tolerance)
        settling = min(settling * _SETTLING, _MOST_SETTLING) if drifting else max(settling / _SETTLING, 1.0)
        ease = min(max(settling / 30, 1.0), 10.0)
        feasible = in_rows <= ease * settings.row_tolerance
        stationary = in_duals <= ease * settings.dual_tolerance
        if overdue:
            # Where a minimum gives way beside a pipe at rest, the multipliers and their error grow without end.
            stationary = in_duals <= max(ease**2 * settings.dual_tolerance, _DUAL_ROUNDING * largest_dual)
        if feasible and stationary and widest <= 10 * settings.least_barrier:
            return True

        shift = _PRIMAL_SHIFT * max(settling, caution) + settings.damping * gap
        while not _factorise(plan, moves, local, shift, _DUAL_SHIFT * caution):
            shift = max(8 * shift, 1e-4)
            if shift > _DIVERGED:
                return False

        for b in range(count):
            aim[b] = 0.0
        primal, dual = _direction(plan, bounds, now, local, aim, step)
        primal, dual, predicted = min(primal, 1.0), min(dual, 1.0), 0.0
        for b in range(count):
            predicted += (distance[b] + primal * side[b] * dv[at[b]]) * (z[b] + dual * dz[b]) / count
        barrier = max(gap * min(max((predicted / gap) ** 3, 1e-3), 1.0), settings.least_barrier)
        trust = np.sqrt(primal * dual)  # a predictor that is soon blocked says little of the curvature
        for b in range(count):
            aim[b] = barrier - trust * side[b] * dv[at[b]] * dz[b]
        primal, dual = _direction(plan, bounds, now, local, aim, step)
        if not _largest(dy) < runaway / 10:  # rounding has spoilt the factors, so larger shifts are needed
            caution *= 100
            continue
        caution = max(caution / 3, 1.0)

        primal = _shortened(rows, moves, v, dv, local, min(_TO_BOUNDARY * primal, 1.0))
        dual = min(_TO_BOUNDARY * dual, 1.0)
        for i in range(size):
            v[i] += primal * dv[i]
        for r in range(m):
            y[r] += dual * dy[r]
        for b in range(count):
            z[b] = max(z[b] + dual * dz[b], 1e-6 * barrier / max(side[b] * (v[at[b]] - limit[b]), 1e-16))
    return False
