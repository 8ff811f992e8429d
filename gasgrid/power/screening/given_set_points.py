"""A dispatch that was not found here: the grid file's own, or a list of set points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.situation import slack_units
from gasgrid.power.flow.state import AcState, Dispatch
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.options import DcLinkSetPoint, UnitSetPoint
from gasgrid.power.screening.limits import TOLERANCE, Breach, Emergency, Outcome, Quantity, judge
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults

_IMBALANCE = 1e-3  # of total output


def given_flow(
    model: Model, set_points: Sequence[UnitSetPoint] | None, links: Sequence[DcLinkSetPoint] = ()
) -> PowerFlow:
    """A file's dispatch is a power flow's input, so its slack takes the imbalance and holds its voltage.

    Set points are as stated. Where reactive limits leave no solution they are lifted, at the slack first, so that
    the units which pass them can be named.
    """
    stated, slack, units = given_dispatch(model, set_points or [], links), slack_units(model), model.units
    own = set_points is None
    if not own and (flow := PowerFlow(model, stated)).normal:
        return flow
    attempts = [(slack, True), (slack, False), (units.regulates, True)] if own else []
    for unlimited, slack_only in [*attempts, (slack, False), (units.regulates, False)]:
        flow = PowerFlow(model, stated, slack_only=slack_only, unlimited=unlimited)
        if flow.normal:
            q, (q_min, q_max) = flow.reactive_power(flow.normal), flow.reactive_limits(flow.normal)
            balanced = replace(stated, p=flow.normal.now.p) if slack_only else stated
            return PowerFlow(model, balanced, flow.normal, unlimited=unlimited & ((q < q_min) | (q > q_max)))
    return flow


def given_dispatch(model: Model, set_points: Sequence[UnitSetPoint], links: Sequence[DcLinkSetPoint] = ()) -> Dispatch:
    """A unit or DC link with no set point keeps the file's."""
    units, faults, base = model.units, Faults(), model.base_mva
    p, q = units.p.copy(), units.q.copy()
    seen: set[int] = set()
    held: dict[int, float] = {}
    for given, u in zip(set_points, units.positions([given.id for given in set_points]), strict=True):
        element = f"unit {given.id}"
        if isinstance(u, Unresolved) or u in seen:
            faults.add(element, "id", str(u) if isinstance(u, Unresolved) else "duplicate id")
            continue
        seen.add(u)
        if given.bus is not None and not model.buses.may_mean(given.bus, ("bus", units.net_bus[u])):
            faults.add(element, "bus", f"the grid has this unit at bus {model.net_bus_ids[units.net_bus[u]]}")
        if not units.running[u]:
            if given.p_mw:
                faults.add(element, "p_mw", "the grid has this unit out of service")
            continue
        p[u], q[u] = given.p_mw / base, q[u] if given.q_mvar is None else given.q_mvar / base
        at = int(model.remote.unit_target[u])
        if given.vm_pu and units.regulates[u] and abs(held.setdefault(at, given.vm_pu) - given.vm_pu) > 1e-6:
            faults.add(element, "vm_pu", f"another unit holds the same bus at {held[at]}")
    _set_links(model, links, p, q, held, faults)
    faults.raise_any()
    q = np.where(units.keeps_power_factor, units.q_per_p * p, q)
    return Dispatch(
        p, q, np.array([held.get(at, vm) for at, vm in zip(model.remote.unit_target.tolist(), units.vm, strict=True)])
    )


def _set_links(
    model: Model, stated: Sequence[DcLinkSetPoint], p: Floats, q: Floats, held: dict[int, float], faults: Faults
) -> None:
    links, base, seen = model.dc_links, model.base_mva, set[int]()
    for given in stated:
        element = f"DC link {given.id}"
        try:
            k = list(links.directory.ids).index(links.directory.find(given.id))
        except Unresolved as error:
            faults.add(element, "id", str(error))
            continue
        if k in seen:
            faults.add(element, "id", "duplicate id")
        seen.add(k)
        if not model.units.running[links.sending[k]]:
            if given.p_from_mw:
                faults.add(element, "p_from_mw", "the grid has this link out of service")
            continue
        p[links.sending[k]] = -given.p_from_mw / base
        p[links.receiving[k]] = links.delivered(-p[links.sending])[k]
        ends = (
            (links.sending[k], "from", given.q_from_mvar, given.vm_from_pu),
            (links.receiving[k], "to", given.q_to_mvar, given.vm_to_pu),
        )
        for u, end, mvar, vm in ends:
            q[u], at = q[u] if mvar is None else mvar / base, int(model.remote.unit_target[u])
            if vm and model.units.regulates[u] and abs(held.setdefault(at, vm) - vm) > 1e-6:
                faults.add(element, f"vm_{end}_pu", f"another unit holds the same bus at {held[at]}")


def judge_given(flow: PowerFlow) -> Outcome:
    assert flow.normal is not None
    return judge(flow.model, flow.normal, Emergency()).plus(flow.model, dispatch_breaches(flow))


def unit_breaches(flow: PowerFlow, state: AcState) -> list[Breach]:
    """Units outside their limits."""
    units, dispatch, weight = flow.model.units, flow.dispatch, flow.model.base_mva / 100
    q, breaches = flow.reactive_power(state), []
    q[state.damage.disconnected] = np.nan
    q_min, q_max = flow.reactive_limits(state)
    checks: tuple[tuple[Quantity, np.ndarray, np.ndarray, int], ...] = (
        ("max_p_mw", dispatch.p, units.p_max, 1),
        ("min_p_mw", dispatch.p, units.p_min, -1),
        ("max_q_mvar", q, q_max, 1),
        ("min_q_mvar", q, q_min, -1),
    )
    for quantity, value, limit, way in checks:
        excess = way * weight * (value - limit)
        breaches += [
            Breach(quantity, u, value[u], limit[u], excess[u]) for u in np.flatnonzero(excess > TOLERANCE).tolist()
        ]
    return breaches


def dispatch_breaches(flow: PowerFlow) -> list[Breach]:
    """Units outside their limits, and output that does not meet the load."""
    assert flow.normal is not None
    dispatch, weight, breaches = flow.dispatch, flow.model.base_mva / 100, unit_breaches(flow, flow.normal)
    allowed = _IMBALANCE * float(np.abs(dispatch.p).sum()) + TOLERANCE / weight
    # Between slacks that keep their angles, what one makes more another makes less.
    now, net = flow.normal.now, flow.model.network
    off_schedule = np.bincount(
        net.island[net.unit_bus], np.abs(now.p - dispatch.p) * flow.model.holds_angle, len(now.pick_up)
    )
    for island, missing in enumerate(now.pick_up + off_schedule):
        if abs(missing) > allowed:
            breaches.append(Breach("imbalance_mw", island, missing, allowed, weight * abs(missing)))
    return breaches
