"""Voltages and loadings after one event against their limits, and how a dispatch differs from the plain optimum."""

import numpy as np

from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.results.models import BranchLoading, BusVoltage, EventProfile, Shift
from gasgrid.power.results.wording import unit_name
from gasgrid.power.screening.limits import Emergency, loadings

_LEAST_MOVE_MW = 0.05


def profile(flow: PowerFlow, event: Event, emergency: Emergency) -> EventProfile:
    model, state, allowed = flow.model, flow.after(event), emergency.during(event)
    loading = 100 * loadings(model, state)
    low, high = emergency.band(model, event)
    rated = np.isfinite(state.situation.rating.min(axis=1))
    dark = set(state.damage.dark.tolist())
    lost = [f"branch:{model.branch_ids[b]}" for b in event.branch_kept]
    lost += dict.fromkeys(unit_name(model, u) for u, share in event.lost.items() if share == 1)
    return EventProfile(
        event=event.id,
        lost=lost,
        solved=state.solved,
        max_loading_percent=100 * allowed.factor,
        buses=[
            BusVoltage(
                id=name,
                vm_pu=state.now.vm[at],
                min_vm_pu=low[at],
                max_vm_pu=high[at],
                monitored=bool(model.voltages.monitored[at]),
            )
            for name, at in model.bus_position.items()
            if at not in dark
        ],
        dark_buses=[name for name, at in model.bus_position.items() if at in dark],
        branches=[
            BranchLoading(id=name, loading_percent=loading[b] if rated[b] else None)
            for b, name in enumerate(model.branch_ids)
        ],
    )


def profiles_beside(plain: Candidate, found: Candidate, emergency: Emergency) -> list[EventProfile]:
    """The plain optimum's and the dispatch's, after the dispatch's worst failure, or else the plain optimum's."""
    failures = [outcome for outcome in found.outcomes if outcome.count]
    name = max(failures or plain.outcomes, key=lambda outcome: (outcome.severity, outcome.worst_loading)).event.id
    after = [next((o.event for o in each.outcomes if name in o.event.ids), None) for each in (plain, found)]
    if after[1] is None:
        return []
    return [profile(plain.flow, after[0] or after[1], emergency), profile(found.flow, after[1], emergency)]


def shifts(plain: Candidate, found: Candidate, start: PowerFlow) -> list[Shift]:
    """An event's rows add their price times their slope to a unit's cost. The one that pushes hardest forces it."""
    model, pushes = found.flow.model, dict[str, np.ndarray]()
    for row, price in zip(found.rows, found.optimum.row_price, strict=True):
        pushes[row.monitored.event] = pushes.get(row.monitored.event, 0) - price * row.slope[: len(model.units.ids)]
    optimum, before, after = (model.base_mva * flow.dispatch.p for flow in (plain.flow, start, found.flow))
    weights = np.abs(after - before) * ~model.units.is_converter + 1e-12
    # Moves add up to nothing, so only a push beyond the average one moves a unit.
    pushes = {event: push - np.average(push, weights=weights) for event, push in pushes.items()}
    moves = []
    for u in np.argsort(-weights, kind="stable")[: (weights > _LEAST_MOVE_MW).sum()]:
        along = {event: np.sign(after[u] - before[u]) * push[u] for event, push in pushes.items()}
        cause = max(along, key=along.__getitem__) if max(along.values(), default=0) > 0 else None
        moves.append(
            Shift(
                unit=model.units.ids[u],
                opf_mw=optimum[u],
                from_mw=before[u],
                change_mw=after[u] - before[u],
                forced_by=cause,
            )
        )
    return moves
