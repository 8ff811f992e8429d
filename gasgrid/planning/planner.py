"""A planning study: the plan, what it is compared with, and its checks."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from gasgrid.planning.blocks.frame import View
from gasgrid.planning.case import Case, System, resolve, with_demand
from gasgrid.planning.document import Fidelity, PlanOptions
from gasgrid.planning.export import ac_screening
from gasgrid.planning.kernel import KernelSearch
from gasgrid.planning.results import Build, Compared, GasCheck, Peak, PlanResult, StageResult
from gasgrid.planning.search import search
from gasgrid.planning.solver import Checked, Solver, gap_between
from gasgrid_base.gaps import Gap, reviewed
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress

# Shares of the time: for the MILP before the search, the search, checking the last plan proposed, and the AC screening.
_TRIAL_SHARE, _SEARCH_SHARE, _LAST_SHARE, _CHECK_SHARE = 0.15, 0.25, 0.2, 0.05
_SWEEP = (0.8, 0.9, 1.1, 1.2)


@dataclass(frozen=True)
class _Planner:
    options: PlanOptions
    workers: Workers
    progress: Progress

    def solve(self, case: Case, view: View, fixed: Mapping[int, int]) -> tuple[Solver, float | None]:
        """The solver as it ends, and the cost of the search's plan."""
        method, seconds = self.options.method, (1 - _CHECK_SHARE) * self.options.time_limit
        solver = Solver(case, view, self.options.gap, time.time() + seconds, self.workers, self.progress, fixed)
        first = None
        if solver.uses_cuts:
            kernel = KernelSearch(solver)
            first = kernel.first_plan() if method != "milp" else None
            if method != "search" and (solver.best or not view.gas):
                kernel.close_gap()
        elif method == "auto":
            solver.run(_TRIAL_SHARE * seconds)
        if method != "milp" and first is None and not solver.ended:
            first = search(solver, min(seconds * (0.8 if method == "search" else _SEARCH_SHARE), solver.seconds_left))
        if method != "search":
            proposed = solver.run((1 - _LAST_SHARE) * solver.seconds_left)
            if (solver.best is None or solver.out_of_time) and not solver.ended and solver.seconds_left > 0:
                search(solver, solver.seconds_left / 2, proposed)
        return solver, first

    def comparisons(self, case: Case) -> Iterator[tuple[str, Solver]]:
        view = View.of(case, case.plan.fidelity)
        if "independent" in self.options.compare:
            yield "independent", self._independent(case, view)
        for factor in _SWEEP if "load" in self.options.compare else ():
            yield (
                f"load {factor - 1:+.0%}",
                self.solve(resolve(with_demand(case.system, factor), self.options), view, {})[0],
            )
        for fidelity in get_args(Fidelity) if "fidelity" in self.options.compare else ():
            if fidelity != case.plan.fidelity:
                yield fidelity, self.solve(case, View.of(case, fidelity), {})[0]

    def _independent(self, case: Case, view: View) -> Solver:
        """The grid is planned as if gas were everywhere, the pipes for today's takers; then both run as one system."""
        gas_side = [k for k, option in enumerate(case.options) if option.on_gas_side]
        fixed = dict.fromkeys(gas_side, len(case.plan.stages))
        for own, keep in ((replace(view, gas="pooled"), gas_side), (replace(view, power=None), [])):
            if (solver := self.solve(case, own, fixed)[0]).best is None:
                return solver
            fixed = {k: stage for k, stage in enumerate(solver.best.builds.tolist()) if k not in keep}
        return self.solve(case, view, fixed)[0]


def _summary(solver: Solver) -> dict[str, Any]:
    case, best = solver.case, solver.best
    if best is None:
        return {"status": "infeasible" if solver.bound == np.inf else "unknown"}
    builds = [
        Build(id=o.id, kind=o.kind, year=case.years[stage], cost=o.cost, place=o.place, size=o.description)
        for o, stage in zip(case.options, best.builds, strict=True)
        if stage < len(case.plan.stages)
    ]
    return {
        "status": "optimal" if solver.closed else "feasible",
        "gap": gap_between(best.total, solver.bound) if np.isfinite(solver.bound) else None,
        "total_cost": round(best.total, 6),
        "investment_cost": round(sum(build.cost * case.discount(build.year) for build in builds), 6),
        "builds": sorted(builds, key=lambda build: build.year),
    }


def _stage(case: Case, best: Checked, stage: int) -> StageResult:
    states = {at: state for at, state in best.states.items() if at.stage == stage}
    base, unit = case.power.model.base_mva if case.power else 0, case.gas.circuit.flow_unit if case.gas else 0

    def yearly(name: str, scale: float = 1.0) -> float:
        mean = sum(case.time_share[at[1:3]] * getattr(state, name).constant.sum() for at, state in states.items())
        return round(max(0.0, mean * scale * (case.plan.hours_per_year or 8760)), 3)

    at = max(
        states,
        key=lambda at: (
            case.power_demand(at) if base else 0,
            case.gas_demand(at),
            -states[at].spilt.constant.sum(),
            case.time_share[at[1:3]],
        ),
    )
    peak, output, ids = states[at], states[at].output.constant.copy(), dict[int, str]()
    if case.power:
        units = case.power.model.units
        ids = {u: name for u, name in enumerate(units.ids) if not units.is_converter[u]}
        output[case.power.battery_unit] = peak.stored.constant
    burners = np.flatnonzero(case.gas.coupled).tolist() if case.gas else []
    return StageResult(
        year=case.years[stage],
        investment=sum(option.cost for option, built in zip(case.options, best.builds, strict=True) if built == stage),
        power_curtailed_mwh=yearly("shed", base),
        gas_curtailed_m3=yearly("curtailed", unit / 24),
        spilled_mwh=yearly("spilt"),
        co2_t=yearly("tonnes"),
        peak=Peak(
            scenario=case.plan.scenarios[at.scenario].id,
            period=at.period,
            units_mw={name: round(base * output[u], 6) + 0.0 for u, name in ids.items()},
            idle_units=[name for u, name in ids.items() if peak.on.constant[u] < 0.5],
            fuel_m3_per_day={
                case.gas.circuit.offtakes[k].id: max(unit * peak.fuel.constant[k], 0) for k in burners if case.gas
            },
        ),
    )


def _gas_check(solver: Solver, best: Checked) -> GasCheck:
    """A transport model's plan is not held to the physics, but it is shown how it fares."""
    if solver.view.gas == "physics":
        return GasCheck(
            passed=True, states=best.gas_states, worst_unserved_share=best.unserved, refinements=solver.refinements
        )
    verdicts = solver.verdicts(best.builds, best.states).values()
    passed = sum(each.passed for each in verdicts) == len(best.states)
    return GasCheck(
        passed=passed, states=len(verdicts), worst_unserved_share=max(v.unserved for v in verdicts), refinements=0
    )


def _gaps(case: Case) -> Iterator[Gap]:
    if case.power:
        yield from case.power.gaps
    if case.system.network:
        yield from case.system.network.gaps or ()


def plan(
    system: System,
    options: PlanOptions | None = None,
    *,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> PlanResult:
    """The cheapest plan found that the checks confirm, for a `system` from `read_system`.

    The result's `builds` say what to build and when, its `status` and `gap` how near the optimum that is proved to
    be, and its `ac_screening` how each stage's peak fares in AC.

    Raises `InputError` if the plan does not fit its networks or the options.

        result = plan(read_system("garver6.m"), PlanOptions(security="n-1"))
    """
    options, workers = options or PlanOptions(), workers or LocalWorkers()
    case, planner = resolve(system, options), _Planner(options, workers, progress)
    solver, first = planner.solve(case, View.of(case, case.plan.fidelity), {})
    result = PlanResult(
        **_summary(solver),
        security=case.plan.security,
        fidelity=case.plan.fidelity,
        lower_bound=solver.bound if np.isfinite(solver.bound) else None,
        first_plan_cost=first,
        outages_in_model=sorted({moment.outage for moment in (*solver.outages, *(cut.moment for cut in solver.cuts))}),
        time_limit_reached=(solver.out_of_time or solver.seconds_left <= 0) and not solver.ended,
        gaps=reviewed(_gaps(case), options.accept),
        notes=list(system.notes),
    )
    if solver.excluded:
        result.notes.append(
            f"{len(solver.excluded)} plans were passed over that the gas solver could neither confirm nor refute."
        )
    if best := solver.best:
        stages, spare = range(len(case.plan.stages)), max(solver.seconds_left + _CHECK_SHARE * options.time_limit, 1)
        solver.deadline = time.time() + spare
        result.costs = {kind: round(cost, 6) for kind, cost in best.costs.items() if abs(cost) > 1e-9 * abs(best.total)}
        result.stages = [_stage(case, best, stage) for stage in stages]
        result.gas_check = _gas_check(solver, best) if case.gas else None
        result.ac_screening = [
            ac_screening(case, result, t, spare / len(stages), options.accept, workers) for t in stages if case.power
        ]
        if result.gas_check and not result.gas_check.passed:
            result.notes.append("Warning: the real gas network cannot carry this plan. Plan at full-physics fidelity.")
    result.comparisons = [Compared(id=name, **_summary(each)) for name, each in planner.comparisons(case)]
    return result
