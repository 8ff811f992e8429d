"""A quadratic program with a separable cost and dense rows that can give, by a primal-dual interior-point method.

    minimise   cost . x + curvature . x^2 / 2 + price . (what each row gives)
    subject to rows @ x <= upper (or == upper, where `is_equality`), and low <= x <= high

A general solver takes a variable for each row's excess, and treats the rows as sparse. Here an iteration is one dense
Cholesky factorisation, as wide as the fewer of the rows and the variables.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from gasgrid_base.arrays import Bools, Floats

_MOST_ITERATIONS = 60
_COMPLEMENTARITY, _RESIDUAL = 1e-7, 1e-7
_TO_THE_BOUNDARY = 0.995
_REGULARISATION = 1e-13  # of the diagonal
_FEW_ROWS, _MOST_NEW_ROWS, _MOST_PASSES = 600, 300, 3
_NEARLY = 0.02  # a distance from a row
_IDLE, _BROKEN = 1e-4, 1e-5  # a multiplier, and an excess


class ElasticQp(NamedTuple):
    cost: Floats
    curvature: Floats  # above zero
    low: Floats  # finite, and below `high`
    high: Floats
    rows: Floats
    upper: Floats
    price: Floats
    is_equality: Bools


class Solution(NamedTuple):
    x: Floats
    multipliers: Floats

    @property
    def binds(self) -> Bools:
        return np.asarray(np.abs(self.multipliers) > _IDLE)


def _factorised(rows: Floats, by_x: Floats, by_row: Floats) -> Callable[[Floats], Floats]:
    """A solver of [[diag(by_x), rows.T], [rows, -diag(by_row)]]."""
    height, width = rows.shape
    is_tall = height >= width or not height
    scaled = (rows * by_row[:, None] ** -0.5).T if is_tall else rows * by_x**-0.5
    matrix = scaled @ scaled.T
    diagonal = np.diag_indices(len(matrix))
    matrix[diagonal] = (matrix[diagonal] + (by_x if is_tall else by_row)) * (1 + _REGULARISATION)
    factors = cho_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(right: Floats) -> Floats:
        first, second = right[:width], right[width:]
        if is_tall:
            x = cho_solve(factors, first + (second / by_row) @ rows, check_finite=False)
            return np.concatenate([x, (rows @ x - second) / by_row])
        y = cho_solve(factors, rows @ (first / by_x) - second, check_finite=False)
        return np.concatenate([(first - y @ rows) / by_x, y])

    return solve


def _longest_step(values: Floats, changes: Floats) -> float:
    """Up to one, that keeps every value above zero."""
    return 1 / max(float((-changes / values).max()), 1.0)


def solve(qp: ElasticQp) -> Solution:
    """The last iterate if rounding stops it early; that is always within the bounds.

    A row's multiplier lies between zero (or minus its price) and its price, so x and the multipliers are both boxed,
    and are treated alike: `point` holds them, `gaps` their distances from both bounds, and `duals` those bounds' own.
    """
    width = len(qp.cost)
    floor, ceiling = np.r_[qp.low, -qp.price * qp.is_equality], np.r_[qp.high, qp.price]
    inset = 0.1 * (qp.high - qp.low)
    point = np.r_[np.clip(0, qp.low + inset, qp.high - inset), np.minimum(qp.price / 2, 1) * ~qp.is_equality]
    gaps, side = np.array([point - floor, ceiling - point]), np.array([[1.0], [-1.0]])
    duals, unexplained = 1 / gaps, 1.0  # the share of the first residual that is left
    way = np.r_[np.ones(width), -np.ones(len(qp.upper))]  # x minimises, and the multipliers maximise
    for _ in range(_MOST_ITERATIONS):
        x, y = point[:width], point[width:]
        gradient = np.r_[qp.cost + qp.curvature * x + y @ qp.rows, qp.upper - qp.rows @ x]
        mean = float((gaps * duals).mean())
        if mean < _COMPLEMENTARITY and unexplained < _RESIDUAL:
            break
        barrier = (duals / gaps).sum(axis=0)
        try:
            newton = _factorised(qp.rows, qp.curvature + barrier[:width], barrier[width:])
        except np.linalg.LinAlgError:
            break
        target = np.zeros_like(gaps)
        for is_corrector in (False, True):
            change = newton(way * ((side * target / gaps).sum(axis=0) - gradient))
            of_gaps = side * change
            of_duals = (target - duals * of_gaps) / gaps - duals
            length = min(_longest_step(gaps, of_gaps), _longest_step(duals, of_duals))
            if not is_corrector:
                reached = float(((gaps + length * of_gaps) * (duals + length * of_duals)).mean())
                target = max(mean * (reached / mean) ** 3, _COMPLEMENTARITY / 10) - of_gaps * of_duals
        length *= _TO_THE_BOUNDARY
        unexplained *= 1 - length
        point, gaps, duals = point + length * change, gaps + length * of_gaps, duals + length * of_duals
    return Solution(np.clip(point[:width], qp.low, qp.high), point[width:])


def solve_by_parts(qp: ElasticQp, likely: Bools) -> Solution:
    """A large program is solved on the rows that are `likely` to bind, and those that the last pass broke most.

    The passes are few, so rows may be left broken that a full solution would keep.
    """
    if min(qp.rows.shape) <= _FEW_ROWS:
        return solve(qp)
    lengths, kept = np.linalg.norm(qp.rows, axis=1) + _BROKEN, likely | qp.is_equality
    found = Solution(np.zeros(len(qp.cost)), np.zeros(len(qp.upper)))
    for done in range(_MOST_PASSES):
        excess = qp.rows @ found.x - qp.upper
        broken = np.flatnonzero((excess > _BROKEN) & ~kept)
        if done and not len(broken):
            break
        if done:
            kept &= found.binds | qp.is_equality | (excess > -_NEARLY * lengths)
        kept[broken[np.argsort(-(excess / lengths)[broken], kind="stable")[:_MOST_NEW_ROWS]]] = True
        rows, upper, price = qp.rows[kept], qp.upper[kept], qp.price[kept]
        part = solve(qp._replace(rows=rows, upper=upper, price=price, is_equality=qp.is_equality[kept]))
        found = Solution(part.x, np.zeros(len(qp.upper)))
        found.multipliers[kept] = part.multipliers
    return found
