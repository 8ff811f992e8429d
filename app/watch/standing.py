"""What a watch on a grid says at this moment.

It is worked out when it is read, so that a stopped watcher can never leave a `secure` behind.
"""

import time
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import Pausable, Seconds, State, why_failed
from app.watch.freshness import (
    SNAPSHOT_AGE_SECONDS,
    as_of,
    has_lapsed,
    in_the_future,
    is_too_old,
    older_than,
    refusal_of,
    seconds_of,
)
from app.watch.peer import peer_refusal, peer_silence
from gasgrid_base.documents import Name
from gasgrid_base.faults import few
from gasgrid_base.gaps import verdict_of
from gasgrid_base.limits import MAX_FILES

_LAG_SECONDS = 120
_JUDGEMENT = 3
"""Raised by a release that judges more than the last did, so that a verdict which that one stored is made again."""

RulesIds = Annotated[
    Annotated[list[Name], Field(max_length=MAX_FILES)] | None,
    Field(description="Stored rules, which are added to the grid's own in this order"),
]


class WatchedGrid(Pausable):
    grid_id: Name = Field(description="Its newest snapshot is screened, or the grid itself until there is one")
    coupling_id: Name
    rules_ids: RulesIds = None
    max_snapshot_age_seconds: Seconds | None = Field(
        None, description=f"Default: {SNAPSHOT_AGE_SECONDS} once there is a snapshot, and no limit before"
    )
    max_data_age_seconds: Seconds | None = Field(
        None, description="Of the gas telemetry behind the impact document. Default: the validity setting"
    )
    max_lag_seconds: Annotated[Seconds, Field(description="How long a verdict stands while newer snapshots wait")] = (
        _LAG_SECONDS
    )


@dataclass(frozen=True)
class Newest:
    """The newest inputs. The gas side's document comes by the peer's `feed`."""

    grid: Row
    impact: Row | None
    feed: str

    @property
    def key(self) -> list[object]:
        """What a verdict is of."""
        return [self.grid["id"], self.impact and self.impact["id"], _JUDGEMENT]


def rules_inputs(request: Row) -> list[tuple[str, str]]:
    """Of a study's request or a watch's config."""
    return [("rules", item_id) for item_id in dict.fromkeys(request.get("rules_ids", ()))]


def newest_grid(store: Store, grid_id: str) -> Row:
    snapshots = store.items.children("grid", grid_id, limit=1)
    return snapshots[0] if snapshots else store.items.get("grid", grid_id)


def expiry(impact: Row, settings: Settings) -> float:
    return seconds_of(impact["summary"].get("valid_until")) or float(impact["issued_at"] + settings.validity_seconds)


def begin(newest: Newest) -> State:
    """What to keep of the inputs with which a job starts."""
    return {
        "screening": newest.key,
        "screening_grid": {"sequence": newest.grid["sequence"], "as_of": as_of(newest.grid)},
    }


def conclude(state: State, job: Row, result: Row | None, reasons: dict[str, str]) -> State:
    """What a finished job makes of a watch. It has no `result` if it failed."""
    ended = {
        "screened": state.get("screening"),
        "screened_grid": state.get("screening_grid"),
        "result_job_id": job["id"],
    }
    if result is None:
        verdict = verdict_of(violated=False, complete=False, gaps=())
        return ended | {"verdict": verdict, "verdict_reason": f"The study failed. {why_failed(job)}", "open_gaps": []}
    gaps: dict[str, list[str]] = {}
    for each in result.get("gaps", ()):
        if not each["accepted"]:
            gaps.setdefault(each["code"], []).append(each["element"])
    reason = reasons[result["verdict"]]
    if result["verdict"] == "secure" and result.get("accepted_violations"):
        reason += " Violations that its rules accept remain."
    if gaps:
        named = "; ".join(f"{code} ({few(elements)})" for code, elements in gaps.items())
        reason = f"{reason if result['verdict'] == 'insecure' else 'It cannot be called secure.'} Open gaps: {named}."
    return ended | {"verdict": result["verdict"], "verdict_reason": reason, "open_gaps": sorted(gaps)}


def _age_limit(config: Row, grid: Row) -> float | None:
    return config.get("max_snapshot_age_seconds") or (SNAPSHOT_AGE_SECONDS if grid["parent_id"] else None)


def aged(config: Row, grid: Row) -> State:
    """To be kept: the last snapshot that grew too old, since no clock that is set back may make it young again."""
    limit = _age_limit(config, grid)
    return {"aged": grid["id"]} if limit and is_too_old(grid, limit) else {}


def _verdict_is_recent(config: Row, state: State, grid: Row) -> bool:
    """After a break in the snapshots, the first new one must not bring back the verdict from before it."""
    limit = _age_limit(config, grid)
    return state["screened"][0] != state.get("aged") and not (limit and older_than(state["verdict_as_of"], limit))


def _staleness(store: Store, settings: Settings, config: Row, state: State, newest: Newest) -> str | None:
    if impact := newest.impact:
        measured = seconds_of(impact["summary"].get("data_as_of"))
        if time.time() >= expiry(impact, settings) or (measured and impact["summary"].get("withdrawn")):
            return "The newest impact document has expired."
        if in_the_future(impact["issued_at"]):
            return "The newest impact document is dated in the future; check both sides' clocks."
        if measured and older_than(measured, config.get("max_data_age_seconds") or settings.validity_seconds):
            return "The gas telemetry behind the newest impact document is too old."
    if newest.grid["id"] == state.get("aged"):
        oldest = newest.grid["summary"].get("oldest")
        return "The newest grid snapshot is too old." + (f" Its oldest part is {oldest}." if oldest else "")
    return peer_silence(store, settings, newest.feed)


def _doubt(store: Store, config: Row, newest: Newest) -> str | None:
    """Why newer facts may exist than those that were screened."""
    if newest.impact and newest.impact["summary"].get("withdrawn"):
        return "The gas side has withdrawn its impact document."
    return refusal_of(store, config["grid_id"]) or peer_refusal(store, newest.feed)


def _waiting_since(store: Store, config: Row, state: State, newest: Newest) -> float | None:
    """When the oldest input came that the verdict does not cover."""
    screened = state.get("screened") or [None, None, None]
    times = [newest.impact["created_at"]] if newest.impact and newest.impact["id"] != screened[1] else []
    if state.get("screened_grid") and newest.grid["id"] != screened[0]:
        unscreened = store.items.first_child_after("grid", config["grid_id"], state["screened_grid"]["sequence"])
        times.append(unscreened["created_at"] if unscreened else 0.0)  # or the one that was screened has been deleted
    return min(times, default=None)


def standing(store: Store, settings: Settings, watch: Row, newest: Newest, missing: str | None) -> State:
    """`missing` says so if a document that the watch needs is not there. `settled` is false while news is screened."""
    config = watch["config"]
    state: State = watch["state"] | aged(config, newest.grid)
    state |= {
        "grid_id": newest.grid["id"],
        "impact_id": newest.key[1],
        "grid_as_of": as_of(newest.grid),
        "settled": True,
    }
    state["verdict_as_of"] = (state.get("screened_grid") or {}).get("as_of")
    if newest.impact:
        state["gas_as_of"] = seconds_of(newest.impact["summary"].get("data_as_of")) or newest.impact["issued_at"]
    if config.get("paused"):
        return state | {"state": "paused", "reason": "The watch is paused."}
    if stale := missing or _staleness(store, settings, config, state, newest):
        return state | {"state": "stale", "reason": stale}

    doubt, limit = _doubt(store, config, newest), config.get("max_lag_seconds", _LAG_SECONDS)
    since, began = _waiting_since(store, config, state, newest), float(state.get("changed_at") or watch["created_at"])
    if since is not None and has_lapsed(since if state.get("screened") else max(since, began), limit):
        doubt = doubt or f"Newer data has waited over {limit:g} s to be screened."
    screened = state.get("screened") or []
    # A verdict outlives its snapshot for a while, but never its impact document, which changes only for a reason.
    stands = screened[1:] == newest.key[1:] and bool(state.get("screened_grid"))
    if state.get("verdict") == "insecure":
        later = "" if screened == newest.key else "Newer data is being screened."
        return state | {"state": "insecure", "reason": f"{state['verdict_reason']} {doubt or later}".strip()}
    if doubt:
        found = state["verdict_reason"] if stands and state["verdict"] == "unknown" else ""
        return state | {"state": "unknown", "reason": f"{doubt} {found}".strip()}
    if stands and not _verdict_is_recent(config, state, newest.grid):
        reason = "The last verdict is of a snapshot that is too old. A newer one is being screened."
        return state | {"state": "unknown", "reason": reason, "settled": state.get("state") == "secure"}
    if stands:
        return state | {"state": state["verdict"], "reason": state["verdict_reason"]}
    return state | {"state": "unknown", "reason": "The newest data is being screened.", "settled": False}
