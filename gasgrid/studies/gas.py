"""The gas side's studies."""

import json
import secrets
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, computed_field

from gasflow import GasNetwork, Overlay, TransientOptions, apply_overlay, optimize, simulate, solve_flow
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.document import Event, PipeLaw
from gasflow.results.models import FlowResult, NodeResult, OptimumResult, WhatIfResult
from gasflow.steady.flow import check_pressure_sources
from gasflow.whatif.history import TransientResult, history, one_contingency
from gasflow.whatif.intact import PRESSURE_MARGIN
from gasflow.whatif.start import Start, Sweep, prepare_sweep
from gasflow.whatif.sweep import DEFAULT_CONTINGENCIES, Stages, run_sweep
from gasgrid.exchange import SupplyLoss
from gasgrid.studies.publishing import revealing_names
from gasgrid.studies.tasks import Run, Study, Task
from gasgrid_base.documents import Flag, Share, Title, as_list
from gasgrid_base.faults import Fault, Faults, InputError
from gasgrid_base.gaps import Accepting, Verdict, verdict_of
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress


def _law_name(value: Any) -> Any:
    return value.lower().replace("-", "_") if isinstance(value, str) else value


class GasOptions(Accepting):
    overlay: dict[str, Any] | None = Field(None, description="A gasgrid.gas-overlay, applied after any stored one")
    pipe_law: Annotated[PipeLaw, BeforeValidator(_law_name)] | None = None


class OptimumOptions(GasOptions):
    pressure_margin: Share = Field(
        PRESSURE_MARGIN,
        description="The share by which the optimum keeps each plant above its trip pressure, if that curtails nothing",
    )


class StartOptions(OptimumOptions, TransientOptions):
    start: Start = Field("optimum", description="Events start from the optimal flow, or from the file's own set points")


class StageOptions(StartOptions):
    stage: Stages = "both"
    minutes_to_trip: Flag = Field(True, description="Simulate each contingency that trips a plant")


class HistoryOptions(StartOptions):
    contingency: Title = Field(description="Such as pipe:1-2")


class SweepOptions(StageOptions):
    contingencies: Annotated[
        list[Title],
        Field(
            min_length=1, description="pipes, compressors, units, supplies, regulators, events, or ids such as pipe:1-2"
        ),
        BeforeValidator(as_list, json_schema_input_type=list[str] | str),
    ] = list(DEFAULT_CONTINGENCIES)
    pairs: Annotated[
        list[Title],
        Field(description="Kinds or ids, as for contingencies. Every two of them are also lost together"),
        BeforeValidator(as_list, json_schema_input_type=list[str] | str),
    ] = []


class WhatIfOptions(SweepOptions):
    detail: Flag = Field(False, description="Give each stage's pressures and flows")


class CloseUp(BaseModel):
    id: str
    pre: list[NodeResult] | None = None
    post: list[NodeResult] | None = None
    transient: TransientResult | None = Field(description="With the plants' pressures alone")


class WhatIfStudy(WhatIfResult):
    worst: CloseUp | None = Field(None, description="The pressures of the contingency that is ranked first")

    @computed_field(description="insecure: some contingency costs a plant fuel")  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        stages = [stage for each in self.contingencies for stage in (each.pre, each.post) if stage]
        complete = bool(stages and self.plants) and self.normal.status != "unsolved"
        return verdict_of(violated=any(stage.lost_share for stage in stages), complete=complete, gaps=self.gaps)


def network_of(task: Task, options: GasOptions) -> GasNetwork:
    network = GasNetwork.parse(json.loads(task.all("network")[0]))
    overlays = [*map(json.loads, task.all("overlay")), options.overlay]
    for overlay in [*overlays, options.pipe_law and {"pipe_law": options.pipe_law}]:
        if overlay:
            network = apply_overlay(network, Overlay.parse(overlay))
    return network


def check_sweep(network: GasNetwork, options: SweepOptions) -> None:
    circuit, faults = build_circuit(network), Faults()
    faults.attempt(partial(check_pressure_sources, in_service=False), circuit)
    faults.attempt(list_contingencies, circuit, options.contingencies, options.pairs)
    faults.raise_any()


def _flow(task: Task, options: GasOptions) -> Run:
    network = network_of(task, options)
    check_pressure_sources(build_circuit(network))
    return lambda workers, progress: solve_flow(network, accept=options.accept)


def _optimization(task: Task, options: OptimumOptions) -> Run:
    network = network_of(task, options)
    return lambda workers, progress: optimize(network, pressure_margin=options.pressure_margin, accept=options.accept)


def sweep(
    network: GasNetwork, options: SweepOptions, secret: bytes, workers: Workers, progress: Progress
) -> tuple[Sweep, WhatIfResult]:
    progress("normal operation", 0, 1)
    circuit, detail = build_circuit(network), getattr(options, "detail", False)
    start = prepare_sweep(circuit, start=options.start, pressure_margin=options.pressure_margin, detail=detail)
    chosen = list_contingencies(circuit, options.contingencies, options.pairs)
    transient = options if options.minutes_to_trip else None
    secret = secret or secrets.token_bytes(32)
    result = run_sweep(start, chosen, options.stage, transient, secret, workers, progress, options.accept)
    result.notes += revealing_names(network, result)
    return start, result


def _what_if(task: Task, options: WhatIfOptions) -> Run:
    network = network_of(task, options)
    check_sweep(network, options)

    def run(workers: Workers, progress: Progress) -> WhatIfStudy:
        start, result = sweep(network, options, task.secret, workers, progress)
        if not result.contingencies:
            return WhatIfStudy(**vars(result))
        chosen = list_contingencies(start.circuit, options.contingencies, options.pairs)
        worst = [each for each in chosen if each.id == result.contingencies[0].id]
        again = run_sweep(replace(start, detail=True), worst, options.stage, None, b"", LocalWorkers(1), no_progress)
        stages = {name: getattr(again.contingencies[0], name) for name in ("pre", "post")}
        course = (
            history(start, worst[0], options, options.accept)
            if options.minutes_to_trip and start.circuit.plants
            else None
        )
        pressures = {name: stage.state.nodes for name, stage in stages.items() if stage}
        timed = course and course.model_copy(update={"nodes": []})
        return WhatIfStudy(**vars(result), worst=CloseUp(id=worst[0].id, **pressures, transient=timed))

    return run


def _transient(task: Task, options: HistoryOptions) -> Run:
    network = network_of(task, options)
    check_pressure_sources(build_circuit(network), in_service=False)
    one_contingency(network, options.contingency)
    return lambda workers, progress: simulate(
        network,
        options.contingency,
        options,
        start=options.start,
        pressure_margin=options.pressure_margin,
        accept=options.accept,
    )


def _answer(task: Task, options: StageOptions) -> Run:
    """A what-if whose contingencies are the power side's scenarios, under the power side's ids."""
    network, question = network_of(task, options), SupplyLoss.parse(json.loads(task.all("supply-loss")[0]))
    machines: dict[str, list[str]] = {}
    for each in (compressor for compressor in network.compressors if compressor.drive == "electric"):
        machines.setdefault(each.station or each.id, []).append(f"compressor:{each.id}")
    if unknown := [name for name in question.stations if name not in machines]:
        raise InputError(Fault(f"station {name}", "id", "the network has no such electric station") for name in unknown)
    events = [
        Event(id=scenario, outages=[machine for station in stations for machine in machines[station]])
        for scenario, stations in question.groups().items()
    ]
    network, chosen = (
        network.model_copy(update={"events": events}),
        SweepOptions(**vars(options), contingencies=["events"]),
    )
    check_sweep(network, chosen)

    def run(workers: Workers, progress: Progress) -> WhatIfResult:
        result, groups = sweep(network, chosen, task.secret, workers, progress)[1], question.groups()
        result.answers = question.id
        for each in result.contingencies:
            each.scenario = each.id.removeprefix("event:")
            each.id = "stations:" + "+".join(groups[each.scenario])
        return result

    return run


STUDIES = {
    "flow": Study(GasOptions, FlowResult, _flow),
    "optimization": Study(OptimumOptions, OptimumResult, _optimization),
    "what-if": Study(WhatIfOptions, WhatIfStudy, _what_if),
    "transient": Study(HistoryOptions, TransientResult, _transient),
    "answer": Study(StageOptions, WhatIfResult, _answer),
}
