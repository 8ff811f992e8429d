"""Newton's method on flows and squared pressures, with the flows eliminated edge by edge. Compiled."""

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
    DRAINED,
    HELD,
    HOLDING,
    Controls,
    Iterate,
    Record,
)
from gasflow.steady.switching import (
    ALL,
    BYPASSES,
    LIMITS,
    NONE,
    SET_POINTS,
    fill_injection,
    in_turn,
    release_spent,
    switch_edges,
    switch_supplies,
)
from gasflow.steady.zones import anchor, cut_off, fading, misjudged, reconsider
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern, solve_in_place

_TOLERANCE = 1e-12
_BALANCE_TOLERANCE = 1e-9
_MIN_SLOPE = 1e-11
_VACUUM = 1e-6
_ABSURD_FLOW, _ABSURD_CHANGE = 10.0, 1e5
_EAGER_SWITCHES = 8
_JOINT_SWITCHES = 24
_JOINT_SUPPLY_SWITCHES = 12
_PATIENCE = 40
_MAX_ITERATIONS = 1500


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
    fill_injection(controls, now, surplus)
    right[:] = 0.0
    worst = 0.0
    for e in range(len(flows)):
        a, b = edges.tail[e], edges.head[e]
        if state[e] <= CLOSED or junction[a] == DEAD or junction[b] == DEAD:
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
            setting, work = controls.settings[e], edges.work[e]
            if work > 0 and setting.gain > 1:
                work = at_suction(work, edges.gas_z_slope, inlet)
                if edges.fuel[e] > 0:
                    _, power, power_slope = duty(setting, state[e], work, edges.work_exponent, inlet, outlet, flow)
                    burnt, burn_slope = edges.fuel[e] * power, edges.fuel[e] * power_slope
            residual, by_inlet, by_outlet, by_flow = _lossless(
                setting, state[e], work, edges.work_exponent, inlet, outlet, flow
            )
            if state[e] < AT_FLOW:
                residual, by_flow = residual - edges.laminar[e] * flow, by_flow - edges.laminar[e]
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
        if junction[a] < HELD:
            right[a] -= own * (1 + burn_slope)
            values[a] += from_inlet * (1 + burn_slope)
            values[pattern.forward[e]] += from_outlet * (1 + burn_slope)
        if junction[b] < HELD:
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
def _keep_or_restore(now: Iterate, pressure: Floats, flow: Floats) -> None:
    """Where two lossless edges fought, the iterate says nothing of the rest, and the last sound one comes back."""
    fought = False
    for e in range(len(flow)):
        fought |= abs(now.flow[e]) > _ABSURD_FLOW
    for node in range(len(pressure)):
        if fought and now.junction[node] != HELD:
            now.pressure[node] = pressure[node]
        pressure[node] = now.pressure[node]
    for e in range(len(flow)):
        if fought and now.edge[e] < AT_FLOW:
            now.flow[e] = flow[e]
        flow[e] = now.flow[e]


@compiled
def _switch_edges(edges: Edges, controls: Controls, now: Iterate, scope: int, switches: int) -> int:
    """All at once at first, and one at a time if they keep switching."""
    jointly = switches < _JOINT_SWITCHES
    calls = switch_edges(edges, controls, now, scope, ALL if jointly else NONE)
    if calls and not jointly:
        switch_edges(edges, controls, now, scope, in_turn(switches, calls))
    return calls


@compiled
def _switch_supplies(controls: Controls, now: Iterate, surplus: Floats, switches: int) -> int:
    jointly = switches < _JOINT_SUPPLY_SWITCHES
    calls = switch_supplies(controls, now, surplus, ALL if jointly else NONE)
    if calls and not jointly:
        switch_supplies(controls, now, surplus, in_turn(switches, calls))
    return calls


@compiled
def settle(
    edges: Edges, pattern: Pattern, controls: Controls, now: Iterate, least_flow: float, surplus: Floats
) -> bool:
    """Move `now` to the steady state, and leave in `surplus` what each junction has left over.

    `least_flow` is about how far flows are from their solution. A pipe's slope vanishes at zero flow, so the first
    step would overshoot without it. Edges switch state at once at first, and ever more warily if they keep switching.
    Limits are met only once the set points have settled, since only then is it known what is asked of each element.
    """
    nodes, count = len(now.pressure), len(now.flow)
    values, change, step = np.empty(pattern.slots), np.empty(nodes), np.empty((count, 3))
    kept_pressure, kept_flow = now.pressure.copy(), now.flow.copy()
    cut_off(edges, controls, now)
    anchor(edges, controls, now)
    switches = supply_switches = steps = 0
    bypasses_checked = pockets_checked = spent_checked = False
    for _ in range(_MAX_ITERATIONS):
        worst = linearise(
            edges, pattern, controls, now, least_flow if steps == 0 else 0.0, values, surplus, change, step
        )
        imbalance, draining, runaway = 0.0, False, False
        for node in range(nodes):
            if now.junction[node] == DRAINED:
                undrawn, slope = fading(controls.injection[node], now.pressure[node])
                surplus[node] += undrawn
                values[node] -= slope
                draining = True
            if now.junction[node] < HELD:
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
            for node in range(nodes):
                now.pressure[node] += change[node]
                runaway |= abs(change[node]) > _ABSURD_CHANGE
            steps += 1
        # Gas with nowhere to go sends pressures off without bound, which shows what must switch before they overflow.
        stuck = runaway or (steps > 0 and steps % _PATIENCE == 0)
        if not (settled or stuck or (switches < _EAGER_SWITCHES and not draining)):
            continue
        calls = _switch_edges(edges, controls, now, SET_POINTS, switches)
        if not calls and (settled or stuck):
            calls = _switch_edges(edges, controls, now, LIMITS, switches)
        if not calls and (settled or runaway):
            calls = _switch_supplies(controls, now, surplus, supply_switches)
            supply_switches += calls > 0
        if not calls and settled:
            calls = int(misjudged(edges, controls, now))
            if not calls and not bypasses_checked:
                calls, bypasses_checked = int(reconsider(edges, controls, now, idle=False)), True
            calls = calls or switch_edges(edges, controls, now, BYPASSES, ALL)
            if not calls and not pockets_checked:
                calls, pockets_checked = int(reconsider(edges, controls, now, idle=True)), True
            if not calls and not spent_checked:
                calls, spent_checked = release_spent(controls, now, surplus), True
        if calls:
            # Always going back to the same iterate could lead to the same fight for ever.
            if switches < _JOINT_SWITCHES or switches % 3 or runaway:
                _keep_or_restore(now, kept_pressure, kept_flow)
            anchor(edges, controls, now)
            switches, steps = switches + 1, 0
        elif settled:
            return True
    return False
