"""The limits that a contingency leaves. Steady flow, the transient and the optimiser all take them from here."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import Contingency
from gasgrid_base.arrays import Floats


def _derated(limit: Floats, normal: Floats, kept: Floats) -> Floats:
    """What has no stated limit loses that share of what it normally does."""
    return np.asarray(np.maximum(np.where(np.isinf(limit) & (kept < 1), normal, limit), 0) * kept)


def supply_limits(circuit: Circuit, contingency: Contingency, normal_flow: Floats) -> tuple[Floats, Floats]:
    kept = contingency.supply_kept(circuit)
    high = _derated(circuit.max_supply, normal_flow, kept)
    return np.minimum(circuit.min_supply * kept, high), high


def power_limits(circuit: Circuit, contingency: Contingency, normal_power: Floats) -> Floats:
    kept = np.ones(len(normal_power))
    for e, share in (*contingency.power_derates.items(), *contingency.lost_units.items()):
        kept[e] *= 1 - share
    return _derated(circuit.edges.max_power, normal_power, kept)


def flow_limits_after(circuit: Circuit, contingency: Contingency) -> tuple[Floats, Floats]:
    """Per edge, forward and in reverse. A lost unit takes its share of the flow, unless a bypass carries that."""
    kept = np.ones(len(circuit.max_flow))
    for e, share in contingency.lost_units.items():
        kept[e] = 1.0 if circuit.edges.bypass[e] else 1 - share
    return circuit.max_flow * kept, circuit.max_reverse_flow * kept
