import io
import json
import pickle

import numpy as np
import pandapower as pp
import pandapower.networks
import powerio
import pytest
import scipy.io

from app.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from app.power.model import build_model
from gasgrid_base import InputError
from gasgrid_base.files import File
from gasgrid_base.matlab import parse_case
from tests.support.data import EXAMPLES, FIXTURES, by_id, faults
from tests.support.grids import as_grid, matpower, saved_net

PLAIN, AS_IS = DispatchOptions(mode="opf"), ScreenOptions(mode="opf")
GRID14 = EXAMPLES / "grid14.m"


def assert_runpp_reproduces(grid, result):
    net = saved_net(grid, result)
    pp.runpp(net, numba=False)
    names = net.bus["name"].astype(str) if net.bus["name"].notna().all() else net.bus.index.astype(str)
    voltages = dict(zip(names, net.res_bus.vm_pu, strict=True))
    assert by_id(result.buses, "vm_pu") == pytest.approx({k: v for k, v in voltages.items() if v == v}, abs=1e-6)
    made = net.res_gen.p_mw.sum() + net.res_ext_grid.p_mw.sum() + net.res_sgen.p_mw.sum() - net.res_storage.p_mw.sum()
    assert made == pytest.approx(sum(unit.p_mw for unit in result.units), abs=1e-3)
    return net


AWKWARD = matpower(
    [[10, 3, 0, 0, 0, 0, 1, 1, 0, 33], [20, 2, 40, 10], [35, 1, 90, 20, 2, 8], [40, 4, 5]],
    [[10, 0, 0, 99, -99, 1, 100, 0], [20, 50], [10, 50]],
    [
        [10, 20, 0.01, 0.08, 0.06, 90, 0, 0, 1.04, 5],
        [20, 35, 0.01, 0.05, 0.02, 150],
        [10, 35, 0.02, 0.1, 0.04, 0, 0, 0, 0, 0],
        [20, 35, 0, 0.01, 0, 0, 0, 0, 0.9, 0, 0],
    ],
    [[2, 0, 0, 2, 1, 0], [1, 0, 0, 3, 0, 100, 60, 1300, 200, 6900], [2, 0, 0, 3, 0.01, 30, 7]],
)


def test_a_matpower_case_keeps_its_taps_charging_names_and_row_order():
    result = dispatch(grid := read_grid(AWKWARD), options=PLAIN)
    assert [(unit.id, unit.bus) for unit in result.units] == [("1", "10"), ("2", "20"), ("3", "10")]
    assert [branch.id for branch in result.branches] == ["10-20", "20-35", "10-35"]
    p = [unit.p_mw for unit in result.units]
    assert (p[:2], result.cost_per_hour) == (
        pytest.approx([0, 60], abs=1e-3),
        pytest.approx(1300 + 0.01 * p[2] ** 2 + 30 * p[2] + 7),
    )
    v = {bus.id: bus.vm_pu * np.exp(1j * np.radians(bus.va_degree)) for bus in result.buses}
    series, inner = 1 / (0.01 + 0.08j), v["10"] / (1.04 * np.exp(1j * np.radians(5)))
    flow = 100 * inner * np.conj((series + 0.03j) * inner - series * v["20"])
    assert (result.branches[0].p_mw, result.branches[0].q_mvar) == pytest.approx((flow.real, flow.imag))
    assert "40" in " ".join(result.notes)
    assert_runpp_reproduces(grid, result)


def test_both_engines_take_piecewise_costs_and_a_saved_grid_reads_back_as_the_same_problem():
    grid = read_grid(AWKWARD)
    found = [
        dispatch(grid, options=DispatchOptions(mode="opf", engine=e, branch_limit="current"))
        for e in ("ipopt", "pandapower")
    ]
    again = dispatch(as_grid(saved_net(grid, found[0])), options=PLAIN)
    assert [each.cost_per_hour for each in (found[1], again)] == pytest.approx([found[0].cost_per_hour] * 2, rel=1e-5)
    assert [unit.id for unit in again.units] == ["1", "2", "3"]


def test_a_mat_file_equals_its_m_file(grid14):
    case, stream = parse_case(File.read(GRID14)), io.BytesIO()
    scipy.io.savemat(
        stream, {"mpc": {"baseMVA": 100} | {k: np.array(t.rows) for k, t in case.tables.items()}}, do_compression=True
    )
    assert dispatch(read_grid(File("case", stream.getvalue())), options=PLAIN) == dispatch(grid14, options=PLAIN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_as_windows_saves_it(grid14, encoding):
    text = (
        GRID14.read_text().replace("IEEE", "IÉÉÉ").replace("\n", "\r\n").replace("\t1\t3\t0", "1, 3, ... bus one\r\n 0")
    )
    assert (
        screen(read_grid(File("a", text.encode(encoding))), options=AS_IS).buses == screen(grid14, options=AS_IS).buses
    )


def test_every_fault_of_a_case_is_listed():
    bad = matpower(
        [[1, 3], [2, 1, "NaN"], [1]],
        [[7], [1, 0, 0, 1, 2]],
        [[1, 2, 0, 0], [1, 9]],
        [[2, 0, 0, 4, 1, 1, 1, 1], [3, 0, 0, 0]],
    )
    with pytest.raises(InputError) as error:
        read_grid(bad)
    assert faults(error) == {
        ("bus 2", "Pd"), ("bus 1", "bus_i"), ("unit 1", "bus"), ("unit 2", "Qmin"), ("branch 1-2", "x"),
        ("branch 1-9", "to_bus"), ("gencost row 1", "n"), ("gencost row 2", "model"),
    }  # fmt: skip


def switched_net():
    """Two islands, with every kind of element that is modelled."""
    net = pp.create_empty_network()
    hv, busbar, far, mv, lv, spare, isle, shore = (
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1) for kv in (110, 110, 110, 20, 10, 110, 20, 20)
    )
    cable = "149-AL1/24-ST1A 110.0"
    pp.create_switch(net, hv, busbar, "b")
    pp.create_line(net, busbar, far, 30, cable, parallel=2)
    pp.create_switch(net, far, pp.create_line(net, hv, far, 40, cable), "l", closed=False)
    pp.create_switch(net, far, spare, "b", closed=False)
    pp.create_transformer3w(net, far, mv, lv, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    pp.create_transformer(net, hv, mv, "25 MVA 110/20 kV", tap_pos=1)
    net.trafo["shift_degree"] = 0.0
    pp.create_line(net, isle, shore, 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_ext_grid(net, hv, 1.02, min_p_mw=0, max_p_mw=100)
    pp.create_gen(net, isle, 3, slack=True, min_p_mw=0, max_p_mw=9)
    pp.create_sgen(net, mv, 4, 1, scaling=0.5)
    pp.create_sgen(net, lv, 0, controllable=True, min_p_mw=0, max_p_mw=12, min_q_mvar=-1, max_q_mvar=1)
    pp.create_storage(net, mv, 1, 10, controllable=True, min_p_mw=-3, max_p_mw=3, min_q_mvar=0, max_q_mvar=0)
    for bus, mw in ((mv, 18), (lv, 15), (shore, 3)):
        pp.create_load(net, bus, mw, mw / 5)
    pp.create_shunt(net, mv, -1)
    pp.create_poly_cost(net, 0, "ext_grid", 40)
    pp.create_poly_cost(net, 0, "gen", 70)
    pp.create_poly_cost(net, 0, "storage", -20)
    pp.create_pwl_cost(net, 1, "sgen", [[0, 5, 10], [5, 12, 90]])
    return net


def test_a_pandapower_net_has_runpps_voltages_and_loadings():
    net = switched_net()
    result = screen(as_grid(net), options=AS_IS)
    pp.runpp(net, numba=False)
    assert by_id(result.buses, "vm_pu") == pytest.approx(
        {str(k): v for k, v in net.res_bus.vm_pu.dropna().items()}, abs=1e-7
    )
    loading = by_id(result.branches, "loading_percent")
    ours = [loading["line-0"], loading["trafo-0"], max(loading[f"trafo3w-0/{w}"] for w in ("hv", "mv", "lv"))]
    assert ours == pytest.approx([net[f"res_{t}"].loading_percent[0] for t in ("line", "trafo", "trafo3w")], rel=1e-5)
    assert result.branch_limit == "current"


def test_its_dispatch_follows_the_merit_order_on_each_island_and_runpp_reproduces_it():
    result = dispatch(grid := as_grid(switched_net()), options=PLAIN)
    expected = {"gen-0": 3, "sgen-0": 2, "sgen-1": 5, "storage-0": 3}
    assert {name: by_id(result.units, "p_mw")[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert_runpp_reproduces(grid, result)


def test_an_outage_takes_one_circuit_of_a_parallel_line_and_a_lost_island_is_insecure():
    net = switched_net()
    result = screen(as_grid(net))
    net.line.loc[0, "parallel"] = 1
    pp.runpp(net, numba=False)
    events = by_id(result.events)
    assert events["branch:line-0"].min_vm_pu == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-4)
    assert events["unit:gen-0"].status != "secure"
    assert {"branch:trafo3w-0", "branch:line-2"} <= set(result.islanding_outages)


def test_the_workbook_equals_the_json(tmp_path):
    pp.to_excel(net := switched_net(), str(tmp_path / "net.xlsx"))
    found = dispatch(read_grid(tmp_path / "net.xlsx"), options=PLAIN)
    assert by_id(found.units, "p_mw") == pytest.approx(
        by_id(dispatch(as_grid(net), options=PLAIN).units, "p_mw"), abs=1e-6
    )


def test_the_optimum_of_a_pandapower_net_is_runopps():
    net = pandapower.networks.case30()
    result = dispatch(as_grid(net), options=DispatchOptions(mode="opf", engine="ipopt"))
    pp.runopp(net, numba=False)
    assert result.cost_per_hour == pytest.approx(net.res_cost, rel=1e-4)


def test_what_cannot_be_modelled_is_refused_by_name():
    net = switched_net()
    pp.create_dcline(net, 0, 2, 5, 1, 0, 1, 1)
    net.load.loc[0, "bus"], net.line.loc[1, "length_km"] = 77, -1
    with pytest.raises(InputError) as error:
        as_grid(net)
    assert faults(error) == {("dcline 0", ""), ("load 0", "bus"), ("line 1", "length_km")}


def test_an_upload_is_never_imported_from_or_unpickled(tmp_path, monkeypatch):
    (tmp_path / "planted_too.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(switched_net()))
    document["_object"]["sn_mva"] = {"_module": "planted_too", "_class": "Thing", "_object": 1.0}
    assert read_grid(File("net", json.dumps(document).encode())).net.sn_mva == 1
    with pytest.raises(InputError, match="pickles are never opened"):
        read_grid(File("net.p", pickle.dumps({})))


COSTS = "Unit;Cost per MWh;c2\n" + "".join(
    f"{bus}-1;{linear};{squared}\n"
    for bus, linear, squared in ((1, 20, "0,0430293"), (2, 20, "0,25"), *((b, 40, "0,01") for b in (3, 6, 8)))
)


@pytest.mark.parametrize("revision", ["psse", "psse34", "psse35"])
def test_raw_with_a_table_of_costs_gives_the_matpower_optimum(revision):
    raw = powerio.emit(powerio.parse(GRID14.read_bytes(), format="matpower"), revision).text
    grid = read_grid([File("export", raw.encode()), File("costs.csv", COSTS.encode())])
    result = dispatch(grid, options=DispatchOptions(mode="opf", branch_limit="current"))
    assert (result.cost_per_hour, result.branches[0].id) == (pytest.approx(8081.53, abs=0.02), "1-2-1")


def test_raw_transformers_follow_the_formats_own_equations():
    result = screen(grid := read_grid(FIXTURES / "small-33.raw"))
    v = {bus.id: bus.vm_pu * np.exp(1j * np.radians(bus.va_degree)) for bus in result.buses}
    inner, other = v["2"] / (235 / 230 * np.exp(1j * np.radians(5))), v["3"] / (112 / 115)
    two = inner * np.conj((inner - other) / ((0.002 + 0.12j) / 1.5)) + abs(v["2"]) ** 2 * (0.001 + 0.01j)
    winding = v["2"] / 1.01
    three = winding * np.conj((winding - v["2-3-4-T3 star"]) / ((0.003 + 0.15j) / 2))
    flows = {b.id: complex(b.p_mw, b.q_mvar) / 100 for b in result.branches}
    assert (flows["2-3-T1"], flows["2-3-4-T3/1"]) == pytest.approx((two, three))
    assert [unit.id for unit in result.units] == ["1-1", "4-G2"]
    assert all(word in " ".join(result.notes) for word in ("FACTS", "switched shunts", "no costs"))
    assert_runpp_reproduces(grid, result)


def test_a_cost_for_a_unit_that_is_not_there_is_an_error():
    with pytest.raises(InputError, match="no such unit"):
        read_grid([File.read(FIXTURES / "small-33.raw"), File("costs.csv", b"unit,cost_per_mwh\n9-1,20\n")])


@pytest.mark.parametrize(("status", "winding"), [(2, 2), (3, 3), (4, 1)])
def test_raw_takes_one_winding_out_of_service(status, winding):
    text = (FIXTURES / "small-33.raw").read_text().replace("'TR3',1,", f"'TR3',{status},")
    names = build_model(read_grid(File("case.raw", text.encode()))).branch_ids
    assert [name for name in names if "T3" in name] == [f"2-3-4-T3/{w}" for w in (1, 2, 3) if w != winding]


def test_raw_corrects_a_transformers_impedance_by_its_table():
    plain = (FIXTURES / "small-33.raw").read_text()
    table = "1,0.9,1.0,1.1,2.0\n0 / END OF IMPEDANCE"
    corrected = plain.replace("33,0,0,0,0\n112", "33,1,0,0,0\n112").replace("0 / END OF IMPEDANCE", table)
    before, after = (read_grid(File("case.raw", text.encode())).net.trafo.vk_percent[1] for text in (plain, corrected))
    assert after / before == pytest.approx(1 + (235 / 230 - 0.9) / 0.2)
    three = read_grid(File("case.raw", corrected.replace("33,0,0,0,0\n0.98", "33,1,0,0,0\n0.98").encode()))
    assert "impedance correction of the three-winding transformer 2-3-4-T3" in " ".join(three.notes)
