"""A screened dispatch in the grid's own names and units, with its verdict."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gasgrid.power.events.coupling import FuelCurve
from gasgrid.power.events.outages import splits
from gasgrid.power.events.present import NOW
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.results.findings import dark_load, flow_gaps, stored_solution, with_dark_load, with_slack_limits
from gasgrid.power.results.models import (
    BranchResult,
    BusResult,
    CorrectiveAction,
    DispatchResult,
    EventResult,
    Judged,
    LackingFuel,
    Move,
    Reserve,
    UnitResult,
    Verdicts,
    Violation,
)
from gasgrid.power.results.wording import Wording
from gasgrid.power.screening.limits import MOST_PER_EVENT, Outcome, Quantity, loadings
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid.power.screening.rows import branch_power
from gasgrid.power.screening.shedding import load_to_shed
from gasgrid_base.arrays import Floats
from gasgrid_base.gaps import Gap, Verdict, reviewed, verdict_of

_MOST_SHED_STUDIES = 200


def element_name(model: Model, quantity: Quantity, index: int) -> str:
    if quantity in ("loading_percent", "angle_degree"):
        return f"branch:{model.branch_ids[index]}"
    if quantity in ("headroom_mw", "footroom_mw", "imbalance_mw"):
        return f"island:{model.bus_ids[model.network.reference[index]]}"
    if quantity in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"):
        return f"unit:{model.units.ids[index]}"
    return f"bus:{model.bus_ids[index]}"


def scale_of(model: Model, quantity: Quantity) -> float:
    """From the solvers' units to those that the quantity's name ends in."""
    if quantity.endswith(("_mw", "_mvar")):
        return model.base_mva
    return {"loading_percent": 100.0, "angle_degree": 180 / np.pi}.get(quantity, 1.0)


def judged(model: Model, events: int, coupled_plants: int) -> Judged:
    rated = int(np.isfinite(model.network.rating).any(axis=1).sum())
    return Judged(events=events, branches=len(model.branch_ids), rated_branches=rated, coupled_plants=coupled_plants)


def empty_result(problem: SecurityProblem, engine: str | None, *notes: str) -> DispatchResult:
    """Of a study in which nothing has been judged yet."""
    gaps = reviewed(problem.gaps, problem.options.accept)
    return DispatchResult(
        verdict=verdict_of(violated=False, complete=False, gaps=gaps),
        mode=problem.mode,
        engine=engine,
        branch_limit=problem.model.branch_limit,
        gaps=gaps,
        judged=judged(problem.model, 0, 0),
        stored_solution=stored_solution(problem.file_model),
        events=[EventResult(id=name, status="unchecked") for event in problem.events for name in event.ids],
        islanding_outages=[event.id for event in problem.events if splits(problem.model, event)],
        notes=[*problem.notes, *notes],
    )


def violations_of(model: Model, outcomes: Sequence[Outcome]) -> list[Violation]:
    return [
        Violation(
            event=name,
            element=element_name(model, breach.quantity, breach.element),
            quantity=breach.quantity,
            value=breach.value * scale_of(model, breach.quantity),
            limit=breach.limit * scale_of(model, breach.quantity),
        )
        for outcome in outcomes
        for name in outcome.event.ids
        for breach in outcome.breaches
    ]


def _actions(problem: SecurityProblem, outcomes: Sequence[Outcome]) -> list[CorrectiveAction]:
    ids, base, actions = problem.model.units.ids, problem.model.base_mva, []
    for event in (outcome.event for outcome in outcomes):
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
    result = EventResult(
        id=name,
        title=words.title(outcome.event, name),
        plants=words.plants(outcome.event, name),
        status="collapsed" if not outcome.solved else "violated" if outcome.count else "secure",
        violations=outcome.count,
        load_shed_mw=None if shed is None else base * shed,
        consequential_load_mw=base * dark_load(flow, outcome.event),
    )
    if outcome.solved:
        result.worst_loading_percent = 100 * outcome.worst_loading
        result.min_vm_pu, result.max_vm_pu = (vm if vm == vm else None for vm in outcome.vm_range)
    return result


def _load_to_shed(problem: SecurityProblem, flow: PowerFlow, ranked: Sequence[Outcome]) -> dict[str, float]:
    """By event, with what normal operation sheds already. No shedding mends load that has gone dark."""
    violated = [o.event for o in ranked if o.count and all(b.quantity != "consequential_load_mw" for b in o.breaches)]
    in_normal = float((problem.model.load - flow.model.load).real.sum())
    found = load_to_shed(flow, violated[:_MOST_SHED_STUDIES], problem.emergency, problem.deadline)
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
) -> DispatchResult:
    model, base, result = flow.model, flow.model.base_mva, empty_result(problem, engine)
    outcomes = [with_dark_load(flow, outcome, problem.options.max_consequential_load_mw) for outcome in outcomes]
    ranked = with_slack_limits(flow, sorted(outcomes, key=lambda outcome: (-outcome.severity, -outcome.worst_loading)))
    violated, shed = sum(outcome.count > 0 for outcome in ranked), _load_to_shed(problem, flow, ranked)
    words = Wording(problem, flow)
    checked = [
        _event_result(flow, words, outcome, name, shed.get(outcome.event.id) if outcome.count else 0.0)
        for outcome in ranked
        for name in outcome.event.ids
    ]
    done = {event.id for event in checked}
    unchecked = [event for event in result.events if event.id not in done]
    result.events, result.judged = unchecked + checked, judged(model, len(done - {NORMAL.id}), problem.gas.plants)
    chose_voltages = engine is not None and not model.units.holds_set_voltage.any()
    gaps = [each for each in problem.gaps if not (chose_voltages and each.code == "voltage-set-point")]
    result.gaps = reviewed([*gaps, *flow_gaps(flow)], problem.options.accept)
    result.verdict, result.verdicts = _verdict(result.events, result.gaps), _verdicts(problem, result)
    result.lacking_fuel = _lacking_fuel(problem, model)
    result.violations, result.corrective_actions = violations_of(model, ranked), _actions(problem, ranked)
    result.cost_per_hour = model.units.cost_per_hour(flow.dispatch.p)
    result.consequential_load_mw = max(event.consequential_load_mw for event in checked)
    shed_in_normal = float((problem.model.load - model.load).real.sum())
    if shed or shed_in_normal or not violated:
        result.load_shed_mw = base * max(shed.values(), default=shed_in_normal)
    if uncleared := violated - len(shed):
        result.notes.append(f"For {uncleared} of the events that remain, no load shedding was found that clears them.")
    if any(outcome.count > MOST_PER_EVENT for outcome in outcomes):
        result.notes.append(f"Only an event's worst {MOST_PER_EVENT} violations are listed; `events` counts them all.")
    _add_state(result, flow, prices)
    result.reserve, result.nominations = _reserve(problem, flow), _nominations(problem, flow, result.notes)
    return result


def unit_results(flow: PowerFlow) -> list[UnitResult]:
    model, state, base = flow.model, flow.normal, flow.model.base_mva
    assert state is not None
    units, net, now = model.units, model.network, state.now
    q, vm = flow.reactive_power(state), np.where(units.regulates, flow.dispatch.vm, now.vm[net.unit_bus])
    return [
        UnitResult(
            id=name,
            bus=model.net_bus_ids[units.net_bus[u]],
            p_mw=base * flow.dispatch.p[u],
            q_mvar=base * q[u],
            vm_pu=vm[u],
        )
        for u, name in enumerate(units.ids)
    ]


def _add_state(result: DispatchResult, flow: PowerFlow, prices: Floats | None) -> None:
    model, state, base = flow.model, flow.normal, flow.model.base_mva
    assert state is not None
    net, now, result.units = model.network, state.now, unit_results(flow)
    result.buses = [
        BusResult(
            id=name,
            vm_pu=now.vm[at],
            va_degree=np.degrees(now.va[at]),
            price_per_mwh=None if prices is None else prices[at] / base,
        )
        for name, at in model.bus_position.items()
    ]
    power, loading = base * branch_power(model, state), loadings(model, state)
    result.branches = [
        BranchResult(
            id=name,
            from_bus=model.bus_ids[net.tail[b]],
            to_bus=model.bus_ids[net.head[b]],
            p_mw=power[b].real,
            q_mvar=power[b].imag,
            loading_percent=100 * loading[b] if np.isfinite(net.rating[b]).any() else None,
        )
        for b, name in enumerate(model.branch_ids)
    ]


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
    room = np.maximum(flow.model.units.p_max - p, 0) * (flow.model.units.p_max > 0)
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
