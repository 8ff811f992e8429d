"""The gas side's studies."""

import json
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from app.studies.publishing import revealing_names
from app.studies.tasks import Run, Study, Task
from gasflow import GasNetwork, Overlay, apply_overlay, optimize, solve_flow, what_if
from gasflow.circuit import build_circuit
from gasflow.flow import check_pressure_sources
from gasflow.network import PipeLaw
from gasflow.operation import list_contingencies
from gasflow.results import FlowResult, OptimumResult, WhatIfResult
from gasflow.whatif import DEFAULT_CONTINGENCIES, Stages
from gasgrid_base.documents import Flag, Record, Title
from gasgrid_base.faults import Faults
from gasgrid_base.workers import Progress, Workers


def _law_name(value: Any) -> Any:
    return value.lower().replace("-", "_") if isinstance(value, str) else value


def _split(value: Any) -> Any:
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


class GasOptions(Record):
    overlay: dict[str, Any] | None = Field(None, description="A gasgrid.gas-overlay, applied after any stored one")
    pipe_law: Annotated[PipeLaw, BeforeValidator(_law_name)] | None = None


class SweepOptions(GasOptions):
    contingencies: Annotated[
        list[Title],
        Field(min_length=1, description="pipes, compressors, supplies, regulators, events, or ids such as pipe:1-2"),
        BeforeValidator(_split, json_schema_input_type=list[str] | str),
    ] = list(DEFAULT_CONTINGENCIES)
    stage: Stages = "both"


class WhatIfOptions(SweepOptions):
    detail: Flag = Field(False, description="Give each stage's pressures and flows")


def network_of(task: Task, options: GasOptions) -> GasNetwork:
    network = GasNetwork.parse(json.loads(task.all("network")[0]))
    overlays = [*map(json.loads, task.all("overlay")), options.overlay]
    for overlay in [*overlays, options.pipe_law and {"pipe_law": options.pipe_law}]:
        if overlay:
            network = apply_overlay(network, Overlay.parse(overlay))
    return network


def check_sweep(network: GasNetwork, options: SweepOptions) -> None:
    circuit, faults = build_circuit(network), Faults()
    faults.attempt(check_pressure_sources, circuit)
    faults.attempt(list_contingencies, circuit, options.contingencies)
    faults.raise_any()


def _flow(task: Task, options: GasOptions) -> Run:
    network = network_of(task, options)
    check_pressure_sources(build_circuit(network))
    return lambda workers, progress: solve_flow(network)


def _optimization(task: Task, options: GasOptions) -> Run:
    network = network_of(task, options)
    return lambda workers, progress: optimize(network)


def _what_if(task: Task, options: WhatIfOptions) -> Run:
    network = network_of(task, options)
    check_sweep(network, options)

    def run(workers: Workers, progress: Progress) -> WhatIfResult:
        chosen = options.model_dump(include={"stage", "contingencies", "detail"})
        result = what_if(network, **chosen, secret=task.secret, workers=workers, progress=progress)
        result.notes += revealing_names(network, result)
        return result

    return run


STUDIES = {
    "flow": Study(GasOptions, FlowResult, _flow),
    "optimization": Study(GasOptions, OptimumResult, _optimization),
    "what-if": Study(WhatIfOptions, WhatIfResult, _what_if),
}
