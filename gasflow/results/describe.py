"""A solver's state in the network's own elements and units, with the limits that it breaks."""

from collections.abc import Iterator

import numpy as np
import scipy

from gasflow.network.circuit import Circuit, flow_limits
from gasflow.network.document import Link
from gasflow.network.operation import NORMAL, PRESSURE_TOLERANCE, Contingency, State, beyond_station_limits
from gasflow.optimal.erosion import erosion_share
from gasflow.results.models import (
    CompressorResult,
    FlowStatus,
    FlowThrough,
    NetworkState,
    NodeResult,
    OfftakeResult,
    Violation,
)
from gasgrid_base.arrays import Bools, Floats

_SLACK = 1e-6


def flow_status(state: State) -> FlowStatus:
    if not state.solved:
        return "unsolved"
    return "solved" if np.fmin.reduce(state.pressure) > 0 else "collapsed"


def tripped_plants(circuit: Circuit, state: State) -> Bools:
    """Cut off, or below the minimum pressure."""
    return ~(state.pressure[circuit.plant_at] > circuit.trip_pressure * (1 - PRESSURE_TOLERANCE))


def _finite(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def describe(
    circuit: Circuit, state: State, contingency: Contingency = NORMAL, prices: Floats | None = None
) -> NetworkState:
    if not state.solved:
        return NetworkState()
    network, unit = circuit.stated, circuit.flow_unit
    kpa, price = _finite(circuit.kpa(state.pressure)), [None] * circuit.size if prices is None else _finite(prices)
    flows = dict(zip(circuit.links, (state.flow * unit).tolist(), strict=True)) | _merged_flows(circuit, state)
    supplied = dict(zip((s.id for s in circuit.supplies), (state.supply * unit).tolist(), strict=True))
    edge = {name: e for e, name in enumerate(circuit.links)}

    def through(kind: str, links: list[Link]) -> list[FlowThrough]:
        return [FlowThrough(id=link.id, flow_m3_per_day=flows.get(f"{kind}:{link.id}", 0.0)) for link in links]

    def compressor(name: str) -> CompressorResult:
        if (e := edge.get(f"compressor:{name}")) is None:
            return CompressorResult(id=name, flow_m3_per_day=0, ratio=1, power_mw=0, fuel_m3_per_day=0)
        fuel = state.power[e] * circuit.edges.fuel[e] * unit
        flow = state.flow[e] * unit
        return CompressorResult(
            id=name, flow_m3_per_day=flow, ratio=state.ratio[e], power_mw=state.power[e], fuel_m3_per_day=fuel
        )

    offtakes = [
        OfftakeResult(id=each.id, flow_m3_per_day=served * unit, curtailed_m3_per_day=(wanted - served) * unit)
        for each, wanted, served in zip(circuit.offtakes, circuit.offtake, state.served, strict=True)
    ]
    plants, demands = (
        {each.id: each for each in part} for part in (offtakes[: len(circuit.plants)], offtakes[len(circuit.plants) :])
    )
    return NetworkState(
        nodes=[
            NodeResult(id=n.id, pressure_kpa=kpa[circuit.junction[n.id]], price_per_m3=price[circuit.junction[n.id]])
            for n in network.nodes
        ],
        pipes=through("pipe", [*network.pipes]),
        compressors=[compressor(each.id) for each in network.compressors],
        valves=through("valve", [*network.valves]),
        short_pipes=through("short_pipe", [*network.short_pipes]),
        regulators=through("regulator", [*network.regulators]),
        resistors=through("resistor", [*network.resistors]),
        supplies=[FlowThrough(id=s.id, flow_m3_per_day=supplied.get(s.id, 0.0)) for s in network.supplies],
        demands=[demands[each.id] for each in network.demands if each.in_service],
        plants=[plants[each.id] for each in network.plants if each.in_service],
        violations=[
            *_pressure_violations(circuit, state),
            *_station_violations(circuit, state, contingency),
            *_flow_violations(circuit, state, contingency),
        ],
    )


def _merged_flows(circuit: Circuit, state: State) -> dict[str, float]:
    """Flows inside junctions. Where they form a loop, the split is the one with the least sum of squares."""
    if not circuit.merged:
        return {}
    place = {node.id: index for index, node in enumerate(circuit.nodes)}
    surplus = np.zeros(len(place))
    for link, flow, fuel in zip(circuit.links.values(), state.flow, state.power * circuit.edges.fuel, strict=True):
        surplus[place[link.from_node]] -= flow + fuel * (flow > 0)
        surplus[place[link.to_node]] += flow - fuel * (flow < 0)
    np.add.at(surplus, [place[each.node] for each in circuit.supplies], state.supply)
    np.add.at(surplus, [place[each.node] for each in circuit.offtakes], -state.served)
    count, links = len(circuit.merged), circuit.merged.values()
    ends = [place[link.from_node] for link in links] + [place[link.to_node] for link in links]
    entries = np.repeat([1.0, -1.0], count), (ends, np.tile(np.arange(count), 2))
    incidence = scipy.sparse.coo_matrix(entries, (len(place), count))
    grounded = np.zeros(len(place))
    grounded[np.unique(list(circuit.junction.values()), return_index=True)[1]] = 1
    laplacian = incidence @ incidence.T + scipy.sparse.diags(grounded)
    flows = incidence.T @ scipy.sparse.linalg.spsolve(laplacian.tocsc(), surplus)
    return dict(zip(circuit.merged, (flows * circuit.flow_unit).tolist(), strict=True))


def _pressure_violations(circuit: Circuit, state: State) -> Iterator[Violation]:
    kpa = _finite(circuit.kpa(state.pressure))
    wanted = circuit.by_junction(circuit.offtake_at, circuit.offtake) > 0
    for node in sorted(circuit.stated.nodes, key=lambda each: each.id):
        at, element = circuit.junction[node.id], f"node:{node.id}"
        if (value := kpa[at]) is None:
            if state.pressure[at] <= 0 or wanted[at]:
                quantity = "collapsed" if state.pressure[at] <= 0 else "cut_off"
                yield Violation(element=element, quantity=quantity, value=None, limit=node.min_pressure_kpa)
        elif value < node.min_pressure_kpa * (1 - _SLACK):
            yield Violation(element=element, quantity="min_pressure_kpa", value=value, limit=node.min_pressure_kpa)
        elif node.max_pressure_kpa and value > node.max_pressure_kpa * (1 + _SLACK):
            yield Violation(element=element, quantity="max_pressure_kpa", value=value, limit=node.max_pressure_kpa)
    for p in np.flatnonzero(tripped_plants(circuit, state)):
        value, limit = kpa[circuit.plant_at[p]], np.sqrt(circuit.trip_pressure[p]) * circuit.pressure_unit
        yield Violation(element=f"plant:{circuit.plants[p].id}", quantity="min_pressure_kpa", value=value, limit=limit)


def _station_violations(circuit: Circuit, state: State, contingency: Contingency) -> Iterator[Violation]:
    limits, names, kpa = circuit.station_limits, list(circuit.links), _finite(circuit.kpa(state.pressure))
    starved, excessive = beyond_station_limits(circuit, state)
    for quantity, beyond, at, squared in (
        ("min_inlet_pressure_kpa", starved, limits.inlet, limits.min_inlet),
        ("max_outlet_pressure_kpa", excessive, limits.outlet, limits.max_outlet),
    ):
        for e in np.setdiff1d(np.flatnonzero(beyond), contingency.stopped):
            limit = np.sqrt(squared[e]) * circuit.pressure_unit
            yield Violation(element=names[e], quantity=quantity, value=kpa[at[e]], limit=limit)


def _flow_violations(circuit: Circuit, state: State, contingency: Contingency) -> Iterator[Violation]:
    unit, eroding = circuit.flow_unit, erosion_share(circuit, state)
    for e, (name, link) in enumerate(circuit.links.items()):
        flow = abs(state.flow[e]) * unit
        if flow > (limit := flow_limits(link)[int(state.flow[e] < 0)]) + _SLACK * unit:
            yield Violation(element=name, quantity="max_flow_m3_per_day", value=flow, limit=limit)
        if eroding[e] > 1 + 1e-4:
            yield Violation(element=name, quantity="erosional_flow_m3_per_day", value=flow, limit=flow / eroding[e])
    kept = contingency.supply_kept(circuit)
    for s, supply in enumerate(circuit.supplies):
        flow, low, high = state.supply[s], circuit.min_supply[s] * kept[s], circuit.max_supply[s]
        if not low - _SLACK <= flow <= high + _SLACK:
            quantity, limit = ("min_flow_m3_per_day", low) if flow < low else ("max_flow_m3_per_day", high)
            yield Violation(element=f"supply:{supply.id}", quantity=quantity, value=flow * unit, limit=limit * unit)
