"""Storing a grid, and its snapshots: whole files, or telemetry laid over the newest one."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from app.api.inheritance import inherited
from app.api.routing import Caller
from app.api.rules import counts_of, events_of
from app.api.stored import measured_at
from app.runtime.problems import Refused
from app.store import Store
from app.store.database import Row
from app.watch.freshness import as_of, note_acceptance
from app.watch.readings import ReadingTimes
from app.watch.standing import newest_grid
from gasgrid.power.formats import is_readings, is_rules
from gasgrid.power.formats.telemetry import Telemetry, read_telemetry
from gasgrid.power.grid.model import build_model
from gasgrid.studies.power import READINGS, bundle, grid_of, remark_of, unbundle
from gasgrid.studies.tasks import canonical
from gasgrid_base.files import File

WHOLE_FILES = "whole files"
"""A refused file may have had another topology, so no reading makes up for it: only another file does."""

_OF_RULES = ("events", "rules", "rule_files")
_ATTEMPTS = 10

Snapshot = tuple[bytes, str, Row]
"""Its content, name and summary."""


def summary_of(files: list[File]) -> dict[str, Any]:
    """Raises `InputError` if they are no grid, or its rules do not fit it."""
    grid = grid_of(bundle(files))
    model = build_model(grid)
    summary: dict[str, Any] = {
        "buses": len(model.bus_position),
        "branches": len(model.branch_ids),
        "units": int((~model.units.is_converter).sum()),
    }
    notes, gaps = list(model.notes), list(model.gaps)
    if grid.rules:
        names = sorted(file.name for file in files if is_rules(file))
        summary |= {"events": events_of(grid), "rules": counts_of(grid.rules), "rule_files": names}
        notes, gaps = [*notes, *grid.rules.notes], [*gaps, *grid.rules.gaps]
    return {**summary, "notes": notes, "gaps": [each.model_dump() for each in gaps]}


def _add_after_newest(
    call: Caller, grid_id: str, make: Callable[[Row, bytes], Snapshot], series: str | None = None
) -> Row:
    """`make` is given the newest snapshot and its content, outside the store's lock; and again if another overtakes."""
    store = call.service.store
    for _ in range(_ATTEMPTS):
        newest = newest_grid(store, grid_id)
        content, name, summary = make(newest, store.items.content(newest["id"]))
        with store.database.writing():
            if newest_grid(store, grid_id)["id"] == newest["id"]:
                note_acceptance(store, grid_id, series)
                if summary.get("dropped"):
                    _announce_dropped_rules(store, grid_id, summary["dropped"])
                return store.items.add(call.actor, "grid", content, name, summary, parent_id=grid_id)
    raise Refused(409, "overtaken", "Other snapshots of this grid keep coming first; send it again.")


def _announce_dropped_rules(store: Store, grid_id: str, tables: list[str]) -> None:
    """Rules that a snapshot brings replace all those before it, which its sender may not have meant."""
    message = f"The newest snapshot's rules lack what the one before had: {', '.join(tables).replace('_', ' ')}."
    for watch in store.watches.of_side("power"):
        if watch["config"]["grid_id"] == grid_id:
            store.alerts.add("power", {"kind": "rules-dropped", "watch_id": watch["id"], "message": message})


def add_snapshot(call: Caller, grid_id: str, files: list[File], name: str) -> Row:
    def whole_file(newest: Row, before: bytes) -> Snapshot:
        kept = inherited(files, before)
        summary = summary_of(files + kept)
        summary["inherited"] = sorted(file.name for file in kept)
        summary["dropped"] = sorted(newest["summary"].get("rules", {}).keys() - summary.get("rules", {}).keys())
        if (own := _apart_from_telemetry(files)[1]) and own.measured_at:
            summary |= {"as_of": measured_at(own.measured_at).isoformat(), "oldest": "the telemetry that came with it"}
        return bundle(files + kept), name, summary

    return _add_after_newest(call, grid_id, whole_file, WHOLE_FILES)


def add_telemetry(call: Caller, grid_id: str, telemetry: Telemetry) -> Row:
    measured = measured_at(telemetry.measured_at)

    def laid_over(newest: Row, before: bytes) -> Snapshot:
        files, earlier = _apart_from_telemetry(unbundle(before))
        files.append(File(READINGS, canonical(telemetry.over(earlier) if earlier else telemetry)))
        # Readings add and remove no element, so the rules still fit, and a long list takes seconds to read.
        besides_rules = [file for file in files if not is_rules(file)]
        summary, net = summary_of(besides_rules), grid_of(bundle(besides_rules)).net
        summary |= {field: newest["summary"][field] for field in _OF_RULES if field in newest["summary"]}
        times = _reading_times(newest, before).after(net, telemetry, measured)
        return bundle(files, times.model_dump_json().encode()), newest["name"], summary | times.summary(net)

    return _add_after_newest(call, grid_id, laid_over)


def _apart_from_telemetry(files: list[File]) -> tuple[list[File], Telemetry | None]:
    """Of a grid that has been read, and so has at most one such file. That may have come with it, under any name."""
    found = next(filter(is_readings, files), None)
    return [file for file in files if file is not found], read_telemetry(found) if found else None


def _reading_times(snapshot: Row, content: bytes) -> ReadingTimes:
    if remark := remark_of(content):
        return ReadingTimes.model_validate_json(remark)
    return ReadingTimes(file=datetime.fromtimestamp(as_of(snapshot), UTC))
