"""Newton's method on flows and squared pressures, with the flows eliminated edge by edge. Compiled."""

import numpy as np

from gasflow.network.circuit import RAMP, SMOOTHING, Edges
from gasflow.network.physics import compression_work, fixed_drop, friction_drop, mean_pressure, pipe_balance
from gasflow.steady.edge_states import (
    CLOSED,
    DEAD,
    FREE,
    HOLDING,
    OPEN,
    OUT,
    PACKED,
    Controls,
    Iterate,
    anchor,
    cut_off,
    reconsider,
    switch,
)
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern, solve_in_place

_TOLERANCE = 1e-12
_BALANCE_TOLERANCE = 1e-9
_MIN_SLOPE = 1e-11
_VACUUM = 1e-6
MIN_Z = 0.3
_EAGER_SWITCHES = 8
_JOINT_SWITCHES = 24
_MAX_ITERATIONS = 1500


@compiled
def compression(edges: Edges, e: int, gain: float, inlet: float, flow: float) -> tuple[float, float, float, float]:
    """The gain that a running compressor reaches and its slope by flow; then its power and that one's slope.

    At its power limit the machine gives up ratio. Holding the set point there would overstate the pressure downstream.
    """
    if inlet <= 0 or gain == 1:
        return 1.0, 0.0, 0.0, 0.0
    z = max(1 + edges.gas_z_slope * np.sqrt(inlet), MIN_Z)
    work = compression_work(edges.work[e], edges.work_exponent, z, np.log(gain) / 2)
    if flow <= 0:
        return gain, 0.0, 0.0, 0.0
    if work * flow <= edges.max_power[e]:
        return gain, 0.0, work * flow, work
    rise = edges.max_power[e] / (edges.work[e] * z * flow)
    reached = (1 + rise) ** (2 / edges.work_exponent)
    return reached, -2 / edges.work_exponent * reached * rise / ((1 + rise) * flow), edges.max_power[e], 0.0


@compiled
def _passive(
    inlet: float, outlet: float, drop: float, slope: float, climb: float, z_slope: float
) -> tuple[float, float, float, float]:
    """A pipe's residual and its slopes by inlet, outlet and flow. Z stays defined where pressure has collapsed."""
    z, z_by_inlet, z_by_outlet = 1.0, 0.0, 0.0
    if z_slope != 0:
        mean, by_inlet, by_outlet = mean_pressure(np.sqrt(max(inlet, _VACUUM)), np.sqrt(max(outlet, _VACUUM)))
        z = max(1 + z_slope * mean, MIN_Z)
        if z > MIN_Z:
            z_by_inlet, z_by_outlet = z_slope * by_inlet * (inlet > _VACUUM), z_slope * by_outlet * (outlet > _VACUUM)
    residual, a, b, by_drop, by_z = pipe_balance(inlet, outlet, drop, z, climb)
    return residual, a + by_z * z_by_inlet, b + by_z * z_by_outlet, by_drop * slope


@compiled
def linearise(
    edges: Edges,
    pattern: Pattern,
    controls: Controls,
    now: Iterate,
    least_flow: float,
    values: Floats,
    surplus: Floats,
    right: Floats,
    step: Floats,
) -> float:
    """Fill the nodal system, and `step` so that an edge's flow changes by step . (1, d inlet, d outlet).

    Returns the largest residual of an edge's law.
    """
    pressure, flows, junction, state = now.pressure, now.flow, now.junction, now.edge
    values[:] = 0.0
    surplus[:] = controls.injection
    right[:] = 0.0
    worst = 0.0
    for e in range(len(flows)):
        a, b = edges.tail[e], edges.head[e]
        if state[e] == OUT or state[e] == CLOSED or junction[a] == DEAD or junction[b] == DEAD:
            flows[e] = step[e, 0] = step[e, 1] = step[e, 2] = 0.0
            continue
        inlet, outlet, flow = pressure[a], pressure[b], flows[e]
        burnt = burn_slope = 0.0
        if edges.resistance[e] > 0:
            drop, slope = friction_drop(flow, edges.laminar[e], edges.resistance[e], edges.exponent[e], SMOOTHING)
            if abs(flow) < least_flow:
                slope = max(slope, edges.resistance[e] * least_flow)
            residual, by_inlet, by_outlet, by_flow = _passive(
                inlet, outlet, drop, slope, edges.climb[e], edges.z_slope[e]
            )
        else:
            gain, gain_slope = 1.0, 0.0
            if state[e] == OPEN and edges.work[e] > 0:
                gain, gain_slope, power, power_slope = compression(edges, e, controls.gain[e], inlet, flow)
                burnt, burn_slope = edges.fuel[e] * power, edges.fuel[e] * power_slope
            elif state[e] == OPEN and inlet > 0:
                gain = controls.gain[e]
            offered, by_inlet = (controls.outlet[e], 0.0) if state[e] == HOLDING else (gain * inlet, gain)
            residual = offered - outlet - edges.laminar[e] * flow
            by_outlet, by_flow = -1.0, gain_slope * inlet - edges.laminar[e]
            if edges.fixed_loss[e] > 0:
                p1, p2 = np.sqrt(max(inlet, _VACUUM)), np.sqrt(max(outlet, _VACUUM))
                drop, slope = fixed_drop(flow, edges.fixed_loss[e], RAMP)
                residual, by_flow = residual - drop * (p1 + p2), by_flow - slope * (p1 + p2)
                by_inlet -= drop / (2 * p1) * (inlet > drop * drop)
                by_outlet -= drop / (2 * p2) * (outlet > drop * drop)
        worst = max(worst, abs(residual) / (1 + abs(inlet) + abs(outlet)))
        conductance = 1 / max(-by_flow, _MIN_SLOPE)
        own, from_inlet, from_outlet = conductance * residual, conductance * by_inlet, conductance * by_outlet
        step[e, 0], step[e, 1], step[e, 2] = own, from_inlet, from_outlet
        surplus[a] -= flow + burnt
        surplus[b] += flow
        if junction[a] == FREE:
            right[a] -= own * (1 + burn_slope)
            values[a] += from_inlet * (1 + burn_slope)
            values[pattern.forward[e]] += from_outlet * (1 + burn_slope)
        if junction[b] == FREE:
            right[b] += own
            values[b] -= from_outlet
            values[pattern.backward[e]] -= from_inlet
    return worst


@compiled
def move_flows(edges: Edges, now: Iterate, step: Floats, change: Floats) -> None:
    """The flows' part of a Newton step, given the pressures' `change`."""
    for e in range(len(now.flow)):
        flow = now.flow[e] + step[e, 0] + step[e, 1] * change[edges.tail[e]] + step[e, 2] * change[edges.head[e]]
        # A fixed loss is a step in flow; Newton's method would hop across it for ever.
        crossed = edges.fixed_loss[e] > 0 and flow * now.flow[e] < 0 and abs(now.flow[e]) > RAMP
        now.flow[e] = 0.0 if crossed else flow


@compiled
def _unpack(now: Iterate, surplus: Floats) -> bool:
    released = False
    for node in range(len(surplus)):
        if now.junction[node] == PACKED and surplus[node] < -_BALANCE_TOLERANCE:
            now.junction[node], released = FREE, True
    return released


@compiled
def settle(
    edges: Edges, pattern: Pattern, controls: Controls, now: Iterate, least_flow: float, surplus: Floats
) -> bool:
    """Move `now` to the steady state, and leave in `surplus` what each junction has left over.

    `least_flow` is about how far flows are from their solution. A pipe's slope vanishes at zero flow, so the first
    step would overshoot without it. Edges switch state at once at first, and ever more warily if they keep switching.
    """
    nodes, count = len(now.pressure), len(now.flow)
    values, change, step = np.empty(pattern.slots), np.empty(nodes), np.empty((count, 3))
    kept_pressure, kept_flow = now.pressure.copy(), now.flow.copy()
    cut_off(edges, controls, now)
    anchor(edges, controls, now)
    uncut, switches, steps = now.junction.copy(), 0, 0
    bypasses_checked = pockets_checked = False
    for _ in range(_MAX_ITERATIONS):
        worst = linearise(
            edges, pattern, controls, now, least_flow if steps == 0 else 0.0, values, surplus, change, step
        )
        imbalance = 0.0
        for node in range(nodes):
            if now.junction[node] == FREE:
                change[node] += surplus[node]
                imbalance = max(imbalance, abs(surplus[node]))
            else:
                values[node], change[node] = 1.0, 0.0
        settled = worst < _TOLERANCE and imbalance < _BALANCE_TOLERANCE
        if not settled:
            solve_in_place(pattern, values, change)
            if not np.isfinite(change.sum()):
                return False
            move_flows(edges, now, step, change)
            now.pressure[:] += change
            steps += 1
        if not (settled or switches < _EAGER_SWITCHES or steps % 40 == 0):
            continue
        calls = switch(edges, controls, now, settled=False, only=-1 if switches < _JOINT_SWITCHES else count)
        if calls and switches >= _JOINT_SWITCHES:
            switch(edges, controls, now, settled=False, only=(switches * 7919 // 5) % calls)
        elif settled and not calls:
            if not bypasses_checked:
                calls, bypasses_checked = int(reconsider(edges, controls, now, idle=False)), True
            calls = calls or switch(edges, controls, now, settled=True, only=-1)
            if not calls and not pockets_checked:
                calls, pockets_checked = int(reconsider(edges, controls, now, idle=True)), True
        if calls or (settled and _unpack(now, surplus)):
            for node in range(nodes):
                if now.junction[node] == DEAD:
                    now.junction[node] = uncut[node]
            anchor(edges, controls, now)
            if np.abs(now.flow).max() > 10:  # two lossless edges fought, and the iterate says nothing of the rest
                now.pressure[:] = np.where(now.junction == FREE, kept_pressure, now.pressure)
                now.flow[:] = kept_flow
            switches, steps = switches + 1, 0
        elif settled:
            return True
    return False


@compiled
def duties(edges: Edges, controls: Controls, now: Iterate) -> tuple[Floats, Floats]:
    """Each compressor's ratio and power; 1 and 0 for every other edge."""
    ratio, power = np.ones(len(now.flow)), np.zeros(len(now.flow))
    for e in range(len(now.flow)):
        if edges.work[e] > 0 and now.edge[e] == OPEN and now.junction[edges.tail[e]] != DEAD:
            gain, _, power[e], _ = compression(edges, e, controls.gain[e], now.pressure[edges.tail[e]], now.flow[e])
            ratio[e] = np.sqrt(gain)
    return ratio, power
