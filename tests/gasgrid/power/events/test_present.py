"""Fuel that is lacking already, on two buses whose flows can be worked out by hand."""

import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from tests.support.grids import matpower, scenarios

GAS = ScreenOptions(mode="opf+gas")


def grid(slack_line=500, other_line=500):
    """The slack at bus 1, a unit at 3 and the gas plant at 2 give 20, 20 and 60 MW to the load at 2. No losses."""
    return read_grid(
        matpower(
            bus=[[1, 3], [2, 2, 100], [3, 2], [4, 1]],
            gen=[[1, 20], [2, 60], [3, 20]],
            branch=[[1, 2, 0, 0.01, 0, slack_line], [3, 2, 0, 0.01, 0, other_line], [2, 4]],
            gencost=[[2, 0, 0, 2, price, 0] for price in (30, 10, 40)],
        )
    )


def lacking(share, then=0.0):
    return scenarios({"2": [then]}, version=2, d_now=[share])


@pytest.mark.parametrize(
    ("ratings", "overloaded", "percent"),
    [((70, 500), "branch:1-2", 100 * 80 / 70), ((500, 45), "branch:3-2", 100 * 50 / 45)],
)
def test_the_lost_output_is_insecure_whether_the_slack_or_all_units_make_it_up(ratings, overloaded, percent):
    assert screen(grid(*ratings), *lacking(0), GAS).verdict == "secure"
    result = screen(grid(*ratings), *lacking(1), GAS)
    worst = result.violations[0]
    assert (result.verdict, worst.element, worst.value) == ("insecure", overloaded, pytest.approx(percent, abs=0.1))


def test_a_scenario_is_judged_on_top_of_what_is_lacking():
    """Half of 60 MW goes to the slack, and half of the rest is shared: 20 + 30 + 7.5 MW."""
    assert screen(grid(55), *lacking(0.5), GAS).verdict == "secure"
    assert screen(grid(55), *lacking(0.5, then=0.5), GAS).violations[0].value == pytest.approx(57.5 / 0.55, abs=0.1)


def test_a_dispatch_gives_a_plant_no_more_than_its_fuel_allows():
    result = dispatch(grid(), *lacking(0.5), DispatchOptions(mode="opf+gas"))
    assert [unit.p_mw for unit in result.units] == pytest.approx([70, 30, 0], abs=0.01)


def test_nothing_is_secure_on_a_withdrawn_document():
    assert screen(grid(), *scenarios({"2": [0]}, version=2, withdrawn=True), GAS).verdict == "unknown"


@pytest.mark.parametrize("minutes", [[215, 11, 720], [11, 720, 215]])
def test_the_card_gives_the_shortest_warning_of_the_scenarios_that_take_the_same_plants(minutes):
    result = screen(grid(45), *scenarios({"2": [1, 1, 1]}, minutes_to_trip=[minutes]), GAS)
    assert result.action.text == "If P2 loses its fuel (60 MW, after at least 11 minutes), line 1-2 reaches 111%."
