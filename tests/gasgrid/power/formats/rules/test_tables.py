from datetime import datetime

import pytest

from gasgrid.power import read_grid, read_rules
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from gasgrid_base.sheets import write_workbook
from tests.gasgrid.power.formats.rules.reading import RULES, at_bus, branch, codes, plain, read, refused
from tests.support.data import EXAMPLES


def named(kind, name):
    return {"kind": kind, "id": name}


def workbook(**sheets):
    return File("rules.xlsx", write_workbook({title.replace("_", " "): rows for title, rows in sheets.items()}))


def test_contingencies():
    rules = read_rules(RULES / "contingencies.csv")
    assert {event.id: plain(event.changes) for event in rules.contingencies} == {
        "Tower": [{"element": named("branch", "2-3")}, {"element": {"kind": "branch", "buses": ["2", "4"]}}],
        "Unit": [{"element": named("unit", "2")}],
        "Ramp": [{"element": named("unit", "3"), "action": "add", "mw": -12.5}],
        "Peak": [{"element": {"kind": "load"}, "action": "scale", "factor": 1.05}],
    }
    assert (rules.contingencies[0].changes[1].source, rules.gaps) == ("contingencies.csv row 3", [])


@pytest.mark.parametrize(
    ("text", "element"),
    [
        ("label,element\nA,branch:1-2", named("branch", "1-2")),
        ("label,kind,id\nA,unit,2", named("unit", "2")),
        ("Our list\n\nCTG Label;From Bus Number;To Bus Number;Ckt\nA;1;2;B", branch(1, 2, circuit="B")),
        ("Contingency Name\tType\tBus\tId\nA\tMachine\t3\tG1", at_bus("unit", 3, "G1")),
        ("event,area,from,to\nA,North,1,2", {"kind": "branch", "buses": ["1", "2"]}),
        ("event,area,element\nA,North,load:*", {"kind": "load", "area": "North"}),
        ("Name,Line,Action\nA,1-2,Trip", named("branch", "1-2")),
    ],
)
def test_the_usual_headers(text, element):
    assert plain(read(text)) == {"contingencies": [{"id": "A", "changes": [{"element": element}]}]}


def test_one_list_of_branches_rates_and_monitors_them():
    assert plain(read_rules(RULES / "limits.csv")) == {
        "monitored": [{"element": named("branch", "2-3")}, {"element": named("branch", "4-5")}],
        "ignored": [{"element": named("branch", "7-8")}],
        "branch_limits": [
            {"element": named("branch", "2-3"), "normal_mva": 120.5, "emergency_mva": 150},
            {"element": named("branch", "4-5"), "emergency_mva": 1200},
        ],
    }


def test_a_plain_limit_of_an_interface_holds_both_ways():
    (west,) = read_rules(RULES / "interfaces.csv").interfaces
    assert (west.min_mw, west.max_mw, west.emergency_min_mw, west.emergency_max_mw) == (-200.5, 200.5, -260, 260)
    assert [member.element.buses for member in west.branches] == [["1", "2"], ["1", "5"]]


def test_a_workbook_holds_every_kind_and_the_costs():
    file = workbook(
        Read_me=[["These are the rules of the winter season"]],
        Contingencies=[["Name", "Element", "With gas"], ["A", "branch:1-2", "yes"], ["B", "unit:2", None]],
        Buses=[["Bus", "Vmin", "Emergency Vmin (pu)", "Max drop"], [4, 0.97, "0,92", 0.05]],
        Ignored_buses=[["Name"], [8]],
        Excluded=[["Event"], ["B"]],
        With_gas=[["Event"], ["branch:2-3"]],
        Accepted=[["event", "element", "quantity", "value", "limit"], ["list:A", "bus:4", "min_vm_pu", 0.9, 0.92]],
        Response=[["Unit", "Participation factor", "Droop %", "Reserve (MW)"], [1, "20%", None, 30], [2, None, 5]],
        Costs=[["unit", "cost_per_mwh"], [1, 77]],
    )
    grid = read_grid([EXAMPLES / "grid14.m", file])
    assert plain(grid.rules) == {
        "contingencies": [
            {"id": "A", "changes": [{"element": named("branch", "1-2")}]},
            {"id": "B", "changes": [{"element": named("unit", "2")}]},
        ],
        "excluded_events": [{"event": "B"}],
        "with_gas": [{"event": "A"}, {"event": "branch:2-3"}],
        "ignored": [{"element": named("bus", "8")}],
        "bus_limits": [
            {"element": at_bus("bus", 4), "min_vm_pu": 0.97, "emergency_min_vm_pu": 0.92, "max_drop_pu": 0.05}
        ],
        "accepted": [{"event": "list:A", "element": "bus:4", "quantity": "min_vm_pu", "value": 0.9}],
        "response": [
            {"element": named("unit", "1"), "participation": 0.2, "reserve_mw": 30},
            {"element": named("unit", "2"), "droop": 0.05},
        ],
    }
    assert 77 in set(grid.net.poly_cost["cp1_eur_per_mw"])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("contingency,element,status\nA,unit:1,off", "unknown-field"),
        ("branch,normal_mva,emergncy_mva\n1-2,100,120", "unknown-field"),
        ("contingency,element,max_mw\nA,unit:1,5", "unknown-field"),
        ("contingency,element\nA,unit:1\n,unit:2", "empty-label"),
    ],
)
def test_what_is_not_used_or_is_guessed_is_a_gap(text, code):
    assert codes(read(text)) == [code]


def test_a_sheet_that_is_not_known_is_a_gap():
    rules = read_rules(workbook(A=[["event", "element"], ["A", "unit:1"]], B=[["line", "amps"], ["1-2", 400]]))
    assert [(gap.code, gap.element) for gap in rules.gaps] == [("unknown-field", "rules.xlsx sheet B")]


@pytest.mark.parametrize(
    "text",
    [
        "event,kind,element\nA,branch,",
        "event,element\nA,1-2",
        "event,kind,element\nA,unit,branch:1-2",
        "event,element,from,to\nA,branch:1-2,3,4",
        "event,element,action\nA,branch:1-2,close",
        "event,element,mw\nA,unit:1,5",
        "event,element,action\nA,unit:1,set",
        "event,element,action,mw\nA,unit:1,set,1,5",
        "event,element\n,unit:1",
        "branch,normal_mva\n1-2,high",
        "interface,branch,limit_mw,max_mw\nA,1-2,5,6",
    ],
)
def test_a_fault_has_its_row(text):
    assert [fault.element for fault in refused(text)] == ["upload row 2"]


def test_labels_that_are_nearly_alike_are_refused():
    assert [fault.element for fault in refused("event,element\nTower,unit:1\nTOWER.,unit:2")] == ["upload row 3"]


@pytest.mark.parametrize(("element", "percent"), [(datetime(2026, 1, 2), 10), ("3", 0.1)])
def test_what_a_spreadsheet_may_have_changed_is_refused(element, percent):
    with pytest.raises(InputError, match="as text"):
        read_rules(workbook(A=[["event", "kind", "id", "action", "%"], ["A", "unit", element, "increase", percent]]))
