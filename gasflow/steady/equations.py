"""The equations of flow, linearised, with the flows eliminated edge by edge. Compiled.

Steady flow and the transient both take their Newton steps with these.
"""

import numpy as np

from gasflow.network.circuit import RAMP, SMOOTHING, Edges
from gasflow.network.physics import fixed_drop, friction_drop, mean_pressure, pipe_balance
from gasflow.steady.compression import MIN_Z, at_suction, duty, gain_at_full_power
from gasflow.steady.states import (
    AT_FLOW,
    AT_INLET,
    AT_LEAST_RATIO,
    AT_POWER,
    AT_REVERSE_FLOW,
    BYPASSED,
    CLOSED,
    DEAD,
    HELD,
    HOLDING,
    Controls,
    Iterate,
    Record,
)
from gasflow.steady.switching import fill_injection
from gasgrid_base.arrays import Floats, compiled, formula, unsigned
from gasgrid_base.elimination import Pattern

STEP_ROWS = 8
"""`step` has a column for each edge. Its flow changes by the first three rows . (1, d inlet, d outlet)."""

_OWN, _FROM_INLET, _FROM_OUTLET, _ERROR, _INLET, _OUTLET, _DROP, _SLOPE = range(STEP_ROWS)
_MIN_SLOPE = 1e-11
_VACUUM = 1e-6


@compiled
def _lossless(
    setting: Record, state: int, work: float, exponent: float, inlet: float, outlet: float, flow: float
) -> tuple[float, float, float, float]:
    """The residual of what a station or valve holds in this state, and its slopes by inlet, outlet and flow."""
    if state == HOLDING:
        return setting.outlet - outlet, 0.0, -1.0, 0.0
    if state == AT_INLET:
        return inlet - setting.least_inlet, 1.0, 0.0, 0.0
    if state == AT_FLOW:
        return setting.max_flow - flow, 0.0, 0.0, -1.0
    if state == AT_REVERSE_FLOW:
        return -setting.max_reverse_flow - flow, 0.0, 0.0, -1.0
    gain, slope = setting.gain, 0.0
    if state == BYPASSED or inlet <= 0:
        gain = 1.0
    elif state == AT_LEAST_RATIO:
        gain = setting.least_gain
    elif state == AT_POWER:
        gain, slope = gain_at_full_power(setting, work, exponent, flow)
    return gain * inlet - outlet, gain, -1.0, slope * inlet


@formula
def _eliminated(
    residual: float, by_inlet: float, by_outlet: float, by_flow: float, inlet: float, outlet: float
) -> tuple[float, float, float, float]:
    """The first rows of an edge's `step`: its law solved for the change of flow, and how far the law is from met."""
    conductance = 1 / max(-by_flow, _MIN_SLOPE)
    error = abs(residual) / (1 + abs(inlet) + abs(outlet))
    return conductance * residual, conductance * by_inlet, conductance * by_outlet, error


@formula
def _chord(tangent: float, resistance: float, drop: float, drop_by_pressures: float) -> float:
    """The slope of a square law from the present flow to the one that the pressures would drive.

    At the solution it is the tangent. Along the tangent, a flow that has overshot would only halve at each step.
    """
    towards = np.sqrt(resistance * abs(drop_by_pressures)) - np.sqrt(resistance * abs(drop))
    return float(max(tangent + towards, tangent / 2))


@compiled
def _friction(edges: Edges, now: Iterate, step: Floats) -> None:
    """Each edge's pressures, and its drop with that one's slope. Most drops are square, which needs no power."""
    flows, laminar, resistance, drop, slope = now.flow, edges.laminar, edges.resistance, step[_DROP], step[_SLOPE]
    for e in range(len(flows)):
        drop[e], slope[e] = friction_drop(flows[e], laminar[e], resistance[e], 2.0, SMOOTHING)
    for e in range(len(flows)):
        step[_INLET, e], step[_OUTLET, e] = now.pressure[unsigned(edges.tail[e])], now.pressure[unsigned(edges.head[e])]
        if edges.exponent[e] != 2:
            drop[e], slope[e] = friction_drop(flows[e], laminar[e], resistance[e], edges.exponent[e], SMOOTHING)


@compiled
def _as_pipes(edges: Edges, flows: Floats, least_flow: float, step: Floats) -> None:
    """Fill `step` as if every edge were a pipe. With no exception in it, this loop runs on several edges at once."""
    own, from_inlet, from_outlet, error = step[_OWN], step[_FROM_INLET], step[_FROM_OUTLET], step[_ERROR]
    inlets, outlets, drops, slopes = step[_INLET], step[_OUTLET], step[_DROP], step[_SLOPE]
    for e in range(len(flows)):
        inlet, outlet = inlets[e], outlets[e]
        # Z stays defined where the pressure has collapsed.
        mean, by_inlet, by_outlet = mean_pressure(np.sqrt(max(inlet, _VACUUM)), np.sqrt(max(outlet, _VACUUM)))
        z = max(1 + edges.z_slope[e] * mean, MIN_Z)
        z_slope = edges.z_slope[e] * (z > MIN_Z)
        residual, a, b, by_drop, by_z = pipe_balance(inlet, outlet, drops[e], z, edges.climb[e])
        a += by_z * z_slope * by_inlet * (inlet > _VACUUM)
        b += by_z * z_slope * by_outlet * (outlet > _VACUUM)
        slope = _chord(slopes[e], edges.resistance[e], drops[e], drops[e] - residual / by_drop)
        slope = max(slope, edges.resistance[e] * least_flow * (abs(flows[e]) < least_flow))
        own[e], from_inlet[e], from_outlet[e], error[e] = _eliminated(residual, a, b, by_drop * slope, inlet, outlet)


@compiled
def _as_equipment(edges: Edges, setting: Record, state: int, flow: float, e: int, step: Floats) -> tuple[float, float]:
    """Fill `step` for an edge without friction. Returns the fuel that it burns, and that one's slope by flow."""
    inlet, outlet, work = step[_INLET, e], step[_OUTLET, e], edges.work[e]
    burnt = burn_slope = 0.0
    if work > 0 and setting.gain > 1:
        work = at_suction(work, edges.gas_z_slope, inlet)
        if edges.fuel[e] > 0:
            _, power, power_slope = duty(setting, state, work, edges.work_exponent, inlet, outlet, flow)
            burnt, burn_slope = edges.fuel[e] * power, edges.fuel[e] * power_slope
    residual, by_inlet, by_outlet, by_flow = _lossless(setting, state, work, edges.work_exponent, inlet, outlet, flow)
    if state < AT_FLOW:
        residual, by_flow = residual - edges.laminar[e] * flow, by_flow - edges.laminar[e]
    if edges.fixed_loss[e] > 0:
        p1, p2 = np.sqrt(max(inlet, _VACUUM)), np.sqrt(max(outlet, _VACUUM))
        drop, slope = fixed_drop(flow, edges.fixed_loss[e], RAMP)
        residual, by_flow = residual - drop * (p1 + p2), by_flow - slope * (p1 + p2)
        by_inlet -= drop / (2 * p1) * (inlet > drop * drop)
        by_outlet -= drop / (2 * p2) * (outlet > drop * drop)
    step[_OWN, e], step[_FROM_INLET, e], step[_FROM_OUTLET, e], step[_ERROR, e] = _eliminated(
        residual, by_inlet, by_outlet, by_flow, inlet, outlet
    )
    return burnt, burn_slope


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
    """Fill the nodal system and `step`. Returns the largest residual of an edge's law."""
    flows, junction, state = now.flow, now.junction, now.edge
    for slot in range(len(values)):
        values[slot] = 0.0
    for node in range(len(right)):
        right[node] = 0.0
    fill_injection(controls, now, surplus)
    _friction(edges, now, step)
    _as_pipes(edges, flows, least_flow, step)
    worst = 0.0
    for e in range(len(flows)):
        a, b = unsigned(edges.tail[e]), unsigned(edges.head[e])
        if state[e] <= CLOSED or junction[a] == DEAD or junction[b] == DEAD:
            flows[e] = step[_OWN, e] = step[_FROM_INLET, e] = step[_FROM_OUTLET, e] = 0.0
            continue
        flow, burnt, burn_slope = flows[e], 0.0, 0.0
        if edges.resistance[e] <= 0:
            burnt, burn_slope = _as_equipment(edges, controls.settings[e], state[e], flow, e, step)
        own, from_inlet, from_outlet = step[_OWN, e], step[_FROM_INLET, e], step[_FROM_OUTLET, e]
        if step[_ERROR, e] > worst:
            worst = step[_ERROR, e]
        surplus[a] -= flow + burnt
        surplus[b] += flow
        if junction[a] < HELD:
            right[a] -= own * (1 + burn_slope)
            values[a] += from_inlet * (1 + burn_slope)
            values[unsigned(pattern.forward[e])] += from_outlet * (1 + burn_slope)
        if junction[b] < HELD:
            right[b] += own
            values[b] -= from_outlet
            values[unsigned(pattern.backward[e])] -= from_inlet
    return worst


@compiled
def move_flows(edges: Edges, now: Iterate, step: Floats, change: Floats) -> float:
    """The flows' part of a Newton step, given the pressures' `change`. Returns the largest move."""
    largest = 0.0
    for e in range(len(now.flow)):
        inlet, outlet = change[unsigned(edges.tail[e])], change[unsigned(edges.head[e])]
        flow = now.flow[e] + step[_OWN, e] + step[_FROM_INLET, e] * inlet + step[_FROM_OUTLET, e] * outlet
        # A fixed loss is a step in flow; Newton's method would hop across it for ever.
        crossed = edges.fixed_loss[e] > 0 and flow * now.flow[e] < 0 and abs(now.flow[e]) > RAMP
        if abs(flow - now.flow[e]) > largest:
            largest = abs(flow - now.flow[e])
        now.flow[e] = 0.0 if crossed else flow
    return largest
