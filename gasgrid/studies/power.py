"""The power side's studies."""

import copy
import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from gasgrid.exchange.impact import Impact
from gasgrid.power import CascadeOptions, Coupling, DispatchOptions, ScreenOptions, SensitivityOptions, read_grid
from gasgrid.power.analyses.cascade import CascadeResult, cascade, prepare_cascade
from gasgrid.power.analyses.screen_again import RepeatedScreening
from gasgrid.power.analyses.screen_given import check_screening, screen_problem
from gasgrid.power.analyses.secure_dispatch import check_engine, dispatch_problem
from gasgrid.power.analyses.sensitivity_matrices import monitored, sensitivities
from gasgrid.power.events.corrective import corrective_faults
from gasgrid.power.formats import is_readings, with_rules
from gasgrid.power.formats.rules import joined
from gasgrid.power.formats.telemetry import apply_telemetry, read_telemetry
from gasgrid.power.grid.net import Grid
from gasgrid.power.grid.rules import Rules
from gasgrid.power.results.models import DispatchResult, SensitivityResult
from gasgrid.power.results.saved_grid import dispatched_grid_json
from gasgrid.power.screening.problem import prepare
from gasgrid.studies.memory import MEMORY
from gasgrid.studies.tasks import Run, Study, Task
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.workers import Progress, Workers

READINGS = "gasgrid-telemetry.json"
"""The file in a snapshot that holds all its telemetry so far."""

_REMARK = "remark"
_BYTES_PER_ROW = 1500  # of a result, with its share of the profiles


def bundle(files: list[File], remark: bytes = b"") -> bytes:
    """A grid is kept as the files it came in, so that nothing in them is lost. The same files give the same bytes.

    The `remark` travels with them, and no study reads it.
    """
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, file in enumerate(sorted(files, key=lambda each: each.data)):
            archive.writestr(zipfile.ZipInfo(f"{number}/{file.name}"), file.data, zipfile.ZIP_DEFLATED)
        if remark:
            archive.writestr(zipfile.ZipInfo(_REMARK), remark, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unbundle(content: bytes) -> list[File]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if member.filename != _REMARK]
        return [File(member.filename.partition("/")[2], archive.read(member)) for member in members]


def remark_of(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return archive.read(_REMARK) if _REMARK in archive.namelist() else b""


@lru_cache(maxsize=2)
def grid_of(content: bytes) -> Grid:
    """Snapshots that differ only in the readings laid over them share one reading of their other files."""
    files = unbundle(content)
    readings = list(filter(is_readings, files)) if any(file.name == READINGS for file in files) else []
    if len(files) == 1 or len(readings) != 1 or readings[0].notes:
        return _read(_plain(files))
    grid = _read(_plain(file for file in files if file is not readings[0]))
    net = copy.deepcopy(grid.net)
    apply_telemetry(net, read_telemetry(readings[0]))
    return replace(grid, net=net)


def _plain(files: Iterable[File]) -> tuple[tuple[str, bytes], ...]:
    """To be kept without their decoded text."""
    return tuple((file.name, file.data) for file in files)


@lru_cache(maxsize=2)
def _read(files: tuple[tuple[str, bytes], ...]) -> Grid:
    return read_grid([File(name, data) for name, data in files])


def studied_grid(task: Task) -> Grid:
    """The task's rules come after the grid's own, and so overrule their limits."""
    added = [Rules.parse(json.loads(content)) for content in task.all("rules")]
    return with_rules(grid_of(task.all("grid")[0]), joined(added) if added else None)


def _impact_of(task: Task) -> Impact | None:
    return Impact.parse(json.loads(content)) if (content := task.one("impact")) else None


def _coupling_of(task: Task) -> Coupling | None:
    return Coupling.parse(json.loads(content)) if (content := task.one("coupling")) else None


def inputs_of(task: Task) -> tuple[Grid, Impact | None, Coupling | None]:
    return studied_grid(task), _impact_of(task), _coupling_of(task)


def dispatched_grid(task: Task, result: DispatchResult) -> str:
    """It carries only the grid's own rules, so that as a snapshot it does not repeat those that a watch adds."""
    _, impact, coupling = inputs_of(task)
    return dispatched_grid_json(grid_of(task.all("grid")[0]), result, impact, coupling)


def set_points(result: Mapping[str, Any]) -> dict[str, Any]:
    """The options by which a screening or a cascade judges this result's dispatch."""
    return {part: result[part] for part in ("units", "dc_links") if result.get(part)}


def _dispatch(task: Task, options: DispatchOptions) -> Run:
    study = prepare(*inputs_of(task), options)
    check_engine(study, options)

    def run(workers: Workers, progress: Progress) -> DispatchResult:
        """The search starts from the series' last dispatch, whatever snapshot or document has come since."""
        conditions = task.conditions("grid", "impact")
        result = dispatch_problem(study, options, workers, progress, MEMORY.take(task.series, conditions))
        rows = len(result.events) + len(result.buses) + len(result.branches)
        rows += len(result.violations) + len(result.accepted_violations)
        MEMORY.keep(task.series, conditions, result, _BYTES_PER_ROW * rows)
        return result

    return run


def _corrective_dispatch(task: Task, options: DispatchOptions) -> Run:
    """A dispatch that refuses to fall back on being preventive."""
    _, impact, coupling = inputs_of(task)
    if not (impact and coupling and (options.mode or "+gas").endswith("+gas")) or options.preventive:
        raise refusal(
            "options", "mode", "a corrective dispatch needs an impact document, a coupling and a mode with gas"
        )
    corrective_faults(coupling, impact).raise_any()
    return _dispatch(task, options)


def _cascade(task: Task, options: CascadeOptions) -> Run:
    inputs = inputs_of(task)
    prepare_cascade(*inputs, options)
    return lambda workers, progress: cascade(*inputs, options, workers=workers, progress=progress)


def _next_screening(task: Task, options: ScreenOptions) -> Run:
    conditions = task.conditions("impact")
    screening: RepeatedScreening | None = MEMORY.take(task.series, conditions)
    if screening is None:
        screening = RepeatedScreening(studied_grid(task), _coupling_of(task), options)
    study = screening.prepare(_impact_of(task))

    def run(workers: Workers, progress: Progress) -> DispatchResult:
        result = screening.screen(study, workers, progress)
        MEMORY.keep(task.series, conditions, screening, screening.size_bytes())
        return result

    return run


def _screening(task: Task, options: ScreenOptions) -> Run:
    if task.series:
        return _next_screening(task, options)
    study = prepare(*inputs_of(task), options)
    check_screening(study, options)
    return lambda workers, progress: screen_problem(study, options, workers, progress)


def _sensitivities(task: Task, options: SensitivityOptions) -> Run:
    grid = grid_of(task.all("grid")[0])
    monitored(grid, options)
    return lambda workers, progress: sensitivities(grid, options)


STUDIES = {
    "dispatch": Study(DispatchOptions, DispatchResult, _dispatch),
    "corrective-dispatch": Study(DispatchOptions, DispatchResult, _corrective_dispatch),
    "cascade": Study(CascadeOptions, CascadeResult, _cascade),
    "screening": Study(ScreenOptions, DispatchResult, _screening),
    "sensitivities": Study(SensitivityOptions, SensitivityResult, _sensitivities),
}
