"""`gasgrid gas`."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import tables, timing
from app.cli.running import (
    Accept,
    AsJson,
    Files,
    Inputs,
    ProfileFile,
    Report,
    TimeZone,
    WorkerCount,
    check_writable,
    exchanged_data,
    has_open_gaps,
    profile_input,
    run_task,
    show,
    write,
)
from gasgrid_base.faults import Faults

commands = typer.Typer(
    help="The gas side: flow, optimal flow, what-if, transients and the day ahead.", no_args_is_help=True
)

Overlays = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A gasgrid.gas-overlay; may be repeated.")]
PipeLaw = Annotated[str | None, typer.Option(metavar="LAW", help="panhandle_a, panhandle_b, weymouth or darcy.")]
ImpactOut = Annotated[Path | None, typer.Option(metavar="OUT", help="Write the impact document here.")]
ValidFor = Annotated[int | None, typer.Option(min=1, max=10**8, help="When it expires. Default: never.")]
Stage = Annotated[str, typer.Option(help="pre, post or both: before or after re-dispatch.")]
Contingencies = Annotated[
    str | None,
    typer.Option(help="Any of pipes, compressors, supplies, regulators and events, or ids such as pipe:1-2."),
]
Failure = Annotated[str, typer.Option(help="isolation, or rupture: a lost pipe leaks until its valves close.")]
ValveMinutes = Annotated[float | None, typer.Option(help="Until a rupture is shut off. Default: 30.")]
Horizon = Annotated[float | None, typer.Option(help="How long to simulate. Default: 720.")]
Timed = Annotated[bool, typer.Option(help="Simulate each contingency that trips a plant.")]


_OPTIONS = (
    "pipe_law", "stage", "contingencies", "contingency", "detail", "failure", "valve_minutes", "horizon_minutes",
    "minutes_to_trip", "accept",
)  # fmt: skip


def read_overlays(paths: list[Path] | None, faults: Faults) -> list[Any]:
    from gasflow import Overlay
    from gasgrid_base.files import File

    return [faults.attempt(lambda path: Overlay.parse(File.read(path).json()), path) for path in paths or ()]


def gas_inputs(files: list[Path], overlays: list[Path] | None, faults: Faults) -> list[tuple[str, bytes]]:
    from gasflow import read_network
    from gasgrid.studies.tasks import canonical

    found = [
        ("network", faults.attempt(read_network, files)),
        *(("overlay", o) for o in read_overlays(overlays, faults)),
    ]
    return [(role, canonical(document)) for role, document in found if document]


def _run(kind: str, given: dict[str, Any], faults: Faults, more: Inputs | None = None) -> dict[str, Any]:
    """`given` is a command's own arguments."""
    inputs = gas_inputs(given["files"], given["overlay"], faults) + (more or [])
    return run_task(
        kind, inputs, {name: given.get(name) for name in _OPTIONS}, faults, given.get("workers"), given["report"]
    )


def _show(
    result: dict[str, Any], as_json: bool, as_text: Callable[[dict[str, Any]], None], *, solved: bool = True
) -> None:
    show(result, as_json, as_text, good=solved and not has_open_gaps(result))


def _steady(kind: str, given: dict[str, Any]) -> None:
    result = _run(kind, given, Faults())
    _show(result, given["as_json"], tables.gas_state, solved=result["status"] != "unsolved")


def _sweep(kind: str, given: dict[str, Any], faults: Faults, more: Inputs | None = None) -> None:
    from gasflow.results.models import WhatIfResult
    from gasgrid.studies.convert import pretty
    from gasgrid.studies.publishing import Unpublishable, impact_of

    check_writable(given["impact"], faults)
    result, seconds = _run(kind, given, faults, more), given["valid_for_seconds"]
    if given["impact"]:
        until = datetime.now(UTC) + timedelta(seconds=seconds) if seconds else None
        try:
            write(given["impact"], pretty(impact_of(WhatIfResult.model_validate(result), valid_until=until).to_data()))
        except Unpublishable as refusal:
            print(f"{given['impact']} was not written. {refusal}", file=sys.stderr)
    _show(result, given["as_json"], tables.what_if)


@commands.command()
def flow(
    files: Files,
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Steady flow at the network's set points."""
    _steady("flow", locals())


@commands.command()
def optimize(
    files: Files,
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """The cheapest operation within the network's limits."""
    _steady("optimization", locals())


@commands.command("what-if")
def what_if(
    files: Files,
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    impact: ImpactOut = None,
    valid_for_seconds: ValidFor = None,
    stage: Stage = "both",
    contingencies: Contingencies = None,
    minutes_to_trip: Timed = True,
    failure: Failure = "isolation",
    valve_minutes: ValveMinutes = None,
    horizon_minutes: Horizon = None,
    detail: Annotated[bool, typer.Option("--detail", help="With --json, each stage's pressures and flows.")] = False,
    workers: WorkerCount = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Every contingency, before and after re-dispatch. By default: every pipe and every named event."""
    _sweep("what-if", locals(), Faults())


@commands.command()
def transient(
    files: Files,
    contingency: Annotated[str, typer.Option(metavar="ID", help="Such as pipe:1-2.")],
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    failure: Failure = "isolation",
    valve_minutes: ValveMinutes = None,
    horizon_minutes: Horizon = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Pressure against time after one contingency."""
    result = _run("transient", locals(), Faults())
    _show(result, as_json, timing.transient, solved=result["status"] == "solved")


@commands.command()
def answer(
    files: Files,
    supply_loss: Annotated[Path, typer.Option(metavar="FILE", help="The power side's supply-loss document.")],
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    impact: ImpactOut = None,
    valid_for_seconds: ValidFor = None,
    stage: Stage = "both",
    minutes_to_trip: Timed = True,
    horizon_minutes: Horizon = None,
    workers: WorkerCount = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """What the plants lose when the power side's scenarios stop compressor stations."""
    from gasgrid.exchange import SupplyLoss
    from gasgrid.studies.tasks import canonical

    faults = Faults()
    question = faults.attempt(lambda: SupplyLoss.parse(exchanged_data(supply_loss)))
    _sweep("answer", locals(), faults, [("supply-loss", canonical(question))] if question else [])


@commands.command("day-ahead")
def day_ahead(
    files: Files,
    profile: ProfileFile,
    impacts: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each hour's document here.")] = None,
    time_zone: TimeZone = None,
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    stage: Stage = "both",
    contingencies: Contingencies = None,
    minutes_to_trip: Timed = True,
    failure: Failure = "isolation",
    valve_minutes: ValveMinutes = None,
    horizon_minutes: Horizon = None,
    workers: WorkerCount = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A what-if and an impact document for each hour of a profile."""
    from gasgrid.studies.convert import pretty
    from gasgrid.studies.publishing import Unpublishable, impacts_of_day

    faults = Faults()
    check_writable(impacts and impacts / "impact.json", faults)
    result = _run("gas-day-ahead", locals(), faults, profile_input(profile, time_zone, "gas", faults))
    try:
        for impact in impacts_of_day(result) if impacts else ():
            assert impact.valid_from is not None
            start = impact.valid_from.astimezone(UTC)
            write(Path(impacts or "", f"impact-{start:%Y%m%dT%H%M}Z.json"), pretty(impact.to_data()))
    except Unpublishable as refusal:
        print(f"Nothing was written to {impacts}. {refusal}", file=sys.stderr)
    _show(result, as_json, timing.gas_day)
