"""Sparse LU with the pattern analysed once.

A sweep factorises thousands of matrices that share one graph. SuperLU orders and analyses each anew, which costs more
than the arithmetic. Nodal matrices need no pivoting, so the order and every update's place are fixed here beforehand.
"""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gasgrid_base.arrays import Floats, Ints, compiled, unsigned


class Pattern(NamedTuple):
    """Where values live: one slot per node's diagonal, then the entries below the pivots, then those beside them."""

    order: Ints
    start: Ints  # pivot order[k] meets the nodes neighbour[start[k]:start[k + 1]]
    neighbour: Ints
    update: Ints  # the slot changed by each pair of a pivot's neighbours
    forward: Ints  # per edge, the slot of (tail, head)
    backward: Ints  # per edge, the slot of (head, tail)
    slots: int


def minimum_degree(nodes: int, edges: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """The pivots in their order, each with the nodes that it then meets."""
    adjacent: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in edges:
        if a != b:
            adjacent[a].add(b)
            adjacent[b].add(a)
    queue = sorted((len(others), node) for node, others in enumerate(adjacent))
    met: dict[int, list[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in met or degree != len(adjacent[node]):
            continue
        met[node] = sorted(adjacent[node])
        for other in met[node]:
            adjacent[other] |= adjacent[node]
            adjacent[other] -= {other, node}
            heapq.heappush(queue, (len(adjacent[other]), other))
    return met


def analyse(nodes: int, tail: Ints, head: Ints, *, by_level: bool = False) -> Pattern:
    """Order by minimum degree and lay out the factors. `by_level` suits networks that are mostly chains."""
    edges = list(zip(tail.tolist(), head.tolist(), strict=True))
    met = minimum_degree(nodes, edges)
    if by_level:
        met = _by_level(met)
    below = [(other, node) for node, others in met.items() for other in others]
    places = [(node, node) for node in range(nodes)] + below + [(node, other) for other, node in below]
    slot = {place: index for index, place in enumerate(places)}
    return Pattern(
        order=np.array(list(met), np.int64),
        start=np.cumsum([0, *map(len, met.values())], dtype=np.int64),
        neighbour=np.array([other for other, _ in below], np.int64),
        update=np.array([slot[a, b] for others in met.values() for a in others for b in others], np.int64),
        forward=np.array([slot[a, b] for a, b in edges], np.int64),
        backward=np.array([slot[b, a] for a, b in edges], np.int64),
        slots=len(places),
    )


def _by_level(met: dict[int, list[int]]) -> dict[int, list[int]]:
    """The same factors, with pivots that need nothing of each other side by side, for the processor to overlap."""
    level = dict.fromkeys(met, 0)
    for node, others in met.items():
        for other in others:
            level[other] = max(level[other], level[node] + 1)
    return {node: met[node] for node in sorted(met, key=lambda node: (level[node], len(met[node])))}


@compiled
def solve_in_place(pattern: Pattern, values: Floats, x: Floats) -> None:
    """Overwrite the right-hand side `x` with the solution, and `values` with the factors."""
    order, start, neighbour, update = pattern.order, pattern.start, pattern.neighbour, pattern.update
    below, beside, pair = values[len(order) :], values[len(order) + len(neighbour) :], 0
    for k in range(len(order)):
        pivot, first, last = unsigned(order[k]), unsigned(start[k]), unsigned(start[k + 1])
        inverse, known = 1.0 / values[pivot], x[pivot]
        values[pivot] = inverse
        for p in range(first, last):
            factor = below[p] * inverse
            x[unsigned(neighbour[p])] -= factor * known
            for q in range(first, last):
                values[unsigned(update[unsigned(pair)])] -= factor * beside[q]
                pair += 1
    for k in range(len(order) - 1, -1, -1):
        pivot = unsigned(order[k])
        total = x[pivot]
        for p in range(unsigned(start[k]), unsigned(start[k + 1])):
            total -= beside[p] * x[unsigned(neighbour[p])]
        x[pivot] = total * values[pivot]


@compiled
def solve_dense(matrix: Floats, x: Floats) -> None:
    """Overwrite the right-hand side `x` with the solution. Unlike numba's own solver, it never raises."""
    size = len(x)
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        for j in range(k, size):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        x[k], x[pivot] = x[pivot], x[k]
        for i in range(k + 1, size):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(k, size):
                matrix[i, j] -= factor * matrix[k, j]
            x[i] -= factor * x[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            x[k] -= matrix[k, j] * x[j]
        x[k] /= matrix[k, k]
