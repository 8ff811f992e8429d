"""What a contingency list does to the grid."""

import copy
import itertools
import re

import numpy as np
import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.events.islanding import Islanding
from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.case import Branch, Bus, Load, Shunt, Switch, Unit
from gasgrid.power.grid.model import build_model
from gasgrid_base import InputError
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, ROOT, by_id
from tests.support.grids import scenarios
from tests.support.random_lists import assert_agrees
from tests.support.rings import dispatched, flows_after, listing, ring_case, ruled, screened


def near(*values):
    return pytest.approx(values, abs=0.05)


def names(result):
    return {event.id for event in result.events} - {"normal"}


@pytest.mark.parametrize("seed", range(2))
def test_a_seeded_list_agrees_with_pypowsybl(seed):
    assert assert_agrees(seed).events == 8


def test_the_manuals_example_fits_the_reference_grid(study14):
    (text,) = re.findall(r"```json(.*?)```", (ROOT / "docs" / "rules.md").read_text(), re.DOTALL)
    result = screen(read_grid([EXAMPLES / "grid14.m", File("rules.json", text.encode())]), *study14[1:])
    assert {"list:tower 7", "list:arc furnace", "list:unit:3"} <= names(result)
    assert any(name.endswith("+list:tower 7") for name in names(result))


def test_a_list_replaces_the_generated_outages(ring):
    result = screened(ring, contingencies=listing("branch:1-3-1", "unit:2-1"))
    assert (names(result), result.judged.events) == ({"list:A"}, 1)
    assert by_id(result.events)["list:A"].title == "A occurs (line 1-3-1 and unit 2-1 are lost)"


@pytest.mark.parametrize(
    "element",
    [
        "branch:1-3-1",
        {"kind": "branch", "row": 2},
        {"kind": "branch", "buses": [3, 1], "circuit": 1},
        {"kind": "branch", "buses": [1, 3]},
    ],
)
def test_every_way_to_name_a_branch_opens_it(ring, element):
    assert tuple(flows_after(ring, element).values()) == near(60, 0, 100, 20)


def test_a_bus_outage_takes_all_that_is_there(ring):
    """Bus 4 goes dark with bus 3, and the units fall back together."""
    result = screened(ring, contingencies=listing("bus:3"))
    assert by_id(result.events)["list:A"].consequential_load_mw == pytest.approx(100)
    assert tuple(flows_after(ring, "bus:2").values()) == near(0, 100, 0, 20)


@pytest.mark.parametrize(
    ("change", "at_bus_3"),
    [
        ({"element": {"kind": "load", "buses": [3], "circuit": "a"}}, 30),
        ({"element": {"kind": "load", "buses": [3]}, "action": "set", "mw": 40}, 40),
        ({"element": {"kind": "load", "buses": [3]}, "action": "add", "mw": 15}, 95),
        ({"element": "load:3-B", "action": "scale", "factor": 0.5}, 65),
    ],
)
def test_loads_change(ring, change, at_bus_3):
    flows = flows_after(ring, "branch:1-3-1", change)
    assert (flows["2-3-1"], flows["3-4-1"]) == near(at_bus_3 + 20, 20)


def test_an_areas_load_is_set_as_a_total_and_changes_follow_each_other(ring):
    total = {"element": {"kind": "load", "area": 2}, "action": "set", "mw": 50}
    flows = flows_after(ring, "branch:1-3-1", total, {"element": "load:4-1", "action": "add", "mw": 5})
    assert (flows["2-3-1"], flows["3-4-1"]) == near(55, 15)


def test_a_unit_that_is_told_its_output_takes_no_pick_up(ring):
    """Bus 2's units go from 40 MW to 10, and only unit 1-1 is left to make up the 30."""
    change = {"element": {"kind": "unit", "buses": [2]}, "action": "set", "mw": 10}
    assert (flows_after(ring, "branch:1-3-1", change)["1-2-1"],) == near(90)


def order(element, action, mw):
    return {"element": element, "action": action, "mw": mw}


def test_a_decrease_is_shared_so_that_all_of_it_is_made():
    """The larger unit at bus 2 makes only 5 of their 40 MW."""
    case = ring_case()
    case.units[1].p, case.units[1].p_max, case.units[2].p = 35, 40, 5
    flows = flows_after(to_grid(case), "branch:1-3-1", order({"kind": "unit", "buses": [2]}, "add", -36))
    assert (flows["1-2-1"],) == near(96)


@pytest.mark.parametrize(
    ("mw", "broken"), [(110, [("unit:2-1", "max_p_mw")]), (5, [("unit:2-1", "min_p_mw")]), (0, []), (50, [])]
)
def test_an_order_beyond_a_units_limits_is_a_violation_unless_it_stops_the_unit(mw, broken):
    case = ring_case()
    case.units[1].p_min, case.loads[0].load = 10, 80
    result = screened(to_grid(case), contingencies=listing(order("unit:2-1", "set", mw)))
    assert [(each.element, each.quantity) for each in result.violations] == broken


def test_a_unit_that_can_pump_is_ordered_below_zero():
    case = ring_case()
    case.units[1].p_min = -80
    flows = flows_after(to_grid(case), "branch:1-3-1", order("unit:2-1", "set", -40))
    assert (flows["1-2-1"],) == near(60 + 60 * 2 / 3)


def test_a_partial_loss_of_fuel_does_not_hide_an_impossible_order(ring):
    rules = {
        "contingencies": listing(order("unit:2-1", "set", 120), order("load:3-A", "add", 20)),
        "with_gas": [{"event": "A"}],
    }
    result = screen(ruled(ring, **rules), *scenarios({2: [0.1]}), ScreenOptions(mode="opf+gas"))
    assert ("unit:2-1", "max_p_mw", 108) in [
        (each.element, each.quantity, round(each.value)) for each in result.violations
    ]


@pytest.mark.parametrize(("fixed_only", "mw"), [(True, 10 + 30), (False, 10 + 15)])
def test_dispatchable_loads_can_be_left_out_of_a_change(fixed_only, mw):
    case = ring_case()
    case.units.append(Unit("4-D", "4", True, -30, 0, 1, -30, 0, 0, 0, regulates=False))
    change = {"element": {"kind": "load", "buses": [4]}, "action": "scale", "factor": 0.5, "fixed_only": fixed_only}
    assert (flows_after(to_grid(case), change)["3-4-1"],) == near(mw)


def test_dark_load_counts_what_was_moved_there_and_is_not_netted():
    case = ring_case()
    case.loads.append(Load("4-2", "4", True, -15))
    result = screened(to_grid(case), contingencies=listing(order("load:4-1", "add", 30), "branch:3-4-1"))
    assert by_id(result.events)["list:A"].consequential_load_mw == pytest.approx(50)


def test_a_closed_coupler_between_areas_is_a_tie():
    case = ring_case()
    del case.branches[3]
    case.buses[3].area, case.switches = "3", [Switch("3-4-@1", "3", "4", True)]
    ties = {"element": {"kind": "branch", "area": 3, "ties": True}}
    result = screened(to_grid(case), outage_sets=[ties], interfaces=[{"id": "Out", "branches": [ties]}])
    assert (names(result), result.interfaces[0].p_mw) == ({"list:branch:3-4-@1"}, pytest.approx(-20))


def test_a_parted_bus_is_all_its_sections():
    case = ring_case()
    case.buses[2].name, case.buses[3].name = "3 node 1", "3 node 2"
    renamed = {"3": "3 node 1", "4": "3 node 2"}
    for each in case.loads:
        each.bus = renamed[each.bus]
    for each in case.branches:
        each.from_bus, each.to_bus = (renamed.get(end, end) for end in (each.from_bus, each.to_bus))
    result = screened(to_grid(case), contingencies=listing({"kind": "bus", "buses": [3]}))
    assert by_id(result.events)["list:A"].consequential_load_mw == pytest.approx(100)


def test_the_dispatch_leaves_room_for_an_order(ring):
    result = dispatched(
        ring,
        contingencies=listing(order("unit:1-1", "add", 120), order("load:3-A", "add", 120)),
        ignored=[{"element": "branch:1-3-1"}],
    )
    assert (result.verdict, result.units[0].p_mw) == ("secure", pytest.approx(80, abs=0.1))


def test_a_change_of_what_is_out_of_service_does_nothing():
    case = ring_case()
    case.units[2].on = case.loads[1].on = False
    flows = flows_after(to_grid(case), "branch:1-3-1", order("unit:2-2", "add", -20), order("load:3-B", "set", 20))
    assert (flows["2-3-1"],) == near(70)


def test_pairs_include_two_circuits_of_one_line(ring):
    doubled = copy.deepcopy(ring)
    doubled.net.line.loc[3, "parallel"] = 2
    events = by_id(screened(doubled, outage_sets=[{"element": "branch", "order": 2}]).events, "consequential_load_mw")
    assert (len(events), events["list:branch:3-4-1+branch:3-4-1"]) == (1 + 6 + 1, pytest.approx(20))


def test_a_lost_shunt_or_load_takes_its_dependence_on_voltage_along():
    """With nothing left to draw at bus 4, no current flows to it."""
    case = ring_case(x=0.1)
    case.shunts, case.loads[2] = [Shunt("4-1", "4", True, 30j)], Load("4-1", "4", True, 5, 10 + 5j, 5 + 5j)
    assert flows_after(to_grid(case), "shunt:4-1", "load:4-1")["3-4-1"] == pytest.approx(0, abs=1e-5)


def test_a_bus_coupler_can_be_opened_and_a_bus_lost_without_its_neighbour():
    """Bus 5 is one with bus 3 until the coupler opens. It then has only its own line from bus 2."""
    case = ring_case()
    case.buses.append(Bus("5", 132, 0.9, 1.1))
    case.switches, case.loads[1].bus = [Switch("3-5-@1", "3", "5", True)], "5"
    case.branches.append(Branch("2-5-1", "2", "5", True, 0.001j, ratings=(120, 0, 0)))
    grid = to_grid(case)
    for outage in ({"kind": "branch", "buses": [5, 3], "circuit": "@1"}, "bus:3"):
        assert (flows_after(grid, outage)["2-5-1"],) == near(30)


def test_outage_sets_make_singles_and_pairs_less_the_exclusions(ring):
    sets = [{"element": {"kind": "branch", "area": 1, "ties": True}}, {"element": "unit", "order": 2}]
    result = screened(
        ring, outage_sets=sets, excluded=[{"element": "unit:1-1"}], excluded_events=[{"event": "branch:2-3-1"}]
    )
    assert (names(result), result.judged.excluded_events) == ({"list:branch:1-3-1", "list:unit:2-1+unit:2-2"}, 3)


def test_exclusions_apply_to_the_generated_outages_too(ring):
    left = names(screened(ring, excluded=[{"element": "branch"}, {"element": "unit:2-2"}]))
    assert left == {"unit:1-1", "unit:2-1"}


def test_rules_that_leave_no_event_are_not_secure(ring):
    result = screened(ring, contingencies=listing("branch:1-2-1"), excluded_events=[{"event": "A"}])
    assert (result.verdict, [gap.code for gap in result.gaps]) == ("unknown", ["no-events"])


def test_a_gas_scenario_is_judged_together_with_a_chosen_outage(ring):
    """Either alone leaves line 1-2 under 75 MW. Together, all 100 MW must pass it."""
    impact, coupling = scenarios({2: [1]})
    rules = {"contingencies": listing("branch:1-3-1"), "branch_limits": [{"element": "branch:1-2-1", "normal_mva": 75}]}
    assert screen(ruled(ring, **rules), impact, coupling).verdict == "secure"
    for mode in ("scopf+gas", "opf+gas"):
        result = screen(ruled(ring, **rules, with_gas=[{"event": "A"}]), impact, coupling, ScreenOptions(mode=mode))
        (violation,) = result.violations
        assert (violation.event, violation.value) == ("gas:s0:pre+list:A", pytest.approx(100 / 0.75, abs=0.1))
        assert result.events[0].title == "A occurs (line 1-3-1 is lost) and P2 loses its fuel (40 MW)"
        assert result.verdicts.gas_events == "insecure"


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"contingencies": listing({"element": "branch:9-9", "source": "a.con line 7"})},
            "a.con line 7, contingency A",
        ),
        ({"contingencies": listing({"kind": "branch", "buses": [1, 2], "circuit": 2})}, "those there are 1-2-1"),
        ({"contingencies": listing({"kind": "unit", "buses": [1], "circuit": 2})}, "bus 1 has no unit '2'"),
        ({"contingencies": listing({"kind": "unit", "buses": [3]})}, "no unit at bus 3"),
        ({"contingencies": listing({"kind": "branch", "row": 5})}, "no branch row 5"),
        ({"outage_sets": [{"element": {"kind": "unit", "subsystem": "North"}}]}, "no subsystem 'North'"),
        ({"subsystems": [{"id": "N", "parts": [{"areas": [7]}]}]}, "no bus in area '7'"),
        ({"subsystems": [{"id": "N", "parts": [{"kv_ranges": [[200, 400]]}]}]}, "holds no bus"),
        ({"with_gas": [{"event": "B"}]}, "no event 'B'"),
        ({"excluded_events": [{"event": "branch:7"}]}, "no such branch"),
        ({"ignored": [{"element": "unit:1-1"}]}, "only branches and buses"),
        ({"response": [{"element": "unit:1-1", "droop": 0.05}]}, "machine's own MVA"),
        (
            {"accepted": [{"element": "bus:1", "quantity": "voltage_collapse", "value": 0}]},
            "only these can be accepted",
        ),
    ],
)
def test_a_rule_that_does_not_fit_is_refused_even_where_the_mode_would_not_use_it(ring, rules, message):
    with pytest.raises(InputError, match=message):
        screened(ring, {"mode": "opf"}, **rules)


def test_too_many_events_are_refused_before_they_are_made():
    with pytest.raises(InputError, match="more than the limit of 100,000"):
        screened(read_grid(EXAMPLES / "regional-grid.json"), outage_sets=[{"element": "branch", "order": 2}] * 6)


def test_the_quick_test_for_a_split_agrees_with_a_search(grid14):
    model = build_model(grid14)
    islanding, splits = Islanding(model), 0
    for lost in itertools.combinations(range(len(model.branch_ids)), 3):
        dark = islanding._by_search(lost)
        splits += len(dark) > 0
        assert np.array_equal(islanding.dark_after(lost), dark)
    assert 0 < splits < 1140
