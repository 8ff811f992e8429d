import io
import json
import math
import zipfile

import openpyxl
import pytest

from gasflow import GasNetwork, InputError, read_network, solve_flow
from gasflow.formats.tables import write_tables
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, FIXTURES, by_id, faults, load
from tests.support.meshes import mesh

GASLIB = [FIXTURES / "small.net", FIXTURES / "small.scn"]
TABLES = {
    "nodes.csv": "ID,Min pressure [psig],Max pressure (bar)\nKöln,500,70.5\nB,500,70.5\n",
    "pipes.csv": "id,from,to,length_mile,Diameter (inch),Owner\np,Köln,B,12.5,24,us\n",
    "supplies.csv": "id,node,pressure_barg\nwell,Köln,60\n",
    "demands.csv": "id,node,flow MMSCFD,firm\ntown,B,120.25,No\n",
}


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return File("upload", stream.getvalue())


def tables(change=str.encode, **replaced):
    return read_network([File(name, change(replaced.get(name[:-4], text))) for name, text in TABLES.items()])


def without_notes(net):
    return net.model_copy(update={"notes": []})


def test_gaslib_units_default_to_the_schemas_and_the_nomination_tightens_limits():
    net = read_network(GASLIB)
    nodes = by_id(net.nodes)
    assert (nodes["in"].max_pressure_kpa, nodes["out"].min_pressure_kpa) == pytest.approx((7001.325, 4501.325))
    assert (net.pipes[0].length_km, net.pipes[0].diameter_mm, net.pipes[0].roughness_mm) == pytest.approx(
        (50, 500, 0.05)
    )
    assert (net.demands[0].flow_m3_per_day, net.supplies[0].pressure_kpa) == pytest.approx((4.8e6, 7001.325))
    assert (net.name, net.gas.temperature_k, net.compressors[0].bypass) == ("Süd", 283.15, False)
    assert not solve_flow(net).gaps


def test_a_zip_reads_like_its_files_whatever_they_are_called():
    members = {f"folder/{k}.xml": path.read_bytes() for k, path in enumerate(GASLIB)} | {"__MACOSX/._0.xml": b"\0\5"}
    assert read_network(zipped(members)) == read_network(GASLIB)


def test_matgas_is_scaled_from_per_unit_and_follows_its_own_law():
    net = read_network(FIXTURES / "small-matgas.m")
    expected = math.sqrt(5e6**2 - 0.012 * 40e3 * 350**2 * 30**2 / (0.5 * (math.pi / 16) ** 2))
    assert by_id(solve_flow(net).nodes, "pressure_kpa")["7"] == pytest.approx(expected / 1e3, rel=1e-9)
    assert len(net.pipes) == 1
    assert ("candidates" in " ".join(net.notes), net.gaps) == (True, [])


def test_a_pandapipes_net_has_the_pressures_that_pandapipes_finds():
    result = solve_flow(read_network(FIXTURES / "ring-pandapipes.json"))
    expected, found = load("ring-pandapipes-pressures.json"), by_id(result.nodes, "pressure_kpa")
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_a_pandapipes_file_cannot_make_us_import_or_open_anything(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    document = load("ring-pandapipes.json")
    document["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    assert read_network(File("net", json.dumps(document).encode())).name == "ring"
    (tmp_path / "table.json").write_text(document["_object"]["pipe"]["_object"])
    document["_object"]["pipe"]["_object"] = str(tmp_path / "table.json")
    with pytest.raises(InputError, match="must hold the table itself"):
        read_network(File("net", json.dumps(document).encode()))


def test_units_in_headers_are_converted_and_other_columns_listed():
    net = tables()
    assert (net.nodes[0].min_pressure_kpa, net.nodes[0].max_pressure_kpa) == pytest.approx((3548.704, 7050))
    assert (net.pipes[0].length_km, net.pipes[0].diameter_mm) == pytest.approx((20.1168, 609.6))
    assert net.demands[0].flow_m3_per_day == pytest.approx(120.25 * 28316.85 * 288.15 / 288.7056, rel=1e-5)
    assert (net.demands[0].firm, net.supplies[0].pressure_kpa) == (False, 6101.325)
    assert "'Owner'" in " ".join(net.notes)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
}
TYPED = {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "capitals": lambda text: (text.split("\n")[0].upper() + "\n" + text.split("\n", 1)[1]).encode(),
    "title and empty rows": lambda text: ("Network of 2026\n\n" + text.replace("\n", "\n,,\n")).encode(),
}


@pytest.mark.parametrize("how", [*SAVED, *TYPED])
def test_tables_as_people_save_them_read_like_clean_ones(how):
    assert without_notes(tables((SAVED | TYPED)[how])) == without_notes(tables())


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("paths", [GASLIB, [FIXTURES / "small-matgas.m"], [EXAMPLES / "gas14.json"]])
def test_so_does_every_other_format(how, paths):
    saved = [File(path.name, SAVED[how](path.read_text("utf-8"))) for path in paths]
    assert without_notes(read_network(saved)) == without_notes(read_network(paths))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;from;to;length_km;diameter_mm\np;Köln;B;1.250;600\n", "ambiguous"),
        ("id,from,to,length,diameter_mm\np,Köln,B,12,600\n", "needs a unit"),
        ("id,from,to,length (furlong),diameter_mm\np,Köln,B,12,600\n", "needs a unit"),
        ("id,from,to,length_km,diameter_mm\np,Köln,B,12,5,600\n", "more cells than the header"),
        ("id,from,to,length_km,diameter_mm\np,Köln,B,long,600\n", "pipe p: length_km: 'long' is not a finite number"),
    ],
)
def test_what_is_ambiguous_is_named_and_not_guessed(text, cause):
    with pytest.raises(InputError, match=cause):
        tables(pipes=text)


def test_the_workbook_round_trips_and_keeps_formula_like_names_as_text():
    data = mesh(3, equipment=True).to_data()
    data["plants"][0]["id"], data["demands"][0]["id"] = '=HYPERLINK("x")', "007"
    data["events"] = [
        {"id": "e", "outages": ["pipe:p1", "pipe:p2"], "derates": [{"supplies": ["store"], "share": 0.3}]}
    ]
    net = GasNetwork.parse(data)
    book = write_tables(net)
    assert openpyxl.load_workbook(io.BytesIO(book))["plants"]["A2"].data_type == "s"
    again, rounded = read_network(File("book", book)), lambda text: float(f"{float(text):.14g}")
    assert json.loads(again.model_dump_json(), parse_float=rounded) == json.loads(
        net.model_dump_json(), parse_float=rounded
    )


def test_a_formula_with_no_stored_value_is_not_taken_for_an_empty_cell(gas14):
    book = openpyxl.load_workbook(io.BytesIO(write_tables(gas14)))
    book["nodes"]["B2"] = "=4000+500"
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError) as error:
        read_network(File("book", stream.getvalue()))
    assert faults(error) == {("node 1", "min_pressure_kpa")}


ENTITY = b'<!DOCTYPE network [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><network>&b;</network>'
REFUSED = {
    "entities are not allowed": lambda: File("a.net", ENTITY),
    "unpacks to more than": lambda: zipped({f"{k}.net": bytes(50 * 2**20) for k in range(3)}),
    "limit of 200 files": lambda: zipped({f"{k}.csv": b"" for k in range(201)}),
    "limit of 64 MiB": lambda: File("big", bytes(64 * 2**20 + 1)),
    "limit of 32 levels": lambda: File("deep", b"[" * 100_000),
    "limit of 100,000 elements": lambda: File("long", json.dumps({"nodes": [0] * 100_001}).encode()),
    "given twice": lambda: File("twice", b'{"nodes": [], "nodes": []}'),
    "code is not run": lambda: File("a.m", b"mgc.junction = [\n];\nsystem('x')"),
    "never closed": lambda: File("a.m", b"mgc.junction = [\n1 2"),
    "not a gas network": lambda: File("letter.txt", b"Dear all,\nplease find attached"),
    "binary file": lambda: File("a.bin", b"\x89PNG\0\1\2\3\4\5"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_past_a_limit_or_no_network_is_refused_by_name(cause):
    with pytest.raises(InputError, match=cause):
        read_network(REFUSED[cause]())


@pytest.mark.parametrize(
    ("replaced", "blamed"),
    [
        ({"pipes": "id,from,length (km),diameter (mm)\np,a,1,500"}, ("pipe p", "to_node")),
        ({"supplies": "id,pressure (bar)\ns,60"}, ("supply s", "node")),
        ({"pipes": ""}, ("pipes.csv", "size")),
    ],
)
def test_a_missing_column_or_an_empty_file_is_named(replaced, blamed):
    with pytest.raises(InputError) as error:
        tables(**replaced)
    assert blamed in faults(error)


def test_a_name_is_the_same_however_its_accents_are_stored():
    data = {"version": 1.0, "nodes": [{"id": "M\u00fcnster"}]}
    supply = {"id": 7.0, "node": "Mu\u0308nster", "pressure_kpa": 1}
    assert by_id(GasNetwork.parse(data | {"supplies": [supply]}).supplies, "node") == {"7": "M\u00fcnster"}
