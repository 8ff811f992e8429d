"""A planned gas state, put through the nonlinear optimal gas flow."""

from dataclasses import dataclass, replace

import numpy as np

from gasflow.network.circuit import build_circuit
from gasflow.network.document import Compressor
from gasflow.network.operation import NORMAL, given_set_points
from gasflow.optimal.search import Optimiser
from gasflow.results.describe import describe
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.gas_side import GasSide
from gasgrid.planning.mesh import Mesh
from gasgrid.planning.model import Builds, State
from gasgrid_base.arrays import Bools, Floats

TOLERANCE = 3e-5
"""Of the network's whole offtake: the most that may go unserved in a state that passes."""

_POWER_TOLERANCE = 1e-3  # as a share, and in MW


@dataclass(frozen=True)
class Verdict:
    passed: bool
    unserved: float  # as a share
    cost_per_hour: float
    true: tuple[Floats, Floats] | None  # per edge: flow and ratio
    power: Floats | float = 0.0


def modelled_cost(gas: GasSide, state: State) -> float:
    return float(gas.problem.supply_price @ state.supply.constant + gas.power_price @ state.power.constant)


def stations_are_fed(mesh: Mesh, state: State, verdict: Verdict) -> bool:
    """The grid was planned with as much compressor load as the nonlinear solver needs, or the model's own ratios do."""
    edges, flow, pressure = mesh.gas.circuit.edges, state.flow.constant, state.pressure.constant
    fed = np.flatnonzero([bool(name) for name in mesh.gas.station_of])
    inlet, outlet = np.where(flow[fed] < 0, [edges.head[fed], edges.tail[fed]], [edges.tail[fed], edges.head[fed]])
    own = np.abs(flow[fed]) * mesh.work(fed, inlet, np.log(pressure[outlet] / pressure[inlet]) / 2)
    needed = np.minimum(own, np.broadcast_to(verdict.power, len(flow))[fed])
    return bool((state.power.constant[fed] >= (1 - _POWER_TOLERANCE) * needed - _POWER_TOLERANCE).all())


def present(case: Case, builds: Builds, moment: Moment) -> Bools:
    assert case.gas is not None
    option = case.gas.edge_option
    there = np.append(builds <= moment.stage, True)[option]
    return np.asarray(there & (np.arange(len(option)) != case.gas.outages.get(moment.outage, -1)))


def check(gas: GasSide, case: tuple[Bools, State, bool]) -> Verdict:
    """The edges in service, the state with its values, and whether it follows an outage.

    The solver is local. If it fails on its own, it is given the model's choice of what is shut and how hard it runs.
    """
    there, state, after_outage = case
    if (found := _solved(gas, there, state, after_outage, guided=False)).passed or not state.pressure.constant.any():
        return found
    guided = _solved(gas, there & ~(gas.gated & (np.abs(state.flow.constant) < 1e-9)), state, after_outage, guided=True)
    return guided if guided.unserved < found.unserved or guided.passed else found


def _solved(gas: GasSide, there: Bools, state: State, after_outage: bool, *, guided: bool) -> Verdict:
    full, unit, taken = gas.circuit, gas.circuit.flow_unit, np.maximum(state.taken.constant, 0)
    kpa, changes = np.sqrt(state.pressure.constant) * full.pressure_unit, dict[int, dict[str, object]]()
    for e, link in enumerate(full.links.values()):
        changes[id(link)] = {"in_service": bool(there[e])}
        if full.is_compressor[e]:
            changes[id(link)]["electricity_price_per_mwh"] = float(gas.power_price[e])
        if guided and full.is_switch[e]:
            changes[id(link)] |= {"open": True, "switchable": False}
        if guided and isinstance(link, Compressor):
            ends = sorted(kpa[[full.edges.tail[e], full.edges.head[e]]])
            limit = link.highest_ratio
            changes[id(link)] |= {"ratio": min(ends[1] / ends[0], limit), "max_ratio": limit}
            changes[id(link)]["direction"] = (
                "reverse" if state.flow.constant[e] < 0 and getattr(link, "two_way", 0) else "forward"
            )
    for offtake, flow in zip(full.offtakes, taken, strict=True):
        changes[id(offtake)] = {
            "flow_m3_per_day": flow * unit,
            "in_service": flow > 1e-9,
            "curtailment_price_per_m3": None,
            "priority": 1,
        }
    for s, supply in enumerate(full.supplies):
        # Its limits are stated, since their defaults follow its flow.
        low, high = (min(full.min_supply[s], 0) if after_outage else full.min_supply[s]), full.max_supply[s]
        changes[id(supply)] = {
            "min_flow_m3_per_day": low * unit,
            "max_flow_m3_per_day": high * unit if high < np.inf else None,
        }
        changes[id(supply)]["flow_m3_per_day"] = float(state.supply.constant[s]) * unit
    tables = {
        name: [each.model_copy(update=changes.get(id(each))) for each in rows]
        for name, rows in full.network
        if isinstance(rows, list) and name != "notes"
    }
    if not any(taken > 1e-9):
        return Verdict(True, 0.0, modelled_cost(gas, state), None)
    circuit = build_circuit(full.network.model_copy(update=tables))
    try:
        found = Optimiser(circuit, given_set_points(circuit)).solve()
    except (RuntimeError, ArithmeticError):  # CasADi raises the first for whatever goes wrong inside IPOPT
        found = None
    if found is None or not found.state.solved:
        return Verdict(False, 1.0, np.inf, None)
    short, scale = circuit.offtake - found.state.served, circuit.flow_unit / unit
    unserved = max(short.sum(), np.maximum(circuit.min_supply - found.state.supply, 0).sum())
    broken = describe(circuit, replace(found.state, served=circuit.offtake), NORMAL).violations
    place = {name: e for e, name in enumerate(full.links)}
    kept = [(e, place[name]) for e, name in enumerate(circuit.links) if name in place]
    flow, ratio, power = np.zeros(len(there)), np.ones(len(there)), np.zeros(len(there))
    for own, e in kept:
        flow[e], ratio[e], power[e] = found.state.flow[own] * scale, found.state.ratio[own], found.state.power[own]
    cost = found.cost_per_hour - circuit.curtailment_price @ short * circuit.flow_unit / 24
    passed = unserved <= TOLERANCE and not any(not each.element.startswith("supply:") for each in broken)
    return Verdict(bool(passed), float(unserved), float(cost), (flow, ratio), power)
