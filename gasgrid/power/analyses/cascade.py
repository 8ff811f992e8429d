"""The way back: an outage stops compressors, the gas side says which plants that costs, and that is screened too."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from gasgrid.exchange.impact import Column, Impact
from gasgrid.exchange.supply_loss import SupplyLoss, scenario_of
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.gas_scenarios import gas_event
from gasgrid.power.flow.event import Event, together
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import CascadeOptions, SecurityOptions
from gasgrid.power.results.describe import judged, violations_of
from gasgrid.power.results.findings import dark_load, flow_gaps, with_dark_load
from gasgrid.power.results.models import Judged, Violation
from gasgrid.power.screening.given_set_points import given_dispatch
from gasgrid.power.screening.in_force import in_force
from gasgrid.power.screening.limits import Outcome, judge
from gasgrid.power.screening.problem import SecurityProblem, prepare, unnamed_gaps, validity_gaps
from gasgrid.power.screening.sweep import batch_size
from gasgrid_base.arrays import Bools
from gasgrid_base.faults import refusal
from gasgrid_base.gaps import Gap, Verdict, reviewed, verdict_of
from gasgrid_base.workers import LocalWorkers, Progress, Workers, batches, no_progress


class Step(BaseModel):
    kind: Literal["outage", "stations-lost", "plants-lost", "violations"]
    elements: dict[str, str] = Field(description="Each element, with what happens to it")


class Cascade(BaseModel):
    id: str = Field(description="The outage that starts it")
    status: Literal["secure", "violated", "waiting"] = Field(description="waiting: for the gas side's answer")
    steps: list[Step]
    stations: list[str]
    lost_share: dict[str, float] = Field(description="By plant")
    output_lost_mw: float
    load_cut_off_mw: float


class StationRisk(BaseModel):
    id: str
    outages: int = Field(description="Those that stop it")
    violating_outages: int
    worst_output_lost_mw: float


class CascadeResult(BaseModel):
    verdict: Verdict
    finished: bool = Field(description="If not, the gas side has yet to answer `supply_loss`")
    cascades: list[Cascade] = Field([], description="The worst first")
    stations: list[StationRisk] = Field([], description="Those whose supply matters most come first")
    violations: list[Violation] = []
    accepted_violations: list[Violation] = []
    supply_loss: dict[str, Any] = Field(description="The gasgrid.supply-loss document to publish")
    gaps: list[Gap] = []
    judged: Judged | None = None
    notes: list[str] = []


@dataclass
class _Trace:
    cascade: Cascade | None = None
    outcomes: list[Outcome] = field(default_factory=list)
    asked: list[frozenset[str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Tracer:
    problem: SecurityProblem
    flow: PowerFlow
    answers: dict[str, list[Column]]

    def _unsupplied(self, states: Sequence[AcState], dark: Bools) -> dict[str, str]:
        assert self.problem.ties is not None
        causes = {}
        for station in self.problem.ties.coupling.stations:
            bus = self.problem.ties.station_bus[station.id]
            lowest = min(state.now.vm[bus] if state.solved else 0.0 for state in states)
            if dark[bus]:
                causes[station.id] = "cut off"
            elif lowest < station.min_vm_pu:
                causes[station.id] = f"voltage {lowest:.3f} pu" if lowest else "voltage collapse"
        return causes

    def trace(self, outage: Event) -> _Trace:
        model, ties, found = self.problem.model, self.problem.ties, _Trace()
        assert ties is not None
        flow, dark = self.flow, np.isin(np.arange(model.size), outage.dark)
        most_dark = self.problem.options.max_consequential_load_mw
        events, steps = [outage], [Step(kind="outage", elements={outage.id: "lost"})]
        stopped, shares, waiting = dict[str, str](), dict[str, float](), False
        while not waiting:
            states = [flow.after(event) for event in events]
            found.outcomes += [with_dark_load(flow, judge(model, s, self.problem.emergency), most_dark) for s in states]
            if not (fresh := {s: why for s, why in self._unsupplied(states, dark).items() if s not in stopped}):
                break
            stopped |= fresh
            steps.append(Step(kind="stations-lost", elements=fresh))
            found.asked.append(frozenset(stopped))
            columns, earlier, events = self.answers.get(scenario_of(stopped), []), dict(shares), []
            for column in columns:
                lost = earlier | {plant: max(share, earlier.get(plant, 0)) for plant, share in column.lost.items()}
                shares |= {plant: max(share, shares.get(plant, 0)) for plant, share in lost.items()}
                gas = gas_event(f"{outage.id}+gas-{len(found.asked)}:{column.stage}", ties, lost, column.change_mw)
                events.append(together(gas.id, outage, gas))
            if more := {plant: f"{share:.0%} lost" for plant, share in shares.items() if share > earlier.get(plant, 0)}:
                steps.append(Step(kind="plants-lost", elements=more))
            waiting = not columns
        if not stopped:
            return found
        broken = violations_of(model, sorted(found.outcomes, key=lambda outcome: -outcome.severity))
        if broken:
            worst: dict[str, str] = {}
            for v in broken:
                worst.setdefault(v.element, f"{v.quantity} {v.value:.4g}, limit {v.limit:.4g}")
            steps.append(Step(kind="violations", elements=worst))
        output = sum(
            share * flow.dispatch.p[unit] for unit, share in flow.damage(gas_event("", ties, shares, {})).lost.items()
        )
        found.cascade = Cascade(
            id=outage.id,
            status="waiting" if waiting else "violated" if broken else "secure",
            steps=steps,
            stations=list(stopped),
            lost_share=shares,
            output_lost_mw=model.base_mva * output,
            load_cut_off_mw=model.base_mva * dark_load(flow, outage),
        )
        return found


def _trace_batch(tracer: _Tracer, outages: Sequence[Event]) -> list[_Trace]:
    return [tracer.trace(outage) for outage in outages if time.time() < tracer.problem.deadline]


def prepare_cascade(
    grid: Grid, impact: Impact | None, coupling: Coupling | None, options: CascadeOptions
) -> SecurityProblem:
    if coupling is None or not coupling.stations:
        raise refusal("coupling", "stations", "a cascade needs a coupling that places the compressor stations")
    problem = prepare(
        grid, impact, coupling, SecurityOptions(mode="scopf", **options.model_dump(exclude={"units", "dc_links"}))
    )
    given_dispatch(problem.fuelled_model, options.units or [], options.dc_links or [])
    return problem


def cascade(
    grid: Grid,
    impact: Impact | None,
    coupling: Coupling | None,
    options: CascadeOptions | None = None,
    *,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> CascadeResult:
    """Follow every outage through the compressors that it stops and the plants that this costs.

    `impact` is the gas side's latest answer; begin with None. Until the result is `finished`, hand its `supply_loss`
    to the gas side and call again with the new answer. The verdict is never "secure" before that.

    Raises `InputError` if the coupling places no station, or the inputs do not fit each other.

        question = cascade(grid, None, coupling).supply_loss
    """
    options = options or CascadeOptions()
    problem = prepare_cascade(grid, impact, coupling, options)
    present, notes = in_force(problem, options.units, options.dc_links), list(problem.model.notes)
    gaps = reviewed(problem.gaps, options.accept)
    if present is None:
        notes.append("No AC solution was found for this dispatch in normal operation.")
        verdict, nothing = verdict_of(violated=False, complete=False, gaps=gaps), SupplyLoss.of([]).to_data()
        return CascadeResult(verdict=verdict, finished=True, supply_loss=nothing, gaps=gaps, notes=notes)
    flow, answers = present.flow, dict[str, list[Column]]()
    if impact and impact.answers and impact.expired():
        notes.append("The gas side's answer has expired, and is not used.")
    elif impact and impact.answers and coupling:
        gaps += validity_gaps(impact, datetime.now(UTC)) + unnamed_gaps("plant", coupling.plants, impact.plants)
        for column in impact.columns():
            answers.setdefault(column.scenario, []).append(column)
    outages, traces = problem.outages, list[_Trace]()
    tasks = batches(outages, batch_size(problem.model))
    for batch in (workers or LocalWorkers()).map(
        _trace_batch, _Tracer(problem, flow, answers), tasks, releases_gil=True
    ):
        traces += batch
        progress("cascades", len(traces), len(outages))
    cascades = [trace.cascade for trace in traces if trace.cascade]
    outcomes = [*present.outcomes, *(outcome for trace in traces for outcome in trace.outcomes)]
    violations = violations_of(problem.model, sorted(outcomes, key=lambda outcome: -outcome.severity))
    finished = all(each.status != "waiting" for each in cascades)
    if unchecked := len(outages) - len(traces):
        notes.append(f"The time limit left {unchecked} outages unchecked.")
    gaps = reviewed([*gaps, *flow_gaps(flow, outcomes)], options.accept)
    return CascadeResult(
        verdict=verdict_of(violated=bool(violations), complete=finished and not unchecked, gaps=gaps),
        gaps=gaps,
        judged=judged(problem, len(traces), len(impact.plants) if impact and answers else 0),
        finished=finished,
        cascades=sorted(cascades, key=lambda each: (each.steps[-1].kind != "violations", -each.output_lost_mw)),
        stations=_ranked(cascades),
        violations=violations,
        accepted_violations=violations_of(problem.model, outcomes, accepted=True),
        supply_loss=SupplyLoss.of(group for trace in traces for group in trace.asked).to_data(),
        notes=notes,
    )


def _ranked(cascades: Sequence[Cascade]) -> list[StationRisk]:
    """The stations that start a cascade count before those that it takes along."""
    risks, starts = [], [name for each in cascades if each.lost_share for name in each.steps[1].elements]
    for station in sorted({station for each in cascades for station in each.stations}):
        its = [each for each in cascades if station in each.stations]
        violating, worst = sum(e.steps[-1].kind == "violations" for e in its), max(e.output_lost_mw for e in its)
        risks.append(StationRisk(id=station, outages=len(its), violating_outages=violating, worst_output_lost_mw=worst))
    return sorted(risks, key=lambda r: (-r.violating_outages, -r.worst_output_lost_mw, -starts.count(r.id)))
