"""Storing a grid, and its snapshots: whole files, or telemetry laid over the newest one."""

from datetime import UTC, datetime
from typing import Any

from app.api.routing import Caller
from app.api.stored import measured_at
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.freshness import note_acceptance
from app.watch.standing import newest_grid
from gasgrid.power.formats.telemetry import Telemetry
from gasgrid.power.grid.model import build_model
from gasgrid.studies.power import bundle, grid_of, unbundle
from gasgrid.studies.tasks import canonical
from gasgrid_base.files import File

_TELEMETRY = "gasgrid-telemetry.json"
_ATTEMPTS = 10


def summary_of(content: bytes) -> dict[str, Any]:
    model = build_model(grid_of(content))
    counts = {"buses": len(model.bus_position), "branches": len(model.branch_ids), "units": len(model.units.ids)}
    return {**counts, "notes": model.notes, "gaps": [each.model_dump() for each in model.gaps]}


def add_snapshot(call: Caller, grid_id: str, content: bytes, name: str, summary: Row) -> Row:
    store = call.service.store
    with store.database.writing():
        note_acceptance(store, grid_id)
        return store.items.add(call.actor, "grid", content, name, summary, parent_id=grid_id)


def add_telemetry(call: Caller, grid_id: str, telemetry: Telemetry) -> Row:
    """The grid is read outside the store's lock. Should another snapshot come meanwhile, this goes on top of that."""
    store, measured = call.service.store, measured_at(telemetry.measured_at)
    for _ in range(_ATTEMPTS):
        newest = newest_grid(store, grid_id)
        files = unbundle(store.items.content(newest["id"]))
        earlier = [Telemetry.parse(file.json()) for file in files if file.name == _TELEMETRY]
        merged = canonical(telemetry.over(earlier[0]) if earlier else telemetry)
        content = bundle([*(file for file in files if file.name != _TELEMETRY), File(_TELEMETRY, merged)])
        summary = summary_of(content) | _ages(newest["summary"].get("measured", {}), telemetry, measured)
        with store.database.writing():
            if newest_grid(store, grid_id)["id"] == newest["id"]:
                return add_snapshot(call, grid_id, content, newest["name"], summary)
    raise Refused(409, "overtaken", "Other snapshots of this grid keep coming first; send it again.")


def _ages(earlier: dict[str, str], telemetry: Telemetry, measured: datetime) -> dict[str, Any]:
    """A snapshot is as old as the older of its outputs and its loads. Switch states come only when they change."""
    tables = [table for table in ("units", "loads") if getattr(telemetry, table)]
    for table in tables if telemetry.measured_at else ():  # a reading with no time of its own is the newest
        if table in earlier and measured < datetime.fromisoformat(earlier[table]) <= datetime.now(UTC):
            raise Refused(409, "replayed", f"Newer readings of the {table} have been accepted already.")
    times = earlier | dict.fromkeys(tables, measured.isoformat())
    return {"measured": times, "as_of": min(times.values(), key=datetime.fromisoformat, default=measured.isoformat())}
