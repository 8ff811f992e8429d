"""Why events remain, on nearly lossless grids whose answers can be worked out by hand."""

from dataclasses import replace

import pytest

from gasgrid.power import DispatchOptions, dispatch, read_grid, screen
from gasgrid.power.grid.rules import Rules
from gasgrid.power.reasons import explain
from gasgrid.power.results.reasons import _darkens_too_much
from gasgrid.power.screening.problem import prepare
from tests.support.data import by_id
from tests.support.grids import matpower


def unit(bus, most, least=0, mvar=300):
    return [bus, 0, 0, mvar, -mvar, 1, 100, 1, most, least]


def line(start, end, rating, x=0.001):
    return [start, end, 0, x, 0, rating]


def study(buses, units, lines, outages, options=None, **rules):
    """By event, with only these rows of the branch table lost in turn."""
    grid = read_grid(matpower(buses, units, lines, [[2, 0, 0, 2, 10 * (k + 1), 0] for k in range(len(units))]))
    listed = [{"id": str(row), "changes": [{"element": {"kind": "branch", "row": row}}]} for row in outages]
    grid = replace(grid, rules=Rules.parse({"contingencies": listed, **rules}))
    return by_id(dispatch(grid, options=DispatchOptions(engine="ipopt", **options or {})).events)


def load_pocket(local_mw, options=None, **rules):
    """Once one of its two lines is lost, 150 MW of load can import only 100."""
    units = [unit(1, 300), unit(2, local_mw)]
    return study([[1, 3], [2, 2, 150]], units, [line(1, 2, 100)] * 2, [1], options, **rules)["list:1"]


def test_a_pocket_that_cannot_import_enough_is_unavoidable_just_from_where_it_cannot():
    short, enough = load_pocket(49.8), load_pocket(50.2)
    assert (short.status, short.reason) == ("violated", "unavoidable")
    assert "branch 1-2#2 within its rating" in short.explanation
    assert (enough.status, enough.reason, enough.explanation) == ("secure", None, "")


def test_a_proof_uses_the_emergency_rating():
    assert load_pocket(29.5, {"emergency_factor": 1.2}).reason == "unavoidable"
    assert load_pocket(30.5, {"emergency_factor": 1.2}).status == "secure"


@pytest.mark.parametrize(("mvar", "reason"), [(88.0, None), (92.0, "unavoidable")])
def test_a_voltage_that_no_set_point_can_hold_is_unavoidable(mvar, reason):
    """V2 (V1 - V2) = Q X. At 1.1 and 0.9 pu across 0.2 pu, that is 90 Mvar."""
    event = study([[1, 3], [2, 1, 0.01, mvar]], [unit(1, 300)], [line(1, 2, 500, x=0.2)] * 2, [1])["list:1"]
    assert event.reason == reason
    assert ("bus 2 above its lowest voltage" in event.explanation) == bool(reason)


def tug_of_war(export_rating):
    """Bus 2 needs 50 MW from bus 3 once a line from bus 1 is lost. Once one from bus 3 is, it may get less."""
    lines = [line(1, 2, 100)] * 2 + [line(3, 2, export_rating)] * 2
    return study([[1, 3], [2, 1, 150], [3, 2]], [unit(1, 300), unit(3, 100)], lines, [1, 3])


def test_two_events_that_want_one_unit_at_different_outputs_conflict():
    events = tug_of_war(30)
    (left,) = (event for event in events.values() if event.status != "secure")
    assert left.reason == "conflicting"
    assert {left.id, *left.conflicts_with} == {"list:1", "list:3"}
    assert events[left.conflicts_with[0]].title in left.explanation
    assert {event.status for event in tug_of_war(51).values()} == {"secure"}


def test_an_event_that_only_normal_operation_stands_against_is_neither():
    """Bus 3's lines cannot carry the 50 MW even together, which shows in the state after the event too."""
    assert tug_of_war(20)["list:1"].reason == "unavoidable"
    lines = [line(1, 2, 100)] * 2 + [[3, 2, 0, 0.001, 0, 40, 60]]
    events = study([[1, 3], [2, 1, 150], [3, 2]], [unit(1, 300), unit(3, 100)], lines, [1], {"emergency_rating": "b"})
    assert (events["list:1"].reason, events["list:1"].conflicts_with) == ("undecided", [])


def test_the_loss_of_the_only_unit_and_too_much_dark_load_are_unavoidable():
    grid = read_grid(matpower([[1, 3, 30], [2, 1, 20]], [unit(1, 100)], [line(1, 2, 100)], [[2, 0, 0, 2, 10, 0]]))
    events = by_id(dispatch(grid, options=DispatchOptions(max_consequential_load_mw=15)).events, "explanation")
    assert "no unit that can hold a voltage" in events["unit:1"]
    assert "cuts off more load" in events["branch:1-2"]
    assert {event.reason for event in screen(grid).events} == {None}


def test_dark_load_that_is_accepted_is_no_reason():
    buses, lines = [[1, 3, 30], [2, 1, 20]], [line(1, 2, 100)]
    options = {"max_consequential_load_mw": 10}
    grid = read_grid(matpower(buses, [unit(1, 100)], lines, [[2, 0, 0, 2, 10, 0]]))
    strict = prepare(grid, None, None, DispatchOptions(**options))
    accepting = replace(strict, model=replace(strict.model, accepted_in_events={("consequential_load_mw", 1): (0.25,)}))
    (outage,) = (event for event in strict.events if event.id == "branch:1-2")
    assert [_darkens_too_much(each, outage) for each in (strict, accepting)] == [True, False]


def test_a_lack_of_generation_is_named_as_that():
    units = [unit(1, 300), unit(2, 100)]
    grid = read_grid(matpower([[1, 3], [2, 2, 150]], units, [line(1, 2, 200)] * 2, [[2, 0, 0, 2, 10, 0]] * 2))
    assert by_id(dispatch(grid).events, "explanation")["unit:1"] == "The units that remain cannot balance the load."


def test_a_load_that_normal_operation_cannot_serve_is_unavoidable():
    events = study([[1, 3], [2, 1, 250]], [unit(1, 300)], [line(1, 2, 100)] * 2, [1])
    assert (events["normal"].reason, events["list:1"].reason) == ("unavoidable", "unavoidable")


def test_an_event_that_was_not_looked_into_is_undecided(monkeypatch):
    monkeypatch.setattr(explain, "MOST_PROOFS", 0)
    monkeypatch.setattr(explain, "MOST_SEARCHES", 0)
    event = load_pocket(40)
    assert (event.reason, "not looked into" in event.explanation) == ("undecided", True)


def test_a_capacitor_that_overloads_its_feeder_is_proved_only_once_false_losses_are_capped(monkeypatch):
    """At 0.9 pu, 160 Mvar of capacitors make 130, and the transformer takes 10 of that. One line carries 100."""
    buses = [[1, 3, 50], [2, 1], [3, 1, 0, 0, 0, 160]]
    lines = [line(1, 2, 100)] * 2 + [line(2, 3, 400, x=0.05)]
    assert study(buses, [unit(1, 300)], lines, [1])["list:1"].reason == "unavoidable"
    monkeypatch.setattr(explain, "_THOROUGH_PROOF", ())
    assert study(buses, [unit(1, 300)], lines, [1])["list:1"].reason == "undecided"
