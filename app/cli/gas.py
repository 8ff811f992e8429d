"""`gasgrid gas`."""

import json
import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import gas_tables, timing
from app.cli.flags import Options, with_options
from app.cli.gas_units import METRIC, System, Units, units_for
from app.cli.running import (
    AsJson,
    Files,
    Inputs,
    Overlays,
    ProfileFile,
    Report,
    TimeZone,
    WorkerCount,
    check_writable,
    exchanged_data,
    has_open_gaps,
    profile_input,
    read_overlays,
    run_task,
    show,
    write,
)
from gasflow import GasNetwork, Overlay, apply_overlay, read_network
from gasflow.results.models import WhatIfResult
from gasgrid.studies.gas_options import (
    GasOptions,
    HistoryOptions,
    OptimumOptions,
    StageOptions,
    SweepOptions,
    WhatIfOptions,
)
from gasgrid.studies.tasks import canonical
from gasgrid_base.documents import pretty
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Unpublishable

commands = typer.Typer(no_args_is_help=True)

ImpactOut = Annotated[Path | None, typer.Option(metavar="OUT", help="Write the impact document here.")]
ValidFor = Annotated[int | None, typer.Option(min=1, max=10**8, help="When it expires. Default: never.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Of GasLib's nominations: a file's name, or an id.")]
Shown = Annotated[System, typer.Option(help="Of the tables: us is psig, MMSCFD and hp; us-energy has Dth/d.")]


def gas_inputs(files: list[Path], overlays: list[Path] | None, faults: Faults, scenario: str | None) -> Inputs:
    found = [
        ("network", faults.attempt(lambda: read_network(files, scenario=scenario))),
        *(("overlay", o) for o in read_overlays(overlays, faults)),
    ]
    return [(role, canonical(document)) for role, document in found if document]


def _units(system: System, inputs: Inputs) -> Units:
    if system is System.SI:
        return METRIC
    network = GasNetwork.parse(json.loads(dict(inputs)["network"]))
    for overlay in (content for role, content in inputs if role == "overlay"):
        network = apply_overlay(network, Overlay.parse(json.loads(overlay)))
    return units_for(system, network.gas)


def _run(kind: str, given: dict[str, Any], faults: Faults, more: Inputs | None = None) -> tuple[dict[str, Any], Units]:
    """`given` is a command's own arguments."""
    inputs = gas_inputs(given["files"], given["overlay"], faults, given["scenario"]) + (more or [])
    files = {"network": given["files"], "overlay": given["overlay"] or []}
    result = run_task(kind, inputs, given["options"], faults, given.get("workers"), given["report"], files)
    return result, _units(given.get("units", System.SI), inputs)


def _show(
    result: dict[str, Any], as_json: bool, as_text: Callable[[dict[str, Any]], None], *, solved: bool = True
) -> None:
    show(result, as_json, as_text, good=solved and not has_open_gaps(result))


def _steady(kind: str, given: dict[str, Any]) -> None:
    result, units = _run(kind, given, Faults())
    _show(result, given["as_json"], partial(gas_tables.gas_state, units=units), solved=result["status"] != "unsolved")


def _sweep(kind: str, given: dict[str, Any], faults: Faults, more: Inputs | None = None) -> None:
    from gasgrid.studies.publishing import impact_of

    check_writable(given["impact"], faults)
    (result, units), seconds = _run(kind, given, faults, more), given["valid_for_seconds"]
    if given["impact"]:
        until = datetime.now(UTC) + timedelta(seconds=seconds) if seconds else None
        try:
            write(given["impact"], pretty(impact_of(WhatIfResult.model_validate(result), valid_until=until).to_data()))
        except Unpublishable as refusal:
            print(f"{given['impact']} was not written. {refusal}", file=sys.stderr)
    _show(result, given["as_json"], partial(gas_tables.what_if, units=units))


@commands.command()
@with_options(GasOptions, besides=["overlay"])
def flow(
    files: Files,
    options: Options,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Steady flow at the network's set points."""
    _steady("flow", locals())


@commands.command()
@with_options(OptimumOptions, besides=["overlay"])
def optimize(
    files: Files,
    options: Options,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """The cheapest operation within the network's limits."""
    _steady("optimization", locals())


@commands.command("what-if")
@with_options(WhatIfOptions, besides=["overlay"])
def what_if(
    files: Files,
    options: Options,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    impact: ImpactOut = None,
    valid_for_seconds: ValidFor = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Every contingency, before and after re-dispatch. By default: every pipe and every named event."""
    _sweep("what-if", locals(), Faults())


@commands.command()
@with_options(HistoryOptions, besides=["overlay"])
def transient(
    files: Files,
    options: Options,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Pressure against time after one contingency."""
    result, shown = _run("transient", locals(), Faults())
    _show(result, as_json, partial(gas_tables.transient, units=shown), solved=result["status"] == "solved")


@commands.command()
@with_options(StageOptions, besides=["overlay"])
def answer(
    files: Files,
    supply_loss: Annotated[Path, typer.Option(metavar="FILE", help="The power side's supply-loss document.")],
    options: Options,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    impact: ImpactOut = None,
    valid_for_seconds: ValidFor = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """What the plants lose when the power side's scenarios stop compressor stations."""
    from gasgrid.exchange import SupplyLoss

    faults = Faults()
    question = faults.attempt(lambda: SupplyLoss.parse(exchanged_data(supply_loss)))
    _sweep("answer", locals(), faults, [("supply-loss", canonical(question))] if question else [])


@commands.command("day-ahead")
@with_options(SweepOptions, besides=["overlay"])
def day_ahead(
    files: Files,
    profile: ProfileFile,
    options: Options,
    impacts: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each hour's document here.")] = None,
    time_zone: TimeZone = None,
    overlay: Overlays = None,
    scenario: Scenario = None,
    units: Shown = System.SI,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A what-if and an impact document for each hour of a profile."""
    from gasgrid.studies.publishing import impacts_of_day

    faults = Faults()
    check_writable(impacts and impacts / "impact.json", faults)
    result, shown = _run("gas-day-ahead", locals(), faults, profile_input(profile, time_zone, "gas", faults))
    try:
        for impact in impacts_of_day(result) if impacts else ():
            assert impact.valid_from is not None
            start = impact.valid_from.astimezone(UTC)
            write(Path(impacts or "", f"impact-{start:%Y%m%dT%H%M}Z.json"), pretty(impact.to_data()))
    except Unpublishable as refusal:
        print(f"Nothing was written to {impacts}. {refusal}", file=sys.stderr)
    _show(result, as_json, partial(timing.gas_day, units=shown))
