"""The rules of the design, on lossless grids small enough to work out by hand."""

import copy
from dataclasses import replace

import pytest

from gasflow import Overlay, apply_overlay
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid_base import InputError
from tests.support.data import EXAMPLES, by_id, faults
from tests.support.grids import matpower, scenarios


def unit(bus, most, p=0):
    return [bus, p, 0, 300, -300, 1, 100, 1, most]


def line(start, end, rating=0):
    return [start, end, 0, 0.01, 0, rating]


def prices(*per_mwh):
    return [[2, 0, 0, 2, price, 0] for price in per_mwh]


def two_lines(load=150, local=200, rating=100):
    """Cheap power at bus 1 reaches the load at bus 2 over two equal lines."""
    return read_grid(
        matpower([[1, 3], [2, 2, load]], [unit(1, 300), unit(2, local)], [line(1, 2, rating)] * 2, prices(10, 50))
    )


def outputs(result):
    return [each.p_mw for each in result.units]


def test_n_minus_1_holds_the_transfer_to_one_lines_rating_and_prices_it():
    grid = read_grid(
        matpower(
            [[1, 3], [2, 2, 150]], [unit(1, 300), unit(2, 400), unit(2, 400)], [line(1, 2, 120)] * 2, prices(10, 50, 50)
        )
    )
    result = dispatch(grid, options=DispatchOptions(mode="scopf"))
    assert result.verdict == "secure"
    assert (outputs(result)[0], result.security_cost_per_hour) == pytest.approx((120, 30 * 40), rel=5e-3)
    assert by_id(result.buses, "price_per_mwh") == pytest.approx({"1": 10, "2": 50}, rel=1e-2)
    limiting = [each for each in result.binding_constraints if each.quantity == "loading_percent"]
    assert {each.event for each in limiting} == {"branch:1-2", "branch:1-2#2"}
    assert sum(each.shadow_price for each in limiting) == pytest.approx(1.2 * 40, rel=1e-2)


def test_a_bus_price_under_security_rows_is_what_one_more_megawatt_costs(grid14):
    options, costs = DispatchOptions(mode="scopf"), []
    for change in (-2, 2):
        net = copy.deepcopy(grid14.net)
        net.load.loc[net.load.bus == 1, "p_mw"] += change
        costs.append(dispatch(replace(grid14, net=net), options=options).cost_per_hour)
    price = by_id(dispatch(grid14, options=options).buses, "price_per_mwh")["2"]
    assert price == pytest.approx((costs[1] - costs[0]) / 4, rel=0.01)


def radial(*units, load=300):
    """Each unit on a line of its own to the load at bus 9, so that a line's loading is that unit's output."""
    buses = [[k + 1, 3 if k == 0 else 2] for k in range(len(units))] + [[9, 1, load]]
    gen = [unit(k + 1, *each) for k, each in enumerate(units)]
    return read_grid(matpower(buses, gen, [line(k + 1, 9, 1) for k in range(len(units))], prices(*[10] * len(units))))


def test_the_rest_pick_up_by_size_each_stopping_at_its_limit_and_the_slack_can_be_lost():
    result = screen(
        radial((200, 120), (100, 90), (100, 30), (300, 60)), *scenarios({"1": [1, 0.25]}), ScreenOptions(mode="opf+gas")
    )
    after = {(v.event, v.element): v.value / 100 for v in result.violations if v.quantity == "loading_percent"}
    assert [after["gas:s0:pre", f"branch:{k}-9"] for k in (2, 3, 4)] == pytest.approx([100, 57.5, 142.5], rel=1e-3)
    assert [after["gas:s1:pre", f"branch:{k}-9"] for k in (1, 2, 3, 4)] == pytest.approx([90, 96, 36, 78], rel=1e-3)


def test_too_little_headroom_is_a_violation_with_the_load_to_shed_and_the_reserve():
    result = dispatch(two_lines(local=110, rating=0), *scenarios({"1": [1]}), DispatchOptions(mode="opf+gas"))
    assert [(v.quantity, v.value) for v in result.violations] == [("headroom_mw", pytest.approx(-40, abs=0.01))]
    assert (result.verdict, result.load_shed_mw) == ("insecure", pytest.approx(40, abs=0.1))
    assert result.reserve.needed_mw - result.reserve.available_mw == pytest.approx(40, abs=0.01)


def test_one_hopeless_event_does_not_spoil_the_protection_against_the_rest():
    documents = scenarios({"1": [1], "2": [1]})
    result = dispatch(two_lines(), *documents, DispatchOptions(mode="scopf+gas"))
    assert (result.verdict, {v.event for v in result.violations}) == ("insecure", {"gas:s0:pre"})
    assert outputs(result)[0] == pytest.approx(100, abs=0.5)


def test_load_that_cannot_be_served_at_all_is_shed_and_said():
    result = dispatch(two_lines(load=450), options=DispatchOptions(mode="opf"))
    assert (result.verdict, result.violations[0].quantity) == ("insecure", "load_shed_mw")
    assert result.load_shed_mw == pytest.approx(50, abs=0.1)


def test_auto_falls_back_to_ipopt_and_pandapower_alone_is_honest():
    found = {
        e: dispatch(two_lines(load=450), options=DispatchOptions(mode="opf", engine=e, branch_limit="current"))
        for e in ("auto", "pandapower")
    }
    assert [(r.engine, r.verdict) for r in found.values()] == [("ipopt", "insecure"), ("pandapower", "unknown")]
    with pytest.raises(InputError, match="limits only current"):
        dispatch(two_lines(), options=DispatchOptions(engine="pandapower"))


def test_the_emergency_factor_applies_only_after_an_event():
    assert outputs(dispatch(two_lines(), options=DispatchOptions(emergency_factor=1.5)))[0] == pytest.approx(
        150, abs=0.3
    )
    assert outputs(dispatch(two_lines(load=290, local=300), options=DispatchOptions(emergency_factor=3)))[
        0
    ] == pytest.approx(200, abs=0.3)


@pytest.mark.parametrize("study", [dispatch, screen])
def test_out_of_time_is_never_secure(study):
    options = (DispatchOptions if study is dispatch else ScreenOptions)(time_limit=1e-6, emergency_factor=9)
    result = study(two_lines(load=20), options=options)
    assert (result.verdict, result.time_limit_reached) == ("unknown", True)
    assert {event.status for event in result.events if event.id != "normal"} == {"unchecked"}


def test_an_expired_impact_is_never_secure():
    verdicts = [
        dispatch(two_lines(), *scenarios({"2": [0.1]}, valid_until=f"{year}-01-02T00:00:00Z")).verdict
        for year in (2026, 2999)
    ]
    assert verdicts == ["unknown", "secure"]


def test_a_collapse_is_insecure():
    weak = [[1, 2, 0, 0.5], [1, 2, 0, 0.05]]
    result = screen(read_grid(matpower([[1, 3], [2, 1, 150]], [unit(1, 300), unit(1, 300)], weak, prices(10, 10))))
    assert (result.verdict, by_id(result.events, "status")["branch:1-2#2"]) == ("insecure", "collapsed")
    # With the voltage at 0.9 pu, a line of 0.5 pu carries 0.9 * sqrt(1 - 0.81) / 0.5 at unity power factor.
    assert 150 - result.load_shed_mw == pytest.approx(78.46, rel=0.03)


def test_a_station_adds_its_normal_load_unless_the_bus_has_it_and_draws_at_its_power_factor():
    impact, coupling = scenarios({}, {"2": [0]}, included=False)
    coupling = Coupling.parse({"stations": [coupling.stations[0].model_dump() | {"power_factor": 0.8}]})
    grid = read_grid(matpower([[1, 3], [2, 1, 50]], [unit(1, 300)], [[1, 2, 0, 1e-4]], prices(10)))
    made = dispatch(grid, impact, coupling, DispatchOptions(mode="opf")).units[0]
    assert (made.p_mw, made.q_mvar) == pytest.approx((60, 7.5), abs=0.01)
    assert dispatch(grid, *scenarios({}, {"2": [0]}), DispatchOptions(mode="opf")).units[0].p_mw == pytest.approx(50)


def test_identical_scenarios_are_screened_once_and_each_still_reported():
    result = dispatch(two_lines(local=110), *scenarios({"1": [1, 1, 0]}), DispatchOptions(mode="opf+gas"))
    assert {v.event for v in result.violations} == {"gas:s0:pre", "gas:s1:pre"}


def test_a_dispatch_that_does_not_balance_or_breaks_a_units_limit_is_insecure():
    def judged(*p):
        units = [{"id": k + 1, "p_mw": mw} for k, mw in enumerate(p)]
        return [
            v.quantity for v in screen(two_lines(local=100), options=ScreenOptions(mode="opf", units=units)).violations
        ]

    assert [judged(100, 50), judged(100, 20), judged(40, 110)] == [[], ["imbalance_mw"], ["max_p_mw"]]


def test_the_nominations_are_an_overlay_that_the_gas_side_takes(study14, gas14):
    result = dispatch(*study14, DispatchOptions(mode="opf"))
    plants = apply_overlay(gas14, Overlay.parse(result.nominations)).plants
    assert [plant.flow_m3_per_day for plant in plants] == pytest.approx(
        [24 * 200 * p for p in outputs(result)[:2]], abs=0.1
    )


def test_every_fault_of_a_coupling_is_listed(study14):
    plants = [{"id": "G1", "bus": 99}, {"id": "X", "bus": 4}, {"id": "Y", "bus": 2, "units": ["1"]}]
    with pytest.raises(InputError) as error:
        dispatch(*study14[:2], Coupling.parse({"plants": plants, "stations": [{"id": "CS-2", "bus": "2"}]}))
    assert faults(error) == {
        ("plant G1", "bus"),
        ("plant X", "bus"),
        ("plant Y", "units"),
        ("plant G2", "id"),
        ("station CS-12", "id"),
    }


@pytest.mark.parametrize("load", [2, 2.1, 2.2, 2.4])
def test_a_dispatch_with_every_unit_at_its_reactive_limit_is_still_judged(load):
    grid = read_grid(EXAMPLES / "grid14.m")
    grid.net.load["scaling"] = load
    result = dispatch(grid, options=DispatchOptions(mode="opf", branch_limit="current"))
    assert (result.verdict, result.load_shed_mw > 0) == ("insecure", True)


def test_a_dispatch_says_what_moves_from_the_plain_optimum_and_which_event_forces_it(study14):
    result = dispatch(*study14, DispatchOptions(mode="scopf", branch_limit="current"))
    move = result.moves[0]
    assert (move.unit, move.forced_by, move.opf_mw) == ("1", "branch:1-2", pytest.approx(194.3, abs=0.06))
    assert move.opf_mw + move.change_mw == pytest.approx(result.units[0].p_mw)
    plain, secure = (by_id(each.branches, "loading_percent") for each in (result.opf_profile, result.profile))
    assert (plain["1-2"], plain["1-5"] > 140, secure["1-5"]) == (0, True, pytest.approx(100, abs=0.1))
