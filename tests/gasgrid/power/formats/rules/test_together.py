"""Telling the files apart, joining them, and writing them as one document."""

import json
import random

import pytest

from gasgrid.power import Rules, read_grid, read_rules
from gasgrid.power.formats import is_costs, is_grid, is_rules
from gasgrid.power.formats.rules.accepting import accepting
from gasgrid.power.formats.rules.document import rules_json
from gasgrid.studies.power import bundle, unbundle
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from tests.gasgrid.power.formats.rules.reading import RULES, plain, read
from tests.support.data import EXAMPLES, FIXTURES

RULE_FILES = sorted(path for path in RULES.iterdir() if path.suffix != ".rop")
RAW, PSSE = FIXTURES / "small-33.raw", [RULES / f"small.{suffix}" for suffix in ("con", "sub", "mon", "inl")]


@pytest.mark.parametrize("path", RULE_FILES, ids=lambda path: path.name)
def test_a_format_is_told_by_its_content_however_it_is_saved(path):
    expected = plain(read_rules([path, *{RULES / "small.sub"} - {path}]))
    for encoding, line_end in (("utf-8-sig", "\r\n"), ("utf-16", "\r")):
        file = File("upload.txt", path.read_text().replace("\n", line_end).encode(encoding))
        assert (is_rules(file), is_costs(file), is_grid(file)) == (True, False, False)
        assert plain(read_rules([file, *{RULES / "small.sub"} - {path}])) == expected


def test_no_other_file_passes_for_rules():
    others = [path for folder in (EXAMPLES, FIXTURES) for path in folder.rglob("*.*") if RULES not in path.parents]
    files = [File.read(path) for path in others if path.is_file() and b"gasgrid.rules" not in path.read_bytes()]
    files += [
        File("telemetry.csv", b"kind,id,p_mw,label\nunit,1,50,first"),
        File("coupling.csv", b"kind,id,bus,min_vm_pu\nstation,CS,4,0.9"),
        File("costs.csv", b"unit,cost_per_mwh,reserve_mw\n1,20,5"),
        File("pipes.csv", b"id,from,to,length_km,label\nP,1,2,30,old"),
        File("case.con", RAW.read_bytes()),
        File("picture.png", b"\x89PNG\0\0\1"),
    ]
    assert [file.name for file in files if is_rules(file)] == []
    assert [file.name for file in (*files, File.read(RULES / "small.rop")) if is_costs(file)] == [
        "costs.csv",
        "small.rop",
    ]


def test_the_order_of_the_files_does_not_matter():
    files = [File.read(path) for path in RULE_FILES]
    expected = read_rules(files)
    assert read_rules(random.Random(1).sample(files, len(files))) == read_rules(unbundle(bundle(files))) == expected


def test_a_document_overrules_a_table_and_a_table_an_inl_file():
    document = File("a.json", b'{"response": [{"element": "unit:1", "participation": 9}]}')
    rules = read_rules([document, File("b.csv", b"unit,participation\n1,8"), RULES / "small.inl"])
    assert [each.participation for each in rules.response] == [3, 1, 8, 9]
    assert rules.response[-1].source == "a.json response[0]"


def test_two_files_may_name_one_area_but_not_one_contingency():
    con, mon = b"SINGLE BRANCH IN AREA 1\nEND", b"MONITOR BRANCHES IN AREA 1\nEND"
    assert len(read_rules([File("a.con", con), File("a.mon", mon)]).subsystems) == 1
    with pytest.raises(InputError, match=r"b.csv row 2: UNIT: small.con line 10 has this label too"):
        read_rules([RULES / "small.con", File("b.csv", b"event,element\nUNIT,unit:1")])


def test_convert_writes_a_document_that_reads_the_same(run, tmp_path):
    status, result, _ = run("convert", *PSSE, "--to", "rules.json", "--json")
    assert (status, result["gaps"]) == (0, [])
    assert read_rules(tmp_path / "rules.json") == read_rules(PSSE)
    written = (tmp_path / "rules.json").read_text()
    assert "null" not in written
    assert json.loads(written)["format"] == "gasgrid.rules"
    assert run("convert", *PSSE, "--to", "rules.xlsx")[0] == 2


def test_a_document_keeps_the_gaps_of_its_files():
    rules = read("1,1,4,1,0,0.05,0\n0")
    assert Rules.parse(json.loads(rules_json(rules))).gaps == rules.gaps != []


def test_convert_writes_a_grid_and_its_rules_to_a_folder(run, tmp_path):
    assert run("convert", RAW, *PSSE, RULES / "small.rop", "--to", "study")[0] == 0
    grid = read_grid(tmp_path / "study")
    assert plain(grid.rules) == plain(read_rules(PSSE))
    assert len(grid.net.pwl_cost) == 1


def violation(event, quantity="loading_percent", value=104.0):
    return {"event": event, "element": "branch:1-2", "quantity": quantity, "value": value}


def test_only_the_grids_own_limits_can_be_accepted():
    acceptable = [violation("normal"), violation("list:gas:main", value=130.0)]
    others = [violation("gas:a:pre"), violation("gas:a:pre+list:A"), violation("unit:1", "voltage_collapse")]
    others.append(violation("unit:1"))  # on the way to that collapse
    earlier = [violation("branch:2-3")]
    result = {"verdict": "insecure", "violations": [each | {"limit": 100} for each in acceptable + others]}
    assert plain(accepting(result | {"accepted_violations": earlier}).accepted) == earlier + acceptable
    for faulty in ({"verdict": "insecure", "violations": others}, {"verdict": "secure", "violations": [1]}, []):
        with pytest.raises(InputError):
            accepting(faulty)
