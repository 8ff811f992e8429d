"""Squared pressures, and the piecewise-linear laws of pipes, compressors, regulators and valves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gasflow.network.document import Compressor
from gasgrid.planning.blocks.frame import Frame
from gasgrid.planning.blocks.gas import Carriage, in_service
from gasgrid.planning.gas_side import GasSide
from gasgrid.planning.mesh import Mesh
from gasgrid.planning.milp import Linear
from gasgrid.planning.power_side import ALWAYS
from gasgrid_base.arrays import Floats, Ints


def _columns(rows: Sequence[Sequence[Any]], width: int, whole: int) -> list[np.ndarray]:
    """The first `whole` are indices."""
    table = np.array(rows, float).reshape(-1, width).T
    return [*table[:whole].astype(np.int64), *table[whole:]]


def gas_physics(frame: Frame, gas: GasSide, mesh: Mesh, limits: Floats) -> Carriage:
    pressure = frame.milp.variables(gas.floor, gas.problem.ceiling)
    piped = pipe_flow(frame, gas, mesh, limits, pressure)
    passed, power, burnt = stations(frame, gas, mesh, limits, pressure)
    return Carriage(piped + passed, power, pressure, burnt)


def pipe_flow(frame: Frame, gas: GasSide, mesh: Mesh, limits: Floats, pressure: Linear) -> Linear:
    """A pipe is in one piece of its curve, where the drop lies above every tangent and below the chord."""
    milp, edges, count = frame.milp, gas.circuit.edges, len(limits)
    pipes = np.flatnonzero(~gas.gated)
    sides = [(e, way) for e in pipes.tolist() for way in (0, 1) if limits[e, way] > 0 or not (way or limits[e, 1])]
    edge, way = _columns(list(sides), 2, 2)
    side, least, most = _columns(
        [(s, *p) for s, own in enumerate(sides) for p in mesh.pieces(own, 0, limits[own])], 3, 1
    )
    chosen, part = milp.binaries(len(side)), milp.variables(0, most)
    milp.require(part >= chosen * least, part <= chosen * most)
    used, size, drop = chosen.sum_by(side, len(sides)), part.sum_by(side, len(sides)), milp.variables(0 * edge, np.inf)

    start, end = mesh.drop(edge[side], least)[0], mesh.drop(edge[side], most)[0]
    slope = (end - start) / np.maximum(most - least, 1e-12)
    milp.require(drop <= (chosen * (start - slope * least) + part * slope).sum_by(side, len(sides)))
    at, point = _columns([(s, p) for s, own in enumerate(sides) for p in mesh.tangent_points(own, limits[own])], 2, 1)
    height, slope = mesh.drop(edge[at], point)
    milp.require(drop[at] >= used[at] * (height - slope * point) + size[at] * slope)

    there, flowing = in_service(frame, gas)[pipes], used.sum_by(edge, count)[pipes]
    milp.require(flowing <= there, (there <= flowing)[~edges.one_way[pipes]])
    by_inlet, by_outlet, by_drop = mesh.law(pipes)
    tail, head, floor, ceiling = edges.tail[pipes], edges.head[pipes], gas.floor, gas.problem.ceiling
    error = (
        pressure[tail] * by_inlet
        + pressure[head] * by_outlet
        + (drop * (1 - 2 * way)).sum_by(edge, count)[pipes] * by_drop
    )
    milp.require(error <= (1 - there) * (by_inlet * ceiling[tail] + by_outlet * floor[head]))
    milp.require(error >= (1 - flowing) * (by_inlet * floor[tail] + by_outlet * ceiling[head]))
    same_direction(frame, gas, edge, way, used)
    erosion(frame, mesh, size.sum_by(edge, count), pressure)
    return (size * np.where(way, -1, 1)).sum_by(edge, count)


def same_direction(frame: Frame, gas: GasSide, edge: Ints, way: Ints, used: Linear) -> None:
    """Pipes side by side flow the same way. The laws imply it, but saying so spares the solver much branching."""
    edges, lost = gas.circuit.edges, gas.outages.get(frame.moment.outage)
    ends = [(int(edges.tail[e]), int(edges.head[e]))[:: 1 - 2 * w] for e, w in zip(edge, way, strict=True)]
    sure = (gas.edge_option[edge] == ALWAYS) & ~edges.one_way[edge] & (edge != lost)
    leader = {ends[s]: s for s in np.flatnonzero(sure)}
    pairs = [(s, leader[own[::-1]]) for s, own in enumerate(ends) if own[::-1] in leader and own[0] != own[1]]
    follower, against = _columns(
        [p for p in pairs if gas.edge_option[edge[p[0]]] != ALWAYS and ends[p[0]] in leader], 2, 2
    )
    frame.milp.require(used[follower] + used[against] <= 1)


def erosion(frame: Frame, mesh: Mesh, size: Linear, pressure: Linear) -> None:
    """The limit is concave in squared pressure, so its tangents lie above it. They come as the check finds the need."""
    edge, end, point = _columns([(*key, p) for key, points in mesh.eroding.items() for p in points], 3, 2)
    limit = mesh.erosion_limit(edge, point)
    slope = (mesh.erosion_limit(edge, point * (1 + 1e-6)) - limit) / (point * 1e-6)
    frame.milp.require(size[edge] <= (pressure[end] - point) * slope + limit)


def _bands(frame: Frame, gas: GasSide, mesh: Mesh, e: int, way: int) -> list[tuple[float, float]]:
    """The ranges of the logarithm of outlet over inlet pressure in which an edge can pass gas this way."""
    circuit, edges = gas.circuit, gas.circuit.edges
    link = list(circuit.links.values())[e]
    if not isinstance(link, Compressor) or (way and not link.two_way):
        return [(-9.0 if circuit.is_regulator[e] and not way else 0.0, 0.0)]
    priced = gas.power_price[e] * frame.hours * (not frame.moment.outage)
    costly = bool(edges.fuel[e] or priced or gas.station_of[e] or link.max_power_mw is not None)
    inlet, outlet = (edges.tail[e], edges.head[e])[:: 1 - 2 * way]
    least = 0.0 if way and link.bypass else np.log(link.min_ratio)
    most = min(
        np.log(link.highest_ratio),
        np.log(gas.problem.ceiling[outlet] / gas.floor[inlet]) / 2,
    )
    return mesh.pieces((e, way), least, max(least, most), costly=True) if costly else [(least, max(least, most))]


def _share_of(frame: Frame, gas: GasSide, pressure: Linear, edge: Ints, end: Ints, chosen: Linear) -> Linear:
    """Per band: the pressure at this end if the band is chosen, and else zero. It is far tighter than a big M."""
    floor, ceiling, share = gas.floor, gas.problem.ceiling, frame.milp.variables(0, gas.problem.ceiling[end])
    frame.milp.require(share >= chosen * floor[end], share <= chosen * ceiling[end])
    places, group = np.unique(edge * gas.circuit.size + end, return_inverse=True)
    at, unused = places % gas.circuit.size, 1 - chosen.sum_by(group, len(places))
    rest = pressure[at] - share.sum_by(group, len(places))
    frame.milp.require(rest >= unused * floor[at], rest <= unused * ceiling[at])
    return share


def stations(frame: Frame, gas: GasSide, mesh: Mesh, limits: Floats, pressure: Linear) -> tuple[Linear, Linear, Linear]:
    """Each is shut, or in one band of its ratio. Returns flow and power per edge, and fuel per junction."""
    milp, edges, count = frame.milp, gas.circuit.edges, len(limits)
    sides = [(e, way) for e in np.flatnonzero(gas.gated).tolist() for way in (0, 1) if limits[e, way] > 0]
    edge, way, least, most = _columns([(*s, *band) for s in sides for band in _bands(frame, gas, mesh, *s)], 4, 2)
    inlet, outlet = np.where(way, edges.head[edge], edges.tail[edge]), np.where(way, edges.tail[edge], edges.head[edge])
    chosen, size, power = (
        milp.binaries(len(edge)),
        milp.variables(0, limits[edge, way]),
        milp.variables(0, edges.max_power[edge]),
    )
    milp.require(size <= chosen * limits[edge, way], (chosen.sum_by(edge, count) <= in_service(frame, gas))[gas.gated])
    suction, discharge = (_share_of(frame, gas, pressure, edge, end, chosen) for end in (inlet, outlet))
    milp.require(discharge >= suction * np.exp(2 * least), discharge <= suction * np.exp(2 * most))
    milp.require(power >= size * mesh.work(edge, inlet, least), power <= size * mesh.work(edge, inlet, most))
    burnt = (power * edges.fuel[edge]).sum_by(inlet, gas.circuit.size)
    return (size * (1 - 2 * way)).sum_by(edge, count), power.sum_by(edge, count), burnt


def delivery_pressure(frame: Frame, gas: GasSide, taken: Linear, most: Floats, pressure: Linear) -> None:
    """A plant takes gas only at its own minimum pressure or above."""
    circuit = gas.circuit
    fussy = np.flatnonzero(circuit.trip_pressure > gas.floor[circuit.plant_at])
    at, lit = circuit.plant_at[fussy], frame.milp.binaries(len(fussy))
    frame.milp.require(taken[fussy] <= lit * most[fussy])
    frame.milp.require(
        pressure[at] >= lit * (circuit.trip_pressure[fussy] * (1 + 3e-5) - gas.floor[at]) + gas.floor[at]
    )
