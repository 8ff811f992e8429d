"""What an event leaves of the grid: splits, trips below minimum output, and the limits in force afterwards."""

import numpy as np
import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from tests.support.data import FIXTURES, acflow, by_id, public
from tests.support.grids import judged_by_acflow, matpower, scenarios

CASES = FIXTURES / "faults"


def line(start, end, rating=500, x=0.02):
    return [start, end, 0, x, 0, rating]


def broken(result):
    return {(v.event, v.element, v.quantity): v.value for v in result.violations}


def test_losing_a_plants_only_line_is_judged():
    result = screen(read_grid(CASES / "plant-on-one-line" / "grid.m"))
    assert (result.verdict, result.islanding_outages) == ("insecure", ["branch:1-2"])
    assert broken(result) == {("branch:1-2", "island:1", "headroom_mw"): pytest.approx(250 - 300)}
    assert by_id(result.events)["branch:1-2"].load_shed_mw == pytest.approx(50, abs=0.1)


def test_the_dispatch_keeps_a_plant_on_one_line_low_enough_to_lose():
    """Three cheap units hang on one line. If it goes, those at bus 1 take their output over lines good for 120 MW."""
    buses = [[1, 3], [2, 2, 200], [3, 2]]
    units = [*[[1, 0, 0, 300, -300, 1, 100, 1, 9e4]] * 2, *[[2, 0, 0, 300, -300, 1, 100, 1, 100]] * 2, *[[3]] * 3]
    costs = [[2, 0, 0, 3, 0.001, price, 0] for price in (20, 20, 50, 50, 10, 10, 10)]
    result = dispatch(read_grid(matpower(buses, units, [line(1, 2, 60), line(1, 2, 60), line(2, 3)], costs)))
    assert (result.verdict, sum(unit.p_mw for unit in result.units[4:])) == ("secure", pytest.approx(120, abs=0.5))
    assert "branch:2-3" in {each.event for each in result.binding_constraints}


def test_the_slack_can_be_cut_off_and_the_rest_lives_on():
    buses, units = [[1, 3, 5], [2, 2, 30], [3, 1, 40]], [[1], [2, 10]]
    result = screen(
        read_grid(matpower(buses, units, [line(1, 2), line(2, 3, 50), line(2, 3, 50)], [])),
        options=ScreenOptions(detail="branch:1-2"),
    )
    assert (result.verdict, result.profile.dark_buses) == ("secure", ["1"])
    assert by_id(result.profile.branches, "loading_percent") == pytest.approx(
        {"1-2": 0, "2-3": 40, "2-3#2": 40}, abs=0.01
    )
    assert result.consequential_load_mw == by_id(result.events)["branch:1-2"].consequential_load_mw == pytest.approx(5)


@pytest.mark.parametrize("study", [screen, dispatch])
def test_dark_load_is_a_violation_only_above_the_limit(study):
    grid = read_grid(matpower([[1, 3], [2, 1, 10], [3, 1, 30]], [[1], [1]], [line(1, 2), line(1, 2), line(2, 3)], []))
    options = ScreenOptions if study is screen else DispatchOptions
    assert [study(grid, options=options(max_consequential_load_mw=mw)).verdict for mw in (None, 30)] == ["secure"] * 2
    result = study(grid, options=options(max_consequential_load_mw=29))
    assert broken(result) == {("branch:2-3", "bus:3", "consequential_load_mw"): pytest.approx(30)}
    assert result.load_shed_mw is None


def test_a_main_part_with_no_unit_left_is_a_blackout_with_its_megawatts():
    grid = read_grid(matpower([[1, 3], [2, 1, 10], [3, 1, 30]], [[1], [1]], [line(1, 2), line(2, 3), line(2, 3)], []))
    result = dispatch(grid)
    assert (result.verdict, broken(result)["branch:1-2", "island:1", "headroom_mw"]) == ("insecure", pytest.approx(-40))


@pytest.mark.parametrize("impact", ["impact.json", "full.json"])
def test_a_unit_left_below_its_minimum_trips_whole(run, impact):
    case = CASES / "fuel-loss-below-pmin"
    documents = "--impact", case / impact, "--coupling", case / "coupling.json"
    status, result, _ = run("power", "screen", case / "grid.m", "--mode", "opf+gas", *documents, "--json")
    assert (status, result["events"][0]["min_vm_pu"]) == (3, pytest.approx(0.858, abs=5e-4))
    assert result["reserve"]["needed_mw"] == pytest.approx(150)


def test_the_dispatch_raises_a_unit_so_that_it_rides_through_a_partial_loss():
    """Its Mvar are needed. It is the dear one, and after losing a fifth must still make its 100 MW."""
    buses = [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.02, 0.9], [2, 2, 200, 80, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.95]]
    units = [[1, 0, 0, 300, -300, 1, 100, 1, 400], [2, 0, 0, 120, -120, 1, 100, 1, 200, 100]]
    grid = read_grid(matpower(buses, units, [[1, 2, 0.01, 0.1, 0, 300]], [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 50, 0]]))
    result = dispatch(grid, *scenarios({2: [0.2]}), DispatchOptions(mode="opf+gas"))
    assert (result.verdict, result.units[1].p_mw) == ("secure", pytest.approx(100 / 0.8, abs=0.05))


def test_angle_limits_are_screened():
    result = screen(read_grid(CASES / "nothing-checked" / "angle.m"), options=ScreenOptions(mode="opf"))
    across = by_id(result.buses, "va_degree")["2"]
    assert (result.verdict, across) == ("insecure", pytest.approx(-8.9, abs=0.1))
    assert [(v.quantity, v.value, v.limit) for v in result.violations] == [
        ("angle_degree", pytest.approx(-across), pytest.approx(5))
    ] * 2


def test_the_dispatch_keeps_an_angle_limit_after_an_outage():
    """Both ends at 1 pu: the one line left carries sin(5 degrees) / 0.2."""
    buses = [[k, 4 - k, 100 * (k - 1), 0, 0, 0, 1, 1, 0, 230, 1, 1, 1] for k in (1, 2)]
    lines = [[1, 2, 0, 0.2, 0, 500, 0, 0, 0, 0, 1, -5, 5]] * 2
    units, costs = [[1], [2], [2, 0, 0, 300, -300, 1, 100, 1, 9e4]], [[2, 0, 0, 2, price, 0] for price in (10, 50, 60)]
    result = dispatch(read_grid(matpower(buses, units, lines, costs)))
    assert (result.verdict, result.units[0].p_mw) == (
        "secure",
        pytest.approx(100 * np.sin(np.radians(5)) / 0.2, rel=0.01),
    )


@pytest.mark.parametrize(("rating", "percent"), [("a", 125), ("b", 100 / 1.1), ("C", 125)])
def test_the_emergency_rating_applies_after_an_event_and_a_missing_one_is_the_normal(rating, percent):
    lines = [[1, 2, 0, 0.001, 0, 40, 55]] * 2
    result = screen(
        read_grid(matpower([[1, 3], [2, 1, 50]], [[1], [1]], lines, [])), options=ScreenOptions(emergency_rating=rating)
    )
    worst = by_id(result.events, "worst_loading_percent")
    assert (worst["normal"], worst["branch:1-2"]) == pytest.approx((62.5, percent), abs=0.01)
    assert ("emergency_rating" in " ".join(result.notes)) == (rating == "a")


@pytest.mark.parametrize("buses", [118, 162])
@pytest.mark.conformance
def test_every_splitting_outage_agrees_with_the_independent_judge(buses):
    judge, path = acflow(), public(f"pglib/pglib_opf_case{buses}_*.m")
    grid, case = read_grid(path), judge.Case(path)
    found = dispatch(grid, options=DispatchOptions(mode="opf"))
    result = screen(grid, options=ScreenOptions(units=[unit.model_dump() for unit in found.units]))
    p, vm = (np.array([getattr(unit, field) for unit in result.units]) for field in ("p_mw", "vm_pu"))
    splitting = [event for event in judge.outages(case, units=False, splitting=True) if case.splits(event.branch)]
    assert len(splitting) == len(result.islanding_outages) > 5
    start = judge.solve(case, p, vm, judge.Event("normal"))[0]
    for event in splitting:
        ours, state = (
            by_id(result.events)[f"branch:{result.branches[event.branch].id}"],
            judge.solve(case, p, vm, event, start),
        )
        if state is None:
            assert ours.status != "secure"
        else:
            live = np.abs(state[0][state[0] != 0])
            assert (ours.min_vm_pu, ours.max_vm_pu) == pytest.approx((live.min(), live.max()), abs=1e-5)
            assert ours.consequential_load_mw == pytest.approx(case.bus[state[0] == 0, 2].clip(0).sum())
    assert bool(judged_by_acflow(judge, path, result)) == (result.verdict == "insecure")
