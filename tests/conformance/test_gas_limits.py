"""Seeded gas networks with limits, by the hundred."""

import pytest

from tests.support.limit_checks import faults_in_sweep, lost_in_the_end

pytestmark = pytest.mark.conformance


@pytest.mark.parametrize("seed", range(200))
def test_the_transient_ends_with_the_plants_lost_that_steady_flow_loses(seed):
    steady, transient = lost_in_the_end(seed)
    assert steady == transient


@pytest.mark.parametrize(("start", "stage", "count"), [("given", "pre", 400), ("optimum", "both", 25)])
def test_every_solved_state_obeys_the_physics_and_every_limit(start, stage, count):
    assert not {seed: faults for seed in range(count) if (faults := faults_in_sweep(seed, start, stage)[0])}
