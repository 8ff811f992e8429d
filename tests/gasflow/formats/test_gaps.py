"""Whatever a gas reader meets is modelled, refused, or a gap; and a gap cannot be lost on the way."""

import json
import math

import pytest

from gasflow import (
    GasNetwork,
    InputError,
    Overlay,
    apply_overlay,
    optimize,
    read_network,
    solve_flow,
    what_if,
)
from gasflow.formats.tables import write_tables
from gasflow.optimal import ipopt_model
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers
from tests.support.data import EXAMPLES, FIXTURES, load, public
from tests.support.gas import link, network, pipe, take

CASES = FIXTURES / "gas-cases"
CLEAN = CASES / "columns-dropped" / "clean"
PSI = 6.894757293168


def codes(found):
    return {each.code for each in found.gaps}


def edited(path, *changes):
    text = path.read_text("utf-8")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return File(path.name, text.encode())


def kg_per_s(net, m3_per_day):
    return m3_per_day * net.gas.base_density_kg_per_m3 / 86_400


def test_matgas_columns_are_read_by_their_names():
    result = solve_flow(read_network(CASES / "matgas-column-names" / "net.m"))
    assert (result.pipes[1].flow_m3_per_day, result.nodes[2].pressure_kpa, result.gaps) == (0, None, [])


def test_a_per_unit_file_is_its_twin_in_si_and_the_slack_keeps_its_pressure():
    si, per_unit = (read_network(CASES / "matgas-per-unit" / name) for name in ("si.m", "pu.m"))
    for net in (si, per_unit):
        result = optimize(net)
        assert (net.compressors[0].max_power_mw, net.nodes[2].elevation_m) == pytest.approx((5, 500))
        assert [node.pressure_kpa for node in result.nodes[:2]] == pytest.approx([5000, 6000], rel=1e-4)
        assert result.cost_per_hour == pytest.approx(0.2 * 3600 * kg_per_s(net, result.supplies[0].flow_m3_per_day))
        assert not result.gaps


def test_a_slack_junction_gives_no_gas_of_its_own():
    net = read_network(CASES / "matgas-slack-no-receipt" / "net.m")
    assert kg_per_s(net, optimize(net).curtailed_m3_per_day) == pytest.approx(40, rel=1e-4)
    fuelled = apply_overlay(net, Overlay.parse({"plants": [{"id": "P", "replaces": "1"}]}))
    (outage,) = what_if(fuelled, contingencies=["supply:1"], workers=LocalWorkers(1)).contingencies
    assert outage.pre.lost_share == {"P": 1}


@pytest.mark.parametrize("header", ["%column_names%", "%"])
@pytest.mark.parametrize(("name", "short", "kg"), [("open.m", 0, 146e6), ("closed.m", 40, 22e6)])
def test_storage_is_read_in_the_layout_that_gasmodels_parses(name, short, kg, header):
    net = read_network(edited(CASES / "matgas-storage" / name, "%column_names%", header))
    assert kg_per_s(net, optimize(net).curtailed_m3_per_day) == pytest.approx(short, abs=1e-3)
    assert (net.supplies[1].inventory_m3 * net.gas.base_density_kg_per_m3, net.gaps) == (pytest.approx(kg), [])


MATGAS = CASES / "matgas-per-unit" / "si.m"


def with_matgas(text):
    return read_network(File("net.m", (MATGAS.read_text() + text).encode()))


@pytest.mark.parametrize(
    ("added", "code"),
    [
        ("mgc.leakage = 0.1;", "unknown-field"),
        ("mgc.per_unit = 1;", "per-unit"),
        ("mgc.heater = [1 2 3];", "unknown-table"),
        ("%column_names% derate\nmgc.pipe_extra = [0.5];", "unknown-field"),
        ("%column_names% flow_min\nmgc.pipe_data = [20];", "minimum-flow"),
        ("%column_names% flow_max\nmgc.pipe_data = ['low'];", "unreadable-value"),
        ("%column_names% flow_direction\nmgc.compressor_data = [0];", None),
        ("%column_names% priority\nmgc.delivery_data = [5];", None),
        ("mgc.regulator = [1 2 3 0.5 1 0 100 1];", "regulator-range"),
        ("mgc.regulator = [1 2 3 0.5 1 0 100 0];", None),
        ("mgc.storage = [1 3 5e6 0 9 0 9 1e6 1];", "storage-inventory"),
        ("mgc.transfer = [1 3 5 20 10 1 1];", "minimum-flow"),
    ],
)
def test_matgas_gaps(added, code):
    assert codes(with_matgas(added)) == {code} - {None}


def test_matgas_defaults_and_directions_are_those_of_gasmodels():
    net = read_network(edited(MATGAS, "mgc.sound_speed = 371.6643;", "", "factor = 1;", "factor = 0.8;"))
    assert net.gas.compressibility == pytest.approx(1, rel=1e-3)
    turned = with_matgas("%column_names% flow_direction\nmgc.pipe_data = [-1];").pipes[0]
    assert (turned.from_node, turned.max_flow_m3_per_day, turned.max_reverse_flow_m3_per_day) == ("3", None, 0)


def tables(**sheets):
    texts = {path.stem: path.read_text() for path in CLEAN.iterdir()} | sheets
    return read_network([File(f"{name}.csv", text.encode()) for name, text in texts.items() if text])


def with_column(header, cell, table="pipes"):
    head, *rows = (CLEAN / f"{table}.csv").read_text().splitlines()
    return tables(**{table: "\n".join([f"{head},{header}", *(f"{row},{cell}" for row in rows)])})


@pytest.mark.parametrize("name", ["clean", "delivery-pressure", "status"])
def test_the_plant_is_lost_whatever_its_columns_are_called(name):
    result = what_if(read_network(CLEAN.parent / name), contingencies=["pipe:L1"], workers=LocalWorkers(1))
    event = result.contingencies[0]
    assert (event.pre.tripped, result.gaps) == (["Riverside"], [])
    assert event.post.lost_share["Riverside"] == pytest.approx(0.16, abs=0.01)


def test_the_usual_names_are_read():
    net = tables(
        nodes="ID,MAOP (psig)\nRCPT,900\nPLT,900",
        pipes="ID,From,To,Length (mi),Outside diameter (in),Wall thickness (in),MAOP (psia)\nL,RCPT,PLT,50,16,0.25,800",
        supplies="ID,Node,Receipt pressure (psia),Capacity (m3/d),Price ($/Dth)\nS,RCPT,700,5e6,3",
        valves="ID,From,To,Status\nshut,RCPT,PLT,Closed\ngone,RCPT,PLT,Out of service",
        regulators="ID,From,To,Set pressure (psia)\nR,RCPT,PLT,400",
        compressors="ID,From,To,Rated power (hp),Driver\nC,RCPT,PLT,1000,Gas turbine",
        settings="Heating value (Btu/scf),1030",
        plants=None,
        **{"Power Plant Loads": "ID,Node,Flow (m3/d)\nP,PLT,1"},
    )
    supply, machine = net.supplies[0], net.compressors[0]
    assert (net.pipes[0].diameter_mm, net.nodes[1].max_pressure_kpa) == pytest.approx((393.7, 800 * PSI))
    assert (supply.pressure_kpa, supply.max_flow_m3_per_day) == pytest.approx((700 * PSI, 5e6))
    # One Btu/scf is 37.259 kJ/m3 at 60 F, and a Dth is 1.05506 GJ.
    assert (net.gas.heating_value_mj_per_m3, supply.price_per_m3) == pytest.approx((38.45, 0.10933), rel=1e-3)
    assert [(valve.open, valve.in_service) for valve in net.valves] == [(False, True), (True, False)]
    assert (net.regulators[0].outlet_pressure_kpa, machine.max_power_mw) == pytest.approx((400 * PSI, 0.7457), rel=1e-5)
    assert (machine.drive, len(net.plants), net.demands, net.gaps) == ("gas", 1, [], [])


@pytest.mark.parametrize(
    ("header", "cell", "code"),
    [
        ("Derate", "0.5", "unknown-field"),
        ("Zustand", "außer Betrieb", "unknown-field"),
        ("Состояние", "закрыт", "unknown-field"),
        ("Efficiency 最大", "0.5", "unknown-field"),
        ("Efficiencyé", "0.5", "unknown-field"),
        ("Wall thickness (in)", "0.25", "pipe-bore"),
        (",Remarks", "7,old", "stray-cells"),
        ("Remarks", "relaid 1998", None),
        ("Derate", "", None),
    ],
)
def test_a_column_is_read_whole_or_is_a_gap(header, cell, code):
    net = with_column(header, cell)
    assert (codes(net), net.pipes[0].efficiency) == ({code} - {None}, None)


def test_unknown_sheets_settings_and_states():
    assert codes(tables(outages="What,When\nL1,2026")) == {"unknown-table"}
    assert codes(tables(settings="Leakage,0.02")) == {"unknown-field"}
    with pytest.raises(InputError, match="neither yes nor no"):
        with_column("Status", "-1")


NET, SCN = FIXTURES / "small.net", FIXTURES / "small.scn"
STATION = '<flowMax value="900"/></compressorStation>'


def gaslib(station="", *more, outlet_barg=44):
    return read_network([edited(NET, STATION, station + STATION), edited(SCN, '"44"', f'"{outlet_barg}"'), *more])


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("<roughness", '<speedLimit value="5"/><roughness', "unknown-field"),
        ('<pipe id="main"', '<pipe id="main" closed="1"', "unknown-field"),
        ('<flowMin value="0"/>', '<flowMin value="10"/>', "minimum-flow"),
        ('id="lift"', 'id="lift" fuelGasVertex="in"', "fuel-node"),
        ('hour" value="900"', 'hour" value="100"', "nomination-range"),
    ],
)
def test_gaslib_gaps(old, new, code):
    assert codes(read_network([edited(NET, old, new), SCN])) == {code}


def test_gaslib_files_that_are_missing_or_not_read():
    assert codes(read_network(NET)) == {"no-nomination"}
    assert codes(gaslib("", File("plants.json", b"{}"))) == {"unknown-file"}
    assert codes(read_network([NET, edited(SCN, "</scenario>", "</scenario><scenario/>")])) == {"several-scenarios"}


def test_a_gaslib_station_keeps_its_inlet_pressure_and_has_its_losses():
    free = optimize(gaslib(outlet_barg=75))
    assert free.curtailed_m3_per_day == 0
    assert free.nodes[1].pressure_kpa < 6800
    held = optimize(gaslib('<pressureInMin unit="bar" value="68"/>', outlet_barg=75))
    assert held.nodes[1].pressure_kpa == pytest.approx(6800, rel=1e-4)
    assert (held.curtailed_m3_per_day > 1e5, held.violations) == (True, [])
    lossy = solve_flow(gaslib('<pressureLossIn value="0.8"/><pressureLossOut value="0.2"/>'))
    assert lossy.nodes[1].pressure_kpa - lossy.nodes[2].pressure_kpa == pytest.approx(100, rel=1e-4)
    assert (len(lossy.nodes), lossy.resistors) == (3, [])


def test_a_cs_file_bounds_ratio_and_power():
    stations = """<compressorStations><compressorStation id="lift"><compressors><turboCompressor id="c" drive="d">
      <speedMin value="1000"/><speedMax value="5000"/><n_isoline_coeff_2 value="0.008"/><n_isoline_coeff_7 value="-1"/>
      </turboCompressor></compressors><drives><electricMotor id="d"><power_fun_coeff_2 value="0.6"/></electricMotor>
      </drives></compressorStation></compressorStations>"""
    machine = gaslib("", File("a.cs", stations.encode())).compressors[0]
    head_j_per_kg = 3.5 * 8314.46 / 18 * 283.15 * (math.pow(machine.max_ratio, 1 / 3.5) - 1)
    assert (head_j_per_kg, machine.max_power_mw) == pytest.approx((40e3, 3), rel=1e-5)
    assert machine.drive == "electric"


def boosted(**limits):
    return network(
        {"d": {"min_pressure_kpa": 5400}},
        pipes=[pipe("a-b"), pipe("a-b-2"), pipe("c-d")],
        compressors=[link("b-c", max_ratio=1.8, bypass=True, **limits)],
        plants=[take("d", 9e6, min_pressure_kpa=1000)],
    )


def test_the_optimum_keeps_a_stations_outlet_limit_unless_it_is_bypassed():
    assert optimize(boosted()).nodes[2].pressure_kpa > 6100
    assert optimize(boosted(max_outlet_pressure_kpa=6100)).nodes[2].pressure_kpa == pytest.approx(6100, rel=1e-4)
    idle = optimize(boosted(min_inlet_pressure_kpa=7000))
    assert (idle.compressors[0].ratio, idle.violations) == (1, [])
    assert idle.compressors[0].flow_m3_per_day > 1e6


def test_events_that_have_no_state_to_start_from_are_a_gap(monkeypatch):
    for options in (ipopt_model._COLD, ipopt_model._WARM):
        monkeypatch.setitem(options, "max_iter", 1)
    overloaded = network(pipes=[pipe("a-b"), pipe("a-b-2")], plants=[take("b", 1e8)])
    assert codes(what_if(overloaded, stage="pre", transient=None, workers=LocalWorkers(1))) == {"no-normal-state"}


def pandapipes(table=None, entries=None, **cells):
    document = load("ring-pandapipes.json")
    document["_object"] |= entries or {}
    if table:
        frame = json.loads(document["_object"][table]["_object"])
        rows = [dict(zip(frame["columns"], row, strict=True)) | cells for row in frame["data"]]
        frame |= {"columns": list(rows[0]), "data": [list(row.values()) for row in rows]}
        document["_object"][table]["_object"] = json.dumps(frame)
    return read_network(File("net.json", json.dumps(document).encode()))


def test_pandapipes_gaps():
    assert not pandapipes().gaps
    assert codes(pandapipes(entries={"user_pf_options": {"friction_model": "colebrook"}})) == {"friction-model"}
    assert codes(pandapipes("ext_grid", t_k=330)) == {"temperature"}
    assert codes(pandapipes("press_control", loss_coefficient=3)) == {"station-loss"}
    assert codes(pandapipes("pipe", derate=0.5)) == {"unknown-field"}
    assert not any(each.in_service for each in pandapipes("pipe", in_service=0).pipes)


def test_a_gap_survives_json_a_workbook_and_an_overlay_and_only_the_user_accepts_it():
    net = with_column("Derate", "0.5")
    data = net.to_data()
    data["gaps"][0]["accepted"] = True
    for again in (
        GasNetwork.parse(data),
        read_network(File("book", write_tables(net))),
        apply_overlay(net, Overlay.parse({"gaps": [], "pipe_law": "weymouth"})),
        apply_overlay(tables(), Overlay.parse(Overlay(gaps=net.gaps).to_data())),
    ):
        assert solve_flow(again).gaps == net.gaps
    assert [each.accepted for each in optimize(net, accept=["unknown-field"]).gaps] == [True]
    assert "gaps" not in tables().to_data() | Overlay().to_data()


@pytest.mark.parametrize(
    ("left_out", "code"),
    [
        ("the column or setting 'Status' of pipes.csv", "unknown-field"),
        ("the column or setting 'Owner' of pipes.csv", None),
        ("compressorStation pressureInMin", "station-limit"),
        ("pipe heatTransferCoefficient", None),
        ("storage injection and capacity", "storage-inventory"),
        ("something else", "unknown-field"),
    ],
)
def test_a_stored_note_that_could_change_an_answer_opens_as_a_gap(left_out, code):
    net = GasNetwork.parse(load("gas14.json") | {"notes": [f"Not modelled: {left_out} (2)."]})
    assert codes(net) == {code} - {None}
    assert GasNetwork.parse(net.to_data()) == net


GASLIB = [f"GasLib-{name}" for name in ("11", "40", "40.zip", "135", "582", "4197", "Integration.zip")]


@pytest.mark.parametrize("name", [*GASLIB, "case-6.m", "case-6-storage.m", "A1.m", "belgian_ne.m", "northeast.m"])
def test_the_public_networks_have_no_gap(name):
    assert not read_network(public(f"*/{name}")).gaps


@pytest.mark.parametrize("name", ["gas14.json", "cascade-gas.json", "plan-gas.json", "regional-gas.json"])
def test_nor_have_the_examples(name):
    assert not what_if(read_network(EXAMPLES / name), stage="pre", transient=None, workers=LocalWorkers(1)).gaps


def test_a_pandapipes_pressure_control_that_must_raise_the_pressure_is_a_compressor():
    reducing, boosting = pandapipes(), pandapipes("press_control", controlled_p_bar=95)
    assert (len(reducing.regulators), len(boosting.regulators)) == (1, 0)
    assert boosting.compressors[-1].outlet_pressure_kpa == pytest.approx(9600, rel=1e-3)


def test_matgas_priorities_rank_the_dispatchable_deliveries():
    rows = "mgc.delivery = [1 3 0 9 9 1 1; 2 3 0 9 9 1 1; 3 3 9 9 9 0 1];"
    net = with_matgas(f"{rows}\n%column_names% priority\nmgc.delivery_data = [0.5; 2; 0.1];")
    assert [demand.priority for demand in net.demands] == [4, 3, None]
