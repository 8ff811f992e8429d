import pytest

from gasgrid.power import read_rules
from gasgrid_base.files import File
from tests.gasgrid.power.formats.rules.reading import RULES, at_bus, branch, codes, plain, read, refused


def test_statements_add_buses_and_only_a_join_intersects():
    text = """SUBSYSTEM 'MY COMPANY'
        AREA 5
        ZONE 1
        AREA 7
        JOIN 'GROUP 1'
            OWNER 6
            BUSES 10 20
            BUS 31
        END
        SKIP BUS 567
    END
    SYSTEM ONE BUS 1 END
    END"""
    parts = [{"areas": ["5", "7"]}, {"zones": ["1"]}, {"bus_ranges": [[10, 20], [31, 31]], "owners": ["6"]}]
    assert plain(read(text).subsystems) == [
        {"id": "MY COMPANY", "parts": parts, "without": [{"buses": ["567"]}]},
        {"id": "ONE", "parts": [{"buses": ["1"]}]},
    ]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("SUBSYSTEM A\nAREA 1\nSCALE ALL GENERATION\nEND\nEND", 3),
        ("SUBSYSTEM A\nKVRANGE 500 100\nEND\nEND", 2),
        ("SUBSYSTEM A\nAREA 1 2\nEND\nEND", 2),
        ("SUBSYSTEM A\nEND\nEND", 1),
        ("SUBSYSTEM A\nJOIN\nAREA 1\nEND", 1),
        ("SUBSYSTEM A\nAREA 1\nEND\nSUBSYSTEM a\nAREA 2\nEND\nEND", 4),
        ("MONITOR FLOWS\nEND", 1),
        ("MONITOR VOLTAGE RANGE AREA 1 1.05 0.95\nEND", 1),
        ("MONITOR VOLTAGE RANGE AREA 1 95 105\nEND", 1),
        ("MONITOR VOLTAGE DEVIATION AREA 1\nEND", 1),
        ("MONITOR VOLTAGE RANGE SUBSYSTEM A KV 230 0.9 1.1\nEND", 1),
        ("MONITOR INTERFACE A RATING 10 MW\nEND\nEND", 1),
        ("MONITOR INTERFACE A RATING -10 MW\n1 2\nEND\nEND", 1),
        ("MONITOR INTERFACE A\n1 2 1 0.5\nEND\nEND", 2),
        ("MONITOR BRANCHES\n1 2\nEND", 3),
    ],
)
def test_a_fault_has_its_line(text, line):
    assert {fault.element for fault in refused(text)} == {f"upload line {line}"}


def test_the_ways_to_monitor_a_branch():
    text = """MONITOR BRANCHES
        1 2
        3, 4, 'B'
    END
    MONITOR LINE FROM BUS 5 TO BUS 6 CKT 2
    MONITOR BRANCHES IN SUBSYSTEM A
    MONITOR TIES FROM SUBSYSTEM A TO SUBSYSTEM B
    MONITOR ALL BRANCHES
    SKIP
        7 TO 8 TO 9
    END
    END"""
    rules = read(text)
    assert [plain(each.element) for each in rules.monitored] == [
        branch(1, 2),
        branch(3, 4, circuit="B"),
        branch(5, 6, circuit="2"),
        {"kind": "branch", "subsystem": "A"},
        {"kind": "branch", "subsystem": "A", "ties": True, "toward": "B"},
        {"kind": "branch"},
    ]
    assert plain(rules.ignored) == [{"element": branch(7, 8, 9)}]


@pytest.mark.parametrize(
    ("ratings", "expected"),
    [("RATING 200 MW", (200, 0, 0)), ("RATINGS 1 2 3 4", (1, 2, 3)), ("", None)],
)
def test_an_interface(ratings, expected):
    (interface,) = read(f"MONITOR INTERFACE 'N/S' {ratings}\n2 1\nMONITOR TIES FROM SYSTEM N\nEND\nEND").interfaces
    assert (interface.id, interface.ratings_mw) == ("N/S", expected)
    members = [plain(each.element) for each in interface.branches]
    assert members == [branch(2, 1), {"kind": "branch", "subsystem": "N", "ties": True}]


def test_a_subsystem_is_narrowed_by_voltage_with_its_own_file():
    mon = File("a.mon", b"MONITOR BRANCHES IN SUBSYSTEM high KVRANGE 200 800\nEND")
    rules = read_rules([mon, RULES / "small.sub"])
    narrowed = next(each for each in rules.subsystems if each.id == rules.monitored[0].element.subsystem)
    assert (narrowed.parts[0].areas, narrowed.without[0].buses) == (["1"], ["3"])
    assert narrowed.parts[0].kv_ranges == [pytest.approx((200, 500), abs=0.01)]


def test_factors_are_read_as_they_stand():
    rules = read("1, 1, 26.2, 0.8, 0.25, 700, 0\n4 'G2' 4 1 0 0.05 0\n5,1,4,1,0,0,0\n0\nQ")
    assert plain(rules) == {
        "response": [
            {"element": at_bus("unit", 1, "1"), "participation": 700},
            {"element": at_bus("unit", 4, "G2"), "participation": 0.05},
            {"element": at_bus("unit", 5, "1"), "participation": 0},
        ]
    }


def test_what_looks_like_droops_is_read_so_and_is_a_gap():
    rules = read("1,1,4,1,0,0.05,0\n4,1,4,1,0,0.04,0\n5,1,4,1,0,0,0\n0")
    assert [(each.droop, each.participation) for each in rules.response] == [(0.05, None), (0.04, None), (None, 0)]
    assert codes(rules) == ["droop-or-participation"]


@pytest.mark.parametrize(
    "rest", ["", "2,1,4,1,0,-1,0\n0", "2,1,4,1,0\n0", "1,1,4,1,0,2,0\n0", "0\n2,1,4,1,0,2,0", "x,1,4,1,0,2,0\n0"]
)
def test_a_faulty_inl_file_is_refused_with_a_line(rest):
    assert refused(f"1,1,4,1,0,5,0\n{rest}", "case.inl")[0].element.startswith("case.inl line ")


def test_a_further_column_is_a_gap():
    assert codes(read("1,1,4,1,0,5,0,9\n0", "case.inl")) == ["unknown-field"]
