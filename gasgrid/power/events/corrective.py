"""A gas scenario as a course in time, for an operator who can re-dispatch or change fuel before a plant trips."""

from dataclasses import replace

from gasgrid.exchange.impact import Column, Impact
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.gas_scenarios import event_name, gas_event
from gasgrid.power.events.ties import Ties
from gasgrid.power.flow.event import Event, Recourse
from gasgrid_base.faults import Faults


def counts_on_action(coupling: Coupling) -> bool:
    return bool(coupling.ramps) or any(plant.dual_fuel for plant in coupling.plants)


def corrective_faults(coupling: Coupling, impact: Impact) -> Faults:
    """What is missing for a corrective dispatch."""
    faults = Faults()
    if not counts_on_action(coupling):
        faults.add("coupling", "ramps", "no unit has a ramp rate, and no plant is dual_fuel")
    if coupling.response_minutes is None:
        faults.add("coupling", "response_minutes", "is not given")
    if impact.minutes_to_trip is None:
        faults.add("impact", "minutes_to_trip", "is not given")
    return faults


def corrective_events(ties: Ties, impact: Impact) -> tuple[list[Event], dict[str, list[str]]]:
    """Every step of every scenario; then, for each scenario's last step, the plants that change fuel."""
    delay, events, switched = ties.coupling.response_minutes or 0.0, [], {}
    dual = {plant.id: plant.dual_fuel for plant in ties.coupling.plants if plant.dual_fuel}
    for column in impact.columns():
        derates = {
            plant: dual[plant].derate
            for plant, share in column.lost.items()
            if plant in dual
            and dual[plant].derate < share
            and column.minutes.get(plant, -1) >= delay + dual[plant].switch_minutes
        }
        switched[event_name(column)] = list(derates)
        events += _steps(ties, column._replace(lost=column.lost | derates), delay)
    return events, switched


def _steps(ties: Ties, column: Column, delay: float) -> list[Event]:
    """The grid must hold before the operator acts, with the re-dispatch made, and after each plant that then trips."""
    name = event_name(column)
    slow = {p: minutes for p, minutes in column.minutes.items() if minutes > delay and column.lost.get(p)}

    def by(minute: float, suffix: str) -> Event:
        gone = {plant: share for plant, share in column.lost.items() if slow.get(plant, 0) <= minute}
        return gas_event(name + suffix, ties, gone, column.change_mw)

    if not slow or not ties.ramp.any():
        return [gas_event(name, ties, column.lost, column.change_mw)]
    *earlier, last = sorted(set(slow.values()))
    at_once, minutes = by(0, ":at-once"), min(slow.values()) - delay
    steps = [by(0, ":ready"), *(by(minute, f":minute-{minute:g}") for minute in earlier), by(last, "")]
    reach = ties.ramp * minutes
    reach[list(at_once.lost)] = 0
    recourse = Recourse(minutes, tuple(step.effect for step in steps), reach)
    return [at_once, *(replace(step, recourse=recourse) for step in steps)]
