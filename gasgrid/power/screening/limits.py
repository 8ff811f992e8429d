"""Judging a dispatch: the limits that it breaks in one AC state."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.newton import end_loadings
from gasgrid.power.flow.powerflow import AcState, angle_holders
from gasgrid.power.grid.model import Model
from gasgrid_base.arrays import Floats, Ints, compiled

Quantity = Literal[
    "loading_percent", "min_vm_pu", "max_vm_pu", "headroom_mw", "footroom_mw", "voltage_collapse",
    "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "imbalance_mw", "load_shed_mw", "angle_degree",
    "consequential_load_mw",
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


class Breach(NamedTuple):
    quantity: Quantity
    element: int  # a branch, bus, island or unit, as the quantity implies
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

    def plus(self, more: list[Breach]) -> "Outcome":
        severity = self.severity + sum(breach.excess for breach in more)
        return replace(self, breaches=more + self.breaches, count=self.count + len(more), severity=severity)


def loadings(model: Model, state: AcState) -> Floats:
    """Per branch, at its heavier end."""
    ends = end_loadings(model.network, state.situation.branch_kept, state.situation.rating, state.now.vm, state.now.va)
    loading = np.maximum(ends[:, 0], ends[:, 1])
    if not state.solved:  # a branch that is on its way out carries less than its voltages suggest
        loading[list(state.event.branch_kept)] = 0
    return loading


def angle_differences(model: Model, state: AcState) -> Floats:
    """Per branch, in radians; NaN for one that is out."""
    across = _across(model.network.tail, model.network.head, state.situation.branch_kept, state.now.va)
    if not state.solved:
        across[list(state.event.branch_kept)] = np.nan
    return across


@compiled
def _across(tail: Ints, head: Ints, branch_kept: Floats, va: Floats) -> Floats:
    across = np.full(len(tail), np.nan)
    for b in np.flatnonzero(branch_kept):
        across[b] = (va[tail[b]] - va[head[b]] + np.pi) % (2 * np.pi) - np.pi
    return across


@compiled
def _exceeding(value: Floats, limit: Floats, weight: float) -> Ints:
    """Compiled, because on a small grid NumPy's own overhead would be a third of an event's time."""
    return np.flatnonzero(weight * (value - limit) > TOLERANCE)


def live_voltages(model: Model, state: AcState) -> Floats:
    """Per bus; NaN for one that is dark, or that the file does not list."""
    vm = np.where(model.listed_buses > 0, state.now.vm, np.nan)
    vm[state.damage.dark] = np.nan
    return vm


def judge(model: Model, state: AcState, emergency: Emergency) -> Outcome:
    now, allowed, loading, vm = (
        state.now,
        emergency.during(state.event),
        loadings(model, state),
        live_voltages(model, state),
    )
    low, high = model.vm_min - allowed.voltage_margin, model.vm_max + allowed.voltage_margin
    power_weight = model.base_mva / 100
    checks: list[tuple[Quantity, np.ndarray, np.ndarray, float]] = [
        ("loading_percent", loading, np.full(len(loading), allowed.factor), 1.0),
        ("min_vm_pu", vm, low, -VOLTAGE_WEIGHT),
        ("max_vm_pu", vm, high, VOLTAGE_WEIGHT),
        ("headroom_mw", -now.shortfall, 0 * now.shortfall, -power_weight),
        ("footroom_mw", now.shortfall, 0 * now.shortfall, -power_weight),
    ]
    if model.has_angle_limits:
        across, (least, most) = angle_differences(model, state), model.angle_limits.T.copy()
        checks += [
            ("angle_degree", across, least, -ANGLE_WEIGHT),
            ("angle_degree", across, most, ANGLE_WEIGHT),
        ]
    if state.event.id != NORMAL.id and model.has_several_slacks:
        p = np.where(angle_holders(model, state), now.p, np.nan)
        checks += [("max_p_mw", p, model.units.p_max, power_weight), ("min_p_mw", p, model.units.p_min, -power_weight)]
    breaches, count, severity = [], 0, 0.0
    for quantity, value, limit, weight in checks:
        if len(over := _exceeding(value, limit, weight)):
            excess = weight * (value - limit)
            count, severity = count + len(over), severity + float(excess[over].sum())
            worst = over[np.argsort(-excess[over], kind="stable")[:MOST_PER_EVENT]].tolist()
            breaches += [Breach(quantity, k, float(value[k]), float(limit[k]), float(excess[k])) for k in worst]
    breaches.sort(key=lambda breach: -breach.excess)
    if not state.solved:
        weakest = int(np.argmin(np.nan_to_num(vm, nan=np.inf) / np.maximum(model.vm_min, 0.5)))
        breaches.insert(0, Breach("voltage_collapse", weakest, state.reached, 1.0, 3 - 2 * state.reached))
        count, severity = count + 1, severity + breaches[0].excess
    vm_range = float(np.fmin.reduce(vm)), float(np.fmax.reduce(vm))
    return Outcome(
        state.event, state.solved, breaches[:MOST_PER_EVENT], count, severity, float(loading.max(initial=0)), vm_range
    )
