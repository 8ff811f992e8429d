"""The public networks. The largest run in `make bench`."""

import json

import numpy as np
import pytest

from gasflow import Overlay, apply_overlay, read_network, solve_flow, what_if
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.whatif.start import prepare_sweep
from gasgrid_base.workers import LocalWorkers
from tests.support.data import by_id, public

SMALL = ["GasLib-11", "GasLib-40.zip", "GasLib-Integration.zip", "case-6.m", "A1.m", "A2.m", "24-pipe-benchmark.m"]
SMALL += ["gaslib-40-E.m", "gaslib-40-E-125.m", "belgian_ne.m"]
ALL = ["pipes", "compressors", "supplies"]


@pytest.mark.parametrize("name", SMALL)
def test_the_whole_sweep_is_solved(name):
    result = what_if(read_network(public(f"*/{name}")), contingencies=ALL, workers=LocalWorkers(1))
    assert result.normal.status == "optimal"
    assert not [each.id for each in result.contingencies if "unsolved" in (each.pre.status, each.post.status)]


@pytest.mark.parametrize("name", ["GasLib-135", "GasLib-582", "northeast.m"])
def test_the_batched_sweep_equals_each_outage_from_scratch(name):
    sweep = prepare_sweep(build_circuit(read_network(public(f"*/{name}"))))
    assert sweep.normal.state.served == pytest.approx(sweep.circuit.offtake)
    # Gas trapped behind an idle regulator can stand at any pressure in the optimum.
    edges, flowing = sweep.circuit.edges, np.abs(sweep.normal.state.flow) > 1e-6
    in_use = np.r_[edges.tail[flowing], edges.head[flowing], sweep.circuit.plant_at]
    np.testing.assert_allclose(sweep.flow.normal.pressure[in_use], sweep.normal.state.pressure[in_use], atol=1e-5)
    for outage in list_contingencies(sweep.circuit, ALL):
        warm, cold = sweep.flow.solve(outage), sweep.flow.solve(outage, from_scratch=True)
        assert warm.solved
        if (name, outage.id) == ("northeast.m", "pipe:55"):
            # It leaves nine nodes whose supply meets their demand to within 3e-7, so their level is not determined.
            np.testing.assert_allclose(warm.supply, cold.supply, atol=1e-6)
            assert not (warm.pressure > cold.pressure + 1e-6).any()
        else:
            np.testing.assert_allclose(warm.pressure, cold.pressure, rtol=1e-6, atol=1e-6, err_msg=outage.id)


def test_the_largest_network_flows():
    result = solve_flow(read_network(public("*/GasLib-4197")))
    assert (result.status, len(result.nodes)) == ("solved", 4197)


def test_case6_has_the_published_pressures_at_the_published_set_points():
    net, solution = (
        read_network(public("*/case-6.m")),
        json.loads(public("*/case6_base_solution.json").read_text())["solution"],
    )
    per_kg_s = 86400 / net.gas.base_density_kg_per_m3
    taken = [
        {"id": f"transfer-{k}", "flow_m3_per_day": max(v["ft"], 0) * per_kg_s} for k, v in solution["transfer"].items()
    ]
    found = by_id(solve_flow(apply_overlay(net, Overlay.parse({"demands": taken}))).nodes, "pressure_kpa")
    assert found == pytest.approx({name: each["p"] / 1e3 for name, each in solution["junction"].items()}, rel=1e-5)
