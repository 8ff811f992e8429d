"""The operator's limits, what they have accepted, and how their units respond."""

import pytest

from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.formats.case import Bus, Switch
from gasgrid_base import InputError
from tests.support.data import by_id
from tests.support.rings import dispatched, flows_after, listing, ring_case, screened

OUTAGE = listing("branch:1-3-1")  # after which line 2-3 carries all 100 MW
TIGHT = [{"element": "branch:2-3-1", "normal_mva": 80}]
INTO_AREA_2 = [{"element": {"kind": "branch", "area": 1, "ties": True}}]


def broken(result, field="violations"):
    return {(each.event, each.element, each.quantity): each.value for each in getattr(result, field)}


@pytest.mark.parametrize(
    ("limit", "options", "percent"),
    [
        ({"normal_mva": 80}, {}, 125),
        ({"normal_percent": 50}, {}, 100 / 0.6),
        ({"normal_mva": 80}, {"emergency_rating": "b"}, 100 / 1.5),
        ({"normal_mva": 80, "emergency_mva": 125}, {}, 80),
        ({"emergency_percent": 50}, {"emergency_rating": "b"}, 100 / 0.75),
    ],
)
def test_a_branch_has_the_rating_that_the_rules_give_it(ring, limit, options, percent):
    result = screened(ring, options, contingencies=OUTAGE, branch_limits=[{"element": "branch:2-3-1", **limit}])
    assert by_id(result.events)["list:A"].worst_loading_percent == pytest.approx(percent, abs=0.05)


@pytest.mark.parametrize(
    ("rules", "verdict"),
    [
        ({"ignored": [{"element": "branch:2-3-1"}]}, "secure"),
        ({"monitored": [{"element": {"kind": "branch", "area": 1}}]}, "secure"),
        ({"monitored": [{"element": "bus:4"}]}, "insecure"),  # it says nothing of branches
        ({"ignored": [{"element": "branch"}]}, "unknown"),
    ],
)
def test_only_what_is_monitored_decides(ring, rules, verdict):
    assert screened(ring, contingencies=OUTAGE, branch_limits=TIGHT, **rules).verdict == verdict


@pytest.mark.parametrize("way", [1, -1])
def test_the_most_precise_limit_holds_and_among_equals_the_tightest_in_any_order(ring, way):
    stated = [("branch:2-3-1", 110), ({"kind": "branch", "buses": [3, 2]}, 125), ("branch", 105)]
    limits = [{"element": element, "emergency_mva": mva} for element, mva in stated[::way]]
    result = screened(ring, contingencies=OUTAGE, branch_limits=limits)
    assert by_id(result.events)["list:A"].worst_loading_percent == pytest.approx(100 / 1.1, abs=0.05)


def test_two_participations_for_one_unit_are_refused(ring):
    with pytest.raises(InputError, match="another participation"):
        screened(ring, response=[{"element": "unit:1-1", "participation": weight} for weight in (1, 2)])


def test_ignoring_a_bus_or_widening_its_band_does_not_hide_one_that_a_switch_joins_to_it():
    case = ring_case()
    case.buses.append(Bus("5", 132, 1.05, 1.1))
    case.switches = [Switch("4-5-@1", "4", "5", True)]
    for ignored, verdict in ((["4"], "insecure"), (["4", "5"], "secure")):
        rules = [{"element": f"bus:{bus}"} for bus in ignored]
        assert screened(to_grid(case), {"mode": "opf"}, ignored=rules).verdict == verdict
        widened = [rule | {"min_vm_pu": 0.9} for rule in rules]
        assert screened(to_grid(case), {"mode": "opf"}, bus_limits=widened).verdict == verdict


def test_the_files_wider_band_comes_with_its_emergency_ratings_and_a_narrower_one_always():
    """Over x = 0.36 from a bus held at 1 pu, 100 MW leave at most 0.92 pu."""
    case = ring_case()
    case.branches[2].z = 0.36j
    for bus in case.buses:
        bus.vm_min, bus.emergency_vm_min = 0.95, 0.9
    grid = to_grid(case)
    assert screened(grid, contingencies=OUTAGE).verdict == "insecure"
    assert screened(grid, {"emergency_rating": "b"}, contingencies=OUTAGE).verdict == "secure"
    assert (
        screened(grid, contingencies=OUTAGE, bus_limits=[{"element": "bus", "emergency_min_vm_pu": 0.9}]).verdict
        == "secure"
    )
    assert screened(grid, contingencies=OUTAGE, ignored=[{"element": {"kind": "bus", "area": 2}}]).verdict == "secure"
    for bus in case.buses:
        bus.vm_min, bus.emergency_vm_min = 0.9, 0.95
    assert screened(to_grid(case), contingencies=OUTAGE).verdict == "insecure"


def test_a_drop_in_voltage_is_judged_and_dispatched_against():
    """V^4 - E^2 V^2 + (xP)^2 = 0, so a higher E leaves a smaller drop."""
    case = ring_case(x=1e-4)
    case.branches[2].z = 0.3j
    grid, rules = to_grid(case), {"contingencies": OUTAGE, "bus_limits": [{"element": "bus:3", "max_drop_pu": 0.045}]}
    drop = 1 - ((1 + (1 - 4 * 0.3**2) ** 0.5) / 2) ** 0.5
    assert broken(screened(grid, **rules)) == {("list:A", "bus:3", "vm_drop_pu"): pytest.approx(drop, abs=1e-4)}
    assert dispatched(grid, **rules).verdict == "secure"


def test_an_interface_sums_its_branches_each_in_its_own_direction(ring):
    """Line 1-3 carries 53.3 MW and line 1-2 6.7."""
    members = [
        {"element": {"kind": "branch", "buses": [3, 1]}, "reversed": True},
        {"element": "branch:1-2-1", "reversed": True},
    ]
    interfaces = [
        {"id": "Mixed", "branches": members},
        {"id": "South", "branches": INTO_AREA_2, "max_mw": 90, "emergency_max_mw": 110},
    ]
    result = screened(ring, contingencies=OUTAGE, interfaces=interfaces)
    assert by_id(result.interfaces, "p_mw") == pytest.approx({"Mixed": 140 / 3, "South": 100}, abs=0.01)
    assert list(broken(result)) == [("normal", "interface:South", "interface_mw")]


@pytest.mark.parametrize(
    ("limits", "mode", "cost"),
    [
        ({"max_mw": 70}, "opf", 70 * 10 + 30 * 20),
        ({"ratings_mw": [80, 0, 0]}, "opf", 80 * 10 + 20 * 20),
        ({"emergency_max_mw": 55}, "scopf", 55 * 10 + 45 * 20),
    ],
)
def test_the_dispatch_keeps_an_interface(ring, limits, mode, cost):
    """It holds back the cheap unit behind bus 1."""
    out_of_bus_1 = [{"element": "branch:1-2-1"}, {"element": "branch:1-3-1"}]
    result = dispatched(
        ring, {"mode": mode}, contingencies=OUTAGE, interfaces=[{"id": "North", "branches": out_of_bus_1, **limits}]
    )
    assert (result.verdict, result.cost_per_hour) == ("secure", pytest.approx(cost, abs=1))
    assert by_id_of(result.binding_constraints)["interface:North"] == pytest.approx(10, abs=0.1)


def by_id_of(constraints):
    return {each.element: each.shadow_price for each in constraints}


@pytest.mark.parametrize(
    ("event", "value", "verdict"),
    [
        ("list:A", 125.1, "secure"),
        ("A", 130, "secure"),
        (None, 130, "secure"),
        ("list:A", 124, "insecure"),
        ("branch:1-2-1", 130, "insecure"),
    ],
)
def test_an_accepted_violation_counts_only_if_it_gets_worse(ring, event, value, verdict):
    accepted = [{"event": event, "element": "branch:2-3-1", "quantity": "loading_percent", "value": value}]
    result = screened(ring, contingencies=OUTAGE, branch_limits=TIGHT, accepted=accepted)
    listed = broken(result, "accepted_violations" if verdict == "secure" else "violations")
    assert (result.verdict, listed) == (
        verdict,
        {("list:A", "branch:2-3-1", "loading_percent"): pytest.approx(125, abs=0.05)},
    )
    assert len(result.violations + result.accepted_violations) == 1


def test_accepting_one_event_does_not_accept_its_twin(ring):
    twins = [*OUTAGE, {**OUTAGE[0], "id": "B"}]
    accepted = [{"event": "A", "element": "branch:2-3-1", "quantity": "loading_percent", "value": 130}]
    assert [
        each.event for each in screened(ring, contingencies=twins, branch_limits=TIGHT, accepted=accepted).violations
    ] == ["list:B"]


def test_an_overload_is_accepted_as_mva_and_not_as_a_share_of_a_larger_rating(ring):
    """46.7 MW are 117% of 40. After the outage 100 MW are only 111% of 90, but twice what was accepted."""
    limits = [{"element": "branch:2-3-1", "normal_mva": 40, "emergency_mva": 90}]
    accepted = [{"event": "normal", "element": "branch:2-3-1", "quantity": "loading_percent", "value": 118}]
    result = screened(ring, contingencies=OUTAGE, branch_limits=limits, accepted=accepted)
    assert ([v.event for v in result.violations], [v.event for v in result.accepted_violations]) == (
        ["list:A"],
        ["normal"],
    )


def test_the_dispatch_sheds_no_load_for_what_is_accepted_or_ignored(ring):
    """Nothing can relieve the line to bus 4, or lift its voltage by a fifth."""
    rules = {
        "branch_limits": [{"element": "branch:3-4-1", "normal_mva": 10}],
        "bus_limits": [{"element": "bus:4", "min_vm_pu": 1.3, "max_vm_pu": 1.4}],
        "ignored": [{"element": "bus:4"}],
        "accepted": [{"element": "branch:3-4-1", "quantity": "loading_percent", "value": 201}],
    }
    result = dispatched(ring, contingencies=OUTAGE, **rules)
    assert (result.verdict, result.cost_per_hour, len(result.accepted_violations)) == (
        "secure",
        pytest.approx(1000, abs=0.1),
        2,
    )


@pytest.mark.parametrize(
    ("response", "from_bus_1"),
    [
        ([], 60 + 20 * 2 / 3),  # by capacity
        ([{"element": "unit:1-1", "participation": 1}, {"element": "unit:2-2", "participation": 3}], 65),
        ([{"element": "unit:1-1", "participation": 1}], 80),
        ([{"element": "unit:1-1", "participation": 0}], 60),
        ([{"element": "unit:1-1", "reserve_mw": 4}], 64),
    ],
)
def test_the_units_share_a_loss_as_the_rules_say(ring, response, from_bus_1):
    assert flows_after(ring, "branch:1-3-1", "unit:2-1", response=response)["1-2-1"] == pytest.approx(
        from_bus_1, abs=0.05
    )


def test_capped_reserves_limit_the_unit_that_can_be_lost(ring):
    """The other two have 25 MW each, so the cheap unit may make 50."""
    rules = {"contingencies": listing("unit:1-1"), "response": [{"element": "unit", "reserve_mw": 25}]}
    assert broken(screened(ring, **rules)) == {("list:A", "island:1", "headroom_mw"): pytest.approx(-10, abs=0.01)}
    result = dispatched(ring, **rules)
    assert (result.verdict, result.units[0].p_mw) == ("secure", pytest.approx(50, abs=0.1))
