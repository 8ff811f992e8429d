"""Connectivity."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from gasgrid_base.arrays import Ints


def connected_parts(size: int, tail: Ints | Sequence[int], head: Ints | Sequence[int]) -> Ints:
    """A label for each node, counted from zero."""
    graph = coo_matrix((np.ones(len(tail)), (tail, head)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)
