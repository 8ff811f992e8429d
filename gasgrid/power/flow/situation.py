"""What an event does to one dispatch, as the equations that the Newton solver takes."""

import numpy as np

from gasgrid.power.flow.equations import Situation
from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.orders import ordered_output
from gasgrid.power.flow.state import NO_DAMAGE, AcState, Damage, Dispatch
from gasgrid.power.grid.model import Model, Network
from gasgrid_base.arrays import Bools, Floats, Ints

STALL_MW = 0.02  # a unit left this far below its minimum output trips
_NO_LOAD = 1e-9
_CONSTANT_LIMITS = np.zeros((0, 2, 2))


def slack_units(model: Model) -> Bools:
    """Those that the file names; in an island with none, those at its reference bus."""
    units, net = model.units, model.network
    island = net.island[net.unit_bus]
    stand_in = units.regulates & np.isin(net.unit_bus, net.reference) & ~np.isin(island, island[units.is_slack])
    return units.is_slack | (stand_in & ~units.is_converter)


def flexible_load(model: Model, p: Floats) -> Floats:
    """Per bus: what storage and dispatchable loads draw at these outputs."""
    return model.by_bus(np.maximum(-p, 0) * ~model.units.generates * ~model.units.is_converter)


def damage_of(model: Model, dispatch: Dispatch, event: Event) -> Damage:
    if not (event.lost or event.orders or len(event.dark)):
        return NO_DAMAGE
    net, units = model.network, model.units
    p = dispatch.p if event.moved is None else dispatch.p + event.moved
    floor = units.p_stable - STALL_MW / model.base_mva
    if event.orders:
        p = ordered_output(units, p, event)
    lost = {unit: 1.0 if (1 - share) * p[unit] < floor[unit] else share for unit, share in event.lost.items()}
    cannot_idle = (unit for unit in event.steered if units.generates[unit] and floor[unit] > 0)
    lost |= {unit: 1.0 for unit in cannot_idle if p[unit] <= _NO_LOAD}
    dark = np.zeros(model.size, bool)
    dark[event.dark] = True
    holds_voltage = units.regulates & units.can_fail & ~dark[net.unit_bus]
    holds_voltage[Damage(lost).disconnected] = False
    dead = np.bincount(net.island[net.unit_bus], holds_voltage, len(net.reference)) == 0
    if dead.any():
        drawn = np.maximum(model.load.real, 0) + flexible_load(model, p)
        if (blackout := np.bincount(net.island, drawn * ~dark) * dead).max() > _NO_LOAD:
            return Damage(lost, event.dark, blackout)
        dark |= dead[net.island]
    lost |= dict.fromkeys(np.flatnonzero(dark[net.unit_bus] & units.running).tolist(), 1.0)
    if model.dc_links.ids:
        lost |= {other: 1.0 for end, other in model.dc_links.partners().items() if end in lost}
    return Damage(lost, np.flatnonzero(dark))


def with_changed_loads(network: Network, event: Event, extent: float) -> Network:
    """The parts of the load that follow the voltage. What they draw at 1 pu is in the event's `extra_load`."""
    if not event.extra_parts:
        return network
    current, admittance = network.current_load.copy(), network.admittance_load.copy()
    for bus, (by_size, by_square) in event.extra_parts.items():
        current[bus] += extent * by_size
        admittance[bus] += extent * by_square
    return network._replace(current_load=current, admittance_load=admittance)


class Situations:
    """Of one dispatch. `room` is, per bus, how far its units may pass their reactive limits."""

    def __init__(self, model: Model, dispatch: Dispatch, room: Floats, *, slack_only: bool) -> None:
        self._model, self._dispatch, self._room, units = model, dispatch, room, model.units
        self.share = units.participation
        self.p_min = np.maximum(np.minimum(units.p_min, dispatch.p), dispatch.p - units.reserve_down)
        self.p_max = np.minimum(np.maximum(units.p_max, dispatch.p), dispatch.p + units.reserve_up)
        if slack_only:
            self.share = slack_units(model).astype(float)
            self.p_min, self.p_max = (np.full(len(dispatch.p), way * np.inf) for way in (-1, 1))
        self.set_point = np.ones(model.size)
        self.set_point[model.remote.unit_target[units.regulates]] = dispatch.vm[units.regulates]
        self._intact = self._built(NORMAL, NO_DAMAGE, 1.0, None, dispatch.p)

    def of(
        self, event: Event, damage: Damage, extent: float, normal: AcState | None, outputs: Floats | None = None
    ) -> Situation:
        """At `extent` of the event. Reactive limits are those at the `outputs`, or else at the dispatch."""
        if damage is NO_DAMAGE and outputs is None and event.only_opens_branches:
            return self._intact._replace(branch_kept=self._branch_kept(event, extent), rating=self._rating(event))
        return self._built(event, damage, extent, normal, self._dispatch.p if outputs is None else outputs)

    def _branch_kept(self, event: Event, extent: float) -> Floats:
        branch_kept = np.ones(len(self._model.branch_ids))
        for branch, remains in event.branch_kept.items():
            # Flow leaves a branch only as its admittance nears zero, so the last steps must be the finest.
            branch_kept[branch] = remains + (1 - remains) * (1 - extent) ** 2
        return branch_kept

    def _rating(self, event: Event) -> Floats:
        return self._model.network.rating if event.id == NORMAL.id else self._model.emergency_rating

    def _built(self, event: Event, damage: Damage, extent: float, normal: AcState | None, outputs: Floats) -> Situation:
        model, units = self._model, self._model.units
        lost = np.zeros(len(units.ids))
        lost[list(damage.lost)] = list(damage.lost.values())
        connected, responds = 1 - (lost == 1) * extent, lost == 0
        responds[event.steered] = False
        output = self._output(event, extent) * (1 - lost * extent)
        q_min, q_max = units.reactive_limits(outputs)
        fixed_q = np.where(units.keeps_power_factor, units.q_per_p * output, self._dispatch.q * connected)
        if units.curves and normal:
            fixed_q[list(units.curves)] = np.clip(fixed_q, q_min * connected, q_max * connected)[list(units.curves)]
        demand = model.load - 1j * model.by_bus(fixed_q * ~units.regulates)
        for bus, extra in event.extra_load.items():
            demand[bus] += extra * extent
        holding = connected * units.regulates
        regulated = model.by_bus(holding) > 0
        room = np.where(regulated, self._room, 0.0)
        situation = Situation(
            branch_kept=self._branch_kept(event, extent),
            rating=self._rating(event),
            reference=model.network.reference,
            holds_angle=np.zeros(model.size, bool),
            demand=demand,
            output=output,
            share=self.share * responds,
            p_min=self.p_min if event.moved is None else np.minimum(self.p_min, output),
            p_max=self.p_max if event.moved is None else np.maximum(self.p_max, output),
            regulated=regulated,
            set_point=self.set_point,
            q_min=model.by_bus(q_min * holding) - room,
            q_max=model.by_bus(q_max * holding) + room,
            q_slopes=self._limit_slopes(q_min * holding, q_max * holding),
            group=np.where(regulated, model.remote.group, -1),
            group_share=model.remote.share,
            held=model.remote.held,
        )
        if len(damage.dark):
            assert normal is not None
            situation = self._darkened(situation, event, damage.dark, extent, normal)
        return self._with_held_angles(situation, responds) if model.has_several_slacks else situation

    def _output(self, event: Event, extent: float) -> Floats:
        """What the units are told to make, before any of it is lost."""
        output = self._dispatch.p if event.moved is None else self._dispatch.p + event.moved * extent
        if event.orders:
            return output + extent * (ordered_output(self._model.units, output, event) - output)
        return output

    def _limit_slopes(self, q_min: Floats, q_max: Floats) -> Floats:
        exponent = self._model.units.q_exponent
        if not exponent.any():
            return _CONSTANT_LIMITS
        parts = [[self._model.by_bus(limit * (exponent == power)) for power in (1, 2)] for limit in (q_min, q_max)]
        return np.ascontiguousarray(np.transpose(parts, (2, 0, 1)))

    def _darkened(
        self, situation: Situation, event: Event, dark_buses: Ints, extent: float, normal: AcState
    ) -> Situation:
        """The split is made at once. Part of the way, the live ends keep some of what the branches carried."""
        net, dark = self._model.network, np.zeros(self._model.size, bool)
        dark[dark_buses] = True
        cut = np.array([branch for branch, remains in event.branch_kept.items() if remains == 0], np.int64)
        situation.branch_kept[cut] = 0
        situation.branch_kept[dark[net.tail] | dark[net.head]] = 0
        for end, buses in enumerate((net.tail, net.head)) if extent < 1 else ():
            np.add.at(situation.demand, buses[cut], (1 - extent) * normal.end_power(cut, end))
        situation.holds_angle[dark_buses] = situation.regulated[dark_buses] = True
        situation.q_min[dark_buses], situation.q_max[dark_buses] = -np.inf, np.inf
        situation.group[dark_buses] = -1
        if dark[situation.held].any():
            # A plant that has lost sight of its remote bus holds its own, where it was.
            blind = np.isin(situation.group, np.flatnonzero(dark[situation.held]))
            situation.group[blind] = -1
            situation = situation._replace(set_point=np.where(blind, normal.now.vm, situation.set_point))
        reference = net.reference.copy()
        for island in np.flatnonzero(dark[reference]):
            capacity = np.where(dark | (net.island != island), -1, self._model.by_bus(situation.share))
            if capacity.max() >= 0:
                reference[island] = np.argmax(capacity)
        return situation._replace(reference=reference)

    def _with_held_angles(self, situation: Situation, responds: Bools) -> Situation:
        """While an island has two slack buses or more, they keep their angles, and its other units their output."""
        net, reference = self._model.network, situation.reference.copy()
        buses = np.unique(net.unit_bus[self._model.holds_angle & responds])
        stiff = np.bincount(net.island[buses], minlength=len(reference)) > 1
        buses = buses[stiff[net.island[buses]]]
        situation.holds_angle[buses], reference[net.island[buses]] = True, buses
        return situation._replace(reference=reference, share=situation.share * ~stiff[net.island[net.unit_bus]])


def angle_holders(model: Model, state: AcState) -> Bools:
    """Per unit: its output in this state is whatever keeps its bus's angle."""
    holding = model.holds_angle & state.situation.holds_angle[model.network.unit_bus]
    holding[[*state.damage.lost, *state.event.steered]] = False
    return holding
