import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from gasgrid_base.graphs import connected_parts


@pytest.mark.parametrize("edges", [0, 1, 100, 250, 2000])
def test_parts_have_scipys_labels(edges):
    tail, head = np.random.default_rng(edges).integers(0, 400, (2, edges))
    expected = connected_components(coo_matrix((np.ones(edges), (tail, head)), (400, 400)), directed=False)[1]
    np.testing.assert_array_equal(connected_parts(400, tail.tolist(), head.tolist()), expected)


def test_a_long_chain_in_any_order_is_one_part():
    chain = np.random.default_rng(0).permutation(50_000)
    assert not connected_parts(len(chain), chain[1:], chain[:-1]).any()
