"""The power side's three calculations."""

import time
from dataclasses import replace

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid.power.dispatch.engines.pandapower import beyond_pandapower
from gasgrid.power.dispatch.search import Candidate, Search
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.outages import NORMAL
from gasgrid.power.flow.factors import AcFactors, DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.costs import REACTIVE_COSTS
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model, build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import DispatchOptions, ScreenOptions, SensitivityOptions
from gasgrid.power.results.describe import binding_constraints, bus_prices, describe, empty_result, unit_results
from gasgrid.power.results.models import DispatchResult, Matrix, SensitivityResult
from gasgrid.power.results.profile import profile, profiles_beside, shifts
from gasgrid.power.screening.given_set_points import dispatch_breaches, given_dispatch, given_flow, judge_given
from gasgrid.power.screening.limits import Breach
from gasgrid.power.screening.problem import Study, prepare
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.gaps import reviewed
from gasgrid_base.limits import MAX_MATRIX_CELLS
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress

_SEARCH_SHARE = 0.93  # of the time limit; the rest is for working out the load to shed


def dispatch(
    grid: Grid,
    impact: Impact | None = None,
    coupling: Coupling | None = None,
    options: DispatchOptions | None = None,
    *,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> DispatchResult:
    """The cheapest dispatch found that survives every event of the mode, or else the least violating one."""
    options = options or DispatchOptions()
    return dispatch_study(prepare(grid, impact, coupling, options), options, workers or LocalWorkers(), progress)


def check_engine(study: Study, options: DispatchOptions) -> None:
    if options.engine == "pandapower" and (reason := beyond_pandapower(study.model)):
        raise refusal("options", "engine", f"pandapower's solver {reason}")


def dispatch_study(study: Study, options: DispatchOptions, workers: Workers, progress: Progress) -> DispatchResult:
    check_engine(study, options)
    result = _search(study, options, workers, progress)
    if study.preventive_events is not None:
        same = {event.effect for event in study.events} == {event.effect for event in study.preventive_events}
        other = result if same else _search(replace(study, events=study.preventive_events), options, workers, progress)
        result.preventive_verdict, result.preventive_cost_per_hour = other.verdict, other.cost_per_hour
        if result.verdict == other.verdict == "secure":
            result.saving_per_hour = (other.cost_per_hour or 0) - (result.cost_per_hour or 0)
    return result


def _search(study: Study, options: DispatchOptions, workers: Workers, progress: Progress) -> DispatchResult:
    deadline = study.deadline - (1 - _SEARCH_SHARE) * options.time_limit
    search = Search(study.model, study.events, study.emergency, options.engine, deadline, workers, progress)
    found = search.run()
    if found and found.violation and (floors := _floors_against_trips(found)) is not None:
        other = Search(
            study.model, study.events, study.emergency, options.engine, deadline, workers, progress, floors
        ).run()
        if other and len(other.outcomes) > len(study.events) and other.violation < found.violation:
            found = other
    if found is None or found.flow.normal is None:
        advice = " The engine ipopt can return the least violating one." if options.engine == "pandapower" else ""
        result = empty_result(study, search.engine_name, "No dispatch was found for normal operation." + advice)
    else:
        shed = found.optimum.shed.real
        unserved = [Breach("load_shed_mw", bus, shed[bus], 0.0, shed[bus]) for bus in np.flatnonzero(shed).tolist()]
        outcomes = [found.outcomes[0].plus(unserved + dispatch_breaches(found.flow)), *found.outcomes[1:]]
        result = describe(study, found.flow, outcomes, found.engine, bus_prices(found))
        result.binding_constraints = binding_constraints(found)
        result.opf_cost_per_hour = (plain := search.plain or found).cost_per_hour
        result.security_cost_per_hour = found.cost_per_hour - result.opf_cost_per_hour
        result.moves, result.opf_units = shifts(plain, found), unit_results(plain.flow)
        if len(pair := profiles_beside(plain, found, study.emergency)) == 2:
            result.opf_profile, result.profile = pair
        if result.verdict == "insecure":
            result.notes.append(
                "pandapower's solver cannot let a row give; the engine ipopt may find less violation."
                if found.engine == "pandapower"
                else "Prices here include the penalty on the violations that remain."
            )
    result.time_limit_reached = search.out_of_time
    return result


def _floors_against_trips(found: Candidate) -> Floats | None:
    """The outputs from which units would ride through the partial losses that now trip them, if any can.

    A trip is a step in the response, which no row can see across, so that side of it is searched apart.
    """
    units = found.flow.model.units
    floors = units.p_min.copy()
    for event in (outcome.event for outcome in found.outcomes if outcome.count):
        lost = found.flow.damage(event).lost
        for unit, share in event.lost.items():
            if share < lost[unit] and (needed := units.p_stable[unit] / (1 - share)) <= units.p_max[unit]:
                floors[unit] = max(floors[unit], needed)
    return floors if (floors > units.p_min).any() else None


def screen(
    grid: Grid,
    impact: Impact | None = None,
    coupling: Coupling | None = None,
    options: ScreenOptions | None = None,
    *,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> DispatchResult:
    """Judge a given dispatch against every event of the mode, without optimising."""
    options = options or ScreenOptions()
    return screen_study(prepare(grid, impact, coupling, options), options, workers or LocalWorkers(), progress)


def check_screening(study: Study, options: ScreenOptions) -> None:
    given_dispatch(study.model, options.units or [])
    if options.detail not in {None, *(name for event in (NORMAL, *study.events) for name in event.ids)}:
        raise refusal("options", "detail", f"the mode {study.mode} has no event {options.detail!r}")


def screen_study(study: Study, options: ScreenOptions, workers: Workers, progress: Progress) -> DispatchResult:
    check_screening(study, options)
    flow = given_flow(study.model, options.units)
    if flow.normal is None:
        return empty_result(study, None, "No AC solution was found for this dispatch in normal operation.")
    normal = judge_given(flow)
    outcomes = screen_events(flow, study.events, study.emergency, workers, study.deadline, progress)
    result = describe(study, flow, [normal, *outcomes], None)
    result.time_limit_reached = time.time() >= study.deadline
    name = options.detail or max((normal, *outcomes), key=lambda each: (each.severity, each.worst_loading)).event.id
    if detailed := [outcome.event for outcome in (normal, *outcomes) if name in outcome.event.ids]:
        result.profile = profile(flow, replace(detailed[0], id=name), study.emergency)
    return result


def monitored(grid: Grid, options: SensitivityOptions) -> tuple[Model, dict[str, int], dict[str, int]]:
    """The model, and the positions of the branches and buses asked for."""
    model, faults = build_model(grid), Faults()
    branch_position = {name: b for b, name in enumerate(model.branch_ids)}
    chosen: dict[str, dict[str, int]] = {}
    for field, known, directory in (
        ("branches", branch_position, model.branches),
        ("buses", model.bus_position, model.buses),
    ):
        asked = getattr(options, field)
        chosen[field] = dict(known) if asked is None else {}
        for name in asked or ():
            try:
                own = name if field == "branches" and name in known else directory.ids[directory.find(name)]
                chosen[field][name] = known[own]
            except Unresolved as error:
                faults.add("options", field, str(error))
            except KeyError:
                faults.add("options", field, f"the grid has no {name!r} in service")
        if len(chosen[field]) * max(model.size, len(branch_position)) > MAX_MATRIX_CELLS:
            faults.add("options", field, f"over the limit of {MAX_MATRIX_CELLS:,} cells in a matrix; name fewer")
    faults.raise_any()
    return model, chosen["branches"], chosen["buses"]


def sensitivities(grid: Grid, options: SensitivityOptions | None = None) -> SensitivityResult:
    """PTDF and LODF of the DC model, and voltage sensitivities at the grid file's own dispatch."""
    options = options or SensitivityOptions()
    model, chosen, buses = monitored(grid, options)
    branches, rows = list(chosen), list(chosen.values())
    state = PowerFlow(model, given_dispatch(model, []), slack_only=True, unlimited=model.units.regulates).normal
    if state is None:
        raise refusal("grid", "", "no AC solution was found for the grid's own dispatch")
    dc, ac = DcFactors(model), AcFactors(model, state)
    responses, columns = [ac.voltage(at) for at in buses.values()], list(model.bus_position.values())

    def by_bus(rows: list[str], values: Floats) -> Matrix:
        return Matrix(
            rows=rows, columns=list(model.bus_position), values=values.reshape(-1, model.size)[:, columns].tolist()
        )

    everything = range(len(model.branch_ids))
    lodf = np.hstack([np.zeros((len(rows), 0)), *(dc.lodf(everything[k : k + 256])[rows] for k in everything[::256])])
    return SensitivityResult(
        ptdf=by_bus(branches, dc.ptdf(rows)),
        lodf=Matrix(
            rows=branches,
            columns=model.branch_ids,
            values=[[None if v != v else v for v in row] for row in lodf.tolist()],
        ),
        voltage_per_mw=by_bus(list(buses), np.array([each.by_p for each in responses]) / model.base_mva),
        voltage_per_mvar=by_bus(list(buses), np.array([each.by_q for each in responses]) / model.base_mva),
        gaps=reviewed([each for each in model.gaps if each.code not in (REACTIVE_COSTS, "unrated")], options.accept),
        notes=list(model.notes),
    )
