"""The block LU, beside NumPy's dense solver."""

import numpy as np
import pytest

from gasgrid_base.block_elimination import RowChange, block_pattern, change_row, factorise, substitute
from gasgrid_base.blocks import empty_blocks
from gasgrid_base.elimination import analyse

pytestmark = pytest.mark.conformance  # each function is compiled once more to be called from here

SIZE = 40


def dense(pattern, entries):
    matrix, nodes = np.zeros((SIZE, SIZE, 2, 2)), np.arange(SIZE)
    np.add.at(matrix, (np.r_[nodes, pattern.near], np.r_[nodes, pattern.far]), entries.reshape(-1, 2, 2))
    return matrix.transpose(0, 2, 1, 3).reshape(2 * SIZE, 2 * SIZE)


@pytest.mark.parametrize("seed", range(5))
def test_factors_solve_the_matrix_as_its_rows_change(seed):
    """The graph has parallel edges, an edge from a node to itself, and several parts."""
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(0, SIZE - 3, (2, 70))
    tail, head = np.r_[tail, tail[:3], 5, SIZE - 1], np.r_[head, head[:3], 5, SIZE - 2]
    analysed = analyse(SIZE, tail, head)
    pattern, factors = block_pattern(analysed, tail, head), empty_blocks(analysed.slots)
    entries = rng.uniform(-1, 1, (SIZE + 2 * len(tail), 4))
    entries[:SIZE] += [15, 0, 0, 15]
    factorise(pattern, entries, factors)
    change = RowChange(np.zeros((SIZE, 4)), np.zeros((SIZE, 4)), np.empty(SIZE, np.uint32), np.zeros(SIZE, bool))
    for node in rng.permutation(SIZE).tolist():
        x = rng.normal(size=(SIZE, 4))
        expected = np.linalg.solve(dense(pattern, entries), x.reshape(-1, 2))
        substitute(pattern, factors, x)
        assert x.reshape(-1, 2) == pytest.approx(expected, abs=1e-12)

        ends = np.flatnonzero(pattern.near == node)
        added = rng.uniform(-1, 1, (1 + len(ends), 4))
        entries[np.r_[node, SIZE + ends]] += added
        np.add.at(change.row, np.r_[node, pattern.far[ends]], added)
        change_row(pattern, factors, node, change)
