import numpy as np
import pytest

from tests.support.tight_limits import GRIDS, proofs


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [("pandapower", range(2)), *(pytest.param(kind, range(2, 16), marks=pytest.mark.conformance) for kind in GRIDS)],
)
def test_no_event_that_a_dispatch_survives_is_proved_unavoidable(kind, seeds):
    found = {seed: proofs(kind, seed, most_events=2) for seed in seeds}
    assert [seed for seed, pairs in found.items() if any(wrong for wrong, _ in pairs)] == []
    assert np.mean([at_half for pairs in found.values() for _, at_half in pairs]) > 0.8
