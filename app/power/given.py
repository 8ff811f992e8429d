"""A dispatch that was not found here: the grid file's own, or a list of set points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.power.model import Model
from app.power.options import UnitSetPoint
from app.power.powerflow import Dispatch, PowerFlow
from app.power.screening import TOLERANCE, Breach, Emergency, Outcome, Quantity, judge
from gasgrid_base.faults import Faults

_IMBALANCE = 1e-3  # of total output


def given_flow(model: Model, set_points: Sequence[UnitSetPoint] | None) -> PowerFlow:
    """A file's dispatch is a power flow's input, so its slack unit takes the imbalance. Set points are as stated."""
    own = given_dispatch(model, set_points or [])
    if set_points is not None:
        return PowerFlow(model, own)
    plain = PowerFlow(model, own, slack_only=True)
    if plain.normal is None:
        return PowerFlow(model, own)
    now = plain.normal.now
    return PowerFlow(model, replace(own, p=now.p), now.vm * np.exp(1j * now.va))


def given_dispatch(model: Model, set_points: Sequence[UnitSetPoint]) -> Dispatch:
    """A unit with no set point keeps the file's."""
    units, faults, base = model.units, Faults(), model.base_mva
    place, p, q = {name: u for u, name in enumerate(units.ids)}, units.p.copy(), units.q.copy()
    seen: set[int] = set()
    held: dict[int, float] = {}
    for given in set_points:
        element, u = f"unit {given.id}", place.get(given.id)
        if u is None or u in seen:
            faults.add(element, "id", "the grid has no such unit" if u is None else "duplicate id")
            continue
        seen.add(u)
        if given.bus is not None and given.bus != model.net_bus_ids[units.net_bus[u]]:
            faults.add(element, "bus", f"the grid has this unit at bus {model.net_bus_ids[units.net_bus[u]]}")
        if not units.running[u]:
            if given.p_mw:
                faults.add(element, "p_mw", "the grid has this unit out of service")
            continue
        p[u], q[u] = given.p_mw / base, q[u] if given.q_mvar is None else given.q_mvar / base
        at = int(model.network.unit_bus[u])
        if given.vm_pu and units.regulates[u] and abs(held.setdefault(at, given.vm_pu) - given.vm_pu) > 1e-6:
            faults.add(element, "vm_pu", f"another unit at its bus holds {held[at]}")
    faults.raise_any()
    return Dispatch(
        p, q, np.array([held.get(at, vm) for at, vm in zip(model.network.unit_bus.tolist(), units.vm, strict=True)])
    )


def judge_given(flow: PowerFlow) -> Outcome:
    assert flow.normal is not None
    return judge(flow.model, flow.normal, Emergency()).plus(dispatch_breaches(flow))


def dispatch_breaches(flow: PowerFlow) -> list[Breach]:
    """Units outside their limits, and output that does not meet the load."""
    assert flow.normal is not None
    units, dispatch, weight = flow.model.units, flow.dispatch, flow.model.base_mva / 100
    q = np.where(units.regulates, units.q_min, dispatch.q)
    breaches = []
    checks: tuple[tuple[Quantity, np.ndarray, np.ndarray, int], ...] = (
        ("max_p_mw", dispatch.p, units.p_max, 1),
        ("min_p_mw", dispatch.p, units.p_min, -1),
        ("max_q_mvar", q, units.q_max, 1),
        ("min_q_mvar", q, units.q_min, -1),
    )
    for quantity, value, limit, way in checks:
        excess = way * weight * (value - limit)
        breaches += [
            Breach(quantity, u, value[u], limit[u], excess[u]) for u in np.flatnonzero(excess > TOLERANCE).tolist()
        ]
    allowed = _IMBALANCE * float(np.abs(dispatch.p).sum()) + TOLERANCE / weight
    for island, missing in enumerate(flow.normal.now.pick_up):
        if abs(missing) > allowed:
            breaches.append(Breach("imbalance_mw", island, missing, allowed, weight * abs(missing)))
    return breaches
