"""The AC state of a dispatch, in normal operation and after an event, with no operator action."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gasgrid.power.flow import newton
from gasgrid.power.flow.angles import dc_angles, held_angles
from gasgrid.power.flow.equations import Iterate, Situation
from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.regulators import file_settings, network_at, next_settings, ways
from gasgrid.power.flow.situation import Situations, angle_holders, damage_of, with_changed_loads
from gasgrid.power.flow.state import NO_DAMAGE, AcState, Damage, Dispatch
from gasgrid.power.grid.model import Model, Network
from gasgrid.power.grid.regulation import still_working
from gasgrid_base.arrays import Bools, Complexes, Floats
from gasgrid_base.blocks import empty_blocks

_SMALLEST_STRIDE = 1 / 20
# An optimum can have every unit just at its reactive limit. Rounding then leaves none to hold the voltage.
_REACTIVE_GIVE = 1e-5
_MOST_MOVES = 300  # of the regulators together, each followed by a power flow
_MOST_REVERSALS = 3  # a stepped regulator that turns back this often is hunting, and is stopped
_MOST_KEPT = 200_000  # collapsed states times buses: about 30 MB
_CAPABILITY_ROUNDS, _SAME_LIMIT = 12, 1e-7


class PowerFlow:
    """`normal` is None if even normal operation has no solution."""

    def __init__(
        self,
        model: Model,
        dispatch: Dispatch,
        start: Complexes | AcState | None = None,
        *,
        slack_only: bool = False,
        unlimited: Bools | None = None,
        settings: Floats | None = None,
    ) -> None:
        """With `slack_only`, the slack units take the whole imbalance, as in a plain power flow.

        The `unlimited` units hold their voltage whatever reactive power that takes. The regulators set out from
        `settings`, or else from where they are in the `start` state, or else in the file.
        """
        self.model, self.dispatch = model, dispatch
        self.unlimited_buses = np.zeros(model.size, bool) if unlimited is None else model.by_bus(unlimited) > 0
        if settings is None:
            settings = start.settings if isinstance(start, AcState) else file_settings(model)
        self.normal: AcState | None = None
        self._collapses: dict[str, AcState] = {}
        for give in (0.0, _REACTIVE_GIVE):
            room = np.where(self.unlimited_buses, np.inf, give)
            self.situations = Situations(model, dispatch, room, slack_only=slack_only)
            for first in self._guesses(start):
                if state := self._attempt(NORMAL, NO_DAMAGE, 1.0, first, settings):
                    self.normal = self._regulated(state)[0] if model.regulators else state
                    return

    def __getstate__(self) -> dict[str, Any]:
        """Another process needs nothing of what is kept here to save time."""
        state: dict[str, Any] = vars(self) | {"_collapses": {}}
        state.pop("_normal_jacobian", None)
        return state

    def _guesses(self, start: Complexes | AcState | None) -> Iterator[Iterate]:
        """The start that was given. With none: DC angles, then the file's own solution, then a flat start."""
        if isinstance(start, AcState):
            yield start.now._replace(pick_up=0 * start.now.pick_up)
        elif start is not None:
            yield self._guess(np.abs(start), np.angle(start))
        else:
            model, vm = self.model, self.situations.set_point.copy()
            vm[model.remote.held] = 1.0  # nothing at such a bus supplies what a step across a bus tie would draw
            yield self._guess(vm, dc_angles(model, self.dispatch.p))
            if np.isfinite(stored := model.stored_voltage).mean() > 0.5:
                yield self._guess(np.nan_to_num(np.abs(stored), nan=1.0), np.nan_to_num(np.angle(stored)))
            yield self._guess(vm, np.zeros(model.size))

    def _guess(self, vm: Floats, va: Floats) -> Iterate:
        model, net = self.model, self.model.network
        buses, angles = held_angles(model)
        va = va + (angles[: len(net.reference)] - va[net.reference])[net.island]
        va[buses] = angles
        per_unit, per_island = np.zeros(len(self.dispatch.p)), np.zeros(len(net.reference))
        return Iterate(
            vm=vm,
            va=va,
            voltage=vm * np.exp(1j * va),
            at_limit=np.zeros(model.size, np.int64),
            pick_up=per_island,
            p=per_unit,
            following=per_unit,
            shortfall=per_island,
            power=np.zeros(model.size, complex),
            group_q=np.zeros(len(model.remote.held)),
        )

    def damage(self, event: Event) -> Damage:
        return damage_of(self.model, self.dispatch, event)

    def _solved(self, network: Network, situation: Situation, start: Iterate, *, reuse: bool = False) -> Iterate | None:
        now = Iterate._make([part.copy() for part in start])
        now.at_limit[:] *= situation.regulated
        work = newton.workspace(self.model)
        return now if newton.solve(network, self.model.block_pattern, situation, now, work, reuse) else None

    @cached_property
    def _normal_jacobian(self) -> tuple[Floats, Floats]:
        """Its entries and factors where every event sets out: in the normal state, with no bus at a limit."""
        normal, factors = self.normal, empty_blocks(self.model.pattern.slots)
        assert normal is not None
        start = normal.now._replace(at_limit=0 * normal.now.at_limit)
        work = newton.factorised(self.model, normal.network, normal.situation, start, factors)
        return work.jacobian.entries.copy(), factors

    def _solved_from_normal(self, network: Network, situation: Situation, start: Iterate) -> Iterate | None:
        """With the normal state's factors, mended in the rows that the event changes. None proves nothing."""
        assert self.normal is not None
        before, (entries, factors) = self.normal.situation, self._normal_jacobian
        if network is not self.normal.network or situation.reference.tolist() != before.reference.tolist():
            return None
        jacobian = newton.workspace(self.model).jacobian
        jacobian.entries[:], jacobian.factors[:] = entries, factors
        jacobian.outdated[:] = (situation.regulated != before.regulated) | (situation.holds_angle != before.holds_angle)
        if len(situation.held):
            jacobian.outdated[situation.group != before.group] = True
        opened = (situation.branch_kept < 1).nonzero()
        jacobian.outdated[network.tail[opened]] = jacobian.outdated[network.head[opened]] = True
        return self._solved(network, situation, start, reuse=True)

    def _attempt(self, event: Event, damage: Damage, extent: float, start: Iterate, settings: Floats) -> AcState | None:
        model, normal = self.model, self.normal
        network = normal.network if normal and settings is normal.settings else network_at(model, settings)
        network = with_changed_loads(network, event, extent)
        situation = self.situations.of(event, damage, extent, normal)
        is_first_try = normal is not None and start.vm is normal.now.vm and extent == 1
        now = self._solved_from_normal(network, situation, start) if is_first_try else None
        if (now := now or self._solved(network, situation, start)) is None:
            return None
        # Capability curves tie reactive limits to the outputs, which the pick-up decides.
        for rounds_left in reversed(range(_CAPABILITY_ROUNDS if model.units.curves else 0)):
            solved, situation = situation, self.situations.of(event, damage, extent, normal, now.p)
            limits = [np.r_[each.q_min, each.q_max, each.demand.imag] for each in (solved, situation)]
            if np.allclose(limits[0], limits[1], rtol=0, atol=_SAME_LIMIT):
                break
            if not rounds_left or (now := self._solved(network, situation, now)) is None:
                return None
        state = AcState(event, damage, extent, situation, now, network, settings, normal)
        if model.has_several_slacks:
            holding = angle_holders(model, state)
            missing = (now.power + situation.demand).real - model.by_bus(now.p)
            now.p[:] += holding * (missing / np.maximum(model.by_bus(holding), 1))[model.network.unit_bus]
        return state

    def _regulated(self, state: AcState) -> tuple[AcState, bool]:
        """With the switched shunts and taps moved until they rest; and False if a move left no solution."""
        model, event = self.model, state.event
        free = still_working(model.regulators, event.shunts_out, state.situation.branch_kept, set(state.damage.dark))
        stepped = ~np.array([each.is_continuous for each in model.regulators])
        last_move, reversals = np.zeros(len(free)), np.zeros(len(free))
        for _ in range(_MOST_MOVES):
            settings = next_settings(model, state, free & (reversals < _MOST_REVERSALS))
            if not (move := settings - state.settings).any():
                stopped = reversals >= _MOST_REVERSALS
                return replace(state, hunting=bool(stopped.any() and ways(model, state)[stopped].any())), True
            reversals += stepped & (move * last_move < 0)
            last_move = np.where(move != 0, move, last_move)
            if (moved := self._attempt(event, state.damage, 1.0, state.now, settings)) is None:
                return state, False
            state = moved
        return replace(state, hunting=True), True

    def after(self, event: Event) -> AcState:
        """Where the whole event has no solution from the normal state, it is applied bit by bit, as far as it goes.

        That takes many times as long, and such an event is asked for again for its rows, so the first few are kept.
        """
        if (known := self._collapses.get(event.id)) and known.event is event:
            return known
        state = self._after(event)
        if not state.solved and len(self._collapses) * self.model.size < _MOST_KEPT:
            self._collapses.setdefault(event.id, state)
        return state

    def _after(self, event: Event) -> AcState:
        normal = self.normal
        assert normal is not None
        if event is NORMAL:
            return normal
        damage, settings = self.damage(event), normal.settings
        if event.shunts_out:  # the event takes a shunt as the file has it
            out = [each.shunt in event.shunts_out for each in self.model.regulators]
            settings = np.where(out, file_settings(self.model), settings)
        state = AcState(event, damage, 0.0, normal.situation, normal.now, normal.network, normal.settings, normal)
        if damage.blackout is not None:
            return replace(state, now=state.now._replace(shortfall=damage.blackout))
        stride = 1.0
        while not state.solved and stride >= _SMALLEST_STRIDE:
            start = state.now if state.reached else state.now._replace(at_limit=0 * state.now.at_limit)
            if further := self._attempt(event, damage, min(state.reached + stride, 1.0), start, settings):
                state = further
            stride /= 2 if not further or stride > 1 - state.reached > 0 else 1
        if state.solved and self.model.regulates_after_events and self.model.regulators:
            state, holds = self._regulated(state)
            return state if holds else replace(state, reached=1 - _SMALLEST_STRIDE)
        return state

    def reactive_limits(self, state: AcState) -> tuple[Floats, Floats]:
        """Per unit, at its output and voltage in this state."""
        units = self.model.units
        scale = state.now.vm[self.model.network.unit_bus] ** units.q_exponent
        low, high = units.reactive_limits(state.now.p)
        return low * scale, high * scale

    def reactive_power(self, state: AcState) -> Floats:
        """Per unit. Units that hold one bus's voltage stand at the same point of their ranges, and share any excess."""
        model, units, at = self.model, self.model.units, self.model.network.unit_bus
        connected = np.ones(len(at), bool)
        connected[state.damage.disconnected] = False
        holding, (q_min, q_max) = units.regulates & connected, self.reactive_limits(state)
        made = (state.now.power + state.situation.demand).imag
        low, high, count = (model.by_bus(each * holding) for each in (q_min, q_max, holding))
        within = np.clip(made, low, high)
        position = ((within - low) / np.maximum(high - low, 1e-12))[at]
        shared = q_min + position * (q_max - q_min) + ((made - within) / np.maximum(count, 1))[at]
        return np.where(holding, np.where(count[at] > 1, shared, made[at]), self.dispatch.q * connected)
