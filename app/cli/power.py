"""`gasgrid power`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import power_tables, timing
from app.cli.flags import Options, with_options
from app.cli.running import (
    AsJson,
    InputFiles,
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
from gasgrid.exchange import Impact
from gasgrid.power import CascadeOptions, DispatchOptions, ScreenOptions, SensitivityOptions
from gasgrid.power.events.coupling import Coupling, unmapped
from gasgrid.power.events.coupling_tables import coupling_data
from gasgrid.power.events.ties import tie
from gasgrid.power.grid.model import build_model
from gasgrid.power.results.models import DispatchResult
from gasgrid.studies.power import bundle, dispatched_grid, grid_of, set_points
from gasgrid.studies.tasks import Task, canonical
from gasgrid_base.documents import pretty
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import File, gather

commands = typer.Typer(no_args_is_help=True)

Grid = Annotated[
    list[Path],
    typer.Argument(metavar="GRID [FILE...]", help="The grid, and optionally rules, unit costs and telemetry."),
]
ImpactFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The gas side's impact document.")]
CouplingFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Where its plants and stations connect: JSON, CSV or XLSX.")
]
SaveGrid = Annotated[Path | None, typer.Option(metavar="OUT", help="Write the dispatched grid as pandapower JSON.")]
GivenDispatch = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A dispatch's --json. Default: the grid's own.")
]


def power_inputs(
    grid: list[Path], impact: Path | None, coupling: Path | None, faults: Faults
) -> list[tuple[str, bytes]]:

    content = faults.attempt(lambda: bundle(gather(grid)))
    parsed = faults.attempt(grid_of, content) if content else None
    raw_impact = faults.attempt(exchanged_data, impact) if impact else None
    raw_coupling = faults.attempt(lambda: coupling_data(File.read(coupling))) if coupling else None
    documents = {
        "impact": faults.attempt(Impact.parse, raw_impact) if impact and not _unread(faults, impact) else None,
        "coupling": faults.attempt(Coupling.parse, raw_coupling)
        if coupling and not _unread(faults, coupling)
        else None,
    }
    if isinstance(raw_impact, dict) and isinstance(raw_coupling, dict):
        faults.extend(unmapped(raw_impact, raw_coupling))
    if faults and parsed and (model := faults.attempt(build_model, parsed)) and documents["coupling"]:
        faults.attempt(tie, model, documents["coupling"], None)
    return [("grid", content or b""), *((role, canonical(each)) for role, each in documents.items() if each)]


def _unread(faults: Faults, path: Path) -> bool:
    return any(fault.element == str(path) or fault.element.startswith(path.name) for fault in faults)


def _study(kind: str, given: dict[str, Any], faults: Faults, **more: Any) -> None:

    check_writable(given["save_grid"], faults)
    inputs = power_inputs(given["grid"], given["impact"], given["coupling"], faults)
    files = {"grid": given["grid"], "impact": [given["impact"]], "coupling": [given["coupling"]]}
    result = run_task(kind, inputs, given["options"] | more, faults, given["workers"], given["report"], files)
    if given["save_grid"] and result["units"]:
        write(given["save_grid"], dispatched_grid(Task(kind, inputs), DispatchResult.model_validate(result)).encode())
    show(result, given["as_json"], power_tables.dispatch, good=result["verdict"] == "secure")


@commands.command()
@with_options(DispatchOptions)
def dispatch(
    grid: Grid,
    options: Options,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """The cheapest dispatch that survives every event of the mode, or else the least violating one."""
    _study("dispatch", locals(), Faults())


@commands.command()
@with_options(DispatchOptions, besides=["preventive"])
def corrective(
    grid: Grid,
    options: Options,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A dispatch that meets slow gas losses by re-dispatch. It is refused where the data for that is missing."""
    _study("corrective-dispatch", locals(), Faults())


def _given(path: Path | None, faults: Faults) -> dict[str, Any]:
    """A result's units and DC links, or a bare list of units, as options."""

    def read(file: Path) -> dict[str, Any]:
        data = File.read(file).json()
        if "units" not in (found := set_points(data if isinstance(data, dict) else {"units": data})):
            raise refusal(file.name, "units", "holds no dispatch")
        return found

    return (faults.attempt(read, path) if path else None) or {}


@commands.command()
@with_options(ScreenOptions, besides=["units", "dc_links"])
def screen(
    grid: Grid,
    options: Options,
    dispatch: GivenDispatch = None,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    engine: Annotated[str, typer.Option(help="Has no effect: nothing is optimised.")] = "auto",
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Judge a given dispatch against every event of the mode."""
    faults = Faults()
    _study("screening", locals(), faults, **_given(dispatch, faults))


@commands.command()
@with_options(CascadeOptions, besides=["units", "dc_links"])
def cascade(
    grid: Grid,
    options: Options,
    coupling: CouplingFile = None,
    impact: Annotated[Path | None, typer.Option(metavar="FILE", help="The gas side's latest answer, if any.")] = None,
    supply_loss: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the next question here.")] = None,
    dispatch: GivenDispatch = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Follow each outage through the compressors that it stops. Repeat with `gas answer` until it is finished."""

    faults = Faults()
    check_writable(supply_loss, faults)
    options |= _given(dispatch, faults)
    inputs = power_inputs(grid, impact, coupling, faults)
    files: InputFiles = {"grid": grid, "impact": [impact], "coupling": [coupling]}
    result = run_task("cascade", inputs, options, faults, workers, report, files)
    if supply_loss:
        write(supply_loss, pretty(result["supply_loss"]))
    show(result, as_json, timing.cascades, good=result["verdict"] == "secure")


@commands.command("day-ahead")
@with_options(DispatchOptions)
def day_ahead(
    grid: Grid,
    profile: ProfileFile,
    options: Options,
    impacts: Annotated[Path | None, typer.Option(metavar="DIR", help="The hours' impact documents.")] = None,
    coupling: CouplingFile = None,
    time_zone: TimeZone = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A secure dispatch and a verdict for each hour of a profile."""

    faults = Faults()
    inputs = power_inputs(grid, None, coupling, faults) + profile_input(profile, time_zone, "power", faults)
    found = sorted(impacts.glob("[!.]*")) if impacts and impacts.is_dir() else [impacts] if impacts else []
    for path in (each for each in found if not each.is_dir()):
        own = Faults()
        if document := own.attempt(lambda file: Impact.parse(exchanged_data(file)), path):
            inputs.append(("impact", canonical(document)))
        faults.extend(
            replace(fault, element=f"{path.name} {fault.element.removeprefix(path.name)}".strip()) for fault in own
        )
    files: InputFiles = {"grid": grid, "power-profile": [profile], "impacts": [impacts], "coupling": [coupling]}
    result = run_task("power-day-ahead", inputs, options, faults, workers, report, files)
    show(result, as_json, timing.power_day, good=result["verdict"] == "secure")


@commands.command()
@with_options(SensitivityOptions)
def sensitivities(grid: Grid, options: Options, report: Report = None, as_json: AsJson = False) -> None:
    """PTDF, LODF and voltage sensitivities."""
    faults = Faults()
    inputs = power_inputs(grid, None, None, faults)
    result = run_task("sensitivities", inputs, options, faults, None, report, {"grid": grid})
    show(result, as_json, power_tables.sensitivities, good=not has_open_gaps(result))
