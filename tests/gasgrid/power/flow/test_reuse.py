"""What is kept from one event to the next, to save time, changes no answer."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from gasgrid.power import DispatchOptions, dispatch, read_grid
from gasgrid.power.events.outages import outage_events
from gasgrid.power.flow import newton
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import AcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import build_model
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.screening import sweep
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.limits import Emergency
from gasgrid_base.workers import LocalWorkers
from tests.support.data import public


def at_optimum(grid):
    """Many units are then just at a reactive limit, so most events switch some."""
    units, model = dispatch(grid, options=DispatchOptions(mode="opf", engine="ipopt")).units, build_model(grid)
    flow = given_flow(model, [UnitSetPoint(id=u.id, p_mw=u.p_mw, q_mvar=u.q_mvar, vm_pu=u.vm_pu) for u in units])
    too_much = Event("too much load", extra_load={model.size - 1: 30 + 30j})
    return flow, [too_much, *outage_events(model)]


def afresh(flow):
    return PowerFlow(flow.model, flow.dispatch, flow.normal)


@pytest.fixture(scope="module", params=[14, pytest.param(300, marks=pytest.mark.conformance)])
def study(request, grid14):
    return at_optimum(grid14 if request.param == 14 else read_grid(public("pglib/pglib_opf_case300_*.m")))


def test_outcomes_are_the_same_to_the_bit_on_any_workers_and_in_any_batches(study, monkeypatch):
    flow, events = study
    expected = sweep.screen_events(afresh(flow), events, Emergency(), LocalWorkers(1))
    assert {outcome.solved for outcome in expected} == {True, False}
    for workers, size in ((1, 7), (2, 1), (3, 4)):
        monkeypatch.setattr(sweep, "batch_size", lambda model, size=size: size)
        order = np.random.default_rng(workers).permutation(len(events))
        found = sweep.screen_events(afresh(flow), [events[k] for k in order], Emergency(), LocalWorkers(workers))
        assert found == [expected[k] for k in order]


def test_a_state_owes_nothing_to_earlier_work_or_to_the_process(study):
    flow, events = study
    used = afresh(flow)
    for event in events[:: len(events) // 20]:
        sent = pickle.loads(pickle.dumps(used))  # as a cluster's worker gets it
        expected = sent.after(event)
        AcFactors(flow.model, used.after(replace(events[0]))).voltage(1)
        found = used.after(event)
        assert [part.tobytes() for part in found.now] == [part.tobytes() for part in expected.now]


def test_the_normal_factors_lead_to_the_state_that_plain_newton_finds(study, monkeypatch):
    (flow, events), solve, served = study, newton.solve, []

    def counted(*arguments):
        solved = solve(*arguments)
        served.append(solved and arguments[-1])
        return solved

    monkeypatch.setattr(newton, "solve", counted)
    quick = [flow.after(event) for event in events]
    assert sum(served) > 0.9 * sum(state.solved for state in quick)
    monkeypatch.setattr(PowerFlow, "_solved_from_normal", lambda *arguments: None)
    for found, expected in zip(quick, map(afresh(flow).after, events), strict=True):
        live = np.setdiff1d(np.arange(flow.model.size), found.damage.dark)
        assert found.reached == expected.reached
        assert np.abs(found.voltage - expected.voltage)[live].max() < 1e-6
        assert np.abs(found.voltage - found.now.vm * np.exp(1j * found.now.va)).max() < 1e-13
