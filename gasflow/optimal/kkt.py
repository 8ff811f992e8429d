"""The Newton system of the optimality conditions: symmetric, sparse, and with one pattern for every solve.

It is regularised, so it can be factorised as L D L' in any order, and the order is fixed beforehand.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gasgrid_base.arrays import Floats, Ints, compiled
from gasgrid_base.elimination import minimum_degree

Places = NDArray[np.uint32]
"""Unsigned, since compiled code tests every signed index for being negative."""


class Elimination(NamedTuple):
    """Values live in one array: the diagonal, and then the entries below each pivot."""

    order: Places
    start: Places  # pivot order[k] meets the unknowns neighbour[start[k]:start[k + 1]]
    neighbour: Places
    update: Places  # the slot changed by each pair of a pivot's neighbours, the first not before the second
    slot: Places  # of each entry that was given


def plan(size: int, rows: Ints, columns: Ints) -> Elimination:
    """For a matrix with these entries, of which each stands for its mirror image too."""
    met = minimum_degree(size, zip(rows.tolist(), columns.tolist(), strict=True))
    order, start = np.array(list(met), np.int64), np.cumsum([0, *map(len, met.values())], dtype=np.int64)
    neighbour = np.fromiter(chain.from_iterable(met.values()), np.int64)
    pivot = np.repeat(order, np.diff(start))
    keys = np.r_[np.arange(size) * (size + 1), np.minimum(pivot, neighbour) * size + np.maximum(pivot, neighbour)]
    by_key = np.argsort(keys)

    def slots(a: Ints, b: Ints) -> Ints:
        wanted = np.minimum(a, b) * size + np.maximum(a, b)
        return np.asarray(by_key[np.searchsorted(keys, wanted, sorter=by_key)])

    column_start = np.repeat(start[:-1], np.diff(start))
    pairs = np.arange(len(neighbour)) - column_start + 1
    first = np.repeat(np.arange(len(neighbour)), pairs)
    second = np.arange(len(first)) - np.repeat(np.cumsum(pairs) - pairs - column_start, pairs)
    parts = (order, start, neighbour, slots(neighbour[first], neighbour[second]), slots(rows, columns))
    return Elimination(*(part.astype(np.uint32) for part in parts))


@compiled
def factorise(plan: Elimination, values: Floats) -> int:
    """Overwrite `values` with the factors, pivots inverted. Returns how many eigenvalues are positive."""
    order, start, update = plan.order, plan.start, plan.update
    below, pair, positive = values[len(order) :], 0, 0
    for k in range(len(order)):
        inverse = 1.0 / values[order[k]]
        values[order[k]] = inverse
        positive += 0 < inverse < np.inf
        for p in range(start[k], start[k + 1]):
            entry = below[p]
            below[p] = entry * inverse
            for q in range(start[k], np.uint32(p + 1)):
                values[update[pair]] -= entry * below[q]
                pair += 1
    return positive


@compiled
def substitute(plan: Elimination, values: Floats, x: Floats) -> None:
    """Overwrite the right-hand side `x` with the solution."""
    order, start, neighbour = plan.order, plan.start, plan.neighbour
    below = values[len(order) :]
    for k in range(len(order)):
        known = x[order[k]]
        for p in range(start[k], start[k + 1]):
            x[neighbour[p]] -= below[p] * known
    for k in range(len(order) - 1, -1, -1):
        total = x[order[k]] * values[order[k]]
        for p in range(start[k], start[k + 1]):
            total -= below[p] * x[neighbour[p]]
        x[order[k]] = total
