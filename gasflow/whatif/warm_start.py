"""An earlier result, as a place for the optimiser to start. Elements are matched by id, so some may differ."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import State
from gasflow.network.validation import LINK_TABLES
from gasflow.results.models import NetworkState
from gasgrid_base.documents import singular

_LEAST_SHARE_KNOWN = 0.9
_PIPING_DEPTH = 2  # a loss and a drag in series


def state_of(circuit: Circuit, earlier: NetworkState) -> State | None:
    """None if it has no solution, or is of another network. It is only ever a guess, and no number in it is trusted."""
    kpa = {node.id: node.pressure_kpa for node in earlier.nodes}
    if sum(node.id in kpa for node in circuit.stated.nodes) < _LEAST_SHARE_KNOWN * len(circuit.stated.nodes):
        return None
    edges, pressure = circuit.edges, np.full(circuit.size, np.nan)
    for node, junction in circuit.junction.items():
        if (found := kpa.get(node)) is not None:
            pressure[junction] = min(abs(found) / circuit.pressure_unit, 1e3) ** 2
    for _ in range(_PIPING_DEPTH):
        for near, far in ((edges.tail, edges.head), (edges.head, edges.tail)):
            unknown = np.isnan(pressure[far]) & ~np.isnan(pressure[near]) & ~circuit.steered
            pressure[far[unknown]] = pressure[near[unknown]]

    flows = {f"{singular(table)}:{e.id}": e.flow_m3_per_day for table in LINK_TABLES for e in getattr(earlier, table)}
    ratios = {f"compressor:{each.id}": each.ratio for each in earlier.compressors}
    supplied = {each.id: each.flow_m3_per_day for each in earlier.supplies}
    flow = np.array([flows.get(_owner(name), 0.0) for name in circuit.links], float) / circuit.flow_unit
    ratio = np.array([ratios.get(name, 1.0) for name in circuit.links], float)
    supply = np.array([supplied.get(each.id, 0.0) for each in circuit.supplies], float) / circuit.flow_unit
    if not np.isfinite(np.r_[flow, ratio, supply]).all():
        return None
    return State(True, pressure, flow, np.maximum(ratio, 1), np.zeros(len(flow)), supply, circuit.offtake)


def _owner(link: str) -> str:
    """A station's piping and a pipe's end valves are in no result, and carry the flow of what they belong to."""
    if "\t" not in link:
        return link
    kind, name, _ = link.partition(":")[2].split("\t")
    return f"{kind.lower()}:{name}"
