"""The rules of control: each element holds its set point until it meets a limit, and then holds that. Compiled.

Steady flow and the transient both switch by these functions.
"""

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.compression import at_suction, gain_at_full_power
from gasflow.steady.states import (
    AT_FLOW,
    AT_INLET,
    AT_LEAST_RATIO,
    AT_POWER,
    AT_REVERSE_FLOW,
    BYPASSED,
    CLOSED,
    DEAD,
    FLOW_MARGIN,
    FREE,
    FULLY,
    HELD,
    HOLDING,
    OFF,
    OPEN,
    OUT,
    PARTLY,
    PRESSURE_MARGIN,
    SUPPLY_MARGIN,
    Controls,
    Iterate,
    Record,
    Records,
    codes,
)
from gasgrid_base.arrays import Floats, Ints, compiled

ALL, NONE = codes(2, first=-2)
"""For `only`: make every change that is called for, or just count them."""

SET_POINTS, LIMITS, BYPASSES = codes(3)
"""How far switching may go. An iterate that has not settled can seem beyond limits that the solution is far from."""

_BISECTIONS = 50


@compiled
def in_turn(round_number: int, calls: int) -> int:
    """Which one of the changes to make. Changes made together can cycle, and so can any regular order."""
    return (round_number * 7919 // 5) % calls


@compiled
def _offer(setting: Record, state: int, inlet: float, full_power_gain: float) -> float:
    """The outlet pressure that an edge gives in a state that sets one."""
    if state == HOLDING:
        return float(setting.outlet)
    if state == AT_LEAST_RATIO and setting.least_gain == 0:
        return -np.inf
    gain = setting.least_gain if state == AT_LEAST_RATIO else full_power_gain if state == AT_POWER else setting.gain
    return float(gain * inlet if inlet > 0 else inlet)


@compiled
def forward_state(setting: Record, inlet: float, full_power_gain: float) -> int:
    """The state in which an edge passes gas, were neither its flow nor its inlet pressure limited."""
    by_ratio = AT_POWER if full_power_gain < setting.gain else OPEN
    if _offer(setting, by_ratio, inlet, full_power_gain) <= setting.outlet:
        return by_ratio
    if _offer(setting, AT_LEAST_RATIO, inlet, full_power_gain) <= setting.outlet:
        return HOLDING
    return AT_POWER if full_power_gain < setting.least_gain else AT_LEAST_RATIO


@compiled
def _is_idle(setting: Record, state: int) -> bool:
    return bool((state == OPEN and setting.gain == 1) or (state == AT_LEAST_RATIO and setting.least_gain == 1))


@compiled
def _twins(settings: Records, states: Ints, e: int) -> tuple[bool, bool]:
    """Whether a unit beside this one compresses, and whether one is bypassed. Both would be a short circuit."""
    other, compressing, bypassed = settings[e].twin, False, False
    while other != e:
        bypassed |= states[other] == BYPASSED
        forward = states[other] > CLOSED and states[other] != BYPASSED and states[other] != AT_REVERSE_FLOW
        compressing |= forward and not _is_idle(settings[other], states[other])
        other = settings[other].twin
    return compressing, bypassed


@compiled
def _next_state(
    setting: Record,
    state: int,
    inlet: float,
    outlet: float,
    flow: float,
    full_power_gain: float,
    margin: float,
    may_bypass: bool,
    may_limit: bool,
) -> int:
    forward = forward_state(setting, inlet, full_power_gain)
    offered = _offer(setting, forward, inlet, full_power_gain)
    least = _offer(setting, AT_LEAST_RATIO, inlet, full_power_gain)
    starved = may_limit and inlet < setting.least_inlet - margin
    may_draw = inlet > setting.least_inlet + margin

    if state == CLOSED:
        if (offered if may_draw else min(least, offered)) > outlet + margin:
            return forward if may_draw else AT_LEAST_RATIO
        return BYPASSED if may_bypass and outlet > inlet + margin else CLOSED
    if state == AT_REVERSE_FLOW:
        return BYPASSED if outlet < inlet - margin else state
    if state == BYPASSED:
        if flow > FLOW_MARGIN:
            return forward if offered >= inlet and (may_draw or setting.least_gain > 0) else CLOSED
        return AT_REVERSE_FLOW if may_limit and flow < -setting.max_reverse_flow - FLOW_MARGIN else state
    if flow < -FLOW_MARGIN:
        return BYPASSED if may_bypass and _is_idle(setting, state) else CLOSED
    if state == AT_FLOW:
        if starved and outlet > least + margin:
            return AT_INLET
        return forward if outlet > offered + margin else state
    if may_limit and flow > setting.max_flow + FLOW_MARGIN:
        return AT_FLOW
    if state == AT_INLET:
        if outlet < least - margin:
            return AT_LEAST_RATIO
        return forward if outlet > offered + margin else state
    if starved and state != AT_LEAST_RATIO:
        return AT_INLET if outlet > least + margin else AT_LEAST_RATIO
    if state == AT_LEAST_RATIO and not may_draw:
        return state
    if forward == state or abs(offered - _offer(setting, state, inlet, full_power_gain)) <= margin:
        return state
    return CLOSED if forward == HOLDING and state == OPEN and flow <= FLOW_MARGIN else forward


@compiled
def _is_live(edges: Edges, now: Iterate, e: int) -> bool:
    return bool(now.edge[e] != OUT and now.junction[edges.tail[e]] != DEAD and now.junction[edges.head[e]] != DEAD)


@compiled
def _called_for(
    edges: Edges, settings: Records, states: Ints, scope: int, e: int, inlet: float, outlet: float, flow: float
) -> int:
    """The state that a one-way edge should have at these pressures and this flow.

    A running compressor with a bypass can be consistent both ways, so it first closes, and is bypassed only once all
    else has settled. That keeps the answer independent of the starting point.
    """
    setting, state = settings[e], states[e]
    margin = PRESSURE_MARGIN * (1 + abs(inlet))
    if edges.climb[e] != 0:
        inlet *= np.exp(-2 * edges.climb[e])
        margin += 1e-2 * abs(edges.climb[e] * edges.z_slope[e])
    work = at_suction(edges.work[e], edges.gas_z_slope, inlet)
    full_power_gain = gain_at_full_power(setting, work, edges.work_exponent, flow)[0]
    may_bypass = edges.bypass[e] and (scope == BYPASSES or setting.gain <= 1 or _is_idle(setting, state))
    twin_bypassed = False
    if setting.twin != e:
        twin_compressing, twin_bypassed = _twins(settings, states, e)
        may_bypass &= not twin_compressing
    then = _next_state(setting, state, inlet, outlet, flow, full_power_gain, margin, may_bypass, scope >= LIMITS)
    return CLOSED if twin_bypassed and state == CLOSED and then != BYPASSED else then


@compiled
def _enter(setting: Record, now: Iterate, e: int, then: int) -> None:
    """Zones are anchored by the flows across their borders, so these must show what the new state does."""
    state, now.edge[e] = now.edge[e], then
    if then == AT_FLOW:
        now.flow[e] = setting.max_flow
    elif then == AT_REVERSE_FLOW:
        now.flow[e] = -setting.max_reverse_flow
    elif then in (HOLDING, AT_INLET) and state != CLOSED:
        now.flow[e] += 4 * FLOW_MARGIN * (1 if state == AT_LEAST_RATIO else -1)


@compiled
def switch_edges(edges: Edges, controls: Controls, now: Iterate, scope: int, only: int) -> int:
    """Put edges into the state that the iterate calls for: `ALL`, or one of them. Returns how many called."""
    calls = 0
    for e in range(len(now.flow)):
        if edges.one_way[e] and _is_live(edges, now, e):
            inlet, outlet = now.pressure[edges.tail[e]], now.pressure[edges.head[e]]
            then = _called_for(edges, controls.settings, now.edge, scope, e, inlet, outlet, now.flow[e])
            if then != now.edge[e]:
                if only in (ALL, calls):
                    _enter(controls.settings[e], now, e, then)
                calls += 1
    return calls


@compiled
def switch_first(edges: Edges, controls: Controls, now: Iterate, pressure: Floats, flow: Floats) -> bool:
    """Go back along the line from `pressure` and `flow` to where an edge first left its state, and switch it there.

    What the others call for beyond that point may be only a result of its not having switched. Returns whether any
    edge that fitted its state at the start has left it.
    """
    first, earliest, its_state = -1, 1.0, OPEN
    for e in range(len(flow)):
        if not (edges.one_way[e] and _is_live(edges, now, e)):
            continue
        a, b = edges.tail[e], edges.head[e]
        fits, leaves, then = 0.0, earliest, now.edge[e]
        for trial in range(_BISECTIONS):
            share = leaves if trial == 0 else 0.0 if trial == 1 else (fits + leaves) / 2
            inlet, outlet = _between(pressure[a], now.pressure[a], share), _between(pressure[b], now.pressure[b], share)
            passing = _between(flow[e], now.flow[e], share)
            called = _called_for(edges, controls.settings, now.edge, LIMITS, e, inlet, outlet, passing)
            if called == now.edge[e]:
                fits = share
            else:
                leaves, then = share, called
            if fits == leaves:
                break
        if fits < leaves:
            first, earliest, its_state = e, leaves, then
    if first < 0:
        return False
    for node in range(len(pressure)):
        now.pressure[node] = _between(pressure[node], now.pressure[node], earliest)
    for e in range(len(flow)):
        now.flow[e] = _between(flow[e], now.flow[e], earliest)
    _enter(controls.settings[first], now, first, its_state)
    return True


@compiled
def _between(start: float, end: float, share: float) -> float:
    return start + share * (end - start)


@compiled
def hold(controls: Controls, now: Iterate, k: int) -> None:
    """Let a supply step hold its junction's pressure."""
    step = controls.steps[k]
    now.step[k], now.junction[step.junction], now.pressure[step.junction] = PARTLY, HELD, step.pressure


@compiled
def switch_supplies(controls: Controls, now: Iterate, surplus: Floats, only: int) -> int:
    """A step that holds a pressure lets go at its flow limits, and takes hold again once the pressure crosses it.

    `surplus` is what each junction has left over without the step that holds it. Returns how many called.
    """
    steps, calls, last = controls.steps, 0, -1
    for k in range(len(steps)):
        step = steps[k]
        at, then = step.junction, now.step[k]
        if at == last or now.junction[at] == DEAD:
            continue
        margin = PRESSURE_MARGIN * (1 + step.pressure)
        if now.step[k] == PARTLY:
            if -surplus[at] > step.flow + SUPPLY_MARGIN:
                then = FULLY
            elif -surplus[at] < -SUPPLY_MARGIN:
                then = OFF
        elif now.junction[at] == HELD or step.flow == 0:
            continue
        elif now.step[k] == OFF:
            then = PARTLY if now.pressure[at] < step.pressure - margin else OFF
        elif now.pressure[at] > step.pressure + margin and _is_lowest_given(controls, now, k):
            then = PARTLY
        if then == now.step[k]:
            continue
        if only in (ALL, calls):
            now.step[k], now.junction[at] = then, FREE
            if then == PARTLY:
                hold(controls, now, k)
        calls, last = calls + 1, at
    return calls


@compiled
def release_spent(controls: Controls, now: Iterate, surplus: Floats) -> int:
    """A step that gives just all it has would fit any lower pressure too, so it must not decide its zone's.

    Nor must one that gives a little more, within the margin by which it has not yet let go.
    """
    calls = 0
    for k in range(len(now.step)):
        step = controls.steps[k]
        if now.step[k] == PARTLY and step.flow > 0 and step.flow + surplus[step.junction] < FLOW_MARGIN:
            now.step[k], now.junction[step.junction] = FULLY, FREE
            calls += 1
    return calls


@compiled
def _is_lowest_given(controls: Controls, now: Iterate, k: int) -> bool:
    """A rising pressure meets a junction's steps from the lowest up."""
    steps = controls.steps
    for other in range(k + 1, len(steps)):
        if steps[other].junction != steps[k].junction:
            break
        if now.step[other] == FULLY and steps[other].flow > 0:
            return False
    return True


@compiled
def fill_injection(controls: Controls, now: Iterate, injection: Floats) -> None:
    """What each junction is given less what is taken there, without a step that holds its pressure."""
    for node in range(len(injection)):
        injection[node] = controls.injection[node]
    for k in range(len(now.step)):
        if now.step[k] == FULLY:
            injection[controls.steps[k].junction] += controls.steps[k].flow
