"""AC power flow with reactive limits and shared pick-up, by Newton's method in polar form. Compiled.

The unknowns are each bus's angle and relative change of magnitude, and each island's total pick-up. The pick-up would
add a dense column, so the reference angle is tied to ground in the matrix, and the pick-up that leaves that tie
unloaded is found from a second right-hand side. So is the reactive power of each group that holds a remote bus.
"""

from typing import NamedTuple

import numpy as np

from gasgrid.power.grid.model import Network
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints, compiled
from gasgrid_base.elimination import Pattern, factorise_blocks, solve_dense, substitute_blocks

_TOLERANCE = 1e-8
_ROUGH_TOLERANCE = 1e-3
_MARGIN = 1e-7
_GROUND = 100.0
_MAX_STEPS = 15
_MAX_SWITCHES = 40
_NO_GRIP = 1e-9  # keeps the equations solvable where a group cannot move its bus at all
_HOPELESS = 5.0


class Situation(NamedTuple):
    """The grid as an event leaves it."""

    branch_kept: Floats
    rating: Floats
    reference: Ints  # per island
    holds_angle: Bools  # per bus: it takes whatever active power keeps its angle. A dark bus does, with no branch
    demand: Complexes  # per bus: load, less the reactive power of units that do not regulate
    output: Floats  # per unit, before any pick-up
    share: Floats
    p_min: Floats
    p_max: Floats
    regulated: Bools  # per bus
    set_point: Floats
    q_min: Floats  # at 1 pu
    q_max: Floats
    q_slopes: Floats  # per bus and limit, its parts that follow the voltage and its square; empty if there are none
    group: Ints  # per bus: its group of those that hold a remote bus, or -1
    group_share: Floats
    held: Ints  # per group


class Iterate(NamedTuple):
    vm: Floats
    va: Floats
    at_limit: Ints  # per bus: 1 at its highest reactive power, -1 at its lowest
    pick_up: Floats  # per island
    p: Floats  # per unit
    following: Floats  # per unit: its part of one more unit of pick-up
    shortfall: Floats  # per island: pick-up beyond every unit's limit
    power: Complexes  # per bus: what flows from it into the network, and what its load draws beyond that at 1 pu
    group_q: Floats  # per group: each of its buses makes its share of this, until it meets a limit


@compiled
def _share_out(net: Network, event: Situation, now: Iterate) -> None:
    """Spread each island's pick-up by share, each unit stopping at its limit. What is left over is the shortfall."""
    island = net.island[net.unit_bus]
    left, free = now.pick_up.copy(), event.share > 0
    now.p[:] = event.output
    weight, stopped = np.zeros(len(left)), True
    while stopped:
        weight[:], stopped = 0.0, False
        for u in range(len(free)):
            weight[island[u]] += event.share[u] * free[u]
        level = left / weight
        for u in range(len(free)):
            if free[u]:
                wanted = event.output[u] + event.share[u] * level[island[u]]
                now.p[u] = min(max(wanted, event.p_min[u]), event.p_max[u])
                if now.p[u] != wanted:
                    left[island[u]] -= now.p[u] - event.output[u]
                    free[u], stopped = False, True
    # The flow is still solved, as if the units could go on, so that the shortfall includes the losses.
    now.shortfall[:] = np.where(weight > 0, 0.0, left)
    total = np.bincount(island, event.share, len(left))
    for u in range(len(free)):
        i = island[u]
        if weight[i] > 0:
            now.following[u] = event.share[u] * free[u] / weight[i]
        else:
            now.following[u] = event.share[u] / total[i] if total[i] > 0 else 0.0
            now.p[u] += now.following[u] * left[i]


@compiled
def _reactive_limits(event: Situation, now: Iterate) -> tuple[Floats, Floats]:
    """Per bus, at its present voltage."""
    if not len(event.q_slopes):
        return event.q_min, event.q_max
    low, high = event.q_min.copy(), event.q_max.copy()
    for n in range(len(low)):
        linear, square = now.vm[n] - 1, now.vm[n] ** 2 - 1
        low[n] += event.q_slopes[n, 0, 0] * linear + event.q_slopes[n, 0, 1] * square
        high[n] += event.q_slopes[n, 1, 0] * linear + event.q_slopes[n, 1, 1] * square
    return low, high


@compiled
def working_groups(event: Situation, now: Iterate) -> Bools:
    """Per group: one of its buses has reactive power left."""
    working = np.zeros(len(event.held), np.bool_)
    for n in range(len(now.vm) if len(working) else 0):
        if event.group[n] >= 0 and now.at_limit[n] == 0:
            working[event.group[n]] = True
    return working


@compiled
def _add(
    values: Floats, slot: int, by_angle: complex, by_size: complex, p_row: bool, q_row: bool, transposed: bool
) -> None:
    if p_row:
        values[slot, 0] += by_angle.real
        values[slot, 2 if transposed else 1] += by_size.real
    if q_row:
        values[slot, 1 if transposed else 2] += by_angle.imag
        values[slot, 3] += by_size.imag


@compiled
def linearise(net: Network, pattern: Pattern, event: Situation, now: Iterate, values: Floats, transposed: bool) -> None:
    """Fill `values` with the Jacobian and `now.power` with the flows."""
    v = now.vm * (np.cos(now.va) + 1j * np.sin(now.va))
    balances_p, balances_q = ~event.holds_angle, ~event.regulated | (now.at_limit != 0) | (event.group >= 0)
    own, mutual = now.vm**2 * np.conj(net.shunt), np.zeros(len(v), np.complex128)
    from_to, to_from = (pattern.backward, pattern.forward) if transposed else (pattern.forward, pattern.backward)
    values[:] = 0.0
    for b in range(len(net.tail)):
        f, t, kept = net.tail[b], net.head[b], event.branch_kept[b]
        own[f] += kept * now.vm[f] ** 2 * np.conj(net.admittance[b, 0])
        own[t] += kept * now.vm[t] ** 2 * np.conj(net.admittance[b, 3])
        out = kept * v[f] * np.conj(net.admittance[b, 1] * v[t])
        into = kept * v[t] * np.conj(net.admittance[b, 2] * v[f])
        mutual[f] += out
        mutual[t] += into
        _add(values, from_to[b], -1j * out, out, balances_p[f], balances_q[f], transposed)
        _add(values, to_from[b], -1j * into, into, balances_p[t], balances_q[t], transposed)
    for n in range(len(v)):
        linear, square = net.current_load[n] * now.vm[n], net.admittance_load[n] * now.vm[n] ** 2
        now.power[n] = own[n] + mutual[n] + (linear - net.current_load[n]) + (square - net.admittance_load[n])
        by_size = mutual[n] + linear + 2 * (own[n] + square)
        if len(event.q_slopes) and now.at_limit[n]:
            side, vm = int(now.at_limit[n] > 0), now.vm[n]
            by_size -= 1j * (event.q_slopes[n, side, 0] * vm + 2 * event.q_slopes[n, side, 1] * vm**2)
        _add(values, n, 1j * mutual[n], by_size, balances_p[n], balances_q[n], transposed)
        if not balances_p[n]:
            values[n, 0] += 1.0
        if not balances_q[n]:
            values[n, 3] += 1.0
    for n in event.reference:
        values[n, 0] += _GROUND


@compiled
def pick_up_column(net: Network, event: Situation, now: Iterate) -> Floats:
    """Where one more unit of pick-up enters. An island with no unit left takes it at its reference bus."""
    column = np.zeros((len(now.vm), 2))
    missing = np.ones(len(event.reference))
    for u in range(len(now.p)):
        column[net.unit_bus[u], 0] += now.following[u]
        missing[net.island[net.unit_bus[u]]] -= now.following[u]
    for i in range(len(missing)):
        if missing[i] > 0.5:
            column[event.reference[i], 0] = 1.0
    return column


@compiled
def _mismatch(net: Network, event: Situation, now: Iterate, miss: Floats) -> float:
    unserved, off_target = now.shortfall.copy(), 0.0
    q_min, q_max = _reactive_limits(event, now)
    for n in range(len(now.vm)):
        need = now.power[n] + event.demand[n]
        miss[n, 0] = -need.real
        if not event.regulated[n]:
            miss[n, 1] = -need.imag
        elif now.at_limit[n]:
            miss[n, 1] = (q_max[n] if now.at_limit[n] > 0 else q_min[n]) - need.imag
        elif event.group[n] >= 0:
            miss[n, 1] = event.group_share[n] * now.group_q[event.group[n]] - need.imag
            held = event.held[event.group[n]]
            off_target = max(off_target, abs(event.set_point[held] / now.vm[held] - 1))
        else:
            miss[n, 1] = event.set_point[n] / now.vm[n] - 1
    for u in range(len(now.p)):
        miss[net.unit_bus[u], 0] += now.p[u]
        if now.following[u] > 0:
            unserved[net.island[net.unit_bus[u]]] = 0.0
    for i in range(len(unserved)):
        miss[event.reference[i], 0] += unserved[i]
    for n in range(len(now.vm)):
        if event.holds_angle[n]:
            miss[n, 0] = 0.0
    return float(np.abs(miss).max()) + off_target


@compiled
def _switch_limits(event: Situation, now: Iterate) -> bool:
    """Stop buses at the reactive limit they pass; once none does, release those whose voltage has come back."""
    stopped = released = False
    q_min, q_max = _reactive_limits(event, now)
    for n in range(len(now.vm)):
        if event.regulated[n] and now.at_limit[n] == 0:
            made = (now.power[n] + event.demand[n]).imag
            if made > q_max[n] + _MARGIN:
                now.at_limit[n], stopped = 1, True
            elif made < q_min[n] - _MARGIN:
                now.at_limit[n], stopped = -1, True
    working = working_groups(event, now)
    for n in range(0 if stopped else len(now.vm)):
        side, group = now.at_limit[n], event.group[n]
        if side == 0 or event.q_max[n] <= event.q_min[n]:
            continue
        if group >= 0 and working[group]:
            spare = (q_max[n] if side > 0 else q_min[n]) - event.group_share[n] * now.group_q[group]
        else:
            held = n if group < 0 else event.held[group]
            spare = now.vm[held] - event.set_point[held]
        if side * spare > _MARGIN:
            now.at_limit[n], released = 0, True
    return stopped or released


@compiled
def _with_pick_up(net: Network, event: Situation, step: Floats, column: Floats) -> Floats:
    """Add to `step` the pick-up that unloads the ties to ground, and return it. `column` is one unit's effect."""
    more: Floats = -step[event.reference, 0] / column[event.reference, 0]
    for n in range(len(step)):
        step[n, 0] += more[net.island[n]] * column[n, 0]
        step[n, 1] += more[net.island[n]] * column[n, 1]
    return more


@compiled
def _stop_hopeless(event: Situation, now: Iterate, groups: Ints, grip: Floats, error: Floats, change: Floats) -> bool:
    """A group that would need many times its range runs to the limit that its `error` asks for.

    The others may only be making up for it, so just the one with the least `grip` on its bus is stopped.
    """
    worst = -1
    for j in range(len(groups)):
        reach = 1.0
        for n in range(len(now.vm) if abs(change[j]) > _HOPELESS else 0):
            reach += max(event.q_max[n], -event.q_min[n]) if event.group[n] == groups[j] else 0.0
        if abs(change[j]) > _HOPELESS * reach and (worst < 0 or grip[j] < grip[worst]):
            worst = j
    for n in range(len(now.vm) if worst >= 0 else 0):
        if event.group[n] == groups[worst] and now.at_limit[n] == 0:
            now.at_limit[n] = 1 if error[worst] > 0 else -1
    return worst >= 0


@compiled
def _with_remote_control(
    net: Network,
    pattern: Pattern,
    event: Situation,
    now: Iterate,
    factors: Floats,
    column: Floats,
    step: Floats,
    more: Floats,
) -> Floats:
    """The change of the groups' reactive power that brings their buses to target. It is added to `step` and `more`.

    It is empty if a group was stopped at its limit instead.
    """
    groups, change = np.flatnonzero(working_groups(event, now)), np.zeros(len(event.held))
    count = len(groups)
    effects, pick_ups = np.zeros((count, len(step), 2)), np.zeros((count, len(more)))
    slopes, grip, wanted = np.zeros((count, count)), np.zeros(count), np.zeros(count)
    for j in range(count):
        for n in range(len(step)):
            if event.group[n] == groups[j] and now.at_limit[n] == 0:
                effects[j, n, 1] = event.group_share[n]
        substitute_blocks(pattern, factors, effects[j])
        picked_up = _with_pick_up(net, event, effects[j], column)
        for i in range(len(more)):
            pick_ups[j, i] = picked_up[i]
        for i in range(count):
            slopes[i, j] = effects[j, event.held[groups[i]], 1] + _NO_GRIP * (i == j)
        held = event.held[groups[j]]
        wanted[j] = event.set_point[held] / now.vm[held] - 1 - step[held, 1]
        grip[j] = slopes[j, j]
    error = wanted.copy()
    solve_dense(slopes, wanted)
    if _stop_hopeless(event, now, groups, grip, error, wanted):
        return np.zeros(0)
    for j in range(count):
        change[groups[j]] = wanted[j]
        for i in range(len(more)):
            more[i] += wanted[j] * pick_ups[j, i]
        for n in range(len(step)):
            step[n, 0] += wanted[j] * effects[j, n, 0]
            step[n, 1] += wanted[j] * effects[j, n, 1]
    return change


@compiled
def solve(net: Network, pattern: Pattern, event: Situation, now: Iterate) -> bool:
    """Move `now` to the solution. Limits are switched on a rough solution at first, and later only on an exact one."""
    values, step = np.empty((pattern.slots, 4)), np.empty((len(now.vm), 2))
    steps = switches = 0
    while steps < _MAX_STEPS and switches < _MAX_SWITCHES:
        _share_out(net, event, now)
        linearise(net, pattern, event, now, values, False)
        worst = _mismatch(net, event, now, step)
        if not worst < 1e6:
            return False
        if worst < (_ROUGH_TOLERANCE if switches < 8 and (steps or switches) else _TOLERANCE):
            if _switch_limits(event, now):
                steps, switches = 0, switches + 1
                linearise(net, pattern, event, now, values, False)
                _mismatch(net, event, now, step)
            elif worst < _TOLERANCE:
                return True
        factorise_blocks(pattern, values)
        column = pick_up_column(net, event, now)
        substitute_blocks(pattern, values, step)
        substitute_blocks(pattern, values, column)
        more, change = _with_pick_up(net, event, step, column), np.zeros(0)
        if len(event.held):
            change = _with_remote_control(net, pattern, event, now, values, column, step, more)
            if not len(change):
                switches += 1
                continue
        largest = 0.0
        for n in range(len(now.vm)):
            largest = max(largest, abs(step[n, 1]))
        length = min(1.0, 0.4 / max(largest, 1e-9))
        now.pick_up[:] += length * more
        now.group_q[:] += length * change
        now.va[:] += length * step[:, 0]
        now.vm[:] *= 1 + length * step[:, 1]
        steps += 1
    return False


@compiled
def end_loadings(net: Network, branch_kept: Floats, rating: Floats, vm: Floats, va: Floats) -> Floats:
    """Per branch and end, flow over rating. The circuits that remain of a parallel set share one loading."""
    v = vm * (np.cos(va) + 1j * np.sin(va))
    loading = np.zeros((len(net.tail), 2))
    for b in range(len(net.tail)):
        if branch_kept[b] > 0:
            for end, bus in enumerate((net.tail[b], net.head[b])):
                current = net.admittance[b, 2 * end] * v[net.tail[b]] + net.admittance[b, 2 * end + 1] * v[net.head[b]]
                size = np.sqrt(current.real**2 + current.imag**2)
                loading[b, end] = size * (1.0 if net.limits_current[b] else vm[bus]) / rating[b, end]
    return loading
