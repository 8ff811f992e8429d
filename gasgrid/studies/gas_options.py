"""The options of the gas side's studies, and the network as they make it."""

import json
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gasflow import GasNetwork, Overlay, TransientOptions, apply_overlay
from gasflow.network.document import PipeLaw
from gasflow.whatif.options import DEFAULT_CONTINGENCIES, PRESSURE_MARGIN, Stages, Start
from gasgrid.studies.tasks import Task
from gasgrid_base.documents import Flag, Share, Title, as_list
from gasgrid_base.gaps import Accepting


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


def network_of(task: Task, options: GasOptions) -> GasNetwork:
    network = GasNetwork.parse(json.loads(task.all("network")[0]))
    overlays = [*map(json.loads, task.all("overlay")), options.overlay]
    for overlay in [*overlays, options.pipe_law and {"pipe_law": options.pipe_law}]:
        if overlay:
            network = apply_overlay(network, Overlay.parse(overlay))
    return network
