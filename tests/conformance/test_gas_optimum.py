"""The compiled interior-point method beside IPOPT, the bound on curtailment, and any number of workers."""

import numpy as np
import pytest

from gasflow import read_network, what_if
from gasflow.optimal import tuning
from gasgrid_base.workers import LocalWorkers
from tests.support.data import public
from tests.support.gas_judge import faults_of
from tests.support.limited_networks import limited_mesh
from tests.support.optimum_checks import bounds_and_curtailments, by_both_methods, strained_mesh

pytestmark = pytest.mark.conformance

STUDY = {"stage": "post", "secret": b"one key", "detail": True}


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_method_finds_what_ipopt_does(seed, monkeypatch):
    for ipopt, compiled in by_both_methods(seed, monkeypatch):
        assert compiled.merit <= ipopt.merit * (1 + 1e-4)
        if compiled.merit >= ipopt.merit * (1 - 1e-4):
            np.testing.assert_allclose(compiled.state.served, ipopt.state.served, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_its_states_obey_the_physics_and_the_limits(seed, monkeypatch):
    monkeypatch.setattr(tuning, "COMPILED_FROM", 0)
    net, kinds = limited_mesh(seed), ["pipes", "compressors", "supplies", "regulators"]
    for each in what_if(net, contingencies=kinds, workers=LocalWorkers(1), **STUDY).contingencies:
        assert (each.post.status, faults_of(net, each.post.state, each.id)) == ("optimal", [])


@pytest.mark.parametrize("seed", range(4, 10))
def test_the_bound_is_never_above_an_operation_that_was_found(seed):
    least, curtailed = bounds_and_curtailments(seed)
    assert (least <= curtailed + 1e-6).all()


def test_threads_give_the_answer_of_one_worker():
    net = read_network(public("*/GasLib-582"))
    outages = [f"pipe:pipe_{number}" for number in (1, 11, 17, 170, 243, 261, 273, *range(20, 45))]
    alone, shared = (what_if(net, contingencies=outages, workers=LocalWorkers(n), **STUDY) for n in (1, 3))
    assert alone == shared


def test_so_do_processes(monkeypatch):
    monkeypatch.setattr("gasflow.whatif.sweep._REDISPATCH_BATCH", 50)
    alone, shared = (what_if(strained_mesh(1), workers=LocalWorkers(n), **STUDY) for n in (1, 2))
    assert alone == shared
