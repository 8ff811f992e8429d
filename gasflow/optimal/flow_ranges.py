"""A cut argument: a bridge carries no more gas than one of its sides has and the other takes."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import depth_first_order

from gasflow.network.circuit import Circuit
from gasgrid_base.arrays import Bools, Floats

_UNLIMITED = 1e4  # stands for infinity in sums that are taken apart again


def bridge_limits(circuit: Circuit, using: Bools, gives: Floats, takes: Floats) -> tuple[Floats, Floats]:
    """Per edge, forward and in reverse; infinite in a loop. `gives` and `takes` are each junction's most."""
    root, used = circuit.size, np.flatnonzero(using)
    tail, head, part = circuit.edges.tail[used], circuit.edges.head[used], circuit.parts(using)
    first = np.unique(part, return_index=True)[1]
    ends = np.r_[tail, np.full(len(first), root)], np.r_[head, first]
    graph = coo_matrix((np.ones(len(ends[0])), ends), (root + 1, root + 1)).tocsr()
    order, parent = depth_first_order(graph, root, directed=False)
    rank = np.argsort(order)
    far, near = np.where(rank[tail] > rank[head], [tail, head], [head, tail])
    candidates = np.flatnonzero(parent[far] == near)
    in_tree = np.zeros(len(used), bool)
    in_tree[candidates[np.unique(far[candidates], return_index=True)[1]]] = True

    # Tarjan's rule: a tree edge is a bridge if no other edge leads from beyond it to an earlier junction.
    earliest = rank.copy()
    np.minimum.at(earliest, far[~in_tree], rank[near[~in_tree]])
    own = np.minimum([gives, takes], _UNLIMITED)
    reaches, given, taken, above = earliest.tolist(), [*own[0].tolist(), 0.0], [*own[1].tolist(), 0.0], parent.tolist()
    for junction in order[:0:-1].tolist():
        up = above[junction]
        reaches[up] = min(reaches[up], reaches[junction])
        given[up] += given[junction]
        taken[up] += taken[junction]
    is_bridge = in_tree & (np.array(reaches)[far] >= rank[far])

    beyond = np.array([given, taken])
    before = np.maximum(beyond[:, first[part[far]]] - beyond[:, far], 0)
    outwards, inwards = np.minimum(before[0], beyond[1, far]), np.minimum(beyond[0, far], before[1])
    most = np.where(far == head, [outwards, inwards], [inwards, outwards])
    limits = np.zeros((2, len(using)))
    limits[:, used] = np.where(is_bridge & (most < _UNLIMITED / 2), most, np.inf)
    return limits[0], limits[1]
