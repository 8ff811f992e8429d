"""`gasgrid power`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import tables, timing
from app.cli.running import (
    Accept,
    AsJson,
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

commands = typer.Typer(help="The power side: secure dispatch, screening and sensitivities.", no_args_is_help=True)

Grid = Annotated[
    list[Path], typer.Argument(metavar="GRID [COSTS]", help="The grid, and optionally a table of unit costs.")
]
Mode = Annotated[
    str | None, typer.Option(help="opf, opf+gas, scopf or scopf+gas. Default: every event there is data for.")
]
ImpactFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The gas side's impact document.")]
CouplingFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Where its plants and stations connect.")]
BranchLimit = Annotated[str | None, typer.Option(help="current or apparent-power. Default: by the grid's format.")]
Rating = Annotated[str, typer.Option(metavar="a|b|c", help="Which of the file's ratings applies after an event.")]
DarkLoad = Annotated[
    float | None, typer.Option(metavar="MW", help="The most load that an outage may leave dark. Default: no limit.")
]
Factor = Annotated[float, typer.Option(metavar="X", help="Times its rating that a branch may carry after an event.")]
Margin = Annotated[float, typer.Option(metavar="PU", help="How far a voltage may leave its band after an event.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Then the best so far is returned.")]
Engine = Annotated[str, typer.Option(help="auto, pandapower or ipopt.")]
SaveGrid = Annotated[Path | None, typer.Option(metavar="OUT", help="Write the dispatched grid as pandapower JSON.")]

Preventive = Annotated[bool, typer.Option("--preventive", help="Count on no action, whatever the coupling says.")]
GivenDispatch = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A dispatch's --json. Default: the grid's own.")
]

_OPTIONS = (
    "mode", "branch_limit", "emergency_rating", "emergency_factor", "emergency_voltage_margin",
    "max_consequential_load_mw", "accept", "time_limit", "preventive",
)  # fmt: skip


def _options(given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] for name in _OPTIONS if name in given}


def power_inputs(
    grid: list[Path], impact: Path | None, coupling: Path | None, faults: Faults
) -> list[tuple[str, bytes]]:
    from gasgrid.exchange import Impact
    from gasgrid.power.events.coupling import Coupling, unmapped
    from gasgrid.power.events.outages import tie
    from gasgrid.power.grid.model import build_model
    from gasgrid.studies.power import bundle, grid_of
    from gasgrid.studies.tasks import canonical
    from gasgrid_base.files import File, gather

    content = faults.attempt(lambda: bundle(gather(grid)))
    parsed = faults.attempt(grid_of, content) if content else None
    raw_impact = faults.attempt(exchanged_data, impact) if impact else None
    raw_coupling = faults.attempt(lambda: File.read(coupling).json()) if coupling else None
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
    from gasgrid.power.results.models import DispatchResult
    from gasgrid.studies.power import dispatched_grid
    from gasgrid.studies.tasks import Task

    check_writable(given["save_grid"], faults)
    inputs = power_inputs(given["grid"], given["impact"], given["coupling"], faults)
    result = run_task(kind, inputs, _options(given) | more, faults, given["workers"], given["report"])
    if given["save_grid"] and result["units"]:
        write(given["save_grid"], dispatched_grid(Task(kind, inputs), DispatchResult.model_validate(result)).encode())
    show(result, given["as_json"], tables.dispatch, good=result["verdict"] == "secure")


@commands.command()
def dispatch(
    grid: Grid,
    mode: Mode = None,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    engine: Engine = "auto",
    branch_limit: BranchLimit = None,
    emergency_rating: Rating = "a",
    emergency_factor: Factor = 1.0,
    emergency_voltage_margin: Margin = 0.0,
    max_consequential_load_mw: DarkLoad = None,
    accept: Accept = None,
    time_limit: TimeLimit = 300.0,
    preventive: Preventive = False,
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """The cheapest dispatch that survives every event of the mode, or else the least violating one."""
    _study("dispatch", locals(), Faults(), engine=engine)


@commands.command()
def corrective(
    grid: Grid,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    mode: Mode = None,
    engine: Engine = "auto",
    branch_limit: BranchLimit = None,
    emergency_rating: Rating = "a",
    emergency_factor: Factor = 1.0,
    emergency_voltage_margin: Margin = 0.0,
    max_consequential_load_mw: DarkLoad = None,
    accept: Accept = None,
    time_limit: TimeLimit = 300.0,
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A dispatch that meets slow gas losses by re-dispatch. It is refused where the data for that is missing."""
    _study("corrective-dispatch", locals(), Faults(), engine=engine)


def _units(path: Path) -> Any:
    from gasgrid_base.faults import refusal
    from gasgrid_base.files import File

    data = File.read(path).json()
    if not (units := data.get("units") if isinstance(data, dict) else data):
        raise refusal(path.name, "units", "holds no dispatch")
    return units


@commands.command()
def screen(
    grid: Grid,
    dispatch: GivenDispatch = None,
    mode: Mode = None,
    impact: ImpactFile = None,
    coupling: CouplingFile = None,
    engine: Annotated[str, typer.Option(help="Has no effect: nothing is optimised.")] = "auto",
    branch_limit: BranchLimit = None,
    emergency_rating: Rating = "a",
    emergency_factor: Factor = 1.0,
    emergency_voltage_margin: Margin = 0.0,
    max_consequential_load_mw: DarkLoad = None,
    accept: Accept = None,
    time_limit: TimeLimit = 300.0,
    preventive: Preventive = False,
    save_grid: SaveGrid = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Judge a given dispatch against every event of the mode."""
    faults = Faults()
    _study("screening", locals(), faults, units=faults.attempt(_units, dispatch) if dispatch else None)


@commands.command()
def cascade(
    grid: Grid,
    coupling: CouplingFile = None,
    impact: Annotated[Path | None, typer.Option(metavar="FILE", help="The gas side's latest answer, if any.")] = None,
    supply_loss: Annotated[Path | None, typer.Option(metavar="OUT", help="Write the next question here.")] = None,
    dispatch: GivenDispatch = None,
    branch_limit: BranchLimit = None,
    emergency_rating: Rating = "a",
    emergency_factor: Factor = 1.0,
    emergency_voltage_margin: Margin = 0.0,
    max_consequential_load_mw: DarkLoad = None,
    accept: Accept = None,
    time_limit: TimeLimit = 300.0,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Follow each outage through the compressors that it stops. Repeat with `gas answer` until it is finished."""
    from gasgrid.studies.convert import pretty

    options, faults = _options(locals()), Faults()
    check_writable(supply_loss, faults)
    options["units"] = faults.attempt(_units, dispatch) if dispatch else None
    result = run_task("cascade", power_inputs(grid, impact, coupling, faults), options, faults, workers, report)
    if supply_loss:
        write(supply_loss, pretty(result["supply_loss"]))
    show(result, as_json, timing.cascades, good=result["verdict"] == "secure")


@commands.command("day-ahead")
def day_ahead(
    grid: Grid,
    profile: ProfileFile,
    impacts: Annotated[Path | None, typer.Option(metavar="DIR", help="The hours' impact documents.")] = None,
    coupling: CouplingFile = None,
    time_zone: TimeZone = None,
    mode: Mode = None,
    engine: Engine = "auto",
    branch_limit: BranchLimit = None,
    emergency_rating: Rating = "a",
    emergency_factor: Factor = 1.0,
    emergency_voltage_margin: Margin = 0.0,
    max_consequential_load_mw: DarkLoad = None,
    accept: Accept = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each hour.")] = 300.0,
    preventive: Preventive = False,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """A secure dispatch and a verdict for each hour of a profile."""
    from gasgrid.exchange import Impact
    from gasgrid.studies.tasks import canonical

    options, faults = _options(locals()) | {"engine": engine}, Faults()
    inputs = power_inputs(grid, None, coupling, faults) + profile_input(profile, time_zone, "power", faults)
    found = sorted(impacts.glob("[!.]*")) if impacts and impacts.is_dir() else [impacts] if impacts else []
    for path in (each for each in found if not each.is_dir()):
        own = Faults()
        if document := own.attempt(lambda file: Impact.parse(exchanged_data(file)), path):
            inputs.append(("impact", canonical(document)))
        faults.extend(
            replace(fault, element=f"{path.name} {fault.element.removeprefix(path.name)}".strip()) for fault in own
        )
    result = run_task("power-day-ahead", inputs, options, faults, workers, report)
    show(result, as_json, timing.power_day, good=result["verdict"] == "secure")


@commands.command()
def sensitivities(
    grid: Grid,
    branches: Annotated[str | None, typer.Option(help="The monitored branches, comma-separated. Default: all.")] = None,
    buses: Annotated[str | None, typer.Option(help="The monitored buses, comma-separated. Default: all.")] = None,
    accept: Accept = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """PTDF, LODF and voltage sensitivities."""
    faults = Faults()
    options = {"branches": branches and branches.split(","), "buses": buses and buses.split(","), "accept": accept}
    result = run_task("sensitivities", power_inputs(grid, None, None, faults), options, faults, None, report)
    show(result, as_json, tables.sensitivities, good=not has_open_gaps(result))
