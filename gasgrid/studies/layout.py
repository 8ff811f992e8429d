"""Where to draw a network's nodes."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian, shortest_path
from scipy.sparse.linalg import spsolve

from gasgrid_base.arrays import Floats, Ints

_PAIRS, _ROUNDS = 300_000, 80


def positions(given: Floats, tail: Ints, head: Ints) -> Floats:
    """`given` is NaN where a node has no coordinates. If most have them, the rest go between their neighbours."""
    size, placed = len(given), np.isfinite(given).all(axis=1)
    graph = sparse.coo_matrix((np.ones(len(tail)), (tail, head)), (size, size)).tocsr()
    graph = (graph + graph.T).astype(bool).astype(float)
    if len(np.unique(given[placed], axis=0)) <= size / 2:
        return _by_distance(graph)
    found, pull = given.copy(), laplacian(graph).tocsr()[~placed]
    if not placed.all():
        loose = pull[:, ~placed] + 1e-6 * sparse.identity(int((~placed).sum()))
        found[~placed] = spsolve(loose.tocsc(), 1e-6 * given[placed].mean(axis=0) - pull[:, placed] @ given[placed])
    return found


def _by_distance(graph: sparse.csr_matrix) -> Floats:
    """Distances on the page follow those in the graph: pivot MDS, then sparse stress majorisation."""
    size, rng = graph.shape[0], np.random.default_rng(0)
    pivots = rng.choice(size, min(size, max(3, _PAIRS // size)), replace=False)
    far = shortest_path(graph, unweighted=True, indices=pivots)
    far[np.isinf(far)] = far[np.isfinite(far)].max() / 2 + 2
    centred = far**2 - (far**2).mean(axis=0)
    axes, spread = np.linalg.svd((centred - centred.mean(axis=1, keepdims=True)).T, full_matrices=False)[:2]
    place = np.pad(axes[:, :2] * np.sqrt(spread[:2]), ((0, 0), (0, max(0, 2 - len(spread)))))
    place = place * far.max() / max(np.ptp(place), 1e-9) + rng.normal(0, 0.05, (size, 2))
    hub = sparse.diags(1.0 * (np.diff(graph.indptr) < 50))
    near = (2 * graph + (graph @ hub @ graph).astype(bool)).tocoo()
    node = np.r_[np.tile(np.arange(size), len(pivots)), near.row]
    other = np.r_[np.repeat(pivots, size), near.col]
    length = np.r_[far.ravel(), np.where(near.data >= 2, 1, 2)]
    weight = (node != other) / np.maximum(length, 1) ** 2
    weight[: far.size] *= np.minimum(np.maximum(far.ravel() - 1, 1), size / len(pivots))
    total, point = np.bincount(node, weight, size) + 1e-12, place[:, 0] + 1j * place[:, 1]
    for _ in range(_ROUNDS):
        apart = point[node] - point[other]
        wanted = weight * (point[other] + length * apart / (np.abs(apart) + 1e-9))
        point = (
            0.2 * point
            + 0.8 * (np.bincount(node, wanted.real, size) + 1j * np.bincount(node, wanted.imag, size)) / total
        )
    return np.column_stack([point.real, point.imag])
