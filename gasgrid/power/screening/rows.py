"""Security constraints as linear rows over the dispatch: [p of each unit, q of each unit, vm of each bus].

A row is exact at the dispatch that it was made from, so making it again at each new dispatch corrects it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import AcFactors, DcFactors, Response
from gasgrid.power.flow.orders import order_limits
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.situation import angle_holders
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import (
    ANGLE_WEIGHT,
    VOLTAGE_WEIGHT,
    Emergency,
    Quantity,
    angle_differences,
    interface_flows,
    limit_in_force,
)
from gasgrid_base.arrays import Bools, Complexes, Floats

_COLLAPSE_RELIEF = 0.02  # pu by which the weakest bus is asked to rise
_DC_ROWS = 3


class MonitoredLimit(NamedTuple):
    """One limit in one event."""

    event: str
    quantity: Quantity
    element: int


def limits_by_event(limits: Iterable[MonitoredLimit]) -> dict[str, list[MonitoredLimit]]:
    found: dict[str, list[MonitoredLimit]] = {}
    for limit in limits:
        found.setdefault(limit.event, []).append(limit)
    return found


@dataclass(frozen=True)
class Row:
    """excess + slope . (controls - at) <= 0, on the scale of `Breach.excess`."""

    monitored: MonitoredLimit
    limit: float
    excess: float
    slope: Floats
    at: Floats
    by_load: Complexes  # the slopes by each bus's active and reactive load
    event: Event  # with the re-dispatch at which it was made; the slopes by that are those by p

    def predicted(self, controls: Floats) -> float:
        return self.excess + float(self.slope @ (controls - self.at))


def controls_of(flow: PowerFlow) -> Floats:
    assert flow.normal is not None
    return np.concatenate([flow.dispatch.p, flow.dispatch.q, flow.normal.situation.set_point])


class _Linearisation:
    def __init__(self, flow: PowerFlow, state: AcState, emergency: Emergency, controls: Floats, reach: float) -> None:
        self._flow, self._model, self._state, self._controls = flow, flow.model, state, controls
        self._allowed, self._factors = emergency.during(state.event), AcFactors(flow.model, state)
        self._lost = np.zeros(len(flow.dispatch.p))
        self._lost[list(state.damage.lost)] = list(state.damage.lost.values())
        for order in state.event.orders:
            self._lost[list(order.units)] = 1 - order.kept * (1 - self._lost[list(order.units)])
        # The pick-up stops these at their reserve, which moves with the dispatch, and not at their own limits.
        units, situation = flow.model.units, state.situation
        rising = state.now.pick_up[flow.model.network.island[flow.model.network.unit_bus]] > 0
        self._capped = np.where(rising, situation.p_max < units.p_max, situation.p_min > units.p_min)
        self._kept = (1 - self._lost * state.reached) * ~self._stopped(reach) * ~angle_holders(flow.model, state)

    def _stopped(self, reach: float) -> Bools:
        """Per unit: the pick-up drives it to its limit from anywhere within `reach` of its dispatch."""
        net, units, now, situation = self._model.network, self._model.units, self._state.now, self._state.situation
        island, responds = net.island[net.unit_bus], situation.share > 0
        stopped = responds & ~self._capped & ((now.following == 0) | (now.shortfall != 0)[island])
        if not reach:
            return np.asarray(stopped)
        moved, level = np.abs(now.p - situation.output), np.zeros(len(net.reference))
        np.maximum.at(level, island[responds], moved[responds] / situation.share[responds])
        overshoot = situation.share * level[island] - moved
        return np.asarray(stopped & (overshoot / reach >= units.p_max - units.p_min))

    def _row(
        self, monitored: MonitoredLimit, value: float, limit: float, weight: float, response: Response, kept: Floats
    ) -> Row:
        units, at = self._model.units, self._model.network.unit_bus
        limit = limit_in_force(self._model, self._state.event, monitored.quantity, monitored.element, limit, weight)
        by_q = response.by_q[at] * ~units.regulates * (self._lost < 1)
        slope = weight * np.r_[response.by_p[at] * kept, by_q, response.by_set_point]
        by_load = np.asarray(-weight * (response.by_p + 1j * response.by_q), complex)
        return Row(monitored, limit, weight * (value - limit), slope, self._controls, by_load, self._state.event)

    def row(self, monitored: MonitoredLimit) -> Row:
        """From the Jacobian at the event's own AC solution. Lost output stays a variable, through `kept`."""
        model, state, k = self._model, self._state, monitored.element
        if monitored.quantity in ("headroom_mw", "footroom_mw"):
            return self._room(monitored)
        kept = self._kept
        if monitored.quantity == "loading_percent":
            value, response = self._factors.loading(k)
            return self._row(monitored, value, self._allowed.factor, 1.0, response, kept)
        if monitored.quantity == "angle_degree":
            across, (low, high) = angle_differences(model, state)[k], model.angle_limits[k]
            limit, way = (high, 1) if high - across < across - low else (low, -1)
            return self._row(monitored, across, limit, way * ANGLE_WEIGHT, self._factors.angle(k), kept)
        if monitored.quantity in ("max_p_mw", "min_p_mw") and k in state.event.steered:
            return self._ordered(monitored, kept)
        if monitored.quantity in ("max_p_mw", "min_p_mw"):
            limit, way = (model.units.p_max[k], 1) if monitored.quantity == "max_p_mw" else (model.units.p_min[k], -1)
            response = self._factors.slack_output(model.network.unit_bus[k])
            return self._row(monitored, state.now.p[k], limit, way * model.base_mva / 100, response, kept)
        if monitored.quantity == "interface_mw":
            return self._interface(monitored, kept)
        if monitored.quantity in ("vm_drop_pu", "vm_rise_pu"):
            return self._deviation(monitored, kept)
        vm, (low, high) = float(state.now.vm[k]), self._allowed.band(model, state.event)
        if monitored.quantity == "max_vm_pu":
            return self._row(monitored, vm, high[k], VOLTAGE_WEIGHT, self._factors.voltage(k), kept)
        limit = low[k]
        if monitored.quantity == "voltage_collapse" and not state.solved:
            limit = max(limit, vm + _COLLAPSE_RELIEF)
        return self._row(monitored, vm, limit, -VOLTAGE_WEIGHT, self._factors.voltage(k), kept)

    def _ordered(self, monitored: MonitoredLimit, kept: Floats) -> Row:
        """A unit that an order takes past its limit. Those that share the order make room together."""
        model, k, way = self._model, monitored.element, 1 if monitored.quantity == "max_p_mw" else -1
        sharing = next(order.units for order in self._state.event.orders if k in order.units)
        limit, nothing = order_limits(model.units)[way > 0][k], np.zeros(model.size)
        share = kept * np.isin(np.arange(len(kept)), sharing) / len(sharing)
        response = Response(np.ones(model.size), nothing, nothing)
        row = self._row(monitored, self._state.now.p[k], limit, way * model.base_mva / 100, response, share)
        return replace(row, by_load=0 * row.by_load)

    def _interface(self, monitored: MonitoredLimit, kept: Floats) -> Row:
        model, k = self._model, monitored.element
        flow, (low, high) = (
            interface_flows(model, self._state)[k],
            self._allowed.interface_limits(model, self._state.event)[k],
        )
        limit, way = (high, 1) if high - flow < flow - low else (low, -1)
        members = model.interfaces.interface == k
        response = self._factors.interface(model.interfaces.branch[members], model.interfaces.end[members])
        return self._row(monitored, flow, limit, way * model.base_mva / 100, response, kept)

    def _deviation(self, monitored: MonitoredLimit, kept: Floats) -> Row:
        """The dispatch moves the voltage before the event as well as after it."""
        before, k, voltages = self._state.before, monitored.element, self._model.voltages
        limits, way = (voltages.max_rise, 1) if monitored.quantity == "vm_rise_pu" else (voltages.max_drop, -1)
        assert before is not None
        assert limits is not None
        change = way * (self._state.now.vm[k] - before.now.vm[k])
        after, normal = (
            self._row(monitored, change, limits[k], VOLTAGE_WEIGHT, factors.voltage(k), share)
            for factors, share in ((self._factors, kept), (AcFactors(self._model, before), np.ones(len(kept))))
        )
        return replace(after, slope=way * (after.slope - normal.slope), by_load=way * (after.by_load - normal.by_load))

    def _room(self, monitored: MonitoredLimit) -> Row:
        """What the responding units must make together, against the sum of their limits."""
        model, state = self._model, self._state
        inside = 1.0 * (model.network.island == monitored.element)
        here, responds = inside[model.network.unit_bus], (state.situation.share > 0) & (self._lost == 0)
        going_dark = model.load.real[state.damage.dark] @ inside[state.damage.dark]
        inside[state.damage.dark] = 0
        still_to_come = (1 - state.reached) * (
            (self._lost * here) @ self._flow.dispatch.p
            + sum(s.real * inside[bus] for bus, s in state.event.extra_load.items())
            - going_dark
        )
        needed = float(
            (state.situation.output * responds) @ here + state.now.pick_up[monitored.element] + still_to_come
        )
        way, own, capped = (1, model.units.p_max, state.situation.p_max)
        if monitored.quantity == "footroom_mw":
            way, own, capped = -1, model.units.p_min, state.situation.p_min
        weight, is_capped = way * model.base_mva / 100, way * capped < way * own
        limits = np.where(is_capped, capped, own)
        slope = np.r_[weight * here * np.where(responds, ~is_capped, self._lost), np.zeros(len(here) + model.size)]
        excess = weight * (needed - (limits * responds) @ here)
        return Row(monitored, 0.0, excess, slope, self._controls, weight * inside + 0j, state.event)

    def dc_rows(self, factors: DcFactors, branches: Iterable[int]) -> Iterator[Row]:
        """PTDF and LODF rows, for an event with no AC solution: the branches asked for, and the worst others."""
        flows, moved = self._dc_flows(factors)
        net = self._model.network
        rating = self._model.emergency_rating.min(axis=1)
        loading = np.abs(flows) / rating
        worst = [b for b in np.argsort(-loading)[:_DC_ROWS].tolist() if loading[b] > self._allowed.factor]
        lost_branches = list(self._state.event.branch_kept)
        for b in dict.fromkeys([*branches, *worst]):
            rows = factors.ptdf([b, *lost_branches])
            by_p = (rows[0] + moved[b] @ rows[1:]) * np.sign(flows[b]) / rating[b]
            by_p = by_p - (self._pick_up_shares() @ by_p[net.unit_bus]) * (net.island == net.island[net.tail[b]])
            monitored, nothing = MonitoredLimit(self._state.event.id, "loading_percent", b), np.zeros(len(by_p))
            yield self._row(
                monitored,
                float(loading[b]),
                self._allowed.factor,
                1.0,
                Response(by_p, nothing, nothing),
                1 - self._lost,
            )

    def _pick_up_shares(self) -> Floats:
        island = self._model.network.island[self._model.network.unit_bus]
        share = self._model.units.participation * (self._lost == 0)
        return np.asarray(share / np.maximum(np.bincount(island, share)[island], 1e-12))

    def _dc_flows(self, factors: DcFactors) -> tuple[Floats, Floats]:
        """The flows after the event, from the AC flows before it; and the LODF of the branches that it takes."""
        model, event, normal = self._model, self._state.event, self._flow.normal
        assert normal is not None
        island = model.network.island
        moved = 0 if event.moved is None else event.moved * (1 - self._lost)
        change = model.by_bus(moved - self._lost * self._flow.dispatch.p)
        for bus, extra in event.extra_load.items():
            change[bus] -= extra.real
        change[self._state.damage.dark] += model.load.real[self._state.damage.dark]
        change -= model.by_bus(self._pick_up_shares()) * np.bincount(island, change)[island]
        flows = branch_power(model, normal).real + factors.flows(change)
        lodf = np.nan_to_num(factors.lodf(list(event.branch_kept))) * [1 - kept for kept in event.branch_kept.values()]
        return flows + lodf @ flows[list(event.branch_kept)], lodf


def branch_power(model: Model, state: AcState) -> Complexes:
    """Into each branch at its from bus."""
    return state.end_power(np.arange(len(model.branch_ids)), 0)


def make_rows(
    flow: PowerFlow,
    state: AcState,
    emergency: Emergency,
    limits: Sequence[MonitoredLimit],
    controls: Floats,
    dc: DcFactors | None,
    *,
    reach: float = 0.0,
) -> list[Row]:
    """`dc` is for a state that is not solved. `reach` is the share of their ranges by which units may move."""
    if state.damage.blackout is not None:  # no dispatch can help
        return []
    at = _Linearisation(flow, state, emergency, controls, reach)
    if state.solved:
        return [at.row(monitored) for monitored in limits]
    event: Event = state.event
    islands = {int(flow.model.network.island[flow.model.network.unit_bus[unit]]) for unit in state.damage.lost}
    islands -= set(np.flatnonzero(state.situation.holds_angle[state.situation.reference]).tolist())
    others = [each for each in limits if each.quantity != "loading_percent"] + [
        MonitoredLimit(event.id, "headroom_mw", i) for i in islands
    ]
    branches = [monitored.element for monitored in limits if monitored.quantity == "loading_percent"]
    return [*map(at.row, dict.fromkeys(others)), *at.dc_rows(dc or DcFactors(flow.model), branches)]
