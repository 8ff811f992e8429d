"""The states of one-way edges during a flow solution, and the parts of the network that they cut off. Compiled."""

from typing import NamedTuple

import numpy as np

from gasflow.network.circuit import Edges
from gasgrid_base.arrays import Bools, Floats, Ints, compiled

OUT, OPEN, HOLDING, CLOSED, BYPASSED = range(5)
"""An edge is lost, runs forward, holds its outlet pressure, has closed, or passes gas backwards."""

FREE, HELD, PACKED, DEAD = range(4)
"""A junction's pressure is unknown, held by a supply, at the ceiling because its gas has nowhere to go, or gone."""

_FLOW_MARGIN = 2e-7
_PRESSURE_MARGIN = 1e-10
_LAST_RESORT = 1e9


class Controls(NamedTuple):
    gain: Floats
    outlet: Floats
    injection: Floats  # per junction: what flow-holding supplies give, less what is taken
    ceiling: float


class Iterate(NamedTuple):
    pressure: Floats
    flow: Floats
    edge: Ints
    junction: Ints


@compiled
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@compiled
def _zones(edges: Edges, now: Iterate, two_way_only: bool) -> Ints:
    """Label the junctions whose pressures move together."""
    zone = np.arange(len(now.pressure))
    for e in range(len(now.flow)):
        joins = now.edge[e] in (OPEN, BYPASSED) and not (two_way_only and edges.one_way[e])
        if joins and now.junction[edges.tail[e]] != DEAD and now.junction[edges.head[e]] != DEAD:
            zone[_root(zone, edges.tail[e])] = _root(zone, edges.head[e])
    for node in range(len(zone)):
        zone[node] = _root(zone, node)
    return zone


@compiled
def _survey(controls: Controls, now: Iterate, zone: Ints) -> tuple[Bools, Floats]:
    """Per zone: whether something fixes its pressure, and its surplus of gas."""
    anchored, surplus = np.zeros(len(zone), np.bool_), np.zeros(len(zone))
    for node in range(len(zone)):
        anchored[zone[node]] |= now.junction[node] != FREE
        surplus[zone[node]] += controls.injection[node]
    return anchored, surplus


@compiled
def cut_off(edges: Edges, controls: Controls, now: Iterate) -> None:
    """Mark what no pressure-holding supply is joined to, and what is short of gas with no way for gas to enter."""
    zone = _zones(edges, now, two_way_only=True)
    anchored, surplus = _survey(controls, now, zone)
    joined, part = np.zeros(len(zone), np.bool_), zone.copy()
    alive, one_way = np.ones(len(zone), np.bool_), np.flatnonzero(edges.one_way & (now.edge != OUT))
    changed = True
    while changed:
        changed = False
        part[:], joined[:] = zone, False
        fed = anchored | (surplus > _FLOW_MARGIN)
        for e in one_way:
            a, b = zone[edges.tail[e]], zone[edges.head[e]]
            if alive[a] and alive[b] and a != b:
                part[_root(part, a)] = _root(part, b)
                fed[b] = True
                fed[a] |= edges.bypass[e]
        for node in range(len(zone)):
            joined[_root(part, node)] |= anchored[node]
        for node in range(len(zone)):
            if zone[node] == node and alive[node] and not (fed[node] and joined[_root(part, node)]):
                alive[node], changed = False, True
    for node in range(len(zone)):
        if not alive[zone[node]]:
            now.junction[node] = DEAD


@compiled
def anchor(edges: Edges, controls: Controls, now: Iterate) -> None:
    """Give every zone a pressure, by doing what its imbalance would do in time.

    A zone short of gas falls until an inlet opens or a regulator out of it can no longer hold; failing both, it dies.
    A zone with a surplus rises until an outlet opens; failing that, it is packed.
    """
    one_way = np.flatnonzero(edges.one_way)
    for _ in range(4 * len(one_way) + 2):
        zone = _zones(edges, now, two_way_only=False)
        anchored, surplus = _survey(controls, now, zone)
        live = one_way[(now.junction[edges.tail[one_way]] != DEAD) & (now.junction[edges.head[one_way]] != DEAD)]
        holding = live[now.edge[live] == HOLDING]
        spreading = True
        while spreading:
            spreading = False
            for e in holding:
                if anchored[zone[edges.tail[e]]] and not anchored[zone[edges.head[e]]]:
                    anchored[zone[edges.head[e]]] = spreading = True
        fed = np.zeros(len(zone), np.bool_)
        for e in holding:
            surplus[zone[edges.tail[e]]] -= now.flow[e]
            surplus[zone[edges.head[e]]] += now.flow[e]
            fed[zone[edges.head[e]]] |= zone[edges.tail[e]] != zone[edges.head[e]]
        floating = np.flatnonzero(~anchored[zone])
        if len(floating) == 0:
            return
        upstream = floating[~fed[zone[floating]]]
        chosen = zone[upstream[0] if len(upstream) else floating[0]]
        short = surplus[chosen] <= _FLOW_MARGIN
        if not _open_a_way(edges, controls, now, live, zone == chosen, short):
            members = np.flatnonzero(zone == chosen)
            if short:
                now.junction[members] = DEAD
            else:
                source = members[np.argmax(controls.injection[members])]
                now.pressure[members] += controls.ceiling - now.pressure[source]
                now.junction[source] = PACKED


@compiled
def _open_a_way(edges: Edges, controls: Controls, now: Iterate, live: Ints, inside: Bools, short: bool) -> bool:
    """Switch the edge on the zone's border that the smallest change of its pressure would switch."""
    best, nearest, state = -1, np.inf, OPEN
    for e in live:
        a, b, gain = edges.tail[e], edges.head[e], controls.gain[e]
        if inside[a] == inside[b]:
            continue
        inlet, outlet, set_point = now.pressure[a], now.pressure[b], controls.outlet[e]
        gap, then = np.inf, OPEN
        if now.edge[e] == HOLDING and inside[a] and short:
            gap = inlet - set_point / gain
        elif now.edge[e] == CLOSED and inside[b] and short:
            gap, then = outlet - min(gain * inlet, set_point), HOLDING if gain * inlet > set_point else OPEN
        elif now.edge[e] == CLOSED and inside[a] and not short and outlet < set_point:
            gap = outlet / gain - inlet
        elif now.edge[e] == CLOSED and edges.bypass[e] and inside[a] == short:
            gap, then = inlet - outlet + _LAST_RESORT * (gain > 1), BYPASSED
        if gap < nearest:
            best, nearest, state = e, gap, then
    if best >= 0:
        now.edge[best] = state
    return best >= 0


@compiled
def switch(edges: Edges, controls: Controls, now: Iterate, settled: bool, only: int) -> int:
    """Put edges into the state that the iterate calls for; or, unless `only` is -1, just that one of them.

    A running compressor with a bypass can be consistent both ways, so it first closes, and is bypassed only once all
    else has `settled`. That keeps the answer independent of the starting point. Returns how many called for a change.
    """
    calls = 0
    for e in range(len(now.flow)):
        state, a, b = now.edge[e], edges.tail[e], edges.head[e]
        if not edges.one_way[e] or state == OUT or now.junction[a] == DEAD or now.junction[b] == DEAD:
            continue
        flow, gain, set_point = now.flow[e], controls.gain[e], controls.outlet[e]
        inlet, outlet = now.pressure[a], now.pressure[b]
        margin = _PRESSURE_MARGIN * (1 + abs(inlet))
        offered = (gain * inlet if inlet > 0 else inlet) * np.exp(-2 * edges.climb[e])
        forward = HOLDING if offered > set_point else OPEN
        then = state
        if state == CLOSED:
            if min(offered, set_point) > outlet + margin + 1e-2 * abs(edges.climb[e] * edges.z_slope[e]):
                then = forward
            elif edges.bypass[e] and outlet > inlet + margin and (settled or gain <= 1):
                then = BYPASSED
        elif state == BYPASSED:
            if flow > _FLOW_MARGIN:
                then = forward if min(offered, set_point) >= inlet else CLOSED
        elif flow < -_FLOW_MARGIN:
            then = BYPASSED if edges.bypass[e] and state == OPEN and gain == 1 else CLOSED
        elif abs(offered - set_point) > margin and forward != state:
            then = CLOSED if forward == HOLDING and flow <= _FLOW_MARGIN else forward
        if then != state:
            if only < 0 or calls == only:
                now.edge[e] = then
                if state == OPEN and then == HOLDING:
                    now.flow[e] -= 4 * _FLOW_MARGIN  # it throttles, so `anchor` must see gas backing up behind it
            calls += 1
    return calls


@compiled
def reconsider(edges: Edges, controls: Controls, now: Iterate, idle: bool) -> bool:
    """Close the `idle` one-way edges, or else the bypasses of running machines, and reopen only those that must be.

    Gas trapped between closed valves can stand at any pressure, and a bypass once open can keep itself open. Either
    would make the answer depend on the path to it. So trapped gas takes the pressure that its inlets give it.
    """
    before, junctions = now.edge.copy(), now.junction.copy()
    for e in np.flatnonzero(edges.one_way):
        if now.edge[e] != OUT and now.junction[edges.tail[e]] != DEAD and now.junction[edges.head[e]] != DEAD:
            boosting = now.edge[e] == BYPASSED and controls.gain[e] > 1
            if abs(now.flow[e]) <= _FLOW_MARGIN if idle else boosting:
                now.edge[e] = CLOSED
    if (now.edge == before).all():
        return False
    anchor(edges, controls, now)
    return bool((now.edge != before).any() or (now.junction != junctions).any())
