"""Connectivity."""

from collections.abc import Sequence

import numpy as np

from gasgrid_base.arrays import Bools, Ints, compiled


def connected_parts(size: int, tail: Ints | Sequence[int], head: Ints | Sequence[int]) -> Ints:
    """A label for each node, counted from zero in the order of each part's first node.

    These are scipy's labels. Importing its graphs would be a quarter of the time that a gas flow takes.
    """
    first, a, b = np.arange(size), np.asarray(tail, np.int64), np.asarray(head, np.int64)
    while (apart := a != b).any():
        a, b = a[apart], b[apart]
        np.minimum.at(first, np.maximum(a, b), np.minimum(a, b))
        while ((further := first[first]) != first).any():
            first = further
        a, b = first[a], first[b]
    labels: Ints = np.cumsum(first == np.arange(size)) - 1
    return labels[first]


def spread(tail: Ints, head: Ints, forward: Bools, reverse: Bools, reached: Bools) -> None:
    """Mark in `reached` all that its nodes lead to, along the edges that may be taken each way."""
    starts, ends = np.concatenate([tail[forward], head[reverse]]), np.concatenate([head[forward], tail[reverse]])
    last_arc, waiting = np.full(len(reached), -1), np.empty(len(reached), np.int64)
    _search(starts, ends, reached, last_arc, np.empty(len(starts), np.int64), waiting)


@compiled
def _search(starts: Ints, ends: Ints, reached: Bools, last_arc: Ints, arc_before: Ints, waiting: Ints) -> None:
    """Each node's arcs are a linked list."""
    for arc in range(len(starts)):
        arc_before[arc], last_arc[starts[arc]] = last_arc[starts[arc]], arc
    count = 0
    for node in range(len(reached)):
        if reached[node]:
            waiting[count], count = node, count + 1
    while count:
        count -= 1
        arc = last_arc[waiting[count]]
        while arc >= 0:
            if not reached[ends[arc]]:
                reached[ends[arc]], waiting[count], count = True, ends[arc], count + 1
            arc = arc_before[arc]
