"""The gas side's studies that start from the optimal flow."""

import json
import secrets
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pydantic import BaseModel, Field, computed_field

from gasflow import GasNetwork, optimize, simulate
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.document import Event
from gasflow.results.models import NetworkState, NodeResult, OptimumResult, WhatIfResult
from gasflow.steady.flow import check_pressure_sources
from gasflow.whatif.history import TransientResult, history, one_contingency
from gasflow.whatif.start import Sweep, prepare_sweep
from gasflow.whatif.sweep import run_sweep
from gasgrid.exchange import SupplyLoss
from gasgrid.studies.gas_options import (
    HistoryOptions,
    OptimumOptions,
    StageOptions,
    SweepOptions,
    WhatIfOptions,
    network_of,
)
from gasgrid.studies.memory import MEMORY
from gasgrid.studies.publishing import revealing_names
from gasgrid.studies.tasks import Run, Study, Task
from gasgrid_base.faults import Fault, Faults, InputError
from gasgrid_base.gaps import Verdict, verdict_of
from gasgrid_base.workers import LocalWorkers, Progress, Workers, no_progress

_BYTES_PER_NODE = 4000  # of two normal states, with their links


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


def check_sweep(network: GasNetwork, options: SweepOptions) -> None:
    circuit, faults = build_circuit(network), Faults()
    faults.attempt(partial(check_pressure_sources, in_service=False), circuit)
    faults.attempt(list_contingencies, circuit, options.contingencies, options.pairs)
    faults.raise_any()


def _optimization(task: Task, options: OptimumOptions) -> Run:
    network = network_of(task, options)
    return lambda workers, progress: optimize(network, pressure_margin=options.pressure_margin, accept=options.accept)


def sweep(
    network: GasNetwork,
    options: SweepOptions,
    secret: bytes,
    workers: Workers,
    progress: Progress,
    warm_start: NetworkState | None = None,
) -> tuple[Sweep, WhatIfResult]:
    progress("normal operation", 0, 1)
    circuit, detail = build_circuit(network), getattr(options, "detail", False)
    start = prepare_sweep(
        circuit, start=options.start, pressure_margin=options.pressure_margin, detail=detail, warm_start=warm_start
    )
    chosen = list_contingencies(circuit, options.contingencies, options.pairs)
    transient = options if options.minutes_to_trip else None
    secret = secret or secrets.token_bytes(32)
    result = run_sweep(start, chosen, options.stage, transient, secret, workers, progress, options.accept)
    result.notes += revealing_names(network, result)
    return start, result


class _LastSweep(NamedTuple):
    inputs: Hashable
    warm_start: NetworkState | None
    optimum: NetworkState | None


def _next_sweep(
    task: Task, network: GasNetwork, options: SweepOptions, workers: Workers, progress: Progress
) -> tuple[Sweep, WhatIfResult]:
    """The search for the normal optimum starts from the series' last, whatever telemetry has come since.

    With none it starts where it did before. So it ends at the same digits, and the power side's outcomes still hold.
    """
    conditions, inputs = task.conditions("overlay", "supply-loss"), task.conditions("supply-loss")
    last: _LastSweep = MEMORY.take(task.series, conditions) or _LastSweep(None, None, None)
    warm_start = last.warm_start if last.inputs == inputs else last.optimum
    start, result = sweep(network, options, task.secret, workers, progress, warm_start)
    optimum = result.normal if result.normal.status == "optimal" else None
    MEMORY.keep(task.series, conditions, _LastSweep(inputs, warm_start, optimum), _BYTES_PER_NODE * len(network.nodes))
    return start, result


def _what_if(task: Task, options: WhatIfOptions) -> Run:
    network = network_of(task, options)
    check_sweep(network, options)

    def run(workers: Workers, progress: Progress) -> WhatIfStudy:
        start, result = _next_sweep(task, network, options, workers, progress)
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
        result, groups = _next_sweep(task, network, chosen, workers, progress)[1], question.groups()
        result.answers = question.id
        for each in result.contingencies:
            each.scenario = each.id.removeprefix("event:")
            each.id = "stations:" + "+".join(groups[each.scenario])
        return result

    return run


STUDIES = {
    "optimization": Study(OptimumOptions, OptimumResult, _optimization),
    "what-if": Study(WhatIfOptions, WhatIfStudy, _what_if),
    "transient": Study(HistoryOptions, TransientResult, _transient),
    "answer": Study(StageOptions, WhatIfResult, _answer),
}
