"""Random RAW networks, solved by gasgrid and by pypowsybl. `-s` prints the figures that docs/validation.md quotes."""

import pytest

from tests.support.powsybl import assert_agrees

pytestmark = pytest.mark.conformance


@pytest.fixture(scope="module")
def comparisons():
    found = []
    yield found
    if found:
        print(
            f"\n{len(found)} networks, {sum(bool(each.gaps) for each in found)} with gaps;",
            f"{sum(each.states for each in found)} states, {sum(each.insecure_states for each in found)} insecure;",
            f"{sum(each.moved for each in found)} taps and shunts moved;",
            f"largest differences {max(each.voltage_pu for each in found):.1e} pu",
            f"and {max(each.loading_percent for each in found):.1e}% of a rating",
        )


@pytest.mark.parametrize("seed", range(200))
def test_a_random_raw_network_agrees_with_pypowsybl(seed, comparisons):
    comparisons.append(assert_agrees(seed))
