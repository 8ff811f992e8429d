"""From an operator's files to a verdict."""

import json

import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid_base.files import File
from tests.gasgrid.power.formats.rules.reading import RULES
from tests.support.data import EXAMPLES, FIXTURES, by_id

RAW = FIXTURES / "small-33.raw"
SMALL = [RAW, *sorted(RULES.glob("small.*"))]


def screened(*texts, raw=None, **options):
    grid = read_grid([File("case.raw", (raw or RAW.read_text()).encode()), *(File("a", t.encode()) for t in texts)])
    return screen(grid, options=ScreenOptions(**options))


def test_a_case_is_screened_from_its_own_files(run):
    status, result, _ = run("power", "screen", *SMALL, "--json")
    listed = ["LINE 1-2", "TRANSFORMERS", "UNIT", "SHUNTS", "PEAK", "branch:2-3-T1", "branch:2-3-4-T3"]
    assert {event["id"] for event in result["events"]} == {"normal", *(f"list:{label}" for label in listed)}
    assert (status, result["judged"]["monitored_buses"], result["judged"]["interfaces"]) == (3, 3, 1)


def test_an_element_that_the_grid_lacks_is_refused_with_its_line(run, tmp_path):
    (tmp_path / "case.con").write_text("CONTINGENCY A\nOPEN BUS 1\nOPEN LINE FROM BUS 1 TO BUS 2 CKT 9\nEND\nEND")
    for command in (["power", "screen"], ["convert", "--to", "rules.json"]):
        status, _, errors = run(*command, RAW, "case.con")
        assert (status, "case.con line 3" in errors) == (2, True)
    assert not (tmp_path / "rules.json").exists()


def test_one_winding_is_opened_alone():
    """The unit at bus 4 hangs on the third winding, and stays while another is out."""
    con = "".join(
        f"CONTINGENCY {buses[0]}\nOPEN THREEWINDING AT BUS {' TO BUS '.join(buses)} CKT T3\nEND\n"
        for buses in ("324", "423")
    )
    profiles = [screened(con + "END", detail=f"list:{bus}").profile for bus in "34"]
    assert [profile.dark_buses for profile in profiles] == [[], ["4"]]
    assert not by_id(profiles[0].branches, "loading_percent").get("2-3-4-T3/2")
    assert by_id(profiles[0].branches, "loading_percent")["2-3-4-T3/3"] > 50


def test_a_range_of_areas_holds_those_that_the_grid_has():
    raw = RAW.read_text().replace("115.0,1,1,1,1", "115.0,1,5,1,1").replace("13.8,2,1,1,1", "13.8,2,9,1,1")
    result = screened("SUBSYSTEM A\nAREAS 2 8\nEND\nEND", "SINGLE BUS IN SUBSYSTEM A\nEND", raw=raw)
    assert {event.id for event in result.events} == {"normal", "list:bus:3"}


@pytest.mark.parametrize(
    ("statements", "normal", "after_event"),
    [
        (["RANGE ALL BUSES 0.8 1.2"], (0.9, 1.1), (0.8, 1.2)),
        (["RANGE ALL BUSES 0.95 1.2"], (0.95, 1.1), (0.95, 1.2)),
        (["RANGE BUS 3 0.85 1.05", "RANGE ALL BUSES 0.8 1.2"], (0.9, 1.05), (0.85, 1.05)),
        (["RANGE ALL BUSES 0.8 1.2 0.95 1.05"], (0.95, 1.05), (0.8, 1.2)),
        (["RANGE ALL BUSES 0.8 1.05", "LIMIT BUS 3"], (0.9, 1.05), (0.9, 1.05)),
    ],
)
def test_a_voltage_range_widens_no_normal_band_and_no_other_range(statements, normal, after_event):
    mon = "".join(f"MONITOR VOLTAGE {statement}\n" for statement in statements) + "END"
    for event, band in (("normal", normal), ("unit:4-G2", after_event)):
        bus = by_id(screened(mon, detail=event).profile.buses)["3"]
        assert (bus.min_vm_pu, bus.max_vm_pu) == pytest.approx(band)


def test_accepted_violations_decide_nothing_until_they_get_worse(run, tmp_path):
    grid = EXAMPLES / "grid14.m"
    (tmp_path / "list.csv").write_text("event,element\nA,branch:2-3\nB,branch:2-4")
    (tmp_path / "limits.csv").write_text("branch,normal_mva\n4-5,20")
    study = ["power", "screen", grid, "list.csv", "limits.csv", "--json"]
    _, before, _ = run(*study)
    assert before["verdict"] == "insecure"
    (tmp_path / "result.json").write_text(json.dumps(before))
    assert run("convert", "result.json", "--to", "accepted.json")[0] == 0
    status, after, _ = run(*study, "accepted.json")
    assert (status, len(after["accepted_violations"])) == (0, len(before["violations"]))
    (tmp_path / "limits.csv").write_text("branch,normal_mva\n4-5,19")
    assert run(*study, "accepted.json")[1]["verdict"] == "insecure"
