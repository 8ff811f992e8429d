"""What is judged once, on the final dispatch, because no change of dispatch could mend it or it only explains."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.regulators import ways
from gasgrid.power.flow.situation import flexible_load, slack_units
from gasgrid.power.grid.model import Model
from gasgrid.power.results.models import StoredSolution
from gasgrid.power.screening.given_set_points import given_flow, unit_breaches
from gasgrid.power.screening.limits import TOLERANCE, Breach, Outcome
from gasgrid.power.screening.recall import Recall
from gasgrid_base.arrays import Floats
from gasgrid_base.gaps import Gap, gap

_MOST_COLLAPSES_EXPLAINED = 50


def dark_load(flow: PowerFlow, event: Event) -> float:
    return dark_load_at(flow.model, flow.dispatch.p, event)


def dark_load_at(model: Model, p: Floats, event: Event) -> float:
    """In per unit, with the flexible loads that these outputs serve, and what the event itself moves there."""
    if not len(event.dark):
        return 0.0
    flexible = flexible_load(model, p)
    served = np.maximum(model.load.real + model.netted_generation, 0) + flexible
    for bus, extra in event.extra_load.items():
        served[bus] += max(extra.real, 0)
    return float(served[event.dark].sum())


def dark_load_breaches(model: Model, p: Floats, event: Event, most_mw: float | None) -> list[Breach]:
    if most_mw is None:
        return []
    load, limit = dark_load_at(model, p, event), most_mw / model.base_mva
    if (excess := (load - limit) * model.base_mva / 100) <= TOLERANCE:
        return []
    largest = int(event.dark[np.argmax(model.load.real[event.dark])])
    return [Breach("consequential_load_mw", largest, load, limit, excess)]


def with_dark_load(flow: PowerFlow, outcome: Outcome, most_mw: float | None) -> Outcome:
    breaches = dark_load_breaches(flow.model, flow.dispatch.p, outcome.event, most_mw)
    return outcome.plus(flow.model, breaches) if breaches else outcome


def with_slack_limits(flow: PowerFlow, outcomes: list[Outcome], recall: Recall) -> list[Outcome]:
    """An event with no solution may have one if the slack holds its voltage. Then that unit's limit is the cause."""
    assert flow.normal is not None
    collapsed = [k for k, outcome in enumerate(outcomes) if not outcome.solved][:_MOST_COLLAPSES_EXPLAINED]
    if not collapsed:
        return outcomes
    held, explained = (
        PowerFlow(flow.model, flow.dispatch, flow.normal, unlimited=slack_units(flow.model)),
        list(outcomes),
    )
    for k in collapsed if held.normal else ():
        outcome = outcomes[k]
        causes = recall.once("slack limits", outcome.event, partial(_reactive_breaches, held, outcome.event))
        explained[k] = replace(outcome, breaches=outcome.breaches + causes, count=outcome.count + len(causes))
    return explained


def _reactive_breaches(flow: PowerFlow, event: Event) -> list[Breach]:
    state = flow.after(event)
    return [b for b in unit_breaches(flow, state) if b.quantity.endswith("_mvar")] if state.solved else []


def flow_gaps(flow: PowerFlow, outcomes: Iterable[Outcome]) -> Iterator[Gap]:
    """The gaps that show only once the states are solved."""
    model = flow.model
    if np.delete(flow.unlimited_buses, model.network.unit_bus[slack_units(model)]).any():
        message = "No stable solution keeps the units within their reactive limits. Results are with those lifted."
        yield gap("reactive-limits", "grid", message)
    yield from _control_gaps(flow)
    for event in (each.event for each in outcomes if each.hunting and each.event is not NORMAL):
        message = "A switched shunt or tap changer does not come to rest after it. It is judged at one position."
        yield gap("voltage-control", f"event {event.id}", message)


def _control_gaps(flow: PowerFlow) -> Iterator[Gap]:
    """Switched shunts and tap changers that would still move: they cannot be modelled, or do not come to rest."""
    assert flow.normal is not None
    for k in np.flatnonzero(ways(flow.model, flow.normal)):
        regulator = flow.model.regulators[k]
        control, vm = regulator.control, flow.normal.now.vm[regulator.bus]
        cause = (
            "It does not come to rest" if len(regulator.steps) else "It is held where the file has it, but would move"
        )
        where = f"bus {control.bus} is at {vm:.4f} pu, outside {control.low_pu:g} to {control.high_pu:g}"
        yield gap("voltage-control", control.element, f"{cause}: {where}.")
    for regulator in flow.model.regulators if flow.model.regulates_after_events else ():
        if not len(regulator.steps):
            yield gap("voltage-control", regulator.control.element, "It stays where it is after an event.")


def stored_solution(model: Model) -> StoredSolution | None:
    stored = np.abs(model.stored_voltage)
    if np.isnan(stored).all() or (state := given_flow(model, None).normal) is None:
        return None
    at = int(np.nanargmax(np.abs(state.now.vm - stored)))
    ours = state.now.vm[at]
    return StoredSolution(
        largest_difference_pu=abs(ours - stored[at]), bus=model.bus_ids[at], stored_vm_pu=stored[at], vm_pu=ours
    )
