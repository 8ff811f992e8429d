"""The power side's watch: it screens each new impact document or snapshot, and proposes a dispatch if that fails."""

import time
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.exchanging import CURRENT
from app.power.options import DispatchOptions, SecurityOptions
from app.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn, why_failed
from app.watch.peer import peer_silence
from gasgrid_base.documents import Name, Number, Record

_REASONS = {
    "secure": "The dispatch survives every event.",
    "insecure": "The dispatch does not survive every event.",
    "unknown": "The screening could not check every event.",
}


class WatchedGrid(Record):
    grid_id: Name = Field(description="Its newest snapshot is screened, or the grid itself until there is one")
    coupling_id: Name
    max_snapshot_age_seconds: Annotated[Number, Field(gt=0, le=1e9)] | None = None


class PowerWatch(WatchedGrid, DispatchOptions):
    study: Literal["screening"] = "screening"


def newest_grid(store: Store, config: Row) -> Row:
    snapshots = store.items.children("grid", config["grid_id"], limit=1)
    return snapshots[0] if snapshots else store.items.get("grid", config["grid_id"])


def stale_snapshot(config: Row, grid: Row) -> str | None:
    old = time.time() - grid["created_at"] > (config.get("max_snapshot_age_seconds") or float("inf"))
    return "The newest grid snapshot is too old." if old else None


def expiry(impact: Row, settings: Settings) -> float:
    until = impact["summary"].get("valid_until")
    return (
        datetime.fromisoformat(until).timestamp() if until else float(impact["issued_at"] + settings.validity_seconds)
    )


def _newest(store: Store, config: Row) -> tuple[Row, Row | None]:
    return newest_grid(store, config), store.items.latest("impact", CURRENT)


def _staleness(store: Store, settings: Settings, config: Row, grid: Row, impact: Row | None) -> str | None:
    if impact is None:
        return "No impact document has arrived."
    if time.time() >= expiry(impact, settings):
        return "The newest impact document has expired."
    return stale_snapshot(config, grid) or peer_silence(store, settings, "impact")


def step(turn: Turn) -> None:
    config, state = turn.config, turn.state
    grid, impact = _newest(turn.store, config)
    newest = [grid["id"], impact and impact["id"]]

    def start(slot: str, kind: str, options: type[SecurityOptions], grid_id: str, impact_id: str) -> None:
        inputs = [("grid", grid_id), ("impact", impact_id), ("coupling", config["coupling_id"])]
        turn.start(slot, kind, inputs, turn.options(options))

    if job := turn.finished("job_id"):
        verdict = job["summary"]["verdict"] if job["status"] == "succeeded" else "unknown"
        state |= {"screened": state["screening"], "verdict": verdict, "result_job_id": job["id"], "proposal": None}
        state["retry_at"] = None if job["status"] == "succeeded" else time.time() + RETRY_SECONDS
        state["verdict_reason"] = (
            _REASONS[verdict] if job["status"] == "succeeded" else f"The screening failed. {why_failed(job)}"
        )
    if job := turn.finished("dispatch_job_id"):
        verdict = job["summary"]["verdict"] if job["status"] == "succeeded" else "unknown"
        proposal = {"job_id": job["id"], "verdict": verdict, "outdated": state["dispatching"] != newest}
        state["proposal"] = proposal if state["verdict"] == "insecure" else None
        if state["proposal"]:
            message = (
                f"A dispatch is proposed, and it is {verdict}." if job["status"] == "succeeded" else why_failed(job)
            )
            turn.alert("dispatch-proposed", message, job_id=job["id"], verdict=verdict)

    if stale := _staleness(turn.store, turn.settings, config, grid, impact):
        turn.become("stale", stale)
    elif state.get("screened") == newest or state.get("verdict") == "insecure":
        turn.become(state["verdict"], state["verdict_reason"], job_id=state["result_job_id"])

    outstanding = state.get("screened") != newest or time.time() > (state.get("retry_at") or float("inf"))
    if impact and outstanding and not state.get("job_id"):
        state["screening"] = newest
        start("job_id", "screening", SecurityOptions, grid["id"], impact["id"])
    elif (
        state.get("verdict") == "insecure"
        and not state.get("dispatch_job_id")
        and impact
        and state.get("dispatching") != newest
    ):
        state["dispatching"] = newest
        start("dispatch_job_id", "dispatch", DispatchOptions, grid["id"], impact["id"])


def view(store: Store, settings: Settings, watch: Row) -> Row:
    """Worked out when it is read, so that a stopped watcher or unscreened news can never show as secure."""
    grid, impact = _newest(store, watch["config"])
    state: State = watch["state"] | {"grid_id": grid["id"], "impact_id": impact and impact["id"]}
    if stale := _staleness(store, settings, watch["config"], grid, impact):
        return state | {"state": "stale", "reason": stale}
    if state.get("screened") == [state["grid_id"], state["impact_id"]]:
        return state | {"state": state["verdict"], "reason": state["verdict_reason"]}
    if state.get("verdict") == "insecure":
        return state | {"state": "insecure", "reason": "Newer data is being screened; the last was insecure."}
    return state | {"state": "unknown", "reason": "The newest data is being screened."}
