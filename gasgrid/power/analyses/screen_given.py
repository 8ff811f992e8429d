"""Judging a dispatch that is given, without optimising."""

import time
from dataclasses import replace
from typing import NamedTuple

from gasgrid.exchange.impact import Impact
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.present import NOW
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import ScreenOptions
from gasgrid.power.results.action import action_card
from gasgrid.power.results.describe import describe, empty_result
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.results.profile import profile
from gasgrid.power.screening.given_set_points import given_dispatch
from gasgrid.power.screening.in_force import InForce, in_force
from gasgrid.power.screening.problem import SecurityProblem, prepare
from gasgrid.power.screening.recall import Recall
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.faults import refusal
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress


class Base(NamedTuple):
    """A state from which events are judged, and what has been found from it so far."""

    present: InForce
    recall: Recall


def screen(
    grid: Grid,
    impact: Impact | None = None,
    coupling: Coupling | None = None,
    options: ScreenOptions | None = None,
    *,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> DispatchResult:
    """Judge a given dispatch against every event of the mode, without optimising.

    The dispatch is `options.units`, or else the grid file's own, whose slack then takes the imbalance. The other
    arguments and the result are those of `dispatch`.

    Raises `InputError` if the inputs do not fit each other, or the options name a unit or event that is not there.

        result = screen(read_grid("grid14.m"))
        worst = result.events[0]
    """
    options = options or ScreenOptions()
    return screen_problem(prepare(grid, impact, coupling, options), options, workers or LocalWorkers(), progress)


def check_screening(problem: SecurityProblem, options: ScreenOptions) -> None:
    given_dispatch(problem.fuelled_model, options.units or [], options.dc_links or [])
    if options.detail not in {
        None,
        problem.loss_now and NOW,
        *(name for event in (NORMAL, *problem.events) for name in event.ids),
    }:
        raise refusal("options", "detail", f"the mode {problem.mode} has no event {options.detail!r}")


def screen_problem(
    problem: SecurityProblem, options: ScreenOptions, workers: Workers, progress: Progress
) -> DispatchResult:
    check_screening(problem, options)
    return screen_bases(problem, bases_of(problem, options), options, workers, progress)


def bases_of(problem: SecurityProblem, options: ScreenOptions) -> list[Base]:
    """None if the dispatch has no AC solution, and two where it is not known which units made up a lack of fuel."""
    present = in_force(problem, options.units, options.dc_links)
    return [Base(each, Recall()) for each in (present, present and present.otherwise) if each]


def screen_bases(
    problem: SecurityProblem, bases: list[Base], options: ScreenOptions, workers: Workers, progress: Progress
) -> DispatchResult:
    if not bases:
        return empty_result(problem, None, "No AC solution was found for this dispatch in normal operation.")
    result = _screen_from(problem, bases[0], options, workers, progress)
    if len(bases) > 1 and result.verdict != "insecure":
        other = _screen_from(problem, bases[1], options, workers, progress)
        return result if other.verdict == "secure" else other
    return result


def _screen_from(
    problem: SecurityProblem, base: Base, options: ScreenOptions, workers: Workers, progress: Progress
) -> DispatchResult:
    present, recall = base
    flow, events = present.flow, problem.events if present.holds else []
    screened = recall.outcomes(
        events, lambda new: screen_events(flow, new, problem.emergency, workers, problem.deadline, progress)
    )
    outcomes = [*present.outcomes, *screened]
    result = describe(problem, flow, outcomes, None, recall=recall)
    result.action = action_card(problem, present, screened)
    result.time_limit_reached = time.time() >= problem.deadline
    name = options.detail or max(outcomes, key=lambda each: (each.severity, each.worst_loading)).event.id
    if detailed := [outcome.event for outcome in outcomes if name in outcome.event.ids]:
        event = replace(detailed[0], id=name)
        shown = recall.latest("profile", event, lambda: profile(flow, event, problem.emergency))
        result.profile = shown.model_copy(update={"event": name})
    return result
