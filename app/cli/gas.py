"""`gasgrid gas`."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import tables
from app.cli.running import AsJson, Files, WorkerCount, check_writable, run_task, show, write
from gasgrid_base.faults import Faults

commands = typer.Typer(help="The gas side: flow, optimal flow and what-if.", no_args_is_help=True)

Overlays = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A gasgrid.gas-overlay; may be repeated.")]
PipeLaw = Annotated[str | None, typer.Option(metavar="LAW", help="panhandle_a, panhandle_b, weymouth or darcy.")]


def read_overlays(paths: list[Path] | None, faults: Faults) -> list[Any]:
    from gasflow import Overlay
    from gasgrid_base.files import File

    return [faults.attempt(lambda path: Overlay.parse(File.read(path).json()), path) for path in paths or ()]


def gas_inputs(files: list[Path], overlays: list[Path] | None, faults: Faults) -> list[tuple[str, bytes]]:
    from app.studies.tasks import canonical
    from gasflow import read_network

    found = [
        ("network", faults.attempt(read_network, files)),
        *(("overlay", o) for o in read_overlays(overlays, faults)),
    ]
    return [(role, canonical(document)) for role, document in found if document]


def _steady(kind: str, files: list[Path], overlays: list[Path] | None, pipe_law: str | None, as_json: bool) -> None:
    faults = Faults()
    result = run_task(kind, gas_inputs(files, overlays, faults), {"pipe_law": pipe_law}, faults)
    show(result, as_json, tables.gas_state, good=result["status"] != "unsolved")


@commands.command()
def flow(files: Files, overlay: Overlays = None, pipe_law: PipeLaw = None, as_json: AsJson = False) -> None:
    """Steady flow at the network's set points."""
    _steady("flow", files, overlay, pipe_law, as_json)


@commands.command()
def optimize(files: Files, overlay: Overlays = None, pipe_law: PipeLaw = None, as_json: AsJson = False) -> None:
    """The cheapest operation within the network's limits."""
    _steady("optimization", files, overlay, pipe_law, as_json)


@commands.command("what-if")
def what_if(
    files: Files,
    overlay: Overlays = None,
    pipe_law: PipeLaw = None,
    impact: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the impact document here.")] = None,
    valid_for_seconds: Annotated[
        int | None, typer.Option(min=1, max=10**8, help="When it expires. Default: never.")
    ] = None,
    stage: Annotated[str, typer.Option(help="pre, post or both: before or after re-dispatch.")] = "both",
    contingencies: Annotated[
        str | None,
        typer.Option(help="Any of pipes, compressors, supplies, regulators and events, or ids such as pipe:1-2."),
    ] = None,
    detail: Annotated[
        bool, typer.Option("--detail", help="With --json, give each stage's pressures and flows.")
    ] = False,
    workers: WorkerCount = None,
    as_json: AsJson = False,
) -> None:
    """Every contingency, before and after re-dispatch. By default: every pipe and every named event."""
    from app.studies.convert import pretty
    from app.studies.publishing import impact_of
    from gasflow.results import WhatIfResult

    faults = Faults()
    check_writable(impact, faults)
    options = {"pipe_law": pipe_law, "stage": stage, "contingencies": contingencies, "detail": detail}
    result = run_task("what-if", gas_inputs(files, overlay, faults), options, faults, workers)
    if impact:
        until = datetime.now(UTC) + timedelta(seconds=valid_for_seconds) if valid_for_seconds else None
        write(impact, pretty(impact_of(WhatIfResult.model_validate(result), valid_until=until).to_data()))
    show(result, as_json, tables.what_if)
