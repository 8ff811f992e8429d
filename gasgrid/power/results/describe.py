"""A screened dispatch in the grid's own names and units, with its verdict."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gasgrid.power.dispatch.search import Candidate
from gasgrid.power.events.coupling import FuelCurve
from gasgrid.power.events.outages import NORMAL, splits
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.results.findings import dark_load, flow_gaps, stored_solution, with_dark_load, with_slack_limits
from gasgrid.power.results.models import (
    BindingConstraint,
    BranchResult,
    BusResult,
    CorrectiveAction,
    DispatchResult,
    EventResult,
    Judged,
    Move,
    Reserve,
    UnitResult,
    Violation,
)
from gasgrid.power.screening.limits import ANGLE_WEIGHT, MOST_PER_EVENT, VOLTAGE_WEIGHT, Outcome, Quantity, loadings
from gasgrid.power.screening.problem import Study
from gasgrid.power.screening.rows import branch_power
from gasgrid.power.screening.shedding import load_to_shed
from gasgrid_base.arrays import Floats
from gasgrid_base.gaps import reviewed, verdict_of

_MOST_SHED_STUDIES = 200


def element_name(model: Model, quantity: Quantity, index: int) -> str:
    if quantity in ("loading_percent", "angle_degree"):
        return f"branch:{model.branch_ids[index]}"
    if quantity in ("headroom_mw", "footroom_mw", "imbalance_mw"):
        return f"island:{model.bus_ids[model.network.reference[index]]}"
    if quantity in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"):
        return f"unit:{model.units.ids[index]}"
    return f"bus:{model.bus_ids[index]}"


def _scale(model: Model, quantity: Quantity) -> float:
    """From the solvers' units to those that the quantity's name ends in."""
    if quantity.endswith(("_mw", "_mvar")):
        return model.base_mva
    return {"loading_percent": 100.0, "angle_degree": 180 / np.pi}.get(quantity, 1.0)


def judged(model: Model, events: int, coupled_plants: int) -> Judged:
    rated = int(np.isfinite(model.network.rating).any(axis=1).sum())
    return Judged(events=events, branches=len(model.branch_ids), rated_branches=rated, coupled_plants=coupled_plants)


def empty_result(study: Study, engine: str | None, *notes: str) -> DispatchResult:
    """Of a study in which nothing has been judged yet."""
    gaps = reviewed(study.gaps, study.options.accept)
    return DispatchResult(
        verdict=verdict_of(violated=False, complete=False, gaps=gaps),
        mode=study.mode,
        engine=engine,
        branch_limit=study.model.branch_limit,
        gaps=gaps,
        judged=judged(study.model, 0, 0),
        stored_solution=stored_solution(study.file_model),
        events=[EventResult(id=name, status="unchecked") for event in study.events for name in event.ids],
        islanding_outages=[event.id for event in study.events if splits(study.model, event)],
        notes=[*study.notes, *notes],
    )


def violations_of(model: Model, outcomes: Sequence[Outcome]) -> list[Violation]:
    return [
        Violation(
            event=name,
            element=element_name(model, breach.quantity, breach.element),
            quantity=breach.quantity,
            value=breach.value * _scale(model, breach.quantity),
            limit=breach.limit * _scale(model, breach.quantity),
        )
        for outcome in outcomes
        for name in outcome.event.ids
        for breach in outcome.breaches
    ]


def _actions(study: Study, outcomes: Sequence[Outcome]) -> list[CorrectiveAction]:
    ids, base, actions = study.model.units.ids, study.model.base_mva, []
    for event in (outcome.event for outcome in outcomes):
        moved = np.zeros(0) if event.moved is None else base * event.moved
        moves = [Move(unit=ids[u], change_mw=moved[u]) for u in np.flatnonzero(moved)]
        minutes = event.recourse.minutes if event.recourse else None
        actions += [
            CorrectiveAction(event=name, minutes_available=minutes, moves=moves, switch_fuel=study.gas.switched[name])
            for name in event.ids
            if name in study.gas.switched and (moves or study.gas.switched[name])
        ]
    return actions


def _event_result(flow: PowerFlow, outcome: Outcome, name: str, shed: float | None) -> EventResult:
    base = flow.model.base_mva
    result = EventResult(
        id=name,
        status="collapsed" if not outcome.solved else "violated" if outcome.count else "secure",
        violations=outcome.count,
        load_shed_mw=None if shed is None else base * shed,
        consequential_load_mw=base * dark_load(flow, outcome.event),
    )
    if outcome.solved:
        result.worst_loading_percent = 100 * outcome.worst_loading
        result.min_vm_pu, result.max_vm_pu = (vm if vm == vm else None for vm in outcome.vm_range)
    return result


def _load_to_shed(study: Study, flow: PowerFlow, ranked: Sequence[Outcome]) -> dict[str, float]:
    """By event, with what normal operation sheds already. No shedding mends load that has gone dark."""
    violated = [o.event for o in ranked if o.count and all(b.quantity != "consequential_load_mw" for b in o.breaches)]
    in_normal = float((study.model.load - flow.model.load).real.sum())
    found = load_to_shed(flow, violated[:_MOST_SHED_STUDIES], study.emergency, study.deadline)
    return {event: in_normal + shed for event, shed in found.items()}


def describe(
    study: Study, flow: PowerFlow, outcomes: Sequence[Outcome], engine: str | None, prices: Floats | None = None
) -> DispatchResult:
    model, base, result = flow.model, flow.model.base_mva, empty_result(study, engine)
    outcomes = [with_dark_load(flow, outcome, study.options.max_consequential_load_mw) for outcome in outcomes]
    ranked = with_slack_limits(flow, sorted(outcomes, key=lambda outcome: (-outcome.severity, -outcome.worst_loading)))
    violated, shed = sum(outcome.count > 0 for outcome in ranked), _load_to_shed(study, flow, ranked)
    checked = [
        _event_result(flow, outcome, name, shed.get(outcome.event.id) if outcome.count else 0.0)
        for outcome in ranked
        for name in outcome.event.ids
    ]
    done = {event.id for event in checked}
    unchecked = [event for event in result.events if event.id not in done]
    result.events, result.judged = unchecked + checked, judged(model, len(done - {NORMAL.id}), study.gas.plants)
    result.gaps = reviewed([*study.gaps, *flow_gaps(flow)], study.options.accept)
    result.verdict = verdict_of(violated=violated > 0, complete=NORMAL.id in done and not unchecked, gaps=result.gaps)
    result.violations, result.corrective_actions = violations_of(model, ranked), _actions(study, ranked)
    result.cost_per_hour = model.units.cost_per_hour(flow.dispatch.p)
    result.consequential_load_mw = max(event.consequential_load_mw for event in checked)
    shed_in_normal = float((study.model.load - model.load).real.sum())
    if shed or shed_in_normal or not violated:
        result.load_shed_mw = base * max(shed.values(), default=shed_in_normal)
    if uncleared := violated - len(shed):
        result.notes.append(f"For {uncleared} of the events that remain, no load shedding was found that clears them.")
    if any(outcome.count > MOST_PER_EVENT for outcome in outcomes):
        result.notes.append(f"Only an event's worst {MOST_PER_EVENT} violations are listed; `events` counts them all.")
    _add_state(result, flow, prices)
    result.reserve, result.nominations = _reserve(study, flow), _nominations(study, flow, result.notes)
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


def _reserve(study: Study, flow: PowerFlow) -> Reserve | None:
    p, base = flow.dispatch.p, flow.model.base_mva
    needs = [
        (
            sum(share * p[u] for u, share in flow.damage(event).lost.items())
            + sum(load.real for load in event.extra_load.values()),
            name,
            event,
        )
        for event in study.events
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


def _nominations(study: Study, flow: PowerFlow, notes: list[str]) -> dict[str, Any] | None:
    if study.ties is None or not (plants := study.ties.coupling.plants):
        return None
    if not all(plant.fuel for plant in plants):
        notes.append(f"Plants with no fuel curve in the coupling are nominated at {FuelCurve().m3_per_mwh:g} m3/MWh.")
    output = {
        name: flow.model.base_mva * float(flow.dispatch.p[units].sum())
        for name, units in study.ties.plant_units.items()
    }
    fuel = [{"id": p.id, "flow_m3_per_day": round((p.fuel or FuelCurve()).m3_per_day(output[p.id]), 1)} for p in plants]
    return {"format": "gasgrid.gas-overlay", "version": 1, "plants": fuel}


def bus_prices(found: Candidate) -> Floats:
    """Load also moves the security rows directly, so their prices add to that of the bus's balance."""
    through_rows = sum(price * row.by_load.real for price, row in zip(found.optimum.row_price, found.rows, strict=True))
    return found.optimum.bus_price + through_rows


def binding_constraints(found: Candidate) -> list[BindingConstraint]:
    model, optimum = found.flow.model, found.optimum
    prices: dict[tuple[str, Quantity, int], list[float]] = {}
    broken = {row.watch for row, slack in zip(found.rows, optimum.extras, strict=False) if slack > 0.005}
    for row, price in zip(found.rows, optimum.row_price, strict=True):
        if row.watch in broken:  # its price is only the penalty that we set
            continue
        quantity = "min_vm_pu" if row.watch.quantity == "voltage_collapse" else row.watch.quantity
        weight = VOLTAGE_WEIGHT if quantity.endswith("_pu") else 0.01
        weight = np.radians(ANGLE_WEIGHT) if quantity == "angle_degree" else weight
        prices.setdefault((row.watch.event, quantity, row.watch.element), [row.limit, 0.0])[1] += price * weight
    for b in np.flatnonzero(optimum.loading_price > 0):
        prices[NORMAL.id, "loading_percent", int(b)] = [1.0, optimum.loading_price[b] / 100]
    for bus, price in enumerate(optimum.voltage_price):
        side: Quantity = "max_vm_pu" if price > 0 else "min_vm_pu"
        limit = (model.vm_max if price > 0 else model.vm_min)[bus]
        if abs(abs(optimum.voltage[bus]) - limit) < 1e-4:
            prices[NORMAL.id, side, bus] = [limit, abs(price)]
    noise = 1e-6 * abs(found.cost_per_hour)
    binding = [
        BindingConstraint(
            event=event,
            element=element_name(model, quantity, k),
            quantity=quantity,
            limit=limit * _scale(model, quantity),
            shadow_price=price,
        )
        for (event, quantity, k), (limit, price) in prices.items()
        if price > noise * (100 if quantity.endswith("_pu") else 1)
    ]
    return sorted(
        binding, key=lambda each: -each.shadow_price / (100 * VOLTAGE_WEIGHT if each.quantity.endswith("_pu") else 1)
    )
