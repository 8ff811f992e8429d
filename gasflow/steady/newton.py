"""Newton's method on flows and squared pressures, switching each element's state as it goes. Compiled."""

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.equations import STEP_ROWS, linearise, move_flows
from gasflow.steady.states import AT_FLOW, DRAINED, HELD, Controls, Iterate
from gasflow.steady.switching import (
    ALL,
    BYPASSES,
    LIMITS,
    NONE,
    SET_POINTS,
    in_turn,
    release_spent,
    switch_edges,
    switch_first,
    switch_supplies,
)
from gasflow.steady.zones import anchor, cut_off, fading, misjudged, reconsider
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern, solve_in_place

_TOLERANCE = 1e-12
_BALANCE_TOLERANCE = 1e-9
_ABSURD_FLOW, _ABSURD_CHANGE = 10.0, 1e5
_EAGER_SWITCHES = 8
_JOINT_SWITCHES = 24
_JOINT_SUPPLY_SWITCHES = 12
_TRACING_SWITCHES = 200
_OVERSHOOT = 2.0  # times all offtake, in one step
_PATIENCE = 40
_MAX_ITERATIONS, _MORE_FOR_A_STATION = 1500, 40


@compiled
def _balance(controls: Controls, now: Iterate, values: Floats, surplus: Floats, right: Floats) -> tuple[float, bool]:
    """Complete the junctions' equations. Returns the largest imbalance, and whether any junction is drained."""
    imbalance, draining = 0.0, False
    for node in range(len(right)):
        if now.junction[node] == DRAINED:
            undrawn, slope = fading(controls.injection[node], now.pressure[node])
            surplus[node] += undrawn
            values[node] -= slope
            draining = True
        if now.junction[node] < HELD:
            right[node] += surplus[node]
            if abs(surplus[node]) > imbalance:
                imbalance = abs(surplus[node])
        else:
            values[node], right[node] = 1.0, 0.0
    return imbalance, draining


@compiled
def _move_pressures(pressure: Floats, change: Floats) -> tuple[bool, bool]:
    """Returns whether every change is a number, and whether any is absurd."""
    finite, runaway = True, False
    for node in range(len(change)):
        pressure[node] += change[node]
        finite &= abs(change[node]) < np.inf
        runaway |= abs(change[node]) > _ABSURD_CHANGE
    return finite, runaway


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
def _is_tracing(switches: int) -> bool:
    """Switching where the first edge leaves its state ends most cycles. It has its own, so it takes turns."""
    return switches >= _JOINT_SWITCHES and switches // _TRACING_SWITCHES % 2 == 0


@compiled
def _note(now: Iterate, pressure: Floats, flow: Floats) -> None:
    for node in range(len(pressure)):
        pressure[node] = now.pressure[node]
    for e in range(len(flow)):
        flow[e] = now.flow[e]


@compiled
def _most_iterations(edges: Edges) -> int:
    most = _MAX_ITERATIONS
    for e in range(len(edges.one_way)):
        most += _MORE_FOR_A_STATION * edges.one_way[e]
    return most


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
    values, change, step = np.empty(pattern.slots), np.empty(nodes), np.empty((STEP_ROWS, count))
    kept_pressure, kept_flow = np.empty(nodes), np.empty(count)
    switched_pressure, switched_flow = np.empty(nodes), np.empty(count)  # where the present states began
    _note(now, kept_pressure, kept_flow)
    cut_off(edges, controls, now)
    anchor(edges, controls, now)
    switches = supply_switches = steps = 0
    bypasses_checked = pockets_checked = spent_checked = False
    for _ in range(_most_iterations(edges)):
        worst = linearise(
            edges, pattern, controls, now, least_flow if steps == 0 else 0.0, values, surplus, change, step
        )
        imbalance, draining = _balance(controls, now, values, surplus, change)
        settled = worst < _TOLERANCE and imbalance < _BALANCE_TOLERANCE
        runaway = overshot = False
        if not settled:
            solve_in_place(pattern, values, change)
            overshot = move_flows(edges, now, step, change) > _OVERSHOOT
            finite, runaway = _move_pressures(now.pressure, change)
            if not finite:
                return False
            steps += 1
        # Gas with nowhere to go sends pressures off without bound, which shows what must switch before they overflow.
        stuck = runaway or (steps > 0 and steps % _PATIENCE == 0)
        calls = 0
        # After an overshoot the next step says nothing of the states, so this one must be judged.
        if (settled or stuck or overshot) and _is_tracing(switches):
            calls = int(switch_first(edges, controls, now, switched_pressure, switched_flow))
        if not calls and (settled or stuck or (switches < _EAGER_SWITCHES and not draining)):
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
            if _is_tracing(switches):
                _note(now, switched_pressure, switched_flow)
        elif settled:
            return True
    return False
