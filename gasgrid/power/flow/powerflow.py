"""The AC state of a dispatch, in normal operation and after an event, with no operator action."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from gasgrid.power.flow import newton
from gasgrid.power.flow.angles import dc_angles, held_angles
from gasgrid.power.flow.event import NORMAL, NOWHERE, Event
from gasgrid.power.flow.newton import Iterate, Situation
from gasgrid.power.grid.model import Model
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints

STALL_MW = 0.02  # a unit left this far below its minimum output trips
_NO_LOAD = 1e-9
_SMALLEST_STRIDE = 1 / 20
# An optimum can have every unit just at its reactive limit. Rounding then leaves none to hold the voltage.
_REACTIVE_GIVE = 1e-5


@dataclass(frozen=True)
class Dispatch:
    """Per unit of generation: active power, and the voltage that it holds or, if it holds none, its reactive power."""

    p: Floats
    q: Floats
    vm: Floats


@dataclass(frozen=True)
class Damage:
    """What an event takes from one dispatch, with the units that trip or go dark because of it."""

    lost: Mapping[int, float] = field(default_factory=dict)  # unit -> the share of its output that is lost
    dark: Ints = field(default_factory=lambda: NOWHERE)
    blackout: Floats | None = None  # per island: its load, where no unit is left to hold a voltage


@dataclass(frozen=True)
class AcState:
    """The solution at `reached` of the event: 1 for all of it, less where the voltage collapses before that."""

    event: Event
    damage: Damage
    reached: float
    situation: Situation
    now: Iterate

    @property
    def solved(self) -> bool:
        return self.reached == 1

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.now.vm * np.exp(1j * self.now.va))


_NO_DAMAGE = Damage()


class PowerFlow:
    """`normal` is None if even normal operation has no solution."""

    def __init__(
        self,
        model: Model,
        dispatch: Dispatch,
        start: Complexes | Iterate | None = None,
        *,
        slack_only: bool = False,
        unlimited: Bools | None = None,
    ) -> None:
        """With `slack_only`, the slack units take the whole imbalance, as in a plain power flow.

        The `unlimited` units hold their voltage whatever reactive power that takes.
        """
        self.model, self.dispatch = model, dispatch
        units, net = model.units, model.network
        self._p_min, self._p_max = np.minimum(units.p_min, dispatch.p), np.maximum(units.p_max, dispatch.p)
        self._share = np.maximum(units.p_max, 0.0) * ~units.keeps_power_factor
        if slack_only:
            self._share = 1.0 * slack_units(model)
            self._p_min, self._p_max = (np.full(len(dispatch.p), way * np.inf) for way in (-1, 1))
        self.unlimited_buses = np.zeros(model.size, bool) if unlimited is None else model.by_bus(unlimited) > 0
        self._set_point = np.ones(model.size)
        self._set_point[net.unit_bus[units.regulates]] = dispatch.vm[units.regulates]
        for give, guess in product((0.0, _REACTIVE_GIVE), self._guesses(start)):
            self._give = give
            self._intact = self._situation(NORMAL, _NO_DAMAGE, 1.0)
            self.normal = self._attempt(NORMAL, _NO_DAMAGE, 1.0, guess)
            if self.normal:
                break

    def _guesses(self, start: Complexes | Iterate | None) -> list[Iterate]:
        if isinstance(start, Iterate):
            return [start._replace(pick_up=0 * start.pick_up)]
        model, net = self.model, self.model.network
        if start is not None:
            starts = [(np.abs(start), np.angle(start))]
        else:
            starts = [(self._set_point, dc_angles(model, self.dispatch.p)), (self._set_point, np.zeros(model.size))]
            if np.isfinite(stored := model.stored_voltage).mean() > 0.5:
                starts.insert(1, (np.nan_to_num(np.abs(stored), nan=1.0), np.nan_to_num(np.angle(stored))))
        buses, angles = held_angles(model)
        per_unit, per_island = np.zeros(len(self.dispatch.p)), np.zeros(len(net.reference))
        blank = (np.zeros(model.size, np.int64), per_island, per_unit, per_unit, per_island)
        guesses = []
        for vm, va in starts:
            turned = va + (angles[: len(net.reference)] - va[net.reference])[net.island]
            turned[buses] = angles
            guesses.append(Iterate(vm, turned, *blank, np.zeros(model.size, complex)))
        return guesses

    def damage(self, event: Event) -> Damage:
        if not event.lost and not len(event.dark):
            return _NO_DAMAGE
        model, net, units = self.model, self.model.network, self.model.units
        p = self.dispatch.p if event.moved is None else self.dispatch.p + event.moved
        floor = units.p_stable - STALL_MW / model.base_mva
        lost = {unit: 1.0 if (1 - share) * p[unit] < floor[unit] else share for unit, share in event.lost.items()}
        dark = np.zeros(model.size, bool)
        dark[event.dark] = True
        holds_voltage = units.regulates & units.can_fail & ~dark[net.unit_bus]
        holds_voltage[[unit for unit, share in lost.items() if share == 1]] = False
        dead = np.bincount(net.island[net.unit_bus], holds_voltage, len(net.reference)) == 0
        if dead.any():
            drawn = np.maximum(model.load.real, 0) + model.by_bus(np.maximum(-p, 0) * ~units.generates)
            if (blackout := np.bincount(net.island, drawn * ~dark) * dead).max() > _NO_LOAD:
                return Damage(lost, event.dark, blackout)
            dark |= dead[net.island]
        lost |= dict.fromkeys(np.flatnonzero(dark[net.unit_bus] & units.running).tolist(), 1.0)
        return Damage(lost, np.flatnonzero(dark))

    def _situation(self, event: Event, damage: Damage, extent: float) -> Situation:
        model, net, units = self.model, self.model.network, self.model.units
        branch_kept = np.ones(len(model.branch_ids))
        for branch, remains in event.branch_kept.items():
            # Flow leaves a branch only as its admittance nears zero, so the last steps must be the finest.
            branch_kept[branch] = remains + (1 - remains) * (1 - extent) ** 2
        rating = net.rating if event.id == NORMAL.id else model.emergency_rating
        if event is not NORMAL and damage is _NO_DAMAGE and not event.extra_load and event.moved is None:
            return self._intact._replace(branch_kept=branch_kept, rating=rating)
        lost = np.zeros(len(units.ids))
        lost[list(damage.lost)] = list(damage.lost.values())
        kept, connected = 1 - lost * extent, 1 - (lost == 1) * extent
        holding = connected * units.regulates
        fixed_q = self.dispatch.q * np.where(units.keeps_power_factor, kept, connected) * ~units.regulates
        demand = model.load - 1j * model.by_bus(fixed_q)
        for bus, extra in event.extra_load.items():
            demand[bus] += extra * extent
        regulated = model.by_bus(holding) > 0
        room = np.where(self.unlimited_buses & regulated, np.inf, self._give)
        situation = Situation(
            branch_kept=branch_kept,
            rating=rating,
            reference=net.reference,
            holds_angle=np.zeros(model.size, bool),
            demand=demand,
            output=(self.dispatch.p if event.moved is None else self.dispatch.p + event.moved * extent) * kept,
            share=self._share * (lost == 0),
            p_min=self._p_min,
            p_max=self._p_max,
            regulated=regulated,
            set_point=self._set_point,
            q_min=model.by_bus(units.q_min * holding) - room,
            q_max=model.by_bus(units.q_max * holding) + room,
        )
        if len(damage.dark):
            situation = self._darkened(situation, event, damage.dark, extent)
        return self._with_held_angles(situation, lost) if self.model.has_several_slacks else situation

    def _darkened(self, situation: Situation, event: Event, dark_buses: Ints, extent: float) -> Situation:
        """The split is made at once. Part of the way, the live ends keep some of what the branches carried."""
        assert self.normal is not None
        net, dark = self.model.network, np.zeros(self.model.size, bool)
        dark[dark_buses] = True
        cut = [branch for branch, remains in event.branch_kept.items() if remains == 0]
        situation.branch_kept[cut] = 0
        situation.branch_kept[dark[net.tail] | dark[net.head]] = 0
        if extent < 1:
            ends = np.column_stack([net.tail[cut], net.head[cut]])
            voltage = self.normal.voltage[ends]
            current = (net.admittance[cut].reshape(-1, 2, 2) * voltage[:, None, :]).sum(axis=2)
            np.add.at(situation.demand, ends, (1 - extent) * voltage * current.conj())
        situation.holds_angle[dark_buses] = situation.regulated[dark_buses] = True
        situation.q_min[dark_buses], situation.q_max[dark_buses] = -np.inf, np.inf
        reference = net.reference.copy()
        for island in np.flatnonzero(dark[reference]):
            capacity = np.where(dark | (net.island != island), -1, self.model.by_bus(situation.share))
            if capacity.max() >= 0:
                reference[island] = np.argmax(capacity)
        return situation._replace(reference=reference)

    def _with_held_angles(self, situation: Situation, lost: Floats) -> Situation:
        """While an island has two slack buses or more, they keep their angles, and its other units their output."""
        net, reference = self.model.network, situation.reference.copy()
        buses = np.unique(net.unit_bus[self.model.holds_angle & (lost == 0)])
        stiff = np.bincount(net.island[buses], minlength=len(reference)) > 1
        buses = buses[stiff[net.island[buses]]]
        situation.holds_angle[buses], reference[net.island[buses]] = True, buses
        return situation._replace(reference=reference, share=situation.share * ~stiff[net.island[net.unit_bus]])

    def _attempt(self, event: Event, damage: Damage, extent: float, start: Iterate) -> AcState | None:
        situation, now = self._situation(event, damage, extent), Iterate._make(part.copy() for part in start)
        now.at_limit[~situation.regulated] = 0
        if not newton.solve(self.model.network, self.model.pattern, situation, now):
            return None
        state = AcState(event, damage, extent, situation, now)
        if self.model.has_several_slacks:
            model, holding = self.model, angle_holders(self.model, state)
            missing = (now.power + situation.demand).real - model.by_bus(now.p)
            now.p[:] += holding * (missing / np.maximum(model.by_bus(holding), 1))[model.network.unit_bus]
        return state

    def after(self, event: Event) -> AcState:
        """Where the whole event has no solution from the normal state, it is applied bit by bit, as far as it goes."""
        assert self.normal is not None
        damage = self.damage(event)
        state = AcState(event, damage, 0.0, self.normal.situation, self.normal.now)
        if damage.blackout is not None:
            return replace(state, now=state.now._replace(shortfall=damage.blackout))
        stride = 1.0
        while not state.solved and stride >= _SMALLEST_STRIDE:
            start = state.now if state.reached else state.now._replace(at_limit=0 * state.now.at_limit)
            if further := self._attempt(event, damage, min(state.reached + stride, 1.0), start):
                state = further
            stride /= 2 if not further or stride > 1 - state.reached > 0 else 1
        return state

    def reactive_power(self, state: AcState) -> Floats:
        """Per unit. Units that hold one bus's voltage stand at the same point of their ranges, and share any excess."""
        model, units, at = self.model, self.model.units, self.model.network.unit_bus
        connected = np.ones(len(at), bool)
        connected[[unit for unit, share in state.damage.lost.items() if share == 1]] = False
        holding = units.regulates & connected
        made = (state.now.power + state.situation.demand).imag
        low, high, count = (model.by_bus(each * holding) for each in (units.q_min, units.q_max, holding))
        within = np.clip(made, low, high)
        position = ((within - low) / np.maximum(high - low, 1e-12))[at]
        shared = units.q_min + position * (units.q_max - units.q_min) + ((made - within) / np.maximum(count, 1))[at]
        return np.where(holding, np.where(count[at] > 1, shared, made[at]), self.dispatch.q * connected)


def slack_units(model: Model) -> Bools:
    """Those that the file names; in an island with none, those at its reference bus."""
    units, net = model.units, model.network
    island = net.island[net.unit_bus]
    stand_in = units.regulates & np.isin(net.unit_bus, net.reference) & ~np.isin(island, island[units.is_slack])
    return units.is_slack | stand_in


def angle_holders(model: Model, state: AcState) -> Bools:
    """Per unit: its output in this state is whatever keeps its bus's angle."""
    holding = model.holds_angle & state.situation.holds_angle[model.network.unit_bus]
    holding[list(state.damage.lost)] = False
    return holding
