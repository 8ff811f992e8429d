"""Checks of the optimal gas flow on seeded networks, which the quick tests sample and the long ones repeat."""

from dataclasses import replace

import numpy as np

from gasflow import GasNetwork
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.optimal import tuning
from gasflow.optimal.bounds import Problem
from gasflow.optimal.lower_bound import CurtailmentBound
from gasflow.whatif.start import prepare_sweep
from tests.support.limited_networks import limited_mesh

KINDS = ["pipes", "compressors", "supplies", "regulators", "events"]


def strained_mesh(seed, size=8):
    """Short of capacity, on hills, with a real gas, losses in its stations and a restricted pipe."""
    rng, data = np.random.default_rng([seed, 16]), limited_mesh(seed, size).to_data()
    data["gas"] = data.get("gas", {}) | {"compressibility": 1.0, "compressibility_slope_per_kpa": -2e-5}
    for node in data["nodes"]:
        node["elevation_m"] = rng.uniform(0, 300)
    for pipe in data["pipes"]:
        pipe["diameter_mm"] *= rng.uniform(0.4, 0.8)
    for station in data.get("compressors", []) + data.get("regulators", []):
        station["inlet_loss_kpa"] = 50
    data["events"] = [{"id": "dig", "restrictions": [{"pipes": ["p0"], "max_pressure_kpa": 4500}]}]
    return GasNetwork.parse(data)


def bounds_and_curtailments(seed):
    """For each contingency: bounds that are built at its optimum and at a poor guess; and what the optimum curtails."""
    sweep = prepare_sweep(build_circuit(strained_mesh(seed)))
    circuit, optimiser, pairs = sweep.circuit, sweep.redispatcher(), []
    bound = CurtailmentBound(Problem(circuit, sweep.set_points), None)
    for contingency in list_contingencies(circuit, KINDS):
        found = optimiser.solve(contingency)
        if found.state.solved:
            curtailed = (circuit.offtake - found.state.served).sum()
            guess = replace(found.state, flow=0.6 * found.state.flow, served=0 * found.state.served)
            pairs += [(optimiser.least_curtailment(contingency, found), curtailed)]
            pairs += [(bound.beside(guess, contingency), curtailed)]
    return np.array(pairs).T


def by_both_methods(seed, monkeypatch):
    """Each contingency's optimum by IPOPT, which is differentiated by CasADi, and by the compiled method alone."""
    sweep = prepare_sweep(build_circuit(strained_mesh(seed)))
    ipopt = sweep.redispatcher()
    with monkeypatch.context() as patch:
        patch.setattr(tuning, "COMPILED_FROM", 0)
        compiled = sweep.redispatcher()
    del compiled._searches[1:]
    return [(ipopt.solve(each), compiled.solve(each)) for each in list_contingencies(sweep.circuit, KINDS)]
