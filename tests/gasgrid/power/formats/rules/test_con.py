import pytest

from gasgrid.power import read_rules
from gasgrid.power.formats.rules import con
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_CHANGES, MAX_EVENTS
from tests.gasgrid.power.formats.rules.reading import RULES, at_bus, branch, codes, plain, read, refused


def event(*statements):
    return "\n".join(["CONTINGENCY A", *statements, "END", "END"])


@pytest.mark.parametrize(
    ("statement", "element"),
    [
        ("OPEN BRANCH FROM BUS 6 TO BUS 12 CIRCUIT BL", branch(6, 12, circuit="BL")),
        ("\ttrip line from bus 006 to 12 ckt '2 ' /* the new one */", branch(6, 12, circuit="2")),
        ("Disconnect Branch From Bus 6 To Bus 12// no circuit", branch(6, 12)),
        ("OPEN LINE FROM BUS 6 TO BUS 12 CKT \u2018&1\u2019 ! from a word processor", branch(6, 12, circuit="&1")),
        ("OPEN BRANCH FROM BUS 1 TO BUS 2 TO BUS 3 CKT T", branch(1, 2, 3, circuit="T")),
        ("OPEN THREEWINDING AT BUS 3 TO BUS 1 TO BUS 2", branch(3, 1, 2) | {"winding": True}),
        ("DISCONNECT BUS 7", at_bus("bus", 7)),
        ("REMOVE UNIT 1 FROM BUS 3", at_bus("unit", 3, "1")),
        ('TRIP MACHINE "G 2" AT BUS 3', at_bus("unit", 3, "G 2")),
        ("REMOVE LOAD L1 FROM BUS 3", at_bus("load", 3, "L1")),
        ("REMOVE LOAD FROM BUS 3", at_bus("load", 3)),
        ("REMOVE SHUNT 2 FROM BUS 3", at_bus("shunt", 3, "2")),
        ("REMOVE SWSHUNT FROM BUS 3", at_bus("shunt", 3, "switched")),
        ("REMOVE SWSHUNT 1 FROM BUS 3", at_bus("shunt", 3, "switched")),
        ("REMOVE SWSHUNT 2 FROM BUS 3", at_bus("shunt", 3, "switched-2")),
        ("BLOCK TWOTERMDC 'POLE 1/A'", {"kind": "dc_link", "id": "POLE 1/A"}),
        ("BLOCK FACTS F1", {"kind": "unit", "id": "F1"}),
        ("BLOCK VSCDC LINK", {"kind": "dc_link", "id": "LINK"}),
    ],
)
def test_an_outage(statement, element):
    rules = read(event(statement))
    assert plain(rules) == {"contingencies": [{"id": "A", "changes": [{"element": element}]}]}
    assert rules.contingencies[0].changes[0].source == "upload line 2"


@pytest.mark.parametrize(
    ("statement", "element", "change"),
    [
        ("SET BUS 3 LOAD TO 40 MW", at_bus("load", 3), {"action": "set", "mw": 40}),
        ("SET BUS 3 GENERATION TO 40 PERCENT", at_bus("unit", 3), {"action": "scale", "factor": 0.4}),
        ("CHANGE BUS 3 LOAD BY -5.5 MW", at_bus("load", 3), {"action": "add", "mw": -5.5}),
        ("ALTER BUS 3 LOAD BY -50 PERCENT", at_bus("load", 3), {"action": "scale", "factor": 0.5}),
        ("RAISE BUS 3 LOAD BY 10%", at_bus("load", 3), {"action": "scale", "factor": 1.1}),
        ("DECREASE BUS 3 GENERATION BY 20 MW", at_bus("unit", 3), {"action": "add", "mw": -20}),
        ("REDUCE BUS 3 LOAD BY 100 PERCENT", at_bus("load", 3), {"action": "scale", "factor": 0}),
        ("INCREASE LOAD 2 AT BUS 3 BY 4 MVAR", at_bus("load", 3, "2"), {"action": "add", "mvar": 4}),
        ("SET MACHINE 1 AT BUS 3 ACTIVE TO 80 MW", at_bus("unit", 3, "1"), {"action": "set", "mw": 80}),
    ],
)
def test_a_change_of_load_or_output(statement, element, change):
    assert plain(read(event(statement)).contingencies[0].changes) == [{"element": element, **change}]


def test_a_move_takes_from_one_bus_what_it_gives_another():
    changes = read(event("MOVE 8 MW ACTIVE LOAD FROM BUS 3 TO BUS 4")).contingencies[0].changes
    assert [(each.element.buses, each.mw, each.only) for each in changes] == [(["3"], -8, "mw"), (["4"], 8, "mw")]


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("CONTINGENCY 'L_22O'~1'", "L_22O'~1"),
        ("contingency 'North / South ' 0.01 2 CATEGORY storm / why", "North / South"),
        ("CONTINGENCY P1:345/138:A", "P1:345/138:A"),
        ("CONTINGENCY END", "END"),
    ],
)
def test_a_label(line, label):
    assert read(f"{line}\nOPEN BUS 1\nEND\nEND").contingencies[0].id == label


@pytest.mark.parametrize(
    "statement",
    [
        "CLOSE BRANCH FROM BUS 1 TO BUS 2",
        "ADD MACHINE 1 TO BUS 2",
        "MOVE 5 MW LOAD FROM BUS 1 TO BUS 2",
        "MOVE 50 PERCENT GENERATION FROM BUS 1 TO BUS 2",
        "SET BUS 1 SHUNT TO 5 MVAR",
        "SET BUS 1 GENERATION TO 5 MVAR",
        "SET BUS 1 LOAD TO 5",
        "SET BUS 1 LOAD TO 1,500 MW",
        "SET BUS 1 LOAD TO nan MW",
        "DECREASE BUS 1 LOAD BY 120 PERCENT",
        "OPEN BRANCH FROM BUS 'ALPHA 345' TO BUS 'BETA 345'",
        "OPEN BRANCH FROM BUS 1 TO BUS 2 CKT 1 AND 2",
        "OPEN BRANCH FROM BUS 1 TO BUS 2 CKT 'A",
        "OPEN BRANCH FROM BUS 1",
        "BLOCK MULTITERMDC 1",
        "REMOVE UNIT 1 FROM BUS 3 DISPATCH\nBUS 4 1.0\nEND",
    ],
)
def test_what_cannot_be_modelled_is_refused_with_its_line(statement):
    assert [fault.element for fault in refused(event("OPEN BUS 1", statement))] == ["upload line 3"]


def test_every_fault_is_reported_at_once():
    text = "CONTINGENCY A\nCLOSE BUS 1\nEND\nPARALLEL BRANCH IN AREA 1\nCONTINGENCY B C\nOPEN BUS x\nEND\nEND"
    assert [fault.element for fault in refused(text)] == [f"upload line {line}" for line in (2, 4, 5, 6)]


def test_a_file_that_is_cut_short_anywhere_is_refused():
    text = (RULES / "small.con").read_text().rstrip()
    for length in range(1, len(text)):
        assert refused(text[:length], "small.con")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("COM nothing yet\nEND", "no contingency"),
        ("SKIP\n1 TO 2\nEND\nEND", "no contingency"),
        (event(), "changes nothing"),
        (event("OPEN BUS 1") + "\n" + event("OPEN BUS 2"), "after the file's END"),
        ("CONTINGENCY A\nOPEN BUS 1\nCONTINGENCY B\nOPEN BUS 2\nEND\nEND", "line 1 has no END"),
        ("INCLUDE 'more.con'\nEND", "other files are not opened"),
        (event(*["OPEN BUS 1"] * (MAX_CHANGES + 1)), "over the limit"),
    ],
    ids=range(7),
)
def test_a_list_that_would_judge_less_than_it_seems_to_is_refused(text, says):
    assert says in refused(text, "case.con")[0].message


def test_a_repeated_label_is_another_event():
    rules = read("CONTINGENCY A\nOPEN BUS 1\nEND\nCONTINGENCY A\nOPEN BUS 2\nEND\nEND\nEND")
    assert [(each.id, each.changes[0].element.buses) for each in rules.contingencies] == [("A", ["1"]), ("A#2", ["2"])]


@pytest.mark.parametrize(
    ("statement", "outage_set"),
    [
        ("SINGLE BRANCH IN SUBSYSTEM 'My Area'", {"element": {"kind": "branch", "subsystem": "My Area"}}),
        ("DOUBLE LINE IN SYSTEM A", {"element": {"kind": "branch", "subsystem": "A"}, "order": 2}),
        ("SINGLE MACHINE IN SUBSYSTEM A", {"element": {"kind": "unit", "subsystem": "A"}}),
        ("SINGLE BUS IN SUBSYSTEM A", {"element": {"kind": "bus", "subsystem": "A"}}),
        ("SINGLE TIE FROM SUBSYSTEM A", {"element": {"kind": "branch", "subsystem": "A", "ties": True}}),
        ("SINGLE BRANCH FROM BUS 4", {"element": {"kind": "branch", "subsystem": "BUS 4", "ties": True}}),
        (
            "SINGLE TIE FROM AREA 1 TO zone 2",
            {"element": {"kind": "branch", "subsystem": "AREA 1", "ties": True, "toward": "ZONE 2"}},
        ),
    ],
)
def test_an_automatic_specification(statement, outage_set):
    rules = read(f"SKIP\n1 TO 2 CKT 3\nFROM BUS 4 TO BUS 5\nEND\n{statement}\nEND")
    assert plain(rules.outage_sets) == [outage_set]
    assert [plain(each.element) for each in rules.excluded] == [branch(1, 2, circuit="3"), branch(4, 5)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (event("REMOVE SHUNT FROM BUS 1"), "unnamed-shunt"),
        ("SINGLE BRANCH IN SUBSYSTEM A 3WLOWVOLTAGE\nEND", "three-winding"),
    ],
)
def test_what_is_only_approximated_is_a_gap(text, code):
    assert codes(read(text)) == [code]


def test_lists_over_the_limit_are_refused_before_a_statement_is_read(monkeypatch):
    monkeypatch.setattr(con, "Script", None)
    half = "CONTINGENCY A\nOPEN BUS 1\nEND\n" * (MAX_EVENTS // 2 + 1)
    for texts in ([half * 2], [half, half]):
        with pytest.raises(InputError, match=f"limit of {MAX_EVENTS:,} contingencies"):
            read_rules([File(f"{k}.con", text.encode()) for k, text in enumerate(texts)])
