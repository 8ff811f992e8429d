"""AC power flow by Newton's method in polar form, switching buses at their reactive limits. Compiled."""

import math
import threading
from typing import NamedTuple

import numpy as np

from gasgrid.power.flow.equations import (
    Iterate,
    Situation,
    Terms,
    add_pick_up,
    connect,
    flow,
    limit_change,
    mismatch,
    share_out,
)
from gasgrid.power.flow.jacobian import Jacobian, mend, refactorise
from gasgrid.power.flow.remote_control import Groups, add_remote_control, find_working
from gasgrid.power.grid.model import Model, Network
from gasgrid_base.arrays import Bools, Floats, Ints, compiled
from gasgrid_base.block_elimination import BlockPattern, substitute

_TOLERANCE = 1e-8
_ROUGH_TOLERANCE = 1e-3
_MARGIN = 1e-7
_MAX_STEPS = 15
_MAX_SWITCHES = 40
_ROUGH_SWITCHES = 8
_LONGEST_STEP = 0.4  # of a voltage's magnitude
_GOOD_PROGRESS = 0.1  # old factors serve while each step leaves no more than this of the mismatch
_SMALL_TURN = 0.02  # rad: up to here, four terms of a sine's or cosine's series are exact


class Workspace(NamedTuple):
    """All the memory that a solve needs."""

    terms: Terms
    jacobian: Jacobian
    groups: Groups
    more: Floats  # per island: the step of its pick-up
    tried: Ints  # a row for each exact solution so far: its `at_limit`


_of_thread = threading.local()


def workspace(model: Model) -> Workspace:
    """This thread's own, with whatever the last solve left in it. Fresh memory would cost as much as a step."""
    pattern, net = model.block_pattern, model.network
    if getattr(_of_thread, "pattern", None) is not pattern:
        groups, more = Groups.empty(net, len(model.remote.held)), np.empty(len(net.reference))
        tried = np.empty((_MAX_SWITCHES - _ROUGH_SWITCHES + 1, model.size), np.int64)
        _of_thread.work = Workspace(Terms.empty(net), Jacobian.empty(pattern), groups, more, tried)
        _of_thread.pattern = pattern
    work: Workspace = _of_thread.work
    return work


def factorised(model: Model, net: Network, event: Situation, now: Iterate, factors: Floats) -> Workspace:
    """The workspace, with the terms and the Jacobian's entries at this state. Its factors are put in `factors`."""
    work, scratch = workspace(model), now._replace(power=np.empty_like(now.power))
    _factorise(net, model.block_pattern, event, scratch, work.terms, work.jacobian._replace(factors=factors))
    return work


@compiled
def _factorise(
    net: Network, pattern: BlockPattern, event: Situation, now: Iterate, terms: Terms, jacobian: Jacobian
) -> None:
    connect(net, pattern, event, terms)
    flow(net, pattern, now, terms)
    mismatch(net, event, now, terms)
    refactorise(net, pattern, event, now, terms, jacobian)


@compiled
def _switch_limits(event: Situation, now: Iterate, working: Bools, switched: Bools) -> bool:
    """Stop buses at the reactive limit they pass; once none does, release those whose voltage has come back."""
    stopped = released = False
    for n in range(len(now.vm)):
        if event.regulated[n] and now.at_limit[n] == 0:
            made = now.power[n].imag + event.demand[n].imag
            if made > event.q_max[n] + limit_change(event.q_slopes, n, 1, now.vm[n]) + _MARGIN:
                now.at_limit[n], switched[n], stopped = 1, True, True
            elif made < event.q_min[n] + limit_change(event.q_slopes, n, 0, now.vm[n]) - _MARGIN:
                now.at_limit[n], switched[n], stopped = -1, True, True
    if stopped:
        return True
    find_working(event, now, working)
    for n in range(len(now.vm)):
        way, group = now.at_limit[n], event.group[n]
        if way == 0 or event.q_max[n] <= event.q_min[n]:
            continue
        if group >= 0 and working[group]:
            limit = event.q_max[n] if way > 0 else event.q_min[n]
            limit += limit_change(event.q_slopes, n, int(way > 0), now.vm[n])
            spare = limit - event.group_share[n] * now.group_q[group]
        else:
            held = n if group < 0 else event.held[group]
            spare = now.vm[held] - event.set_point[held]
        if way * spare > _MARGIN:
            now.at_limit[n], switched[n], released = 0, True, True
    return released


@compiled
def _is_repeat(at_limit: Ints, tried: Ints, count: int) -> bool:
    """Add these limits to the `count` that were tried. If they are among them, the switching goes round for ever."""
    for n in range(len(at_limit)):
        tried[count, n] = at_limit[n]
    for earlier in range(count):
        n = 0
        while n < len(at_limit) and tried[earlier, n] == at_limit[n]:
            n += 1
        if n == len(at_limit):
            return True
    return False


@compiled
def _advance(now: Iterate, step: Floats, more: Floats, group_change: Floats) -> None:
    largest = _LONGEST_STEP
    for n in range(len(now.vm)):
        if abs(step[n, 2]) > largest:
            largest = abs(step[n, 2])
    length = _LONGEST_STEP / largest
    for i in range(len(more)):
        now.pick_up[i] += length * more[i]
    for j in range(len(group_change)):
        now.group_q[j] += length * group_change[j]
    for n in range(len(now.vm)):
        turn, growth = length * step[n, 0], 1 + length * step[n, 2]
        if abs(turn) < _SMALL_TURN:
            square = turn * turn
            cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
            sine = turn * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
        else:
            cosine, sine = math.cos(turn), math.sin(turn)
        now.va[n] += turn
        now.vm[n] *= growth
        now.voltage[n] *= complex(growth * cosine, growth * sine)


@compiled
def solve(net: Network, pattern: BlockPattern, event: Situation, now: Iterate, work: Workspace, reuse: bool) -> bool:
    """Move `now` to the solution. Limits are switched on a rough solution at first, and later only on an exact one.

    With `reuse`, the factors in `work` are mended and kept for as long as they make good progress, and the solve is
    given up at the first step that makes none. Only the steps differ: a solution meets the same test.
    """
    terms, jacobian = work.terms, work.jacobian
    steps = switches = tried = 0
    before = np.inf
    connect(net, pattern, event, terms)
    while steps < _MAX_STEPS and switches < _MAX_SWITCHES:
        share_out(net, event, now, terms)
        flow(net, pattern, now, terms)
        worst = mismatch(net, event, now, terms)
        if not worst < 1e6 or (reuse and worst > max(before, _ROUGH_TOLERANCE)):
            return False
        keeps_factors = reuse and worst < _GOOD_PROGRESS * before
        if worst < (_ROUGH_TOLERANCE if switches < _ROUGH_SWITCHES and (steps or switches) else _TOLERANCE):
            if _switch_limits(event, now, work.groups.working, jacobian.outdated):
                steps, switches = 0, switches + 1
                if switches >= _ROUGH_SWITCHES:
                    if _is_repeat(now.at_limit, work.tried, tried):
                        return False
                    tried += 1
                worst = mismatch(net, event, now, terms)
            elif worst < _TOLERANCE:
                return True
        if not (keeps_factors and mend(net, pattern, event, now, terms, jacobian)):
            refactorise(net, pattern, event, now, terms, jacobian)
        substitute(pattern, jacobian.factors, terms.step)
        add_pick_up(net, event, terms.step, work.more)
        if len(event.held) and not add_remote_control(
            net, pattern, event, now, jacobian.factors, terms.step, work.more, work.groups
        ):
            switches, before = switches + 1, np.inf
            continue
        _advance(now, terms.step, work.more, work.groups.change)
        steps, before = steps + 1, worst
    return False
