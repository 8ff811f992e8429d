"""Storing a grid, and its snapshots: whole files, or telemetry laid over the newest one."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from app.api.routing import Caller
from app.api.stored import measured_at
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.freshness import as_of, note_acceptance
from app.watch.readings import ReadingTimes
from app.watch.standing import newest_grid
from gasgrid.power.formats.telemetry import Telemetry
from gasgrid.power.grid.model import build_model
from gasgrid.studies.power import bundle, grid_of, remark_of, unbundle
from gasgrid.studies.tasks import canonical
from gasgrid_base.files import File

_TELEMETRY = "gasgrid-telemetry.json"
_ATTEMPTS = 10

Snapshot = tuple[bytes, str, Row]
"""Its content, name and summary."""


def summary_of(content: bytes) -> dict[str, Any]:
    model = build_model(grid_of(content))
    counts = {"buses": len(model.bus_position), "branches": len(model.branch_ids), "units": len(model.units.ids)}
    return {**counts, "notes": model.notes, "gaps": [each.model_dump() for each in model.gaps]}


def _add_after_newest(call: Caller, grid_id: str, make: Callable[[Row, bytes], Snapshot]) -> Row:
    """`make` is given the newest snapshot and its content, outside the store's lock; and again if another overtakes."""
    store = call.service.store
    for _ in range(_ATTEMPTS):
        newest = newest_grid(store, grid_id)
        content, name, summary = make(newest, store.items.content(newest["id"]))
        with store.database.writing():
            if newest_grid(store, grid_id)["id"] == newest["id"]:
                note_acceptance(store, grid_id)
                return store.items.add(call.actor, "grid", content, name, summary, parent_id=grid_id)
    raise Refused(409, "overtaken", "Other snapshots of this grid keep coming first; send it again.")


def add_snapshot(call: Caller, grid_id: str, files: list[File], name: str) -> Row:
    def whole_file(newest: Row, before: bytes) -> Snapshot:
        content = bundle(files)
        return content, name, summary_of(content)

    return _add_after_newest(call, grid_id, whole_file)


def add_telemetry(call: Caller, grid_id: str, telemetry: Telemetry) -> Row:
    measured = measured_at(telemetry.measured_at)

    def laid_over(newest: Row, before: bytes) -> Snapshot:
        files = unbundle(before)
        earlier = [Telemetry.parse(file.json()) for file in files if file.name == _TELEMETRY]
        merged = canonical(telemetry.over(earlier[0]) if earlier else telemetry)
        files = [*(file for file in files if file.name != _TELEMETRY), File(_TELEMETRY, merged)]
        content = bundle(files)
        summary, net = summary_of(content), grid_of(content).net
        times = _reading_times(newest, before).after(net, telemetry, measured)
        return bundle(files, times.model_dump_json().encode()), newest["name"], summary | times.summary(net)

    return _add_after_newest(call, grid_id, laid_over)


def _reading_times(snapshot: Row, content: bytes) -> ReadingTimes:
    if remark := remark_of(content):
        return ReadingTimes.model_validate_json(remark)
    return ReadingTimes(file=datetime.fromtimestamp(as_of(snapshot), UTC))
