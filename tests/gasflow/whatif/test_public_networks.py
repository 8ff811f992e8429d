"""The public networks. The largest run in `make bench`."""

import json
from pathlib import Path

import networkx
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
    steady, optimum, edges = sweep.flow.normal, sweep.normal.state, sweep.circuit.edges
    apart = np.flatnonzero(~np.isclose(steady.pressure, optimum.pressure, atol=1e-5, equal_nan=True))
    # Gas that is shut in with no user obeys no equation, so the optimum may leave it at any pressure that its nodes
    # allow. Only GasLib-582 has such pockets: behind an idle regulator, and in an idle station's piping.
    assert name == "GasLib-582" or not apart.size
    beside = np.isin(edges.tail, apart) | np.isin(edges.head, apart)
    assert np.abs(np.r_[steady.flow[beside], optimum.flow[beside]]).max(initial=0) < 1e-6
    assert not np.isin(np.r_[sweep.circuit.offtake_at, sweep.circuit.supply_at], apart).any()
    for outage in list_contingencies(sweep.circuit, ALL):
        warm, cold = sweep.flow.solve(outage), sweep.flow.solve(outage, from_scratch=True)
        assert warm.solved
        np.testing.assert_allclose(warm.pressure, cold.pressure, rtol=1e-6, atol=1e-6, err_msg=outage.id)


def without_a_path_to_gas(net, pipe):
    graph = networkx.MultiGraph()
    for link in (*net.pipes, *net.compressors, *net.regulators):
        graph.add_edge(link.from_node, link.to_node, link)
    graph.remove_edge(pipe.from_node, pipe.to_node, pipe)
    graph.add_edges_from(("gas", supply.node) for supply in net.supplies)
    fed = networkx.node_connected_component(graph, "gas")
    return {plant.id for plant in net.plants if plant.node not in fed}


def test_at_most_50_of_northeasts_outages_lose_fuel_before_redispatch(run):
    files = [public(f"gaspowermodels/{name}") for name in ("northeast.m", "case36.m", "northeast-case36.json")]
    run("convert", *files, "--to", ".")
    net = apply_overlay(read_network("network.json"), Overlay.parse(json.loads(Path("overlay.json").read_text())))
    result = what_if(net, stage="pre", transient=None, workers=LocalWorkers(1))
    assert (result.normal.curtailed_m3_per_day, result.normal.violations) == (0, [])
    stages = by_id(result.contingencies, "pre")
    losing = {kind: set() for kind in ("cut_off", "supply_limit", "low_pressure")}
    for name, stage in stages.items():
        for cause in stage.causes.values():
            losing[cause.kind].add(name)
    assert (len(stages), "unsolved" in {stage.status for stage in stages.values()}) == (93, False)
    assert len(set().union(*losing.values())) <= 50
    assert losing["cut_off"] == {f"pipe:{pipe.id}" for pipe in net.pipes if without_a_path_to_gas(net, pipe)}
    # The one receipt that holds a pressure lies behind these five in series.
    assert losing["supply_limit"] == {f"pipe:{number}" for number in (1, 118, 119, 13, 12)}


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
