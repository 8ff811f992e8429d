"""What the commands share: running a task, writing files, and ending with the right status."""

import json
import os
import secrets
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from gasgrid_base.faults import Faults, refusal
from gasgrid_base.workers import Progress, no_progress

NOT_SECURE = 3

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print just the result, as the matching route returns it.")]
WorkerCount = Annotated[int | None, typer.Option(min=1, max=256, envvar="GASGRID_WORKERS", help="Default: every core.")]
ProfileFile = Annotated[Path, typer.Option(metavar="FILE", help="Hourly demand, as JSON, CSV or XLSX.")]
TimeZone = Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Berlin, if the profile has none.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained report here.")]
Overlays = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="As JSON, CSV or XLSX; may be repeated.")]
Inputs = list[tuple[str, bytes]]
InputFiles = Mapping[str, Sequence[Path | None]]


def exchanged_data(path: Path) -> Any:
    """A document from the other side. A signed one is opened; with GASGRID_TRUSTED_KEYS set, nothing else is."""
    from app.runtime.settings import load_settings
    from gasgrid.exchange.signing import Untrusted, open_document
    from gasgrid_base.files import File

    try:
        return File(path.name, open_document(File.read(path).data, load_settings().trusted())).json()
    except Untrusted as error:
        raise refusal(path.name, "signature", str(error)) from None


def read_overlays(paths: list[Path] | None, faults: Faults) -> list[Any]:
    import gasflow
    from gasgrid_base.files import File

    return [faults.attempt(lambda path: gasflow.read_overlay(File.read(path)), path) for path in paths or ()]


def profile_input(path: Path, time_zone: str | None, side: str, faults: Faults) -> Inputs:
    from gasgrid.studies.profiles import read_profile
    from gasgrid.studies.tasks import canonical
    from gasgrid_base.files import File

    profile = faults.attempt(lambda: read_profile(File.read(path), time_zone).for_side(side))
    return [(f"{side}-profile", canonical(profile))] if profile else []


@contextmanager
def progress_bars() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        shown: dict[str, bars.TaskID] = {}

        def report(step: str, done: int, total: int) -> None:
            if step not in shown:
                shown[step] = display.add_task(step, total=None)
            display.update(shown[step], completed=done, total=total or None)

        yield report


def run_task(
    kind: str,
    inputs: Inputs,
    options: dict[str, Any],
    faults: Faults,
    workers: int | None = None,
    report_to: Path | None = None,
    files: InputFiles | None = None,
) -> dict[str, Any]:
    """`faults` are those found in reading the inputs; the options' own join them in one answer.

    `files` are what the report calls the inputs, by role.
    """
    from app.jobs.cluster import workers_for
    from gasgrid.studies import tasks

    given = {name: value for name, value in options.items() if value is not None}
    faults.attempt(tasks.parse_options, tasks.study_of(kind).options, given)
    check_writable(report_to, faults)
    faults.raise_any()
    task = tasks.Task(kind, inputs, given, secrets.token_bytes(32))
    with progress_bars() as progress:
        result = tasks.run(task, workers_for(os.environ.get("GASGRID_DASK_SCHEDULER"), workers), progress)
    if report_to:
        from app.web.report import file_inputs, report, section

        write(report_to, report([section(task, result, file_inputs(task, files or {}))]))
    return result


def show(
    result: dict[str, Any], as_json: bool, as_text: Callable[[dict[str, Any]], None], *, good: bool = True
) -> None:
    if as_json:
        print(json.dumps(result, indent=1))
    else:
        as_text(result)
    if not good:
        raise typer.Exit(NOT_SECURE)


def has_open_gaps(result: dict[str, Any]) -> bool:
    return any(not each["accepted"] for each in result["gaps"])


def check_writable(path: Path | None, faults: Faults) -> None:
    """Before a long study, not after it."""
    if path and (path.is_dir() or not os.access(next(p for p in path.resolve().parents if p.exists()), os.W_OK)):
        faults.add(str(path), "", "cannot be written")


def write(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.{os.getpid()}")
        partial.write_bytes(content)
        partial.replace(target)
    except OSError as error:
        raise refusal(str(path), "", f"cannot be written: {error.strerror}") from None
