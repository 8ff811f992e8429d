"""Finding a secure dispatch."""

import time
from dataclasses import replace

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.dispatch.earlier import Earlier
from gasgrid.power.dispatch.engines.pandapower import beyond_pandapower
from gasgrid.power.dispatch.find import Found, find_dispatch
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import DispatchOptions
from gasgrid.power.reasons.explain import Reason, explain
from gasgrid.power.results.action import action_card
from gasgrid.power.results.describe import describe, empty_result
from gasgrid.power.results.earlier import as_start
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.results.normal_state import dc_link_results, unit_results
from gasgrid.power.results.prices import binding_constraints, bus_prices
from gasgrid.power.results.profile import profiles_beside, shifts
from gasgrid.power.results.reasons import add_reasons
from gasgrid.power.screening.given_set_points import judge_given
from gasgrid.power.screening.in_force import InForce, in_force
from gasgrid.power.screening.limits import Breach, Outcome
from gasgrid.power.screening.problem import SecurityProblem, prepare
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.faults import refusal
from gasgrid_base.threads import one_thread_each
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress

_SEARCH_SHARE, _REASONS_SHARE = 0.88, 0.95  # of the time limit, by when each ends; the rest is for the load to shed
_IN_FORCE_SHARE = 0.25  # at most, for finding what threatens the dispatch in force


def dispatch(
    grid: Grid,
    impact: Impact | None = None,
    coupling: Coupling | None = None,
    options: DispatchOptions | None = None,
    *,
    start: DispatchResult | None = None,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> DispatchResult:
    """The cheapest dispatch found that survives every event of the mode, or else the least violating one.

    `grid` is from `read_grid`. The gas side's `impact` needs a `coupling`, which places its plants and stations; with
    neither, only the grid's own outages are judged. Act on the result only if its `verdict` is "secure": its `units`
    are the set points, its `violations` what remains, and its `gaps` what was not judged. Each of its `events`
    that stays violated has a `reason`.

    `start` is an earlier result for much the same grid. It only shortens the search: every event is screened anew.

    Raises `InputError` if the inputs do not fit each other or the options.

        result = dispatch(read_grid("grid14.m"), options=DispatchOptions(mode="scopf"))
        print(result.verdict, result.cost_per_hour)
    """
    options = options or DispatchOptions()
    return dispatch_problem(
        prepare(grid, impact, coupling, options), options, workers or LocalWorkers(), progress, start
    )


def check_engine(problem: SecurityProblem, options: DispatchOptions) -> None:
    if options.engine == "pandapower" and (reason := beyond_pandapower(problem.model)):
        raise refusal("options", "engine", f"pandapower's solver {reason}")


def dispatch_problem(
    problem: SecurityProblem,
    options: DispatchOptions,
    workers: Workers,
    progress: Progress,
    start: DispatchResult | None = None,
) -> DispatchResult:
    check_engine(problem, options)
    with one_thread_each():
        # With no event to prepare for, nobody is asking what to change.
        present = in_force(problem, None) if problem.events or options.moves_from == "present" else None
        threatened = _screen_in_force(problem, present, workers, progress) if present else []
        found = _search(problem, options, workers, progress, as_start(start, problem.model) if start else None)
        found, reasons = _with_reasons(problem, found, workers, progress)
        result = _result(problem, found, options, present.flow if present and options.moves_from == "present" else None)
        add_reasons(result, problem, reasons)
        result.action = action_card(problem, present, threatened, result) if present else None
        if problem.preventive_events is not None:
            _compare_with_preventive(result, problem, options, workers, progress)
    return result


def _compare_with_preventive(
    result: DispatchResult, problem: SecurityProblem, options: DispatchOptions, workers: Workers, progress: Progress
) -> None:
    preventive, other = replace(problem, events=problem.preventive_events or []), result
    if {event.effect for event in problem.events} != {event.effect for event in preventive.events}:
        other = _result(preventive, _search(preventive, options, workers, progress, None), options, None)
    result.preventive_verdict, result.preventive_cost_per_hour = other.verdict, other.cost_per_hour
    if result.verdict == other.verdict == "secure":
        result.saving_per_hour = (other.cost_per_hour or 0) - (result.cost_per_hour or 0)


def _screen_in_force(problem: SecurityProblem, present: InForce, workers: Workers, progress: Progress) -> list[Outcome]:
    """Just what the action card needs: a dispatch that fails already is not worth a sweep of the outages."""
    events = problem.events if present.holds else []
    if present.outcomes[0].count:
        events = [event for event in events if any(name.startswith("gas:") for name in event.ids)]
    deadline = min(problem.deadline, time.time() + _IN_FORCE_SHARE * problem.options.time_limit)
    return screen_events(present.flow, events, problem.emergency, workers, deadline, progress)


def _search(
    problem: SecurityProblem, options: DispatchOptions, workers: Workers, progress: Progress, earlier: Earlier | None
) -> Found:
    deadline = problem.deadline - (1 - _SEARCH_SHARE) * options.time_limit
    found = find_dispatch(problem, options.engine, deadline, workers, progress, earlier)
    return replace(found, best=_with_shed(found.best)) if found.best else found


def _result(
    problem: SecurityProblem, found: Found, options: DispatchOptions, start: PowerFlow | None
) -> DispatchResult:
    if found.plain and found.best:
        result = _described(problem, found.plain, found.best, start or found.plain.flow)
    else:
        advice = " The engine ipopt can return the least violating one." if options.engine == "pandapower" else ""
        result = empty_result(problem, found.engine, "No dispatch was found for normal operation." + advice)
    result.time_limit_reached = found.out_of_time
    return result


def _with_reasons(
    problem: SecurityProblem, found: Found, workers: Workers, progress: Progress
) -> tuple[Found, dict[str, Reason]]:
    if not found.plain or not found.best or not found.best.violation:
        return found, {}
    deadline = problem.deadline - (1 - _REASONS_SHARE) * problem.options.time_limit
    explained = explain(problem, found.plain, found.best, deadline, workers, progress)
    out_of_time = found.out_of_time or explained.out_of_time
    return replace(found, best=explained.best, out_of_time=out_of_time), explained.reasons


def _with_shed(best: Candidate) -> Candidate:
    """With the load that normal operation sheds, and the units that are past a limit, among its violations."""
    shed = best.optimum.shed.real
    unserved = [Breach("load_shed_mw", bus, shed[bus], 0.0, shed[bus]) for bus in np.flatnonzero(shed).tolist()]
    return replace(best, outcomes=[judge_given(best.flow).plus(best.flow.model, unserved), *best.outcomes[1:]])


def _described(problem: SecurityProblem, plain: Candidate, best: Candidate, start: PowerFlow) -> DispatchResult:
    """The dispatch with its verdict, and how and why it differs from the plain optimum."""
    result = describe(problem, best.flow, best.outcomes, best.engine, bus_prices(best))
    result.binding_constraints = binding_constraints(best)
    result.opf_cost_per_hour = plain.cost_per_hour
    result.security_cost_per_hour = best.cost_per_hour - plain.cost_per_hour
    result.moves, result.opf_units = shifts(plain, best, start), unit_results(plain.flow)
    result.opf_dc_links = dc_link_results(plain.flow)
    if len(pair := profiles_beside(plain, best, problem.emergency)) == 2:
        result.opf_profile, result.profile = pair
    if result.verdict == "insecure" and best.engine == "pandapower":
        result.notes.append("pandapower's solver cannot let a row give; the engine ipopt may find less violation.")
    elif result.verdict == "insecure":
        result.notes.append("Prices here include the penalty on the violations that remain.")
    if best.optimum.is_damped:
        result.notes.append("The search ended on a short step, so its prices are rough, and its cost may not be least.")
    return result
