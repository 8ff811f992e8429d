"""Judging a dispatch that is given, without optimising."""

import time
from dataclasses import replace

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
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.faults import refusal
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress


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
    if (present := in_force(problem, options.units, options.dc_links)) is None:
        return empty_result(problem, None, "No AC solution was found for this dispatch in normal operation.")
    result = _screen_from(problem, present, options, workers, progress)
    if present.otherwise and result.verdict != "insecure":
        other = _screen_from(problem, present.otherwise, options, workers, progress)
        return result if other.verdict == "secure" else other
    return result


def _screen_from(
    problem: SecurityProblem, present: InForce, options: ScreenOptions, workers: Workers, progress: Progress
) -> DispatchResult:
    flow, events = present.flow, problem.events if present.holds else []
    screened = screen_events(flow, events, problem.emergency, workers, problem.deadline, progress)
    outcomes = [*present.outcomes, *screened]
    result = describe(problem, flow, outcomes, None)
    result.action = action_card(problem, present, screened)
    result.time_limit_reached = time.time() >= problem.deadline
    name = options.detail or max(outcomes, key=lambda each: (each.severity, each.worst_loading)).event.id
    if detailed := [outcome.event for outcome in outcomes if name in outcome.event.ids]:
        result.profile = profile(flow, replace(detailed[0], id=name), problem.emergency)
    return result
