"""Fails if a pandapower release changes the private parts that gasgrid/power/grid/pandapower_internals.py relies on."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from scipy import sparse

from gasgrid.power.dispatch.engines import Security
from gasgrid.power.dispatch.engines.pandapower import PandapowerEngine
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.pandapower_internals import BRANCH, branch_admittances, internal_case


def test_the_internal_case_gives_the_flows_that_runpp_reports():
    net = pandapower.networks.case14()
    net.line.loc[3, "in_service"] = False
    pp.runpp(net, numba=False)
    v = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()
    expected = np.r_[net.res_line.p_from_mw.drop(3), net.res_trafo.p_hv_mw]
    case = internal_case(net)
    tail, head = (v[case.branch[:, end].astype(int)] for end in (BRANCH.F_BUS, BRANCH.T_BUS))
    y = branch_admittances(case.branch)
    assert net.sn_mva * (tail * np.conj(y[:, 0] * tail + y[:, 1] * head)).real == pytest.approx(expected, abs=1e-6)
    assert case.branch_source[3] == ("line", 4, 0)


def test_rows_reach_pandapowers_solver_and_their_prices_come_back(grid14):
    model = build_model(grid14, "current")
    region = TrustRegion(model)
    low, high = region.low, region.high
    cap = Security(sparse.csr_matrix(np.eye(1, len(low))), np.array([1.5]), low, high, np.zeros(0), np.zeros(0))
    found = PandapowerEngine(model).solve(cap, 60)
    assert found.dispatch.p[0] == pytest.approx(1.5, abs=1e-5)
    assert found.row_price[0] == pytest.approx(found.bus_price[0] - 100 * (20 + 2 * 0.0430293 * 150), rel=1e-3)
