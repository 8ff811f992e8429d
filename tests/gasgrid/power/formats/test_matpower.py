import io

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
import scipy.io

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid_base import InputError
from gasgrid_base.files import File
from gasgrid_base.matlab import parse_case
from tests.support.data import EXAMPLES, FIXTURES, by_id, faults, public
from tests.support.grids import as_grid, matpower, saved_net
from tests.support.random_cases import check_seeds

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


def test_a_ragged_matrix_is_refused_with_its_line():
    folder = FIXTURES / "faults" / "ragged-matpower-row"
    with pytest.raises(InputError, match=r"branch row \d: ragged matrix: line \d+ has 12 cells"):
        read_grid(folder / "ragged.m")
    assert screen(read_grid(folder / "clean.m")).violations[0].value == pytest.approx(135.7, abs=0.1)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("0.01938", "0,01938", "ragged matrix"),
        ("\t1\t-360\t360", "\t-360\t360", "must be one of 0, 1"),
        ("mpc.gencost", "old.branch = [1 2 0 1 0 0 0 0 0 0 1];\nmpc.gencost", "both mpc and old"),
        ("baseMVA = 100", "baseMVA = system('ls')", "baseMVA"),
    ],
)
def test_what_would_shift_or_replace_a_table_is_refused(old, new, reason):
    text = GRID14.read_text()
    assert old in text
    with pytest.raises(InputError, match=reason):
        read_grid(File("grid.m", text.replace(old, new).encode()))


@pytest.mark.parametrize(("stated", "value"), [("50/3", 50 / 3), ("50 / 3", 50 / 3), ("2^3*sqrt(4)", 16), ("1e2", 100)])
def test_a_number_may_be_plain_arithmetic(stated, value):
    text = GRID14.read_text().replace("baseMVA = 100", f"baseMVA = {stated}")
    assert read_grid(File("grid.m", text.encode())).net.sn_mva == pytest.approx(value)


def test_what_matlab_would_not_reach_is_not_read():
    text = GRID14.read_text() + "%{\n%{\n%}\nmpc.baseMVA = 7;\n%}\nreturn;\nmpc.baseMVA = 9;\n"
    assert read_grid(File("grid.m", text.encode())).net.sn_mva == 100


def test_a_cost_that_is_convex_within_rounding_is_read_and_a_concave_one_is_not():
    text = (FIXTURES / "faults" / "pwl-rounding" / "grid.m").read_text()
    result = dispatch(read_grid(File("grid.m", text.encode())), options=PLAIN)
    assert result.cost_per_hour == pytest.approx(10 * result.units[0].p_mw, abs=0.05)
    with pytest.raises(InputError, match="convex"):
        dispatch(read_grid(File("grid.m", text.replace("666.68", "700").encode())), options=PLAIN)


def test_a_mat_files_structures_are_audited_too():
    case, stream = parse_case(File.read(GRID14)), io.BytesIO()
    tables = {k: np.array(t.rows) for k, t in case.tables.items()}
    interfaces = {"map": [1, 2], "lims": [1, -5, 5]}
    scipy.io.savemat(
        stream, {"mpc": {"baseMVA": 100, "version": "2", "if": interfaces, "reserves": {"req": 5}} | tables}
    )
    grid = read_grid(File("case", stream.getvalue()))
    assert ([gap.code for gap in grid.gaps], grid.rules.interfaces[0].max_mw) == (["reserves"], 5)


def test_seeded_cases_agree_with_matpower_itself(tmp_path):
    assert check_seeds(range(8), tmp_path).outages > 8


def test_a_missing_voltage_set_point_is_a_gap_only_where_no_dispatch_chooses_one():
    grid = read_grid(
        matpower([[1, 3], [2, 1, 50]], [[1, 50, 0, 300, -300, 0]], [[1, 2, 0, 0.05, 0, 99]], [[2, 0, 0, 2, 10, 0]])
    )
    assert [each.code for each in screen(grid, options=ScreenOptions(mode="opf")).gaps] == ["voltage-set-point"]
    assert dispatch(grid, options=DispatchOptions(mode="opf")).verdict == "secure"


def two_areas(more, first_unit=(1,)):
    """100 MW at bus 2, at 50 $/MWh there and 10 at bus 1, over a line of 40 MVA with no losses."""
    costs = [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 50, 0]]
    case = matpower([[1, 3], [2, 2, 100]], [list(first_unit), [2]], [[1, 2, 0, 0.001, 0, 40]], costs)
    return File("case.m", case.data + more.encode())


@pytest.mark.parametrize(
    ("ends", "limits", "taken", "arrives"),
    [("1 2", "0 30", 30, 30 * 0.98 - 1), ("2 1", "-30 0", -29 / 0.98, 29 / 0.98)],
)
def test_a_dispatch_moves_a_dc_line_to_the_limit_of_its_sending_end(ends, limits, taken, arrives):
    grid = read_grid(two_areas(f"mpc.dcline = [{ends} 1 0 0 0 0 1 1 {limits} -9 9 -9 9 1 0.02];"))
    result = dispatch(grid, options=PLAIN)
    assert (result.dc_links[0].id, result.dc_links[0].p_from_mw) == (
        ends.replace(" ", "-"),
        pytest.approx(taken, abs=1e-3),
    )
    assert result.units[1].p_mw == pytest.approx(60 - arrives, abs=0.02)


@pytest.mark.parametrize("interface", ["[7 1];\nmpc.if.lims = [7 -Inf 25]", "[7 -1];\nmpc.if.lims = [7 -25 90]"])
def test_an_interface_limits_a_dispatch(interface):
    result = dispatch(read_grid(two_areas(f"mpc.if.map = {interface};")), options=PLAIN)
    assert (result.cost_per_hour, result.gaps) == (pytest.approx(25 * 10 + 75 * 50, abs=0.1), [])


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        ("mpc.if.map = [7 2];\nmpc.if.lims = [7 0 1];", ("if.map row 1", "branchidx")),
        ("mpc.if.lims = [7 0 1];", ("if.lims row 1", "ifnum")),
        ("mpc.dcline = [1 9 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0];", ("DC link 1-9", "to_bus")),
        ("mpc.dcline = [1 2 1 0 0 0 0 1 1 0 9 0 0 0 0 0 2];", ("dcline row 1", "loss1")),
    ],
)
def test_a_faulty_interface_or_dc_line_is_named(more, fault):
    with pytest.raises(InputError) as error:
        read_grid(two_areas(more))
    assert fault in faults(error)


@pytest.mark.parametrize(("most_at_100", "mvar", "gaps"), [(10, 42, []), (-20, 300, ["capability-curve"])])
def test_a_capability_curve_limits_its_unit_unless_it_rules_out_some_of_its_mw(most_at_100, mvar, gaps):
    curved = [2, 20, 0, 300, -300, 1.09, 100, 1, 110, 0, 0, 100, 0, 50, 0, most_at_100]
    plain = [1, 0, 0, 900, -900, 1, 100, 1, 900, 0, 0, 0, 0, 0, 0, 0]
    result = screen(
        read_grid(matpower([[1, 3], [2, 2, 100]], [plain, curved], [[1, 2, 0, 0.01, 0, 999]], [])), options=AS_IS
    )
    assert (result.units[1].q_mvar, [gap.code for gap in result.gaps]) == (pytest.approx(mvar), gaps)


def test_rts_gmlc_has_matpowers_optimum_with_its_dc_line():
    result = dispatch(read_grid(public("rts-gmlc/MATPOWER/RTS_GMLC.m")), options=PLAIN)
    assert (result.verdict, result.gaps, result.cost_per_hour) == ("secure", [], pytest.approx(231_530.86, abs=2))
