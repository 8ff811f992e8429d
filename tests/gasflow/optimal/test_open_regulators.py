"""Throttling is free, so only a tie-break keeps the optimum from doing it."""

import fluids
import pytest

from gasflow import optimize
from tests.support.data import by_id
from tests.support.gas import link, network, pipe, take

FLOW = 5e6


def optimum_kpa(limits=None, **tables):
    line = {"pipes": [pipe("a-b"), pipe("c-d")], "regulators": [link("b-c")]}
    net = network(limits, **line | {"plants": [take("d", FLOW, min_pressure_kpa=2000)]} | tables)
    return by_id(optimize(net).nodes, "pressure_kpa")


def test_a_regulator_that_is_set_wide_open_stays_open():
    pascal = fluids.Panhandle_A(0.6, 293, 160e3, 0.6, P1=6e6, Q=FLOW / 86400, Ts=288.15, Zavg=0.9, E=0.92)
    assert optimum_kpa()["d"] == pytest.approx(pascal / 1e3, rel=1e-3)


@pytest.mark.parametrize(
    "limited",
    [{"limits": {"c": {"max_pressure_kpa": 4000}}}, {"regulators": [link("b-c", max_outlet_pressure_kpa=4000)]}],
)
def test_it_throttles_only_as_far_as_its_outlet_needs(limited):
    assert 3950 < optimum_kpa(**limited)["c"] <= 4000.1


def test_no_set_point_is_raised_for_its_sake():
    source = {"id": "source", "node": "a", "pressure_kpa": 5000, "max_pressure_kpa": 6000}
    assert optimum_kpa(supplies=[source])["a"] == pytest.approx(5000, rel=1e-3)
