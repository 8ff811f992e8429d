"""Connectivity."""

from collections.abc import Sequence

import numpy as np

from gasgrid_base.arrays import Ints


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
