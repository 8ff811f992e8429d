"""Equipment that the optimiser and the power flow must model alike."""

import numpy as np
import pandapower as pp
import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid_base import InputError
from tests.support.data import FIXTURES, by_id
from tests.support.grids import as_grid, matpower, saved_net

CASES = FIXTURES / "faults"
PLAIN = DispatchOptions(mode="opf")


def test_a_dispatchable_load_keeps_its_power_factor():
    result = dispatch(grid := read_grid(CASES / "dispatchable-load-mvar" / "grid.m"), options=PLAIN)
    load = result.units[1]
    assert (result.verdict, load.p_mw, load.q_mvar / load.p_mw) == (
        "secure",
        pytest.approx(-71, abs=0.5),
        pytest.approx(0.5),
    )
    pp.runpp(net := saved_net(grid, result), numba=False)
    assert net.res_bus.vm_pu.tolist() == pytest.approx([1.05, 0.95], abs=1e-5)
    with pytest.raises(InputError, match="use ipopt"):
        dispatch(grid, options=DispatchOptions(mode="opf", engine="pandapower", branch_limit="current"))


def test_units_on_a_load_bus_do_not_regulate():
    result = screen(read_grid(CASES / "non-regulating-unit" / "pq.m"))
    assert (result.verdict, by_id(result.events)["branch:1-2"].min_vm_pu) == (
        "insecure",
        pytest.approx(0.9165, abs=1e-4),
    )


def test_the_swings_reactive_limit_is_a_named_violation():
    """With 50 MW and 20 Mvar behind x = 0.1, the source makes 20 Mvar and the line's loss."""
    grid = read_grid(matpower([[1, 3], [2, 1, 50, 20]], [[1, 0, 0, 0, 0]], [[1, 2, 0, 0.1, 0, 99]], []))
    for units in (None, [{"id": "1", "p_mw": 50}]):
        result = screen(grid, options=ScreenOptions(mode="opf", units=units))
        (violation,), vm = result.violations, result.buses[1].vm_pu
        assert (violation.element, violation.quantity, result.buses[0].vm_pu) == ("unit:1", "max_q_mvar", 1)
        assert violation.value == pytest.approx(20 + 100 * 0.1 * (0.5**2 + 0.2**2) / vm**2)


def test_a_collapse_that_the_swings_limit_causes_names_it():
    grid = read_grid(
        matpower([[1, 3], [2, 1, 50, 20]], [[1, 0, 0, 25, -25], [1, 0, 0, 5, -5]], [[1, 2, 0, 0.1, 0, 99]], [])
    )
    found = {(v.element, v.quantity) for v in screen(grid).violations if v.event == "unit:1"}
    assert ("unit:2", "max_q_mvar") in found


def ring():
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 4, 110, min_vm_pu=0.93, max_vm_pu=1.06)
    pp.create_ext_grid(net, 0, 1.03)
    pp.create_gen(net, 1, 10, min_p_mw=0, max_p_mw=150, min_q_mvar=-40, max_q_mvar=40)
    pp.create_load(net, 3, 80, 15, const_z_p_percent=40, const_i_p_percent=30, const_z_q_percent=70)
    for start, end in ((0, 1), (1, 2), (2, 3), (3, 0), (1, 3)):
        pp.create_line_from_parameters(net, start, end, 30, 0.06, 0.35, 9, 0.6)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_poly_cost(net, 0, "gen", 45)
    return net


def test_the_optimum_with_a_ward_and_a_load_that_follows_the_voltage_is_a_solution_of_runpp():
    pp.create_xward(net := ring(), 2, 5, 1, 2, 1, 1, 30, 1.01)
    result = dispatch(grid := as_grid(net), options=PLAIN)
    pp.runpp(solved := saved_net(grid, result), numba=False)
    assert (result.verdict, result.engine) == ("secure", "ipopt")
    assert [bus.vm_pu for bus in result.buses] == pytest.approx(solved.res_bus.vm_pu.tolist(), abs=1e-6)
    assert result.units[0].p_mw == pytest.approx(solved.res_ext_grid.p_mw[0], abs=1e-3)


def test_the_dispatch_keeps_one_of_two_external_grids_within_its_limit_after_every_outage():
    net = ring()
    pp.create_ext_grid(net, 2, 1.03, va_degree=-0.5, min_p_mw=-100, max_p_mw=45)
    pp.create_ext_grid(net, 0, 1.03)
    pp.create_gen(net, 3, 0, min_p_mw=0, max_p_mw=40, min_q_mvar=0, max_q_mvar=0)
    pp.create_gen(net, 3, 0, min_p_mw=0, max_p_mw=40, min_q_mvar=0, max_q_mvar=0)
    net.load[["const_z_p_percent", "const_i_p_percent", "const_z_q_percent"]] = 0.0
    for table, index, price in (("ext_grid", 1, 20), ("ext_grid", 2, 20), ("gen", 1, 50), ("gen", 2, 50)):
        pp.create_poly_cost(net, index, table, price)
    result = dispatch(grid := as_grid(net))
    assert (result.verdict, result.security_cost_per_hour > 1) == ("secure", True)
    imports = []
    for line in net.line.index:
        (after := saved_net(grid, result)).line.loc[line, "in_service"] = False
        pp.runpp(after, numba=False, enforce_q_lims=True)
        imports.append(after.res_ext_grid.p_mw[1])
    assert max(imports) == pytest.approx(45, abs=0.2)


def test_two_swing_buses_keep_their_angles():
    buses = [[1, 3], [2, 3, 0, 0, 0, 0, 1, 1, -10], [3]]
    units = [[bus, 0, 0, 300, -300, 1, 100, 1, 500, -500] for bus in (1, 2)]
    result = screen(
        grid := read_grid(matpower(buses, units, [[1, 2, 0, 0.1, 0, 100], [2, 3]], [])),
        options=ScreenOptions(mode="opf"),
    )
    flow = 100 * np.sin(np.radians(10)) / 0.1
    assert (result.verdict, [unit.p_mw for unit in result.units]) == ("insecure", pytest.approx([flow, -flow]))
    pp.runpp(net := saved_net(grid, result), numba=False)
    assert net.res_line.p_from_mw[0] == pytest.approx(flow)
    stated = [{"id": "1", "p_mw": 0}, {"id": "2", "p_mw": 0}]
    assert "imbalance_mw" in {
        v.quantity for v in screen(grid, options=ScreenOptions(mode="opf", units=stated)).violations
    }
