"""Securing one event whatever it does to the others, and naming those that it harms."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.dispatch.linearised import linearise_events
from gasgrid.power.dispatch.stepper import Stepper
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import Event
from gasgrid.power.screening.limits import TOLERANCE, Emergency, Outcome
from gasgrid.power.screening.rows import Row, controls_of, limits_by_event
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.arrays import Floats
from gasgrid_base.workers import LocalWorkers

_MOST_STEPS, _PATIENCE = 16, 4
_OWN_PRICE, _OTHERS_PRICE = 300.0, 1.0  # times the plain cost, for a unit of excess
_GIVE_WAY = 0.3  # the others' price falls by this at each step
_BOLDER = 0.1  # times the search's damping
_PROGRESS = 0.9
_MARGIN = 5 * TOLERANCE
_SUSPECTS = 12


@dataclass(frozen=True)
class Standing:
    """The dispatch that the search ended with."""

    best: Candidate
    rows: list[Row]  # of the events that are at or past a limit there
    emergency: Emergency
    cost_scale: float
    deadline: float


def with_its_steps(event: Event, outcomes: Sequence[Outcome]) -> list[Event]:
    """The steps of a slow loss share one re-dispatch, so they stand or fall together."""
    return [each.event for each in outcomes if each.event.recourse == event.recourse] if event.recourse else [event]


def _still_valid(earlier: list[Row], fresh: list[Row], controls: Floats) -> list[Row]:
    """A loading is nearly convex, so its earlier tangents keep the steps from swinging from side to side."""
    excess = {row.monitored: row.excess for row in fresh if row.monitored.quantity == "loading_percent"}
    return [row for row in earlier if row.predicted(controls) <= excess.get(row.monitored, -np.inf) + TOLERANCE]


def secured_alone(standing: Standing, event: Event, start: Candidate) -> Candidate | None:
    """A dispatch that holds in normal operation and after this event, in AC. It spares the others where it can."""
    events = with_its_steps(event, standing.best.outcomes)
    names, centre = {each.id for each in events}, controls_of(standing.best.flow)
    others = [row for row in standing.rows if row.monitored.event not in names]
    as_now = np.array([max(row.predicted(centre), -tuning.AIM_INSIDE) for row in others])
    stepper = Stepper(start.flow.model, TrustRegion(start.flow.model), standing.cost_scale)
    stepper.damp(_BOLDER)
    current, rows, least, stalls = start, list[Row](), np.inf, 0
    for step in range(_MOST_STEPS + 1):
        limits = limits_by_event(row.monitored for row in rows)
        outcomes, fresh = linearise_events(current.flow, events, standing.emergency, limits, LocalWorkers(1))
        rows = fresh + _still_valid(rows, fresh, controls_of(current.flow))
        current = replace(current, outcomes=current.outcomes[:1] + outcomes)
        if not (severity := sum(outcome.severity for outcome in current.outcomes)):
            return current
        if severity >= _PROGRESS * least:
            stalls += 1
            stepper.damp(tuning.STALLED)
        least = min(least, severity)
        if not rows or stalls >= _PATIENCE or step == _MOST_STEPS or time.time() > standing.deadline:
            break
        prices = np.repeat([_OWN_PRICE, _OTHERS_PRICE * _GIVE_WAY**step], [len(rows), len(others)])
        upper = np.r_[np.full(len(rows), -_MARGIN), as_now]
        if moved := stepper.step(current, rows + others, upper, standing.cost_scale * prices):
            current = moved
            stalls += moved.optimum.extras[: len(rows)].sum() >= _PROGRESS * severity  # even the rows promise little
        else:
            stepper.damp(tuning.FAILED)
    return None


def _harm(before: float, after: float) -> float:
    """As the search weighs it: the first per cent counts most."""
    return float(np.log((after + tuning.SLIGHT_EXCESS) / (before + tuning.SLIGHT_EXCESS)))


def harmed(standing: Standing, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Those that are violated here, and were secure or less violated before: the most harmed first."""
    before = {outcome.event.id: outcome.severity for outcome in standing.best.outcomes}
    worse = [outcome for outcome in outcomes if outcome.severity > before[outcome.event.id] + TOLERANCE]
    return sorted(worse, key=lambda outcome: -_harm(before[outcome.event.id], outcome.severity))


def suspects_screened(standing: Standing, alone: Candidate) -> list[Outcome]:
    """In AC, the events that the rows expect to suffer most."""
    both, excess = [controls_of(each.flow) for each in (standing.best, alone)], dict[str, Floats]()
    for row in standing.rows:
        name = row.monitored.event
        excess[name] = excess.get(name, 0) + np.maximum([row.predicted(controls) for controls in both], 0)
    harm = {name: _harm(*pair) for name, pair in excess.items() if pair[1] > pair[0]}
    names = sorted(harm, key=lambda name: -harm[name])[:_SUSPECTS]
    outcomes = standing.best.outcomes
    events = {e.id: e for each in outcomes if each.event.id in names for e in with_its_steps(each.event, outcomes)}
    return screen_events(alone.flow, list(events.values()), standing.emergency, LocalWorkers(1), standing.deadline)
