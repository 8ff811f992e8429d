"""pandapower nets, judged by `runpp` on the same net."""

import json
import pickle

import pandapower as pp
import pandapower.networks
import pytest
from pandapower.control import (
    Characteristic,
    ContinuousTapControl,
    DiscreteShuntController,
    DiscreteTapControl,
    SplineCharacteristic,
)

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.results.saved_grid import grid_json
from gasgrid_base import InputError
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, by_id, faults
from tests.support.grids import as_grid, saved_net
from tests.support.random_nets import random_net
from tests.support.runpp import as_workbook_grid, check_seed, difference, solved, substation

PLAIN, AS_IS = DispatchOptions(mode="opf"), ScreenOptions(mode="opf")


@pytest.fixture(params=["json", "xlsx"])
def read(request, tmp_path):
    return as_grid if request.param == "json" else lambda net: as_workbook_grid(net, tmp_path)


def codes(found):
    return {(gap.code, gap.element) for gap in found.gaps}


def switched_net():
    """Two islands, with switches, costs and limits."""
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
    assert difference(result, solved(saved_net(grid, result), enforce_q_lims=False)).agrees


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


def test_an_upload_is_never_imported_from_or_unpickled(tmp_path, monkeypatch):
    (tmp_path / "planted_too.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(switched_net()))
    document["_object"]["sn_mva"] = {"_module": "planted_too", "_class": "Thing", "_object": 1.0}
    assert read_grid(File("net", json.dumps(document).encode())).net.sn_mva == 1
    with pytest.raises(InputError, match="pickles are never opened"):
        read_grid(File("net.p", pickle.dumps({})))


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 9, 10, 11])
def test_a_random_net_agrees_with_runpp(seed, tmp_path):
    assert check_seed(seed, tmp_path).outages


@pytest.mark.parametrize("seed", range(3))
def test_a_converted_net_is_the_same_net_to_gasgrid_and_to_runpp(seed):
    first = screen(grid := as_grid(random_net(seed)), options=AS_IS)
    text = grid_json(grid)
    again = screen(read_grid(File("saved.json", text.encode())), options=AS_IS)
    assert by_id(again.buses, "vm_pu") == pytest.approx(by_id(first.buses, "vm_pu"), abs=1e-9)
    assert again.gaps == first.gaps
    assert difference(first, solved(pp.from_json_string(text))).agrees


def test_the_bundled_net_has_no_gap():
    assert screen(read_grid(EXAMPLES / "regional-grid.json"), options=AS_IS).gaps == []


def test_a_tap_with_no_changer_is_ignored(read):
    result = screen(read(net := substation(tap_changer_type=None)), options=AS_IS)
    assert difference(result, solved(net)).agrees
    assert (result.verdict, result.buses[1].vm_pu) == ("insecure", pytest.approx(0.924, abs=5e-4))
    assert "no tap_changer_type is ignored: trafo 0" in " ".join(result.notes)


def test_two_external_grids_keep_their_angles(read):
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 3, 380)
    pp.create_ext_grid(net, 0)
    pp.create_ext_grid(net, 2, va_degree=-12)
    pp.create_load(net, 1, 100)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 50, 0.03, 0.3, 0, 1.0)
    result = screen(read(net), options=AS_IS)
    assert [branch.loading_percent for branch in result.branches] == pytest.approx([159.7, 144.5], abs=0.05)
    assert result.verdict == "insecure"


def as_version_2(net, phase_shifter=False):
    net.version = net.format_version = "2.14.0"
    net.trafo = net.trafo.drop(columns=["tap_changer_type", "tap_dependency_table", "id_characteristic_table"])
    net.trafo["tap_phase_shifter"] = phase_shifter
    net.load = net.load.drop(columns=["const_z_q_percent", "const_i_q_percent"])
    net.load.columns = [name.replace("_p_percent", "_percent") for name in net.load]
    return net


def as_pandapower_opens_it(net):
    return solved(pp.from_json_string(pp.to_json(net), convert=True))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("steps", "phase_shifter", "expected"),
    [
        ({}, False, set()),
        ({"tap_step_degree": 90}, False, set()),
        ({"tap_step_percent": 0, "tap_step_degree": 2}, True, set()),
        ({}, True, {("tap-changer", "trafo 0")}),
    ],
)
def test_a_version_2_net_is_upgraded_as_pandapower_does(read, steps, phase_shifter, expected):
    net = substation(**steps)
    net.load["const_z_p_percent"], net.load["const_i_p_percent"] = 40.0, 20.0
    result = screen(read(as_version_2(net, phase_shifter)), options=AS_IS)
    judge = as_pandapower_opens_it(net)
    assert difference(result, judge).agrees
    assert result.buses[1].va_degree == pytest.approx(judge.res_bus.va_degree[1], abs=1e-4)
    assert codes(result) == expected


@pytest.mark.parametrize(
    ("kind", "taps", "is_known"),
    [
        (Characteristic, [-9, 0, 9], True),
        (SplineCharacteristic, [-9, -5, 9], True),
        (SplineCharacteristic, [-9, 0, 9], False),
    ],
)
def test_a_version_2_impedance_curve_is_read_at_the_tap(read, kind, taps, is_known):
    net = as_version_2(substation())
    curve = kind(net, taps, [20.0, 17.0, 12.0])
    net.trafo["tap_dependent_impedance"], net.trafo["vk_percent_characteristic"] = True, curve.index
    grid = read(net)
    assert grid.net.trafo.vk_percent[0] == pytest.approx(float(curve(-5)) if is_known else 16)
    assert codes(grid) == (set() if is_known else {("characteristic", "trafo 0")})


def test_a_net_in_kw_is_refused_and_a_newer_format_is_a_gap(read):
    net = substation()
    net.version = net.format_version = "1.6.1"
    with pytest.raises(InputError, match="before pandapower 2"):
        read(net)
    net.version = net.format_version = "9.0.0"
    assert codes(read(net)) == {("format-version", "net")}


@pytest.mark.parametrize("mw", [2, 0, -2])
def test_a_dc_line_carries_its_schedule_in_either_direction(read, mw):
    net = switched_net()
    pp.create_dcline(net, 2, 7, mw, 10, 0.05, 1.0, 1.0, min_q_from_mvar=-5, max_q_from_mvar=5)
    result, judge = screen(read(net), options=AS_IS), solved(net)
    assert (difference(result, judge).agrees, result.gaps) == (True, [])
    link, theirs = result.dc_links[0], judge.res_dcline.loc[0]
    assert (link.p_from_mw, -link.p_to_mw) == pytest.approx((theirs.p_from_mw, theirs.p_to_mw))


@pytest.mark.parametrize(("ends", "mw"), [((0, 1), 1), ((1, 0), -1), ((0, 1), -1)])
def test_a_dispatch_has_the_range_that_runopp_gives_a_dc_line(ends, mw):
    net = pp.create_empty_network(add_stdtypes=False)
    for bus, price in zip(pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1), (10, 50), strict=True):
        source = pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=99, min_q_mvar=-99, max_q_mvar=99)
        pp.create_poly_cost(net, source, "ext_grid", price)
        pp.create_load(net, bus, 40)
    limits = {f"{end}_q_{side}_mvar": q for end, q in (("min", -9), ("max", 9)) for side in ("from", "to")}
    pp.create_dcline(net, *ends, mw, 0, 0.5, 1.0, 1.0, max_p_mw=30, **limits)
    ours = dispatch(as_grid(net), options=PLAIN).cost_per_hour
    pp.runopp(net, numba=False)
    assert ours == pytest.approx(net.res_cost, abs=0.05)


@pytest.mark.parametrize("holds", [True, False])
@pytest.mark.parametrize("kind", ["svc", "ssc"])
def test_a_shunt_facts_device_does_what_it_does_in_runpp(kind, holds):
    net = substation()
    if kind == "svc":
        pp.create_svc(net, 1, 10, -20, 1.03, 120, controllable=holds)
    else:
        pp.create_ssc(net, 1, 0 if holds else 0.2, 5, 1.03, 1.05, controllable=holds)
    result = screen(as_grid(net), options=AS_IS)
    assert (difference(result, solved(net)).agrees, result.gaps) == (True, [])


def test_an_svc_at_its_last_firing_angle_is_its_capacitor():
    pp.create_svc(net := substation(), 1, 100, -200, 1.09, 120)
    pp.create_shunt(judge := substation(), 1, -(20**2) / 200)
    assert difference(screen(as_grid(net), options=AS_IS), solved(judge)).agrees


def capacitor_bank(net, **more):
    DiscreteShuntController(net, pp.create_shunt(net, 1, -2, vn_kv=21, step=0, max_step=6, **more), 1.04, tol=0.005)


@pytest.mark.parametrize(
    ("control", "trafo", "moves"),
    [
        (lambda net: DiscreteTapControl(net, 0, 0.99, 1.03), {}, False),
        (lambda net: DiscreteTapControl(net, [0], 1.02, 1.05), {}, True),
        (lambda net: DiscreteTapControl(net, 0, 1.02, 1.05), {"tap_side": "lv", "i0_percent": 2}, True),
        (lambda net: DiscreteTapControl(net, 0, 1.2, 1.3), {"tap_pos": -9}, False),
        (lambda net: DiscreteTapControl(net, 0, 0.95, 0.98), {"tap_step_percent": -1.5}, True),
        (capacitor_bank, {}, True),
    ],
)
def test_a_discrete_controller_ends_where_run_control_does(control, trafo, moves):
    net = substation()
    net.trafo = net.trafo.assign(**trafo)
    control(net)
    result = screen(as_grid(net), options=AS_IS)
    assert difference(result, solved(net, run_control=True)).agrees
    assert (result.controls[0].moved, result.gaps) == (moves, [])


@pytest.mark.parametrize(
    ("control", "trafo", "element"),
    [
        (lambda net: ContinuousTapControl(net, 0, 1.0), {}, "trafo 0"),
        (lambda net: DiscreteTapControl(net, 0, 1.02, 1.05), {"tap_step_degree": 30}, "trafo 0"),
        (lambda net: capacitor_bank(net, p_mw=0.1), {}, "shunt 0"),
    ],
)
def test_any_other_controller_of_a_voltage_is_a_gap_once_it_would_move(read, control, trafo, element):
    control(net := substation(**trafo))
    assert codes(screen(read(net), options=AS_IS)) == {("voltage-control", element)}


def test_converting_keeps_gaps_and_controls_and_cannot_accept_one():
    DiscreteTapControl(net := substation(), 0, 1.02, 1.05)
    pp.create_tcsc(net, 0, 1, 1, -10, 5, 140)
    text = grid_json(grid := as_grid(net))
    forged = text.replace('\\"accepted\\": false', '\\"accepted\\": true')
    again = read_grid(File("saved.json", forged.encode()))
    assert forged != text
    assert (again.gaps, again.controls) == (grid.gaps, grid.controls)
    assert (codes(again), len(again.controls)) == ({("facts", "tcsc 0")}, 1)


def test_only_an_ac_solution_is_stored(read):
    net = solved(substation())
    assert list(read(net).net.bus.stored_vm_pu) == pytest.approx(list(net.res_bus.vm_pu))
    pp.rundcpp(net, numba=False)
    assert "stored_vm_pu" not in read(net).net.bus


def test_a_generators_voltage_limit_binds_its_bus():
    pp.create_gen(net := substation(), 1, 0, vm_pu=1.04, max_vm_pu=1.03)
    [violation] = screen(as_grid(net), options=AS_IS).violations
    assert (violation.element, violation.limit) == ("bus:1", 1.03)


def test_every_fault_is_named(read):
    net = switched_net()
    net.load.loc[0, "bus"], net.line.loc[1, "length_km"], net.switch.loc[0, "et"] = 77, -1, "x"
    net.shunt["in_service"] = "perhaps"
    with pytest.raises(InputError) as error:
        read(net)
    assert faults(error) == {("load 0", "bus"), ("line 1", "length_km"), ("switch 0", "et"), ("shunt 0", "in_service")}
