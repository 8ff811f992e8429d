"""Contingency lists with multiple outages, DC links and participation factors, against pypowsybl."""

import pytest

from tests.support.random_lists import assert_agrees

pytestmark = pytest.mark.conformance


@pytest.mark.parametrize("first", [0, 100])
def test_seeded_lists_agree_with_pypowsybl(first):
    found = [assert_agrees(seed) for seed in range(first, first + 100)]
    events, unsolved, insecure = (
        sum(getattr(each, name) for each in found) for name in ("events", "unsolved", "insecure")
    )
    loading, voltage = (max(getattr(each, name) for each in found) for name in ("loading_percent", "voltage_pu"))
    print(f"{events} events, {insecure} insecure, {unsolved} unsolved; within {loading:.1e}% and {voltage:.1e} pu")
    assert unsolved < events / 10 < insecure < events / 1.5
