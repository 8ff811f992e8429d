"""Sparse LU of a nodal matrix of 2x2 blocks, on a pattern that `elimination` has analysed.

The matrix is kept as its `entries`: a block for each node's diagonal, then one for each end of each edge. The
`factors` are the inverted pivots, then the blocks below them, then those beside them, each in the order of use.
A solve takes two right-hand sides at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gasgrid_base.arrays import Bools, Floats, Ints, compiled
from gasgrid_base.blocks import block, inverse, load, minus, plus, store, times
from gasgrid_base.elimination import Pattern

Indices = NDArray[np.uint32]  # numba checks the sign of a signed index at each use


class BlockPattern(NamedTuple):
    order: Indices  # the node of each pivot
    position: Indices  # the pivot of each node
    start: Indices  # pivot k meets the nodes neighbour[start[k]:start[k + 1]], which are in the order of their pivots
    neighbour: Indices
    update: Indices  # for each pair of a pivot's neighbours, the place in `neighbour` where they meet each other
    parent: Indices  # per pivot: the first later one that it meets, or the number of nodes if there is none
    first_end: Indices  # node n has the ends first_end[n]:first_end[n + 1]
    near: Indices  # per end, its row
    far: Indices  # and its column
    edge: Indices
    side: Indices  # 0 at the edge's tail, 1 at its head
    slot: Indices  # in the factors


def block_pattern(pattern: Pattern, tail: Ints, head: Ints) -> BlockPattern:
    size, position, start = len(pattern.order), np.argsort(pattern.order), pattern.start.astype(np.int64)
    pivot = np.repeat(np.arange(size), np.diff(start))
    meetings = np.sort(pivot * size + position[pattern.neighbour])
    met, parent = meetings % size, np.full(size, size)
    np.minimum.at(parent, pivot, met)

    def place(first: Ints, second: Ints) -> Ints:
        return np.asarray(np.searchsorted(meetings, np.minimum(first, second) * size + np.maximum(first, second)))

    later = start[pivot + 1] - np.arange(len(met)) - 1
    first = np.repeat(np.arange(len(met)), later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    of_factors = pattern.order, position, start, pattern.order[met], place(met[first], met[second]), parent

    ends = np.argsort(np.r_[tail, head], kind="stable")
    near, far = np.r_[tail, head][ends], np.r_[head, tail][ends]
    side, edge = np.divmod(ends, max(len(tail), 1))
    row, column = position[near], position[far]
    slot = np.where(row == column, row, size + place(row, column) + len(met) * (row < column))
    of_entries = np.searchsorted(near, np.arange(size + 1)), near, far, edge, side, slot
    return BlockPattern._make(part.astype(np.uint32) for part in (*of_factors, *of_entries))


@compiled
def factorise(pattern: BlockPattern, entries: Floats, factors: Floats) -> None:
    order, start, update, slot = pattern.order, pattern.start, pattern.update, pattern.slot
    below, beside, pair = len(order), len(order) + len(pattern.neighbour), np.uint64(0)
    for k in range(len(order)):
        store(factors, k, load(entries, order[k]))
    for place in range(below, len(factors)):
        store(factors, place, block(0.0, 0.0, 0.0, 0.0))
    for end in range(len(slot)):
        store(factors, slot[end], plus(load(factors, slot[end]), load(entries, below + end)))
    for k in range(len(order)):
        pivot, first, last = inverse(load(factors, k)), np.int64(start[k]), np.int64(start[k + 1])
        store(factors, k, pivot)
        for p in range(first, last):
            store(factors, below + p, times(load(factors, below + p), pivot))
        for p in range(first, last):
            lower, upper = load(factors, below + p), load(factors, beside + p)
            own = pattern.position[pattern.neighbour[np.uint64(p)]]
            store(factors, own, minus(load(factors, own), times(lower, upper)))
            for q in range(p + 1, last):
                down, across = below + update[pair], beside + update[pair]
                store(factors, down, minus(load(factors, down), times(load(factors, below + q), upper)))
                store(factors, across, minus(load(factors, across), times(lower, load(factors, beside + q))))
                pair += np.uint64(1)


@compiled
def substitute(pattern: BlockPattern, factors: Floats, x: Floats) -> None:
    """Overwrite `x` with the solution. Each column of its blocks is one right-hand side."""
    order, start, neighbour = pattern.order, pattern.start, pattern.neighbour
    below, beside = len(order), len(order) + len(neighbour)
    for k in range(len(order)):
        known = load(x, order[k])
        for p in range(start[k], start[k + 1]):
            store(x, neighbour[p], minus(load(x, neighbour[p]), times(load(factors, below + p), known)))
    for k in range(len(order) - 1, -1, -1):
        total = load(x, order[k])
        for p in range(start[k + 1] - 1, start[k] - 1, -1):
            total = minus(total, times(load(factors, beside + p), load(x, neighbour[np.uint64(p)])))
        store(x, order[k], times(load(factors, k), total))


@compiled
def substitute_transposed(pattern: BlockPattern, factors: Floats, x: Floats) -> None:
    """The same with the matrix's transpose. Each row of the blocks of `x` is one right-hand side."""
    order, start, neighbour = pattern.order, pattern.start, pattern.neighbour
    below, beside = len(order), len(order) + len(neighbour)
    for k in range(len(order)):
        known = times(load(x, order[k]), load(factors, k))
        store(x, order[k], known)
        for p in range(start[k], start[k + 1]):
            store(x, neighbour[p], minus(load(x, neighbour[p]), times(known, load(factors, beside + p))))
    for k in range(len(order) - 1, -1, -1):
        total = load(x, order[k])
        for p in range(start[k + 1] - 1, start[k] - 1, -1):
            total = minus(total, times(load(x, neighbour[np.uint64(p)]), load(factors, below + p)))
        store(x, order[k], total)


class RowChange(NamedTuple):
    """Room for `change_row`, which leaves all but `path` zero again."""

    row: Floats  # per node: what is added to the row's block in its column
    column: Floats
    path: Indices
    on_path: Bools


@compiled
def _path_from(pattern: BlockPattern, node: int | np.int64, change: RowChange, first: int) -> int:
    """Put the pivots that this node's column reaches before `path[first:]`, and return where they begin."""
    path, count, k = change.path, 0, pattern.position[node]
    while k < len(path) and not change.on_path[k]:
        path[count], change.on_path[k] = k, True
        count, k = count + 1, pattern.parent[k]
    for i in range(count):
        path[first - 1 - i] = path[count - 1 - i]
    return first - count


@compiled
def change_row(pattern: BlockPattern, factors: Floats, node: int, change: RowChange) -> None:
    """Bennett's update of the factors, for adding `change.row` to one node's row. It visits few of the pivots."""
    order, start, neighbour, row, column = pattern.order, pattern.start, pattern.neighbour, change.row, change.column
    below, beside, zero = len(order), len(order) + len(neighbour), block(0.0, 0.0, 0.0, 0.0)
    first = _path_from(pattern, node, change, len(order))
    for end in range(pattern.first_end[node], pattern.first_end[node + 1]):
        first = _path_from(pattern, np.int64(pattern.far[end]), change, first)
    store(column, node, block(1.0, 0.0, 0.0, 1.0))
    for i in range(first, len(order)):
        k = change.path[i]
        n = order[k]
        x, y = load(column, n), load(row, n)
        pivot = inverse(plus(inverse(load(factors, k)), times(x, y)))
        gain = times(y, pivot)
        store(factors, k, pivot)
        store(column, n, zero)
        store(row, n, zero)
        change.on_path[k] = False
        for p in range(start[k], start[k + 1]):
            m, lower = neighbour[p], load(factors, below + p)
            left = minus(load(column, m), times(lower, x))
            upper = plus(load(factors, beside + p), times(x, load(row, m)))
            store(column, m, left)
            store(row, m, minus(load(row, m), times(gain, upper)))
            store(factors, below + p, plus(lower, times(left, gain)))
            store(factors, beside + p, upper)
