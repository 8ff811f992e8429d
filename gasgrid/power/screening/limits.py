"""Judging a dispatch: the limits that it breaks in one AC state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.orders import order_limits
from gasgrid.power.flow.situation import angle_holders
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.criteria import Tolerances
from gasgrid.power.grid.model import Model, Network
from gasgrid_base.arrays import Complexes, Floats, Ints, compiled

Quantity = Literal[
    "loading_percent", "min_vm_pu", "max_vm_pu", "headroom_mw", "footroom_mw", "voltage_collapse",
    "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "imbalance_mw", "load_shed_mw", "angle_degree",
    "consequential_load_mw", "interface_mw", "vm_drop_pu", "vm_rise_pu",
]  # fmt: skip

TOLERANCE = 2e-4
"""The largest excess that is not a violation: 0.02% of a rating, 0.00004 pu of voltage, or 0.02 MW on 100 MVA."""

VOLTAGE_WEIGHT = 5.0
ANGLE_WEIGHT = 2.0  # per radian
MOST_PER_EVENT = 50


@dataclass(frozen=True)
class Emergency:
    """What is allowed after an event."""

    factor: float = 1.0
    voltage_margin: float = 0.0

    def during(self, event: Event) -> "Emergency":
        return Emergency() if event.id == NORMAL.id else self

    def band(self, model: Model, event: Event) -> tuple[Floats, Floats]:
        if event.id == NORMAL.id:
            return model.vm_min, model.vm_max
        return model.voltages.emergency_min - self.voltage_margin, model.voltages.emergency_max + self.voltage_margin

    def interface_limits(self, model: Model, event: Event) -> Floats:
        return model.interfaces.normal if event.id == NORMAL.id else model.interfaces.emergency


class Breach(NamedTuple):
    quantity: Quantity
    element: int  # a branch, bus, island, unit or interface, as the quantity implies
    value: float
    limit: float
    excess: float  # on one scale for every quantity: 0.01 is an overload of 1%


@dataclass(frozen=True)
class Outcome:
    event: Event
    solved: bool
    breaches: list[Breach]  # the worst first, up to MOST_PER_EVENT
    count: int
    severity: float
    worst_loading: float
    vm_range: tuple[float, float]
    in_the_way: tuple[tuple[Quantity, int], ...] = ()  # the limits that its re-dispatch had to mind
    accepted: Sequence[Breach] = ()  # those that the operator lives with, up to MOST_PER_EVENT
    hunting: bool = False  # a switched shunt or tap changer does not come to rest

    def plus(self, model: Model, found: list[Breach]) -> "Outcome":
        more, accepted = sorted_out(model, self.event, found)
        return replace(
            self,
            breaches=more + self.breaches,
            count=self.count + len(more),
            severity=self.severity + sum(breach.excess for breach in more),
            accepted=[*accepted, *self.accepted],
        )


def _accepted_always(model: Model, event: Event) -> Tolerances:
    return model.accepted_in_normal if event.id == NORMAL.id else model.accepted_in_events


def limit_in_force(model: Model, event: Event, quantity: str, element: int, limit: float, way: float) -> float:
    """The limit, or the value beyond it that the operator has accepted. `way` is positive for an upper one."""
    key = quantity, element
    values = (limit, *_accepted_always(model, event).get(key, ()), *event.accepted.get(key, ()))
    return float(max(values) if way > 0 else min(values))


def sorted_out(model: Model, event: Event, breaches: list[Breach]) -> tuple[list[Breach], list[Breach]]:
    """Those that count, and those that are accepted. One that has got worse counts from its accepted value."""
    counting, accepted = [], []
    for breach in breaches:
        beyond = breach.value - breach.limit
        limit = limit_in_force(model, event, breach.quantity, breach.element, breach.limit, beyond)
        if limit == breach.limit:
            counting.append(breach)
        elif (excess := breach.excess * (breach.value - limit) / beyond) > TOLERANCE:
            counting.append(breach._replace(limit=limit, excess=excess))
        else:
            accepted.append(breach)
    return counting, accepted


def loadings(model: Model, state: AcState) -> Floats:
    """Per branch, at its heavier end."""
    situation, loading = state.situation, np.empty(len(model.branch_ids))
    _loadings(state.network, situation.branch_kept, situation.rating, state.now.voltage, loading)
    if not state.solved:  # a branch that is on its way out carries less than its voltages suggest
        loading[list(state.event.branch_kept)] = 0
    return loading


@compiled
def _loadings(net: Network, branch_kept: Floats, rating: Floats, v: Complexes, loading: Floats) -> None:
    """The circuits that remain of a parallel set share one loading."""
    for b in range(len(loading)):
        at_tail, at_head, square = v[net.tail[b]], v[net.head[b]], 0.0
        for end in range(2):
            flow = net.admittance[b, 2 * end] * at_tail + net.admittance[b, 2 * end + 1] * at_head
            if not net.limits_current[b]:
                flow *= at_head if end else at_tail
            square = max(square, (flow.real * flow.real + flow.imag * flow.imag) / (rating[b, end] * rating[b, end]))
        loading[b] = math.sqrt(square) if branch_kept[b] > 0 else 0.0


def angle_differences(model: Model, state: AcState) -> Floats:
    """Per branch, in radians; NaN for one that is out."""
    across = np.empty(len(model.branch_ids))
    _across(model.network.tail, model.network.head, state.situation.branch_kept, state.now.va, across)
    if not state.solved:
        across[list(state.event.branch_kept)] = np.nan
    return across


@compiled
def _across(tail: Ints, head: Ints, branch_kept: Floats, va: Floats, across: Floats) -> None:
    for b in range(len(tail)):
        angle = va[tail[b]] - va[head[b]]
        if abs(angle) >= np.pi:
            angle = (angle + np.pi) % (2 * np.pi) - np.pi
        across[b] = angle if branch_kept[b] else np.nan


@compiled
def _exceeding(value: Floats, limit: Floats, weight: float) -> int:
    """How many do. Compiled, because mostly none does, and NumPy would take several times as long to say so."""
    count = 0
    for k in range(len(value)):
        count += weight * (value[k] - limit[k]) > TOLERANCE
    return count


def live_voltages(model: Model, state: AcState) -> Floats:
    """Per bus; NaN for one that is dark or ignored, or that the file does not list."""
    vm = np.where(model.judged_buses, state.now.vm, np.nan)
    vm[state.damage.dark] = np.nan
    return vm


def interface_flows(model: Model, state: AcState) -> Floats:
    interfaces = model.interfaces
    power = state.end_power(interfaces.branch, interfaces.end).real
    return np.bincount(interfaces.interface, power, len(interfaces.ids)).astype(float)


def _checks(
    model: Model, state: AcState, emergency: Emergency, loading: Floats, vm: Floats
) -> Iterator[tuple[Quantity, Floats, Floats, float]]:
    """Each quantity with its values, its limits and its weight, which is negative for a lower limit."""
    now, event, power_weight = state.now, state.event, model.base_mva / 100
    low, high = emergency.band(model, event)
    yield "loading_percent", loading, np.full(len(loading), emergency.during(event).factor), 1.0
    yield "min_vm_pu", vm, low, -VOLTAGE_WEIGHT
    yield "max_vm_pu", vm, high, VOLTAGE_WEIGHT
    if now.shortfall.any():
        yield "headroom_mw", -now.shortfall, 0 * now.shortfall, -power_weight
        yield "footroom_mw", now.shortfall, 0 * now.shortfall, -power_weight
    if model.has_angle_limits:
        across, (least, most) = angle_differences(model, state), model.angle_limits.T.copy()
        yield "angle_degree", across, least, -ANGLE_WEIGHT
        yield "angle_degree", across, most, ANGLE_WEIGHT
    if model.interfaces.ids:
        flows, (least, most) = interface_flows(model, state), emergency.interface_limits(model, event).T.copy()
        yield "interface_mw", flows, least, -power_weight
        yield "interface_mw", flows, most, power_weight
    if state.before is None:
        return
    if model.voltages.max_drop is not None:
        yield "vm_drop_pu", state.before.now.vm - vm, model.voltages.max_drop, VOLTAGE_WEIGHT
    if model.voltages.max_rise is not None:
        yield "vm_rise_pu", vm - state.before.now.vm, model.voltages.max_rise, VOLTAGE_WEIGHT
    if event.orders:
        p, (least, most) = np.full(len(now.p), np.nan), order_limits(model.units)
        p[event.steered] = now.p[event.steered]
        p[state.damage.disconnected] = np.nan
        p[(model.units.p_max <= 0) & ~model.units.generates & ~model.units.is_converter] = np.nan  # a load
        yield "max_p_mw", p, most, power_weight
        yield "min_p_mw", p, least, -power_weight
    if model.has_several_slacks:
        p = np.where(angle_holders(model, state), now.p, np.nan)
        yield "max_p_mw", p, model.units.p_max, power_weight
        yield "min_p_mw", p, model.units.p_min, -power_weight


def limits_within(model: Model, state: AcState, emergency: Emergency, room: float) -> list[tuple[Quantity, int]]:
    """Those that are broken, or have less than this room on the scale of `Breach.excess`."""
    checks = _checks(model, state, emergency, loadings(model, state), live_voltages(model, state))
    return [
        (quantity, k)
        for quantity, value, limit, weight in checks
        for k in np.flatnonzero(weight * (value - limit) > -room).tolist()
    ]


def judge(model: Model, state: AcState, emergency: Emergency) -> Outcome:
    event, loading, vm = state.event, loadings(model, state), live_voltages(model, state)
    has_accepted = bool(event.accepted or _accepted_always(model, event))
    breaches: list[Breach] = []
    accepted: list[Breach] = []
    count, severity = 0, 0.0
    for quantity, value, limit, weight in _checks(model, state, emergency, loading, vm):
        if _exceeding(value, limit, weight):
            excess = weight * (value - limit)
            [over] = (excess > TOLERANCE).nonzero()
            count, severity = count + len(over), severity + float(excess[over].sum())
            worst = over[np.argsort(-excess[over], kind="stable")[: None if has_accepted else MOST_PER_EVENT]].tolist()
            breaches += [Breach(quantity, k, float(value[k]), float(limit[k]), float(excess[k])) for k in worst]
    if has_accepted:
        breaches, accepted = sorted_out(model, event, breaches)
        count, severity = len(breaches), sum(breach.excess for breach in breaches)
    breaches.sort(key=lambda breach: -breach.excess)
    if not state.solved:
        lit = np.where(model.listed_buses > 0, state.now.vm, np.inf)
        lit[state.damage.dark] = np.inf
        if state.damage.blackout is not None:
            lit[state.damage.blackout[model.network.island] == 0] = np.inf
        weakest = int(np.argmin(lit / np.maximum(model.vm_min, 0.5)))
        breaches.insert(0, Breach("voltage_collapse", weakest, state.reached, 1.0, 3 - 2 * state.reached))
        count, severity = count + 1, severity + breaches[0].excess
    return Outcome(
        event=event,
        solved=state.solved,
        breaches=breaches[:MOST_PER_EVENT],
        count=count,
        severity=severity,
        worst_loading=float(loading.max(initial=0)),
        vm_range=(float(np.fmin.reduce(vm)), float(np.fmax.reduce(vm))),
        accepted=accepted[:MOST_PER_EVENT] or (),
        hunting=state.hunting,
    )
