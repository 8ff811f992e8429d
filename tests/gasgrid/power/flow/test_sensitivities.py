"""Against finite differences of pandapower's power flow, on pandapower's own copy of the IEEE 14-bus case."""

import copy
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

from gasgrid.power import DispatchOptions, SensitivityOptions, dispatch, sensitivities
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.grid.model import build_model
from gasgrid.power.screening.limits import Emergency
from gasgrid.power.screening.rows import MonitoredLimit, controls_of, make_rows
from gasgrid_base import InputError
from tests.support.grids import as_grid


@pytest.fixture(scope="module")
def case():
    net = pandapower.networks.case14()
    return net, sensitivities(as_grid(net))


def dc_flows(net):
    pp.rundcpp(net, numba=False)
    return np.r_[net.res_line.p_from_mw, net.res_trafo.p_hv_mw]


def voltages(net):
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return net.res_bus.vm_pu.to_numpy()


def injected(net, bus, p=0.0, q=0.0):
    net = copy.deepcopy(net)
    pp.create_sgen(net, bus, p, q)
    return net


def test_ptdf(case):
    net, found = case
    expected = [dc_flows(injected(net, bus, 1)) - dc_flows(net) for bus in net.bus.index]
    np.testing.assert_allclose(found.ptdf.values, np.transpose(expected), atol=1e-9)


def test_lodf(case):
    net, found = case
    before, lodf = dc_flows(net), np.array(found.lodf.values, float)
    assert np.isnan(lodf).any(axis=0).sum() == 1
    for column, (table, index) in enumerate((t, i) for t in ("line", "trafo") for i in net[t].index):
        if not np.isnan(lodf[0, column]):
            without = copy.deepcopy(net)
            without[table].loc[index, "in_service"] = False
            np.testing.assert_allclose(lodf[:, column], (dc_flows(without) - before) / before[column], atol=1e-9)


@pytest.mark.parametrize(("matrix", "kind"), [("voltage_per_mw", "p"), ("voltage_per_mvar", "q")])
def test_voltage_sensitivities(case, matrix, kind):
    net, found = case
    for bus in (1, 3, 8, 13):
        up, down = (voltages(injected(net, bus, **{kind: step})) for step in (0.1, -0.1))
        np.testing.assert_allclose(np.array(getattr(found, matrix).values)[:, bus], (up - down) / 0.2, atol=1e-8)


def test_only_the_rows_asked_for_are_made(grid14):
    found = sensitivities(grid14, SensitivityOptions(branches=["4-5"], buses=["9", "14"]))
    assert (found.ptdf.rows, len(found.lodf.columns), len(found.voltage_per_mw.values)) == (["4-5"], 20, 2)
    with pytest.raises(InputError, match="'4-6'"):
        sensitivities(grid14, SensitivityOptions(branches=["4-6"]))


@pytest.fixture(scope="module")
def operating(grid14):
    units = dispatch(grid14, options=DispatchOptions(mode="scopf")).units
    p, vm = (np.array([getattr(unit, field) for unit in units]) for field in ("p_mw", "vm_pu"))
    return build_model(grid14), Dispatch(p / 100 + 0.01, 0 * p, vm)


EVENTS = [Event("branch", branch_kept={2: 0.0}), Event("gas", lost={1: 0.6}, extra_load={11: 0.05 + 0.02j})]


def row_at(model, given, event, watch, reached=None):
    flow = PowerFlow(model, given)
    state = (
        flow.after(event)
        if reached is None
        else replace(flow.normal, event=event, damage=flow.damage(event), reached=reached)
    )
    rows = make_rows(flow, state, Emergency(), [watch], controls_of(flow), DcFactors(model))
    return next(row for row in rows if row.monitored == watch)


@pytest.mark.parametrize("event", EVENTS, ids=lambda event: event.id)
@pytest.mark.parametrize(("quantity", "element"), [("loading_percent", 0), ("min_vm_pu", 13)])
def test_a_row_predicts_the_ac_result_of_a_small_redispatch(operating, event, quantity, element):
    (model, given), watch = operating, MonitoredLimit(event.id, quantity, element)
    moved = replace(
        given, p=given.p + 1e-4 * np.array([2, -3, 1, 0, 0]), vm=given.vm + 1e-5 * np.array([1, 2, -1, 3, 1])
    )
    before, after = row_at(model, given, event, watch), row_at(model, moved, event, watch)
    assert before.predicted(after.at) - before.excess == pytest.approx(after.excess - before.excess, rel=5e-3)


@pytest.mark.parametrize("event", EVENTS, ids=lambda event: event.id)
def test_the_ptdf_and_lodf_row_for_an_event_with_no_ac_solution_is_near_the_ac_row(operating, event):
    watch = MonitoredLimit(event.id, "loading_percent", 0)
    ac, dc = row_at(*operating, event, watch), row_at(*operating, event, watch, reached=0.0)
    assert dc.excess == pytest.approx(ac.excess, abs=0.05)
    assert dc.slope[:5] == pytest.approx(ac.slope[:5], abs=0.05)
