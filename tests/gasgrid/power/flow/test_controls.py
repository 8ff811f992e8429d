"""Remote voltage control, switched shunts, taps, FACTS, capability curves and DC links, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import AcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.case import Branch, Bus, BusBranch, Converter, Cost, DcLink, Load, Shunt, Unit
from gasgrid.power.grid.capability import inner_lines
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.net import SwitchedShunt, TapChanger, VoltageControl
from gasgrid.power.screening.given_set_points import given_dispatch
from tests.support.data import by_id
from tests.support.rings import dispatched, listing, ring_case, screened

NORMAL_ONLY = {"mode": "opf"}
AFTER = {"detail": "list:A"}


def feeder(mvar=40):
    """Two lines of x = 0.4 from a bus held at 1 pu to a reactive load: V (1 - V) = x Q."""
    buses = [Bus("1", 132, 0.9, 1.1, swing=True), Bus("2", 132, 0.9, 1.1)]
    lines = [Branch(f"1-2-{n}", "1", "2", True, 0.4j, ratings=(200, 0, 0)) for n in (1, 2)]
    source = Unit("1-1", "1", True, 0, 0, 1.0, 0, 200, -300, 300)
    return BusBranch(100, buses, [source], lines, loads=[Load("2-1", "2", True, 1j * mvar)])


def far_end(x, q, b=0.0, e=1.0):
    """The upper root of (1 - x b) V^2 - e V + x q = 0."""
    return (e + (e**2 - 4 * (1 - x * b) * x * q) ** 0.5) / (2 * (1 - x * b))


def switched(steps, band, continuous=False):
    case = feeder()
    case.shunts = [Shunt("2-switched", "2", True, 0j)]
    device = SwitchedShunt(shunt="2-switched", steps_mvar=steps, continuous=continuous)
    case.controls = [VoltageControl(element="shunt 2", bus="2", low_pu=band[0], high_pu=band[1], shunt=device)]
    return to_grid(case)


def vm_after(result, bus="2"):
    return by_id(result.profile.buses, "vm_pu")[bus]


@pytest.mark.parametrize(("controls", "x", "b"), [("locked", 0.4, 0), ("normal", 0.4, 0.2), ("always", 0.4, 0.3)])
def test_a_switched_shunt_steps_into_its_band_when_the_option_lets_it(controls, x, b):
    result = screened(
        switched([0, 10, 20, 30, 40], (0.94, 1.0)),
        AFTER | {"controls": controls},
        contingencies=listing("branch:1-2-1"),
    )
    assert (vm_after(result), result.gaps) == (pytest.approx(far_end(x, 0.4, b)), [])
    assert [(each.mvar, each.moved) for each in result.controls] == ([] if controls == "locked" else [(20, True)])


def test_a_lost_shunt_goes_with_the_steps_that_it_had_taken():
    result = screened(
        switched([0, 10, 20], (0.94, 1.0)), AFTER | {"controls": "always"}, contingencies=listing("shunt:2-switched")
    )
    assert vm_after(result) == pytest.approx(far_end(0.2, 0.4))


@pytest.mark.parametrize(("most", "vm"), [(60, 0.98), (15, far_end(0.2, 0.4, 0.15))])
def test_a_continuous_shunt_holds_the_edge_of_its_band_while_it_can(most, vm):
    result = screened(switched([0, most], (0.98, 1.02), continuous=True), NORMAL_ONLY)
    assert (result.verdict, result.buses[1].vm_pu) == ("secure", pytest.approx(vm, abs=1e-6))


def test_a_shunt_that_hunts_only_after_an_event_is_a_gap_too():
    """Bus 2 is at 0.912 pu before, and after the outage at 0.8 without the shunt and 1.0 with it."""
    result = screened(switched([0, 40], (0.9, 0.95)), {"controls": "always"}, contingencies=listing("branch:1-2-1"))
    assert [(gap.code, gap.element) for gap in result.gaps] == [("voltage-control", "event list:A")]


def test_a_shunt_that_hunts_is_a_gap():
    result = screened(switched([0, 40], (0.95, 0.96)), NORMAL_ONLY)
    assert (result.verdict, [gap.code for gap in result.gaps]) == ("unknown", ["voltage-control"])


@pytest.mark.parametrize(("end", "ratios"), [("from", [1.1, 1.05, 1, 0.95, 0.9]), ("to", [0.9, 0.95, 1, 1.05, 1.1])])
def test_a_tap_moves_at_either_end(end, ratios):
    case = feeder(mvar=20)
    del case.branches[1]
    tap = TapChanger(branch="1-2-1", end=end, ratios=ratios)
    case.controls = [VoltageControl(element="tap", bus="2", low_pu=0.95, high_pu=1.0, tap=tap)]
    expected = far_end(0.4, 0.2, e=1 / 0.95) if end == "from" else 1.05 * far_end(0.4, 0.2)
    assert screened(to_grid(case), NORMAL_ONLY).buses[1].vm_pu == pytest.approx(expected)


def test_a_dispatch_counts_on_a_shunt_only_as_far_as_it_will_really_switch():
    """Without it no set point up to 1.0 pu keeps bus 2 at 0.93. The dispatch is then as secure when it is screened."""
    grid, rules = (
        switched([0, 10, 20], (0.95, 1.05)),
        {"bus_limits": [{"element": "bus", "min_vm_pu": 0.93, "max_vm_pu": 1.0}]},
    )
    assert dispatched(grid, NORMAL_ONLY | {"controls": "locked"}, **rules).verdict == "insecure"
    result = dispatched(grid, NORMAL_ONLY, **rules)
    again = screened(grid, NORMAL_ONLY | {"units": [unit.model_dump() for unit in result.units]}, **rules)
    assert (result.verdict, again.verdict) == ("secure", "secure")
    assert again.buses[1].vm_pu == pytest.approx(result.buses[1].vm_pu)


@pytest.mark.parametrize(("exponent", "vm"), [(1, far_end(0.4, 0.4, e=1 + 0.4 * 0.35)), (2, far_end(0.4, 0.4, b=0.35))])
def test_a_compensator_at_its_limit_gives_less_as_the_voltage_falls(exponent, vm):
    case = feeder()
    case.units.append(Unit("C", "2", True, 0, 0, 0.985, 0, 0, -35, 35, q_exponent=exponent))
    result = screened(to_grid(case), AFTER, contingencies=listing("branch:1-2-1"))
    assert (result.buses[1].vm_pu, vm_after(result)) == pytest.approx((0.985, vm))


def test_the_optimiser_knows_a_compensators_limit_too():
    """At 0.9 pu an SVC of 20 Mvar gives 16.2, which is too little for 62 Mvar of load; a unit's 20 would do."""
    verdicts = []
    for exponent in (0, 2):
        case = feeder(mvar=62.5)
        case.buses[0].vm_max = 1.0
        case.units.append(Unit("C", "2", True, 0, 0, 1.0, 0, 0, -20, 20, q_exponent=exponent))
        verdicts.append(dispatched(to_grid(case), NORMAL_ONLY).verdict)
    assert verdicts == ["secure", "insecure"]


def remote_plants(q_max=(100, 100), target=1.0):
    """Plants 3 and 4 stand behind transformers, and hold bus 2 together, three to one."""
    case = feeder()
    for bus, share, most in zip("34", (75, 25), q_max, strict=True):
        case.buses.append(Bus(bus, 132, 0.9, 1.1))
        case.branches.append(Branch(f"{bus}-2-1", bus, "2", True, 0.1j, ratings=(200, 0, 0)))
        case.units.append(
            Unit(f"{bus}-1", bus, True, 0, 0, target, 0, 50, -100, most, regulated_bus="2", reactive_share=share)
        )
    return case


def test_plants_share_the_holding_of_a_remote_bus():
    result = screened(to_grid(remote_plants()), NORMAL_ONLY)
    _, first, second = result.units
    assert (result.buses[1].vm_pu, first.q_mvar / second.q_mvar, first.regulated_bus) == (
        pytest.approx(1),
        pytest.approx(3),
        "2",
    )
    assert sum(100 * (bus.vm_pu - 1) / 0.1 for bus in result.buses[2:]) == pytest.approx(40)  # what arrives


@pytest.mark.parametrize(("q_max", "holds"), [((10, 100), True), ((10, 5), False)])
def test_a_plant_at_its_limit_leaves_the_rest_to_the_others(q_max, holds):
    result = screened(to_grid(remote_plants(q_max)), NORMAL_ONLY)
    assert result.units[1].q_mvar == pytest.approx(10)
    assert (result.buses[1].vm_pu == pytest.approx(1), result.units[2].q_mvar == pytest.approx(5)) == (holds, not holds)


def test_a_plant_that_cannot_reach_its_remote_bus_runs_to_its_limit():
    case = remote_plants()
    case.units[1].regulated_bus, case.units[1].vm = "5", 1.05
    case.buses.append(Bus("5", 132, 0.9, 1.1))
    case.branches.append(Branch("1-5-1", "1", "5", True, 0.1j))
    assert screened(to_grid(case), NORMAL_ONLY).units[1].q_mvar == pytest.approx(100)


def test_a_plant_whose_remote_bus_goes_dark_holds_its_own():
    case = remote_plants()
    case.branches.append(Branch("1-3-1", "1", "3", True, 0.2j))
    result = screened(to_grid(case), AFTER, contingencies=listing("bus:2"))
    assert vm_after(result, "3") == pytest.approx(result.buses[2].vm_pu)


def test_slopes_include_remote_control():
    case = remote_plants()
    case.loads[0].load += 60
    model = build_model(to_grid(case))
    stated, step = given_dispatch(model, []), 1e-5
    flow = PowerFlow(model, stated)
    slopes, vm = AcFactors(model, flow.normal).voltage(2), flow.normal.now.vm[2]
    raised = PowerFlow(model, replace(stated, vm=stated.vm + np.array([0, step, step])))
    assert slopes.by_set_point[1] == pytest.approx((raised.normal.now.vm[2] - vm) / step, rel=1e-3)
    for load, slope in ((step, slopes.by_p[1]), (1j * step, slopes.by_q[1])):
        assert -slope == pytest.approx(
            (flow.after(Event("more", extra_load={1: load})).now.vm[2] - vm) / step, rel=1e-3
        )


def test_reactive_limits_follow_the_output_that_the_pick_up_gives():
    """At 50 MW the unit may give 40 Mvar. With all 100 MW to make, it has none left."""
    case = feeder(mvar=20)
    case.loads[0].load += 100
    case.units[0].p = 50
    case.units.append(Unit("2-1", "2", True, 50, 0, 1.0, 0, 100, -80, 80, capability=[(0, -80, 80), (100, 0, 0)]))
    case.units.append(Unit("1-2", "1", True, 0, 0, 1.0, 0, 0, -100, 100))
    result = screened(to_grid(case), AFTER, contingencies=listing("unit:1-1"))
    assert (result.buses[1].vm_pu, vm_after(result)) == pytest.approx((1, far_end(0.2, 0.2)))


def test_the_optimiser_trades_output_for_reactive_power_along_the_curve():
    """Alone, the cheap unit has 80 - 0.8 P Mvar for a load of 40, so it stops at 50 MW."""
    case = ring_case(x=1e-4)
    case.loads[0].load += 40j
    case.units[0].p_max, case.units[0].capability = 100, [(0, -80, 80), (100, 0, 0)]
    for unit in case.units[1:]:
        unit.q_min = unit.q_max = 0
    result = dispatched(to_grid(case), NORMAL_ONLY)
    assert (result.verdict, result.units[0].p_mw) == ("secure", pytest.approx(50, abs=0.05))


def test_the_optimisers_lines_stay_inside_a_dented_curve():
    curve, p = np.array([[0, -1, 5], [1, -3, 2], [2, -1, 4], [4, -2, 1.0]]), np.linspace(-1, 5, 61)
    for side in (-1, 1):
        lines = inner_lines(curve, -1, 5, side)
        allowed = (side * (lines[:, :1] + lines[:, 1:] * p)).min(axis=0)
        assert (side * np.interp(p, curve[:, 0], curve[:, 1 + (side > 0)]) - allowed).min() == pytest.approx(
            0, abs=1e-12
        )


@pytest.fixture(scope="module")
def linked():
    """A link from bus 1 to bus 4 that takes 30 MW and delivers 26."""
    case = ring_case()
    case.dc_links = [DcLink("L", Converter("1"), Converter("4"), True, 30, 0, 50, loss_mw=1, loss_share=0.1)]
    case.costs = {0: Cost([0, 10]), 1: Cost([0, 20]), 2: Cost([0, 30])}
    return to_grid(case)


def test_a_dc_link_carries_its_schedule_and_can_be_lost(linked):
    result = screened(linked, {"detail": "dc_link:L"})
    assert (result.dc_links[0].p_to_mw, [unit.p_mw for unit in result.units]) == (
        pytest.approx(26),
        pytest.approx([64, 20, 20]),
    )
    assert (result.branches[3].p_mw, 1.2 * result.profile.branches[3].loading_percent) == pytest.approx(
        (-6, 20), abs=0.01
    )


def test_a_link_with_one_end_dark_is_lost_at_both(linked):
    """Bus 3's 80 MW remain, and the units fall from 104 MW by their capacities."""
    result = screened(linked, AFTER, contingencies=listing("branch:3-4-1", "branch:1-3-1"))
    assert 1.2 * result.profile.branches[0].loading_percent == pytest.approx(64 - 24 / 2, abs=0.01)


def test_the_dispatch_steers_a_link_and_its_set_points_can_be_screened(linked):
    """Line 3-4 may carry 8 MW of bus 4's 20, so the link delivers 12 and takes 13 / 0.9."""
    rules = {"branch_limits": [{"element": "branch:3-4-1", "normal_mva": 8}]}
    result = dispatched(linked, NORMAL_ONLY | {"moves_from": "present"}, **rules)
    assert (result.verdict, result.dc_links[0].p_from_mw) == ("secure", pytest.approx(13 / 0.9, abs=0.01))
    given = result.model_dump(include={"units", "dc_links"})
    assert screened(linked, NORMAL_ONLY | given, **rules).verdict == "secure"
    assert screened(linked, NORMAL_ONLY | {"units": given["units"]}, **rules).verdict == "insecure"


def test_a_links_order_can_change_in_an_event(linked):
    result = screened(linked, AFTER, contingencies=listing({"element": "dc_link:L", "action": "set", "mw": 10}))
    assert 1.2 * result.profile.branches[3].loading_percent == pytest.approx(20 - 8, abs=0.01)


def test_an_order_beyond_a_links_limit_is_a_violation(linked):
    result = screened(linked, contingencies=listing({"element": "dc_link:L", "action": "add", "mw": 30}))
    assert (result.verdict, {each.element for each in result.violations}) == ("insecure", {"dc_link:L"})


def test_a_blackout_is_named_in_its_own_island():
    case = ring_case()
    del case.branches[3]
    case.buses[3].swing = True
    case.units.append(Unit("4-1", "4", True, 10, 0, 1.05, 0, 50, -50, 50))
    case.dc_links = [DcLink("L", Converter("1"), Converter("4"), True, 10, 0, 50)]
    result = screened(to_grid(case), contingencies=listing("unit:4-1"))
    assert (result.violations[0].quantity, result.violations[0].element) == ("voltage_collapse", "bus:4")


def test_a_link_that_is_reversed_carries_the_order_and_is_not_blocked():
    case = ring_case()
    case.dc_links = [DcLink("L", Converter("1"), Converter("4"), True, 30, 30, 30)]
    result = screened(to_grid(case), AFTER, contingencies=listing({"element": "dc_link:L", "action": "set", "mw": -10}))
    assert (result.verdict, 1.2 * result.profile.branches[3].loading_percent) == (
        "insecure",
        pytest.approx(30, abs=0.01),
    )
