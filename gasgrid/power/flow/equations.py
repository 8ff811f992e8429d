"""The AC power flow's equations, with reactive limits and shared pick-up: their mismatch and Jacobian. Compiled.

The unknowns are each bus's angle and relative change of magnitude, and each island's total pick-up. The pick-up would
add a dense column, so the reference angle is tied to ground in the matrix, and the pick-up that leaves that tie
unloaded is found from a second right-hand side.
"""

from typing import NamedTuple

import numpy as np

from gasgrid.power.grid.model import Network
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints, compiled
from gasgrid_base.block_elimination import BlockPattern
from gasgrid_base.blocks import block, empty_blocks, store

_GROUND = 100.0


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
    voltage: Complexes  # the same, in rectangular form
    at_limit: Ints  # per bus: 1 at its highest reactive power, -1 at its lowest
    pick_up: Floats  # per island
    p: Floats  # per unit
    following: Floats  # per unit: its part of one more unit of pick-up
    shortfall: Floats  # per island: pick-up beyond every unit's limit
    power: Complexes  # per bus: what flows from it into the network, and what its load draws beyond that at 1 pu
    group_q: Floats  # per group: each of its buses makes its share of this, until it meets a limit


class Terms(NamedTuple):
    """What the equations are made of, in one situation."""

    own_admittance: Complexes  # per bus
    admittance: Complexes  # per branch end, to the far bus
    mutual: Complexes  # per bus: the part of its power that the far buses' voltages drive
    # Per bus, a block with a row for active and for reactive power. Its columns are the mismatch, and where one more
    # unit of pick-up enters. Solving turns the rows into changes of angle and of magnitude.
    step: Floats
    per_island: Floats  # three rows of scratch

    @classmethod
    def empty(cls, net: Network) -> "Terms":
        buses, ends = len(net.shunt), 2 * len(net.tail)
        own, admittance, mutual = np.empty(buses, complex), np.empty(ends, complex), np.empty(buses, complex)
        return cls(own, admittance, mutual, empty_blocks(buses), np.empty((3, len(net.reference))))


@compiled
def _scaled(factor: float, value: complex) -> complex:
    """numba would make the factor complex first."""
    return complex(factor * value.real, factor * value.imag)


@compiled
def connect(net: Network, pattern: BlockPattern, event: Situation, terms: Terms) -> None:
    """Set the admittances of the branches that remain."""
    for n in range(len(net.shunt)):
        terms.own_admittance[n] = net.shunt[n]
    for end in range(len(pattern.edge)):
        branch, side = pattern.edge[end], pattern.side[end]
        kept = event.branch_kept[branch]
        terms.own_admittance[pattern.near[end]] += _scaled(kept, net.admittance[branch, 3 * side])
        terms.admittance[end] = _scaled(kept, net.admittance[branch, 1 + side])


@compiled
def share_out(net: Network, event: Situation, now: Iterate, terms: Terms) -> None:
    """Spread each island's pick-up by share, each unit stopping at its limit. What is left over is the shortfall."""
    left, weight, level = terms.per_island[0], terms.per_island[1], terms.per_island[2]
    free_share, stopped = now.following, True
    for i in range(len(left)):
        left[i] = now.pick_up[i]
    for u in range(len(now.p)):
        now.p[u], free_share[u] = event.output[u], event.share[u]
    while stopped:
        stopped = False
        _sum_by_island(net, free_share, weight)
        for i in range(len(left)):
            level[i] = left[i] / weight[i]
        for u in range(len(now.p)):
            if free_share[u] > 0:
                i = net.island[net.unit_bus[u]]
                wanted = event.output[u] + free_share[u] * level[i]
                if wanted < event.p_min[u] or wanted > event.p_max[u]:
                    wanted = min(max(wanted, event.p_min[u]), event.p_max[u])
                    left[i] -= wanted - event.output[u]
                    free_share[u], stopped = 0.0, True
                now.p[u] = wanted
    # The flow is still solved, as if the units could go on, so that the shortfall includes the losses.
    total, is_short = level, False
    for i in range(len(left)):
        now.shortfall[i] = 0.0 if weight[i] > 0 else left[i]
        is_short |= not weight[i] > 0
    if is_short:
        _sum_by_island(net, event.share, total)
    for u in range(len(now.p)):
        i = net.island[net.unit_bus[u]]
        if weight[i] > 0:
            now.following[u] = free_share[u] / weight[i]
        else:
            now.following[u] = event.share[u] / total[i] if total[i] > 0 else 0.0
            now.p[u] += now.following[u] * left[i]


@compiled
def _sum_by_island(net: Network, per_unit: Floats, total: Floats) -> None:
    for i in range(len(total)):
        total[i] = 0.0
    # Neighbours in the list mostly share an island, and a sum in a register is several times quicker.
    island, run = 0, 0.0
    for u in range(len(per_unit)):
        if net.island[net.unit_bus[u]] != island:
            total[island] += run
            island, run = net.island[net.unit_bus[u]], 0.0
        run += per_unit[u]
    total[island] += run


@compiled
def limit_change(q_slopes: Floats, bus: int, side: int, vm: float) -> float:
    """How far a bus's lowest (0) or highest (1) reactive power is from what it is at 1 pu."""
    return q_slopes[bus, side, 0] * (vm - 1) + q_slopes[bus, side, 1] * (vm * vm - 1) if len(q_slopes) else 0.0


@compiled
def flow(net: Network, pattern: BlockPattern, now: Iterate, terms: Terms) -> None:
    """Set `now.power` to what the voltages drive from each bus."""
    v, mutual = now.voltage, terms.mutual
    for n in range(len(v)):
        mutual[n] = 0j
    for end in range(len(pattern.near)):
        mutual[pattern.near[end]] += terms.admittance[end] * v[pattern.far[end]]
    for n in range(len(v)):
        vm = now.vm[n]
        mutual[n] = v[n] * mutual[n].conjugate()
        load = _scaled(vm - 1, net.current_load[n]) + _scaled(vm * vm - 1, net.admittance_load[n])
        now.power[n] = _scaled(vm * vm, terms.own_admittance[n].conjugate()) + mutual[n] + load


@compiled
def mismatch(net: Network, event: Situation, now: Iterate, terms: Terms) -> float:
    """Fill `terms.step` with the right-hand sides, and return the largest mismatch."""
    step, off_target, following = terms.step, 0.0, terms.per_island[0]
    for n in range(len(now.vm)):
        need, vm = now.power[n] + event.demand[n], now.vm[n]
        if not event.regulated[n]:
            second = -need.imag
        elif now.at_limit[n]:
            side = int(now.at_limit[n] > 0)
            second = (event.q_max[n] if side else event.q_min[n]) + limit_change(event.q_slopes, n, side, vm)
            second -= need.imag
        elif event.group[n] >= 0:
            second = event.group_share[n] * now.group_q[event.group[n]] - need.imag
            held = event.held[event.group[n]]
            off_target = max(off_target, abs(event.set_point[held] / now.vm[held] - 1))
        else:
            second = event.set_point[n] / vm - 1
        store(step, n, block(-need.real, 0.0, second, 0.0))
    for u in range(len(now.p)):
        step[net.unit_bus[u], 0] += now.p[u]
        step[net.unit_bus[u], 1] += now.following[u]
    _sum_by_island(net, now.following, following)
    for i in range(len(following)):
        if following[i] == 0:  # an island with no unit left takes the pick-up at its reference bus
            step[event.reference[i], 0] += now.shortfall[i]
            step[event.reference[i], 1] = 1.0
    worst = total = 0.0
    for n in range(len(now.vm)):
        if event.holds_angle[n]:
            step[n, 0] = 0.0
        active, reactive = abs(step[n, 0]), abs(step[n, 2])
        total += active + reactive
        if active > worst or reactive > worst:
            worst = max(active, reactive)
    return worst + off_target if total < np.inf else np.inf  # a comparison passes over NaN, and a sum keeps it


@compiled
def linearise(
    net: Network, pattern: BlockPattern, event: Situation, now: Iterate, terms: Terms, rows: range, entries: Floats
) -> None:
    """Set the Jacobian's `entries` in the rows of these buses. `flow` comes first."""
    size, v = len(now.vm), now.voltage
    for n in rows:
        vm, mutual = now.vm[n], terms.mutual[n]
        square = _scaled(2 * vm * vm, terms.own_admittance[n].conjugate() + net.admittance_load[n])
        by_size = mutual + _scaled(vm, net.current_load[n]) + square
        if len(event.q_slopes) and now.at_limit[n]:
            side = int(now.at_limit[n] > 0)
            by_size -= complex(0.0, event.q_slopes[n, side, 0] * vm + 2 * event.q_slopes[n, side, 1] * vm * vm)
        p = 0.0 if event.holds_angle[n] else 1.0
        q = 0.0 if event.regulated[n] and now.at_limit[n] == 0 and event.group[n] < 0 else 1.0
        store(entries, n, block(1 - p - p * mutual.imag, p * by_size.real, q * mutual.real, 1 - q + q * by_size.imag))
        if event.reference[net.island[n]] == n:
            entries[n, 0] += _GROUND
        for end in range(pattern.first_end[n], pattern.first_end[n + 1]):
            across = v[n] * (terms.admittance[end] * v[pattern.far[end]]).conjugate()
            store(entries, size + end, block(p * across.imag, p * across.real, -q * across.real, q * across.imag))


@compiled
def add_pick_up(net: Network, event: Situation, step: Floats, more: Floats) -> None:
    """Add to a solved `step` the pick-up that unloads the ties to ground, and set `more` to it."""
    for i in range(len(more)):
        more[i] = -step[event.reference[i], 0] / step[event.reference[i], 1]
    for n in range(len(step)):
        step[n, 0] += more[net.island[n]] * step[n, 1]
        step[n, 2] += more[net.island[n]] * step[n, 3]
