"""The Newton step of the groups of buses that hold the voltage of another bus. Compiled.

Each group's reactive power is one more unknown. Its effect comes from one more solve with the same factors.
"""

from typing import NamedTuple

import numpy as np

from gasgrid.power.flow.equations import Iterate, Situation, add_pick_up
from gasgrid.power.grid.model import Network
from gasgrid_base.arrays import Bools, Floats, compiled
from gasgrid_base.block_elimination import BlockPattern, substitute
from gasgrid_base.blocks import block, empty_blocks, store
from gasgrid_base.elimination import solve_dense

_NO_GRIP = 1e-9  # keeps the equations solvable where a group cannot move its bus at all
_HOPELESS = 5.0


class Groups(NamedTuple):
    """Per group, but for `effect` and `more`."""

    working: Bools  # one of its buses has reactive power left
    error: Floats  # of its held bus's voltage
    grip: Floats  # how far it moves that voltage
    change: Floats  # of its reactive power
    slopes: Floats
    effect: Floats  # like `Terms.step`
    more: Floats  # per island

    @classmethod
    def empty(cls, net: Network, count: int) -> "Groups":
        error, grip, change = np.zeros((3, count))
        slopes, effect = np.empty((count, count)), empty_blocks(len(net.shunt) if count else 0)
        return cls(np.empty(count, bool), error, grip, change, slopes, effect, np.empty(len(net.reference)))


@compiled
def find_working(event: Situation, now: Iterate, working: Bools) -> None:
    for j in range(len(working)):
        working[j] = False
    for n in range(len(now.vm) if len(working) else 0):
        if event.group[n] >= 0 and now.at_limit[n] == 0:
            working[event.group[n]] = True


@compiled
def _effect_of_change(
    net: Network, pattern: BlockPattern, event: Situation, now: Iterate, factors: Floats, step: Floats, groups: Groups
) -> None:
    """Set `groups.effect` and `groups.more` to what `groups.change` does. `step` has the effect of pick-up."""
    effect = groups.effect
    for n in range(len(step)):
        is_free = event.group[n] >= 0 and now.at_limit[n] == 0
        reactive = event.group_share[n] * groups.change[event.group[n]] if is_free else 0.0
        store(effect, n, block(0.0, 0.0, reactive, 0.0))
    substitute(pattern, factors, effect)
    for n in range(len(step)):
        effect[n, 1], effect[n, 3] = step[n, 1], step[n, 3]
    add_pick_up(net, event, effect, groups.more)


@compiled
def _stop_hopeless(event: Situation, now: Iterate, groups: Groups) -> bool:
    """A group that would need many times its range runs to the limit that its error asks for.

    The others may only be making up for it, so just the one with the least grip on its bus is stopped.
    """
    worst = -1
    for j in range(len(groups.change)):
        needed, reach = abs(groups.change[j]), 1.0
        for n in range(len(now.vm) if needed > _HOPELESS else 0):
            reach += max(event.q_max[n], -event.q_min[n]) if event.group[n] == j else 0.0
        if needed > _HOPELESS * reach and (worst < 0 or groups.grip[j] < groups.grip[worst]):
            worst = j
    for n in range(len(now.vm) if worst >= 0 else 0):
        if event.group[n] == worst and now.at_limit[n] == 0:
            now.at_limit[n] = 1 if groups.error[worst] > 0 else -1
    return worst >= 0


@compiled
def add_remote_control(
    net: Network,
    pattern: BlockPattern,
    event: Situation,
    now: Iterate,
    factors: Floats,
    step: Floats,
    more: Floats,
    groups: Groups,
) -> bool:
    """Find the `groups.change` that brings their buses to target, and add its effect to `step` and `more`.

    False if a group was stopped at its limit instead.
    """
    count, working, change = len(event.held), groups.working, groups.change
    find_working(event, now, working)
    for j in range(count):
        for i in range(count):
            change[i] = groups.slopes[i, j] = 1.0 if i == j else 0.0
        held, groups.error[j] = event.held[j], 0.0
        if working[j]:
            _effect_of_change(net, pattern, event, now, factors, step, groups)
            for i in range(count):
                groups.slopes[i, j] = groups.effect[event.held[i], 2] if working[i] else 0.0
            groups.slopes[j, j] += _NO_GRIP
            groups.grip[j] = groups.slopes[j, j]
            groups.error[j] = event.set_point[held] / now.vm[held] - 1 - step[held, 2]
    for j in range(count):
        change[j] = groups.error[j]
    solve_dense(groups.slopes, change)
    if _stop_hopeless(event, now, groups):
        return False
    _effect_of_change(net, pattern, event, now, factors, step, groups)
    for i in range(len(more)):
        more[i] += groups.more[i]
    for n in range(len(step)):
        step[n, 0] += groups.effect[n, 0]
        step[n, 2] += groups.effect[n, 2]
    return True
