"""Proving that no dispatch survives an event."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from gasgrid.power.flow.situation import damage_of
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.grid.model import Model
from gasgrid.power.reasons.envelope import Envelope, envelope_of
from gasgrid.power.reasons.relaxation import Relaxation
from gasgrid.power.screening.limits import Breach, Emergency, Outcome, Quantity
from gasgrid_base.arrays import Floats

_SEEDS = 3


class Attempt(NamedTuple):
    buses: int  # the nearest to the violations
    tightenings: int = 0


def blacks_out(model: Model, outcome: Outcome) -> bool:
    """It leaves load with no unit to hold a voltage, even at the outputs at which the fewest trip."""
    event, units = replace(outcome.event, moved=None), model.units
    return not event.orders and damage_of(model, Dispatch(units.p_max, units.q, units.vm), event).blackout is not None


def _buses_of(model: Model, breach: Breach) -> list[int]:
    net, k = model.network, breach.element
    if breach.quantity in ("loading_percent", "angle_degree"):
        return [net.tail[k], net.head[k]]
    if breach.quantity == "interface_mw":
        return list(net.tail[model.interfaces.branch[model.interfaces.interface == k]])
    if breach.quantity in ("headroom_mw", "footroom_mw", "imbalance_mw"):
        return [net.reference[k]]
    return [net.unit_bus[k] if breach.quantity.startswith(("min_p", "max_p", "min_q", "max_q")) else k]


def _distances(model: Model, after: Envelope, outcome: Outcome) -> Floats:
    """In branches that remain, from the worst violations."""
    net, kept = model.network, after.branch_kept > 0
    graph = coo_array((np.ones(kept.sum()), (net.tail[kept], net.head[kept])), (model.size, model.size))
    seeds = [bus for breach in outcome.breaches[:_SEEDS] for bus in _buses_of(model, breach)]
    return np.asarray(dijkstra(graph, directed=False, indices=seeds, unweighted=True, min_only=True))


def _cannot_balance(after: Envelope) -> bool:
    """An island's units cannot meet its load even with no losses. Then its other limits are beside the point."""
    most = np.bincount(after.network.island[after.live], after.injection[after.live, 0, 0, 1])
    return bool((most < 0).any())


def prove(
    model: Model, outcome: Outcome, emergency: Emergency, attempts: Iterable[Attempt], deadline: float = np.inf
) -> list[tuple[Quantity, int]] | None:
    """The limits that no dispatch can all keep: none if the units' own are enough. None shows nothing."""
    if (after := envelope_of(model, outcome.event, emergency)) is None:
        return None
    nearest = np.argsort(_distances(model, after, outcome), kind="stable")
    for size, tightenings in dict.fromkeys((min(size, model.size), rounds) for size, rounds in attempts):
        part = after.live & np.isin(np.arange(model.size), nearest[:size])
        if not part.any() or time.time() > deadline:
            continue
        relaxation = Relaxation(after, model.interfaces, part)
        limits = relaxation.contradiction()
        for _ in range(tightenings):
            if limits is None and time.time() < deadline and relaxation.tighten():
                limits = relaxation.contradiction()
            else:
                break
        if limits is not None:
            return [] if _cannot_balance(after) else limits
    return None
