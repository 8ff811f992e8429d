"""A screened dispatch in the grid's own names and units, with its verdict."""

import time
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from gasgrid.power.events.coupling import FuelCurve
from gasgrid.power.events.outages import splits
from gasgrid.power.events.present import NOW
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.criteria import scale_of
from gasgrid.power.grid.model import Model
from gasgrid.power.results.findings import dark_load, flow_gaps, stored_solution, with_dark_load, with_slack_limits
from gasgrid.power.results.models import (
    CorrectiveAction,
    DispatchResult,
    EventResult,
    Judged,
    LackingFuel,
    Move,
    Reserve,
    StoredSolution,
    Verdicts,
    Violation,
)
from gasgrid.power.results.normal_state import add_normal_state
from gasgrid.power.results.wording import Wording, unit_name
from gasgrid.power.screening.limits import MOST_PER_EVENT, Outcome, Quantity
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid.power.screening.recall import Recall
from gasgrid.power.screening.shedding import load_to_shed
from gasgrid_base.arrays import Floats
from gasgrid_base.gaps import Gap, Verdict, reviewed, verdict_of

MOST_VIOLATIONS = 200_000
_MOST_SHED_STUDIES = 200


def element_name(model: Model, quantity: Quantity, index: int) -> str:
    if quantity in ("loading_percent", "angle_degree"):
        return f"branch:{model.branch_ids[index]}"
    if quantity == "interface_mw":
        return f"interface:{model.interfaces.ids[index]}"
    if quantity in ("headroom_mw", "footroom_mw", "imbalance_mw"):
        return f"island:{model.bus_ids[model.network.reference[index]]}"
    if quantity in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"):
        return unit_name(model, index)
    return f"bus:{model.bus_ids[index]}"


def judged(problem: SecurityProblem, events: int, coupled_plants: int) -> Judged:
    model = problem.model
    return Judged(
        events=events,
        branches=len(model.branch_ids),
        rated_branches=int(np.isfinite(model.network.rating).any(axis=1).sum()),
        coupled_plants=coupled_plants,
        buses=int(model.listed_buses.sum()),
        monitored_buses=int(model.listed_buses @ model.voltages.monitored),
        interfaces=int(np.isfinite(np.c_[model.interfaces.normal, model.interfaces.emergency]).any(axis=1).sum()),
        excluded_events=problem.excluded_events,
    )


def empty_result(problem: SecurityProblem, engine: str | None, *notes: str) -> DispatchResult:
    """Of a study in which nothing has been judged yet."""
    result = _outline(problem, engine, stored_solution(problem.file_model))
    result.events, result.notes = _unchecked(problem, ()), [*result.notes, *notes]
    return result


def _unchecked(problem: SecurityProblem, done: Container[str]) -> list[EventResult]:
    names = (name for event in problem.events for name in event.ids)
    return [EventResult(id=name, status="unchecked") for name in names if name not in done]


def _outline(problem: SecurityProblem, engine: str | None, stored: StoredSolution | None) -> DispatchResult:
    gaps = reviewed(problem.gaps, problem.options.accept)
    return DispatchResult(
        verdict=verdict_of(violated=False, complete=False, gaps=gaps),
        mode=problem.mode,
        engine=engine,
        branch_limit=problem.model.branch_limit,
        gaps=gaps,
        judged=judged(problem, 0, 0),
        stored_solution=stored,
        islanding_outages=[event.id for event in problem.events if splits(problem.model, event)],
        notes=list(problem.notes),
    )


def violations_of(model: Model, outcomes: Sequence[Outcome], *, accepted: bool = False) -> list[Violation]:
    """Those that count, or else the accepted ones. If they are too many, each event lists only its worst few."""
    found = [(o.event.ids, o.accepted if accepted else o.breaches) for o in outcomes]
    most = MOST_PER_EVENT + 1
    is_long = sum(len(names) * len(breaches) for names, breaches in found) > MOST_VIOLATIONS
    while is_long and most > 1 and sum(len(names) * min(len(each), most) for names, each in found) > MOST_VIOLATIONS:
        most -= 1
    return [
        Violation(
            event=name,
            element=element_name(model, breach.quantity, breach.element),
            quantity=breach.quantity,
            value=breach.value * scale_of(breach.quantity, model.base_mva),
            limit=breach.limit * scale_of(breach.quantity, model.base_mva),
        )
        for names, breaches in found
        for name in names
        for breach in (breaches[:most] if is_long else breaches)
    ]


def _actions(problem: SecurityProblem, outcomes: Sequence[Outcome]) -> list[CorrectiveAction]:
    ids, base, actions = problem.model.units.ids, problem.model.base_mva, []
    for event in (outcome.event for outcome in outcomes if problem.gas.switched):
        moved = np.zeros(0) if event.moved is None else base * event.moved
        moves = [Move(unit=ids[u], change_mw=moved[u]) for u in np.flatnonzero(moved)]
        minutes = event.recourse.minutes if event.recourse else None
        actions += [
            CorrectiveAction(event=name, minutes_available=minutes, moves=moves, switch_fuel=problem.gas.switched[name])
            for name in event.ids
            if name in problem.gas.switched and (moves or problem.gas.switched[name])
        ]
    return actions


def _event_result(flow: PowerFlow, words: Wording, outcome: Outcome, name: str, shed: float | None) -> EventResult:
    base = flow.model.base_mva
    low, high = (vm if outcome.solved and vm == vm else None for vm in outcome.vm_range)
    return EventResult(
        id=name,
        title=words.title(outcome.event, name),
        plants=words.plants(outcome.event, name),
        status="collapsed" if not outcome.solved else "violated" if outcome.count else "secure",
        violations=outcome.count,
        accepted_violations=len(outcome.accepted),
        worst_loading_percent=100 * outcome.worst_loading if outcome.solved else None,
        min_vm_pu=low,
        max_vm_pu=high,
        load_shed_mw=None if shed is None else base * shed,
        consequential_load_mw=base * dark_load(flow, outcome.event),
    )


def _load_to_shed(
    problem: SecurityProblem, flow: PowerFlow, ranked: Sequence[Outcome], recall: Recall
) -> dict[str, float]:
    """By event, with what normal operation sheds already. No shedding mends load that has gone dark."""
    violated = [o.event for o in ranked if o.count and all(b.quantity != "consequential_load_mw" for b in o.breaches)]
    in_normal = float((problem.model.load - flow.model.load).real.sum())
    found = recall.where_found(
        "load to shed",
        violated[:_MOST_SHED_STUDIES],
        lambda events: load_to_shed(flow, events, problem.emergency, problem.deadline),
        was_cut_short=lambda: time.time() >= problem.deadline,
    )
    return {event: in_normal + shed for event, shed in found.items()}


def _verdict(events: Sequence[EventResult], gaps: list[Gap]) -> Verdict:
    statuses = {event.status for event in events}
    return verdict_of(
        violated=bool(statuses - {"secure", "unchecked"}), complete="unchecked" not in statuses, gaps=gaps
    )


def _verdicts(problem: SecurityProblem, result: DispatchResult) -> Verdicts:
    now = [event for event in result.events if event.id in (NORMAL.id, NOW)]
    gas = [event for event in result.events if event.id.startswith("gas:")]
    outages = [event for event in result.events if event.id != NORMAL.id and not event.id.startswith("gas:")]
    return Verdicts(
        normal=_verdict(now, result.gaps),
        grid_outages=_verdict(outages, result.gaps) if problem.mode.startswith("scopf") else None,
        gas_events=_verdict(gas, result.gaps) if problem.mode.endswith("+gas") else None,
    )


def _lacking_fuel(problem: SecurityProblem, model: Model) -> list[LackingFuel]:
    if problem.ties is None or problem.loss_now is None:
        return []
    stopped = problem.fuelled_model.units.running & ~model.units.running
    return [
        LackingFuel(
            plant=plant,
            share=share,
            stopped_units=[model.units.ids[u] for u in problem.ties.plant_units[plant] if stopped[u]],
        )
        for plant, share in problem.gas.columns[NOW].lost.items()
    ]


def describe(
    problem: SecurityProblem,
    flow: PowerFlow,
    outcomes: Sequence[Outcome],
    engine: str | None,
    prices: Floats | None = None,
    recall: Recall | None = None,
) -> DispatchResult:
    recall = recall or Recall()
    model, base = flow.model, flow.model.base_mva
    result = _outline(
        problem, engine, recall.once("stored solution", NORMAL, lambda: stored_solution(problem.file_model))
    )
    outcomes = [with_dark_load(flow, outcome, problem.options.max_consequential_load_mw) for outcome in outcomes]
    ranked = sorted(outcomes, key=lambda outcome: (-outcome.severity, -outcome.worst_loading))
    ranked = with_slack_limits(flow, ranked, recall)
    violated, shed = sum(outcome.count > 0 for outcome in ranked), _load_to_shed(problem, flow, ranked, recall)
    words = Wording(problem, flow)
    checked = [
        _event_result(flow, words, outcome, name, shed.get(outcome.event.id) if outcome.count else 0.0)
        for outcome in ranked
        for name in outcome.event.ids
    ]
    done = {event.id for event in checked}
    result.events = _unchecked(problem, done) + checked
    result.judged = judged(problem, len(done - {NORMAL.id}), problem.gas.plants)
    chose_voltages = engine is not None and not model.units.holds_set_voltage.any()
    gaps = [each for each in problem.gaps if not (chose_voltages and each.code == "voltage-set-point")]
    result.gaps = reviewed([*gaps, *flow_gaps(flow, outcomes)], problem.options.accept)
    result.verdict, result.verdicts = _verdict(result.events, result.gaps), _verdicts(problem, result)
    result.lacking_fuel = _lacking_fuel(problem, model)
    result.violations, result.corrective_actions = violations_of(model, ranked), _actions(problem, ranked)
    result.accepted_violations = violations_of(model, ranked, accepted=True)
    result.cost_per_hour = model.units.cost_per_hour(flow.dispatch.p)
    result.consequential_load_mw = max(event.consequential_load_mw for event in checked)
    shed_in_normal = float((problem.model.load - model.load).real.sum())
    if shed or shed_in_normal or not violated:
        result.load_shed_mw = base * max(shed.values(), default=shed_in_normal)
    if uncleared := violated - len(shed):
        result.notes.append(f"For {uncleared} of the events that remain, no load shedding was found that clears them.")
    if len(result.violations) < sum(event.violations for event in checked):
        result.notes.append("Only each event's worst violations are listed; `events` counts them all.")
    add_normal_state(result, flow, prices)
    result.reserve, result.nominations = _reserve(problem, flow), _nominations(problem, flow, result.notes)
    return result


def _reserve(problem: SecurityProblem, flow: PowerFlow) -> Reserve | None:
    p, base = flow.dispatch.p, flow.model.base_mva
    needs = [
        (
            sum(share * p[u] for u, share in flow.damage(event).lost.items())
            + sum(load.real for load in event.extra_load.values()),
            name,
            event,
        )
        for event in problem.events
        for name in event.ids
        if name.startswith("gas:")
    ]
    if not needs:
        return None
    needed, name, event = max(needs, key=lambda need: need[0])
    room = (flow.situations.p_max - p) * (flow.situations.share > 0)
    return Reserve(
        event=name, needed_mw=base * max(needed, 0.0), available_mw=base * np.delete(room, list(event.lost)).sum()
    )


def _nominations(problem: SecurityProblem, flow: PowerFlow, notes: list[str]) -> dict[str, Any] | None:
    if problem.ties is None or not (plants := problem.ties.coupling.plants):
        return None
    if not all(plant.fuel for plant in plants):
        notes.append(f"Plants with no fuel curve in the coupling are nominated at {FuelCurve().m3_per_mwh:g} m3/MWh.")
    output = {
        name: flow.model.base_mva * float(flow.dispatch.p[units].sum())
        for name, units in problem.ties.plant_units.items()
    }
    fuel = [{"id": p.id, "flow_m3_per_day": round((p.fuel or FuelCurve()).m3_per_day(output[p.id]), 1)} for p in plants]
    return {"format": "gasgrid.gas-overlay", "version": 1, "plants": fuel}
