"""A planner's own tables: units of energy, usual and unusual headers, rows of units and totals."""

import io
import json

import openpyxl
import pytest

from gasflow import GasNetwork, InputError, read_network, solve_flow
from gasflow.formats.tables import write_tables
from gasflow.network.document import TABLES, Derate, Restriction
from gasgrid.studies.gas_day import network_at
from gasgrid.studies.profiles import read_profile
from gasgrid_base.files import File
from tests.support.data import faults

PSI = 6.894757
M3_PER_MMSCF = 28_316.85 * 288.15 / 288.7056
MJ_PER_DTH = 1055.056
LINE = {
    "nodes": "ID,Min pressure (psig),Max pressure (psig)\nRCPT,300,900\nPLT,300,900",
    "supplies": "ID,Node,Pressure (psig)\nInterconnect,RCPT,900",
    "pipes": "ID,From,To,Length (miles),Diameter (in)\nL1,RCPT,PLT,50,15.5",
    "plants": "ID,Node,Flow (MMscfd),Min pressure (psig)\nRiverside,PLT,170,650",
}
GAS = "Heating value (MJ/m3),40"


def files(**sheets):
    named = {name if "." in name else f"{name}.csv": text for name, text in (LINE | sheets).items() if text}
    return [File(name, text.encode()) for name, text in named.items()]


def tables(**sheets):
    return read_network(files(**sheets))


def codes(net):
    return {each.code for each in net.gaps}


def same(net, other):
    def rounded(each):
        return json.loads(each.model_dump_json(exclude={"notes"}), parse_float=lambda text: f"{float(text):.12g}")

    return rounded(net) == rounded(other)


@pytest.mark.parametrize(
    "sheets",
    [
        {"pipes": "Pipe ID,From,To,Length (miles),Diameter (in)\nL1,RCPT,PLT,50,15.5"},
        {"pipes": "Pipe name,Segment No,From Node ID,Downstream node,Length (mi),ID (in)\nMain,L1,RCPT,PLT,50,15.5"},
        {"pipes": "ID,From,To,Length (miles),OD (in),Wall thickness (in)\nL1,RCPT,PLT,50,16,0.25"},
        {"pipes": "ID,From,To,Length (miles),O.D. (in),WT (mm),Inside diameter (in)\nL1,RCPT,PLT,50,16,6.35,15.5"},
        {"pipes": "ID,From,To,Length,Diameter\n,,,miles,in\nL1,RCPT,PLT,50,15.5"},
        {"pipes": "ID,From,To,Length (mi),ID\nUnits,node,node,[miles],[in]\nL1,RCPT,PLT,50,15.5"},
        {"pipes": None, "Sheet1": "Pipe\nName,From,To,Length (mi),OD (in),Wall (in)\nL1,RCPT,PLT,50,16,0.25"},
        {"pipes": LINE["pipes"].replace("\n", "\n,,,-,-\n")},
        {"plants": LINE["plants"] + "\n\nTotal,,170,"},
        {"plants": LINE["plants"] + "\n,Subtotal north,170,\nGRAND TOTAL:,-,170,n/a"},
        {"plants": "Plant name,Node ID,Nomination,Trip pressure\n-,-,MMcf/d,psig\nRiverside,PLT,170,650"},
        {"nodes": "Node,Pmin (psig),MAOP (psig)\nRCPT,300,900\nPLT,300,900\nTotal,2"},
    ],
)
def test_the_same_line_however_it_is_laid_out(sheets):
    assert same(tables(**sheets), tables())


@pytest.mark.parametrize(("unit", "mj_per_day"), [("Dth/d", MJ_PER_DTH), ("kWh/h", 24 * 3.6)])
def test_a_nomination_in_energy_is_solved_at_the_default_heating_value_with_a_gap(unit, mj_per_day):
    result = solve_flow(tables(plants=LINE["plants"].replace("MMscfd", unit)))
    assert (result.status, codes(result)) == ("solved", {"heating-value"})
    assert result.plants[0].flow_m3_per_day == pytest.approx(170 * mj_per_day / 36, rel=1e-6)


@pytest.mark.parametrize(
    ("unit", "m3_per_day"),
    [
        ("MMBtu/day", MJ_PER_DTH / 40),
        ("Dth per hour", 24 * MJ_PER_DTH / 40),
        ("MDth/d", 1e3 * MJ_PER_DTH / 40),
        ("therms/d", 105.5056 / 40),
        ("GWh/d", 90_000),
        ("MWh/h", 2160),
        ("MWth", 2160),
        ("TJ/d", 25_000),
        ("GJ/h", 600),
        ("MSm³/d", 1e6),
        ("10^3 m3/d", 1e3),
        ("10⁶ m³/day", 1e6),
        ("Mcf/d", M3_PER_MMSCF / 1e3),
    ],
)
def test_units_of_flow_in_a_table_and_in_a_profile(unit, m3_per_day):
    net = tables(plants=f"ID,Node,Flow ({unit})\nRiverside,PLT,1", settings=GAS)
    assert (net.plants[0].flow_m3_per_day, net.gaps) == (pytest.approx(m3_per_day, rel=1e-5), [])
    text = f"time,plant:Riverside\nUTC,{unit}\n2026-01-05 06:00,2\nTotal,2"
    hour = network_at(net, read_profile(File("day.csv", text.encode())), 0)
    assert hour.plants[0].flow_m3_per_day == pytest.approx(2 * m3_per_day, rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "per_m3"),
    [
        ("$/Dth", 40 / MJ_PER_DTH),
        ("EUR/MWh", 40 / 3600),
        ("€/GJ", 0.04),
        ("p/therm", 0.4 / 105.5056),
        ("¢/therm", 0.4 / 105.5056),
        ("ct/kWh", 0.4 / 3.6),
        ("$/Mcf", 1e3 / M3_PER_MMSCF),
    ],
)
def test_units_of_price(unit, per_m3):
    net = tables(supplies=f"ID,Node,Pressure (psig),Price ({unit})\nS,RCPT,900,1", settings=GAS)
    assert net.supplies[0].price_per_m3 == pytest.approx(per_m3, rel=1e-5)


def test_a_heating_value_per_normal_cubic_metre_is_brought_to_the_base_conditions():
    gas = tables(settings="Gross calorific value,11.5,kWh/Nm3").gas
    assert gas.heating_value_mj_per_m3 == pytest.approx(11.5 * 3.6 * 273.15 / 288.15)


@pytest.mark.parametrize("column", ["Capacity (Dth/d)", "Price ($/Dth)"])
def test_an_assumed_heating_value_is_a_gap(column):
    supplies = f"ID,Node,Pressure (psig),{column}\nS,RCPT,900,2e5"
    assert codes(tables(supplies=supplies)) == {"heating-value"}
    assert codes(tables(supplies=supplies, settings=GAS)) == set()


@pytest.mark.parametrize(("settings", "status", "gaps"), [(None, 3, ["heating-value"]), (GAS, 0, [])])
def test_a_day_in_dekatherms_is_printed_in_them_and_needs_the_heating_value(run, tmp_path, settings, status, gaps):
    for file in (given := files(settings=settings)):
        (tmp_path / file.name).write_bytes(file.data)
    (tmp_path / "day.csv").write_text("time,plant:Riverside (Dth/d)\n2030-01-01T00:00Z,123456\n")
    day = ["gas", "day-ahead", *(file.name for file in given), "--profile", "day.csv", "--stage", "pre", "--workers", 1]
    found, text, _ = run(*day, "--units", "us-energy")
    assert (found, "Dth/d" in text, "123,456" in text) == (status, True, True)
    assert [each["code"] for each in run(*day, "--json")[1]["gaps"]] == gaps


@pytest.mark.parametrize(
    ("sheets", "blamed"),
    [
        ({"plants": "ID,Node,Flow (Mm3/d)\nP,PLT,1"}, ("plants.csv", "Flow (Mm3/d)")),
        ({"plants": "ID,Node,Flow (MW)\nP,PLT,1"}, ("plants.csv", "Flow (MW)")),
        ({"pipes": "ID,From,To,Length (mi),OD (in)\nL,RCPT,PLT,50,16"}, ("pipe L", "wall_thickness_mm")),
        ({"pipes": "ID,From,To,Length (mi),OD (in),WT (in)\nL,RCPT,PLT,50,16,9"}, ("pipe L", "wall_thickness_mm")),
        ({"pipes": "ID,From,To,Length (mi),Diameter\n,,,km,in\nL,RCPT,PLT,50,16"}, ("pipe L", "length_km")),
        ({"pipes": "ID,From,To,Length (mi),NPS\nL,RCPT,PLT,50,16"}, ("pipes.csv", "")),
        ({"mapping": "header,means\nLänge,Lenght (km)"}, ("mapping of Länge", "means")),
        ({"mapping": "header,means\nA,ID\na,From"}, ("mapping of a", "header")),
        ({"m.json": '{"format": "gasgrid.table-mapping", "version": 2}'}, ("document", "version")),
    ],
)
def test_what_is_in_doubt_is_refused_by_name(sheets, blamed):
    with pytest.raises(InputError) as error:
        tables(**sheets)
    assert blamed in faults(error)


def test_what_is_called_total_and_is_connected_is_an_element():
    net = tables(**{name: text.replace("PLT", "Total").replace("Riverside", "Total") for name, text in LINE.items()})
    assert ([node.id for node in net.nodes], net.plants[0].id) == (["RCPT", "Total"], "Total")


def test_a_row_of_words_is_not_taken_for_units_nor_an_unnamed_plant_for_a_total():
    net = tables(nodes="ID\nRCPT\nPLT\njunction", valves="ID,From,To\nV,junction,PLT")
    assert [valve.id for valve in net.valves] == ["V"]
    with pytest.raises(InputError, match="id: is required"):
        tables(plants="Owner,ID,Node,Flow (m3/d)\nTotal Energies,,PLT,5")


def test_of_a_flow_in_both_volume_and_energy_the_volume_is_read():
    net = tables(plants="ID,Node,Flow (Dth/d),Flow (m3/d)\nP,PLT,35,1000")
    assert (net.plants[0].flow_m3_per_day, codes(net)) == (1000, {"unknown-field"})


def test_a_total_above_its_rows_is_a_gap():
    assert codes(tables(plants=LINE["plants"] + "\nTotal,,240,")) == {"total-mismatch"}


def test_controls_and_priorities():
    net = tables(
        compressors="Station name,Suction node,To,Discharge pressure (psia),HP,Units\nC,RCPT,PLT,850,9000,3",
        supplies="Receipt ID,Node,Pressure (psia),MAOP (psia)\nS,RCPT,700,800",
        demands="Customer name,Node,Demand (m3/d),Priority,Firm/Interruptible\nMill,PLT,5,4,Interruptible",
    )
    machine, mill = net.compressors[0], net.demands[0]
    assert (machine.outlet_pressure_kpa, machine.max_power_mw) == pytest.approx((850 * PSI, 6.7113), rel=1e-5)
    assert net.supplies[0].max_pressure_kpa == pytest.approx(800 * PSI)
    assert (machine.units, mill.priority, mill.firm, net.gaps) == (3, 4, False, [])


OWN = {
    "pipes": None,
    "Leitungen": "Nr;Von;Nach;Länge;DN innen;Zustand;Baujahr\n;;;mi;;;\nL1;RCPT;PLT;50;15,5;in Betrieb;1978",
    "Deckblatt": "Stand,2026",
}
RULES = [
    {"sheet": "Leitungen", "means": "pipes"},
    {"sheet": "Deckblatt", "means": "ignore"},
    {"sheet": "pipes", "header": "Nr", "means": "ID"},
    {"header": "Von", "means": "From"},
    {"header": "NACH", "means": "to_node"},
    {"header": "Länge", "means": "Length"},
    {"header": "DN innen", "means": "Inside diameter (in)"},
    {"header": "Zustand", "means": "Status", "values": {"In Betrieb": "yes", "stillgelegt": "no"}},
    {"header": "Baujahr", "means": "ignore"},
]


def mapped(rules):
    return OWN | {"ours.json": json.dumps({"format": "gasgrid.table-mapping", "version": 1, "rules": rules})}


def test_a_mapping_as_a_document_or_as_a_sheet():
    assert same(tables(**mapped(RULES)), tables())
    book = openpyxl.Workbook()
    book.active.append(["Sheet", "Header", "Means", "Values"])
    for rule in RULES:
        values = "; ".join(f"{word} = {meant}" for word, meant in rule.get("values", {}).items())
        book.active.append([rule.get("sheet"), rule.get("header"), rule["means"], values])
    book.save(stream := io.BytesIO())
    shut = OWN | {"Leitungen": OWN["Leitungen"].replace("in Betrieb", "Stillgelegt")}
    net = read_network([*files(**shut), File("ours.xlsx", stream.getvalue())])
    assert (net.pipes[0].in_service, net.gaps) == (False, [])


def test_a_column_that_the_mapping_lacks_is_a_gap_that_says_how_to_map_it():
    (gap,) = tables(**mapped(RULES[:-1])).gaps
    assert (gap.code, "'Baujahr'" in gap.message, gap.message.endswith("`ignore`.")) == ("unknown-field", True, True)


def test_a_mapping_goes_with_the_tables_to_convert_and_over_http(run, service, tmp_path):
    given = files(**mapped(RULES))
    for file in given:
        (tmp_path / file.name).write_bytes(file.data)
    assert run("convert", *(file.name for file in given), "--to", "net.xlsx")[0] == 0
    assert same(read_network(tmp_path / "net.xlsx"), tables())
    item = service.add("gas/networks", files=[("file", (file.name, file.data)) for file in given])
    assert same(GasNetwork.parse(service.get(f"gas/networks/{item}/document")), tables())


def test_us_units_change_the_tables_and_not_the_json(run, tmp_path):
    for file in files(settings="Heating value (Btu/scf),1030"):
        (tmp_path / file.name).write_bytes(file.data)

    def lines(units):
        return [line.split() for line in run("gas", "flow", tmp_path, "--units", units)[1].splitlines()]

    assert [line for line in lines("us") if line[:1] in (["node"], ["RCPT"], ["Riverside"])] == [
        ["node", "psig"],
        ["RCPT", "900.0"],
        ["Riverside", "170.000"],
    ]
    assert ["Riverside", "175,100"] in lines("us-energy")
    result = run("gas", "flow", tmp_path, "--units", "us", "--json")[1]
    assert result["plants"][0]["flow_m3_per_day"] == pytest.approx(170 * M3_PER_MMSCF, rel=1e-5)


def test_a_workbook_holds_every_field_of_the_document():
    """It fails on a new field, until that has a value here and so is shown to survive."""
    link = {"from_node": "a", "to_node": "b", "max_flow_m3_per_day": 9, "max_reverse_flow_m3_per_day": 8}
    link["in_service"] = False
    station = link | {"min_inlet_pressure_kpa": 1, "max_outlet_pressure_kpa": 9, "outlet_pressure_kpa": 8}
    station |= {
        f"{end}_{name}": 2 for end in ("inlet", "outlet") for name in ("loss_kpa", "drag_factor", "diameter_mm")
    }
    machine = {"ratio": 1.2, "min_ratio": 1.1, "max_ratio": 2, "efficiency": 0.7, "drive": "gas", "units": 2}
    machine |= {"drive_efficiency": 0.3, "max_power_mw": 4, "two_way": True, "direction": "reverse", "station": "s"}
    taken = {"node": "b", "in_service": False, "flow_m3_per_day": 5}
    demand = taken | {"firm": False, "priority": 7, "curtailment_price_per_m3": 3}
    store = {"kind": "storage", "pressure_kpa": 5, "max_pressure_kpa": 6, "inventory_m3": 7, "price_per_m3": 2}
    derates = [{"supplies": ["a"], "share": 0.5}, {"stations": ["s"], "share": 0.25}]
    restrictions = [{"pipes": ["a"], "max_pressure_kpa": 5}]
    rows = {
        "nodes": [{"min_pressure_kpa": 1, "max_pressure_kpa": 9, "elevation_m": 3, "x": 1, "y": 2}, {}],
        "pipes": [
            link | {"length_km": 1, "diameter_mm": 9, "efficiency": 0.9, "friction_factor": 1, "roughness_mm": 1}
        ],
        "compressors": [station | machine | {"bypass": True, "electricity_price_per_mwh": 9}],
        "valves": [link | {"open": False, "switchable": True}],
        "short_pipes": [link],
        "regulators": [station | {"ratio": 0.5, "bypass": True}],
        "resistors": [link | {"drag_factor": 1, "diameter_mm": 9}, link | {"pressure_loss_kpa": 1}],
        "supplies": [taken | store | {"min_flow_m3_per_day": -1, "max_flow_m3_per_day": 9}],
        "demands": [demand],
        "plants": [demand | {"min_pressure_kpa": 4}],
        "events": [{"outages": ["pipe:a"], "derates": derates, "restrictions": restrictions}],
    }
    data = {table: [row | {"id": name} for name, row in zip("ab", own, strict=False)] for table, own in rows.items()}
    for table, model in TABLES.items():
        assert {field for row in data[table] for field in row} == set(model.model_fields), table
    for own, model in ((derates, Derate), (restrictions, Restriction)):
        assert {field for row in own for field in row} == set(model.model_fields)
    net = GasNetwork.parse(data)
    assert same(read_network(File("book", write_tables(net))), net)
