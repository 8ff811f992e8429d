"""Zones, whose pressures move together, and how each is given a pressure in steady flow. Compiled.

A transient needs none of this: there, linepack gives every junction its pressure.
"""

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.compression import at_suction, duty
from gasflow.steady.states import (
    AT_FLOW,
    AT_INLET,
    AT_LEAST_RATIO,
    AT_REVERSE_FLOW,
    BALANCED,
    BYPASSED,
    CLOSED,
    DEAD,
    DRAINED,
    FLOW_MARGIN,
    FREE,
    FULLY,
    HOLDING,
    OFF,
    OPEN,
    OUT,
    SUPPLY_MARGIN,
    Controls,
    Iterate,
    Record,
)
from gasflow.steady.switching import fill_injection, forward_state, hold
from gasgrid_base.arrays import Bools, Floats, Ints, compiled, unsigned

_LAST_RESORT = 1e9
_DEEPER = 1e-6
# A zone with too little gas has no steady pressure. So that it has a solution, its demand fades away between these
# squared pressures, which are so low that everything that can feed the zone does.
_FADING, _EMPTY = -100.0, -150.0


@compiled
def _root(parent: Ints, node: int) -> int:
    at = unsigned(node)
    while unsigned(parent[at]) != at:
        above = parent[unsigned(parent[at])]
        parent[at], at = above, unsigned(above)
    return int(parent[at])


@compiled
def zones(edges: Edges, now: Iterate, two_way_only: bool) -> Ints:
    """Label the junctions whose pressures move together."""
    zone = np.empty(len(now.pressure), np.int64)
    for node in range(len(zone)):
        zone[node] = node
    for e in range(len(now.flow)):
        a, b = unsigned(edges.tail[e]), unsigned(edges.head[e])
        joins = OPEN <= now.edge[e] <= AT_LEAST_RATIO and not (two_way_only and edges.one_way[e])
        if joins and now.junction[a] != DEAD and now.junction[b] != DEAD:
            zone[_root(zone, edges.tail[e])] = _root(zone, edges.head[e])
    for node in range(len(zone)):
        zone[node] = _root(zone, node)
    return zone


@compiled
def cut_off(edges: Edges, controls: Controls, now: Iterate) -> None:
    """Mark what no supply's gas can reach."""
    zone = zones(edges, now, two_way_only=True)
    reached = np.zeros(len(zone), np.bool_)
    for k in range(len(now.step)):
        reached[zone[controls.steps[k].junction]] |= controls.steps[k].flow > 0
    one_way, spreading = _live(edges, now), True
    while spreading:
        spreading = False
        for e in one_way:
            a, b = zone[edges.tail[e]], zone[edges.head[e]]
            if reached[a] != reached[b] and (reached[a] or edges.bypass[e]):
                reached[a] = reached[b] = spreading = True
    for node in range(len(zone)):
        if not reached[zone[node]]:
            now.junction[node] = DEAD


@compiled
def fading(injection: float, pressure: float) -> tuple[float, float]:
    """The demand that a drained junction does not draw, and its slope. One with no demand just stands empty."""
    if injection >= 0:
        return _EMPTY - pressure, -1.0
    slope = injection / (_FADING - _EMPTY)
    return slope * (pressure - _FADING), slope


@compiled
def _hand_on(edges: Edges, now: Iterate, zone: Ints, live: Ints, marked: Bools, barred: Bools) -> None:
    """Spread a mark to each zone whose pressure a station holds, from the zone on that station's other side."""
    spreading = True
    while spreading:
        spreading = False
        for e in live:
            if now.edge[e] == HOLDING or now.edge[e] == AT_INLET:
                a, b = zone[edges.tail[e]], zone[edges.head[e]]
                held, other = (b, a) if now.edge[e] == HOLDING else (a, b)
                if marked[other] and not marked[held] and not barred[held]:
                    marked[held] = spreading = True


@compiled
def _floating(edges: Edges, now: Iterate, zone: Ints, live: Ints) -> tuple[int, Bools]:
    """A zone whose pressure nothing fixes, or -1; and by label, it and the zones whose imbalance is passed to it."""
    anchored, dependent = np.zeros(len(zone), np.bool_), np.zeros(len(zone), np.bool_)
    for node in range(len(zone)):
        anchored[zone[node]] |= now.junction[node] != FREE
    _hand_on(edges, now, zone, live, anchored, dependent)
    for e in live:
        a, b = zone[edges.tail[e]], zone[edges.head[e]]
        if a != b and (now.edge[e] == HOLDING or now.edge[e] == AT_INLET):
            dependent[b if now.edge[e] == HOLDING else a] = True
    found, group = -1, np.zeros(len(zone), np.bool_)
    for label in zone:
        if not anchored[label] and (found < 0 or (dependent[found] and not dependent[label])):
            found = label
    if found >= 0:
        group[found] = True
        _hand_on(edges, now, zone, live, group, anchored)
    return found, group


@compiled
def _surplus(edges: Edges, controls: Controls, now: Iterate, live: Ints, inside: Bools, injection: Floats) -> float:
    surplus = 0.0
    for node in range(len(inside)):
        surplus += injection[node] * inside[node]
    for e in live:
        a, b, flow = edges.tail[e], edges.head[e], now.flow[e]
        if now.edge[e] == CLOSED:
            continue
        surplus += flow * (int(inside[b]) - int(inside[a]))
        if inside[a] and edges.fuel[e] > 0:
            inlet, outlet = now.pressure[a], now.pressure[b]
            work = at_suction(edges.work[e], edges.gas_z_slope, inlet)
            power = duty(controls.settings[e], now.edge[e], work, edges.work_exponent, inlet, outlet, flow)[1]
            surplus -= edges.fuel[e] * power
    return float(surplus)


@compiled
def anchor(edges: Edges, controls: Controls, now: Iterate) -> None:
    """Give every zone a pressure, by doing what its imbalance would do in time.

    A zone short of gas falls until a supply or a station responds; if none does, it drains. A zone with a surplus
    rises until an outlet opens or a supply backs off. One whose supplies just meet its demand stays where it was.
    """
    for node in range(len(now.junction)):
        if now.junction[node] == BALANCED or now.junction[node] == DRAINED:
            now.junction[node] = FREE
    live, injection = _live(edges, now), np.empty(len(now.pressure))
    patience = 4 * len(live) + len(now.step)
    while True:
        zone = zones(edges, now, two_way_only=False)
        chosen, group = _floating(edges, now, zone, live)
        if chosen < 0:
            return
        inside, patience = zone == chosen, patience - 1
        fill_injection(controls, now, injection)
        surplus = _surplus(edges, controls, now, live, group[zone], injection)
        source = _largest_source(controls, now, inside)
        if source >= 0 and abs(surplus) <= SUPPLY_MARGIN:
            _rest(controls, now, inside, source)
            continue
        short = surplus <= FLOW_MARGIN
        reach = _depth(controls, now, inside, surplus) if short else np.inf
        if patience >= 0 and _open_a_way(edges, controls, now, live, inside, reach, short):
            continue
        if short:
            _drain(controls, now, inside, chosen, reach)
        else:
            _rest(controls, now, inside, chosen)


@compiled
def _live(edges: Edges, now: Iterate) -> Ints:
    """The one-way edges that are in service and have gas."""
    found, count = np.empty(len(now.edge), np.int64), 0
    for e in range(len(found)):
        if not edges.one_way[e] or now.edge[e] == OUT:
            continue
        if now.junction[edges.tail[e]] != DEAD and now.junction[edges.head[e]] != DEAD:
            found[count] = e
            count += 1
    return found[:count]


@compiled
def _largest_source(controls: Controls, now: Iterate, inside: Bools) -> int:
    source, most = -1, SUPPLY_MARGIN
    for k in range(len(now.step)):
        step = controls.steps[k]
        if inside[step.junction] and now.step[k] == FULLY and step.flow > most:
            source, most = step.junction, step.flow
    return source


@compiled
def _rest(controls: Controls, now: Iterate, inside: Bools, source: int) -> None:
    rise = controls.resting_pressure[source] - now.pressure[source]
    for node in range(len(inside)):
        now.pressure[node] += rise * inside[node]
    now.junction[source] = BALANCED


@compiled
def _depth(controls: Controls, now: Iterate, inside: Bools, surplus: float) -> float:
    """How far a zone must fall for its fading demand to make up its deficit."""
    undrawn, slope, highest = 0.0, 0.0, -np.inf
    for node in range(len(inside)):
        if inside[node]:
            highest = max(highest, now.pressure[node])
        if inside[node] and controls.injection[node] < 0:
            own = fading(controls.injection[node], now.pressure[node])
            undrawn, slope = undrawn + own[0], slope + own[1]
    return (surplus + undrawn) / slope if slope < 0 else highest - _EMPTY


@compiled
def _drain(controls: Controls, now: Iterate, inside: Bools, anywhere: int, depth: float) -> None:
    has_demand = False
    for node in range(len(inside)):
        now.pressure[node] -= depth * inside[node]
        if inside[node] and controls.injection[node] < 0:
            now.junction[node], has_demand = DRAINED, True
    if not has_demand:
        now.junction[anywhere] = DRAINED


@compiled
def _as_inlet_moves(setting: Record, state: int, inlet: float, outlet: float, falls: bool) -> tuple[float, int]:
    """How far the pressure before a station must move for it to switch, and its state then."""
    lowest = setting.least_inlet
    if falls and state in (HOLDING, AT_FLOW):
        wide_open = (setting.outlet if state == HOLDING else outlet) / setting.gain
        return inlet - max(wide_open, lowest), AT_INLET if lowest > wide_open else OPEN
    if falls:
        return np.inf, state
    if state == AT_REVERSE_FLOW:
        return outlet - inlet, BYPASSED
    at_least_ratio = outlet / setting.least_gain if setting.least_gain > 0 else np.inf
    opens = max(outlet / setting.gain, lowest) if state == CLOSED and outlet < setting.outlet else np.inf
    if opens <= at_least_ratio:
        return opens - inlet, AT_INLET if opens == lowest else OPEN
    return at_least_ratio - inlet if state in (CLOSED, HOLDING) else np.inf, AT_LEAST_RATIO


@compiled
def _as_outlet_moves(setting: Record, state: int, inlet: float, outlet: float, falls: bool) -> tuple[float, int]:
    """The same for the pressure behind it."""
    least = setting.least_gain * inlet
    offered = min(setting.gain * inlet, setting.outlet)
    if setting.least_gain > 0:
        offered = max(offered, least)
    forward = forward_state(setting, inlet, np.inf)
    if not falls:
        return offered - outlet if state in (AT_FLOW, AT_INLET) else np.inf, forward
    if state == AT_REVERSE_FLOW:
        return outlet - inlet, BYPASSED
    if state == CLOSED and inlet > setting.least_inlet:
        return outlet - offered, forward
    return outlet - least if state in (CLOSED, AT_INLET) and setting.least_gain > 0 else np.inf, AT_LEAST_RATIO


@compiled
def _open_a_way(
    edges: Edges, controls: Controls, now: Iterate, live: Ints, inside: Bools, reach: float, short: bool
) -> bool:
    """Switch the supply in the zone, or the edge on its border, that the smallest change of its pressure would.

    No change beyond `reach` counts.
    """
    best_edge, best_step, nearest, best_state = -1, -1, np.inf, OPEN
    for e in live:
        a, b, setting, state = edges.tail[e], edges.head[e], controls.settings[e], now.edge[e]
        if inside[a] == inside[b]:
            continue
        inlet, outlet = now.pressure[a], now.pressure[b]
        penalty = 0.0
        if state == CLOSED and edges.bypass[e] and inside[a] == short:
            distance, then, penalty = inlet - outlet, BYPASSED, _LAST_RESORT * (setting.gain > 1)
        elif inside[a]:
            distance, then = _as_inlet_moves(setting, state, inlet, outlet, short)
        else:
            distance, then = _as_outlet_moves(setting, state, inlet, outlet, short)
        if distance < reach - _DEEPER and distance + penalty < nearest:
            best_edge, nearest, best_state = e, distance + penalty, then
    for k in range(len(now.step)):
        step = controls.steps[k]
        if inside[step.junction] and step.flow > 0 and now.step[k] == (OFF if short else FULLY):
            distance = (now.pressure[step.junction] - step.pressure) * (1 if short else -1)
            # Of two steps at one pressure, the first is the first to open and the last to close.
            if distance < nearest or (distance == nearest and not short):
                best_step, nearest = k, distance
    if best_step >= 0:
        hold(controls, now, best_step)
    elif best_edge >= 0:
        now.edge[best_edge] = best_state
    return best_step >= 0 or best_edge >= 0


@compiled
def _anchors_differently(edges: Edges, controls: Controls, now: Iterate, before: Ints) -> bool:
    junctions = now.junction.copy()
    anchor(edges, controls, now)
    return _differ(now.edge, before) or _differ(now.junction, junctions)


@compiled
def _differ(first: Ints, second: Ints) -> bool:
    k = 0
    while k < len(first) and first[k] == second[k]:
        k += 1
    return k < len(first)


@compiled
def misjudged(edges: Edges, controls: Controls, now: Iterate) -> bool:
    """Whether the solution belies a zone that was taken to be balanced, or to be short of gas."""
    for state in now.junction:
        if state in (BALANCED, DRAINED):
            return _anchors_differently(edges, controls, now, now.edge.copy())
    return False


@compiled
def reconsider(edges: Edges, controls: Controls, now: Iterate, idle: bool) -> bool:
    """Close the `idle` one-way edges, or else the bypasses of running machines, and reopen only those that must be.

    Gas trapped between closed valves can stand at any pressure, and a bypass once open can keep itself open. Either
    would make the answer depend on the path to it. So trapped gas takes the pressure that its inlets give it.
    """
    before, closed = now.edge.copy(), False
    for e in _live(edges, now):
        boosting = now.edge[e] == BYPASSED and controls.settings[e].gain > 1
        if now.edge[e] != CLOSED and (abs(now.flow[e]) <= FLOW_MARGIN if idle else boosting):
            now.edge[e], closed = CLOSED, True
    return closed and _anchors_differently(edges, controls, now, before)
