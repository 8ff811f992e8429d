"""The power side's watch: it screens each new impact document or snapshot, and proposes a dispatch if that fails."""

import time
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn, why_failed
from app.watch.peer import peer_silence
from app.watch.publications import CURRENT
from gasgrid.power.options import DispatchOptions, SecurityOptions
from gasgrid_base.documents import Name, Number, Record
from gasgrid_base.gaps import verdict_of

_REASONS = {
    "secure": "The dispatch survives every event.",
    "insecure": "The dispatch does not survive every event.",
    "unknown": "The screening could not check every event.",
}

_RULES = 2
"""Raised by a release that judges more than the last did, so that a verdict which that one stored is made again."""


class WatchedGrid(Record):
    grid_id: Name = Field(description="Its newest snapshot is screened, or the grid itself until there is one")
    coupling_id: Name
    max_snapshot_age_seconds: Annotated[Number, Field(gt=0, le=1e9)] | None = None


class PowerWatch(WatchedGrid, DispatchOptions):
    study: Literal["screening"] = "screening"


def newest_grid(store: Store, config: Row) -> Row:
    snapshots = store.items.children("grid", config["grid_id"], limit=1)
    return snapshots[0] if snapshots else store.items.get("grid", config["grid_id"])


def screening_key(grid_id: str, impact_id: str | None) -> list[object]:
    """What a verdict is of."""
    return [grid_id, impact_id, _RULES]


def verdict_state(job: Row, reasons: dict[str, str]) -> State:
    """What a finished job makes of a watch."""
    if job["status"] != "succeeded":
        verdict = verdict_of(violated=False, complete=False, gaps=())
        return {"verdict": verdict, "verdict_reason": f"The study failed. {why_failed(job)}", "open_gaps": []}
    verdict, codes = job["summary"]["verdict"], job["summary"].get("open_gaps", [])
    reason = "No limit was found broken." if codes and verdict == "unknown" else reasons[verdict]
    gaps = f" Gaps could change the answer: {', '.join(codes)}." if codes else ""
    return {"verdict": verdict, "verdict_reason": reason + gaps, "open_gaps": codes}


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
    newest = screening_key(grid["id"], impact["id"] if impact else None)

    def start(slot: str, kind: str, options: type[SecurityOptions], grid_id: str, impact_id: str) -> None:
        inputs = [("grid", grid_id), ("impact", impact_id), ("coupling", config["coupling_id"])]
        turn.start(slot, kind, inputs, turn.options(options))

    if job := turn.finished("job_id"):
        state |= {"screened": state["screening"], "result_job_id": job["id"], "proposal": None}
        state |= verdict_state(job, _REASONS)
        state["retry_at"] = None if job["status"] == "succeeded" else time.time() + RETRY_SECONDS
    if job := turn.finished("dispatch_job_id"):
        verdict = verdict_state(job, _REASONS)["verdict"]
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
    if state.get("screened") == screening_key(state["grid_id"], state["impact_id"]):
        return state | {"state": state["verdict"], "reason": state["verdict_reason"]}
    if state.get("verdict") == "insecure":
        return state | {"state": "insecure", "reason": "Newer data is being screened; the last was insecure."}
    return state | {"state": "unknown", "reason": "The newest data is being screened."}
