"""The gas side's watch: each new overlay, or an interval, runs the what-if again and publishes it."""

import time
from datetime import UTC, datetime
from typing import Annotated

from pydantic import Field

from app.exchange.impact import Impact
from app.exchanging import publish
from app.problems import Refused
from app.settings import Settings
from app.store import Store
from app.store.database import Row
from app.studies.gas import SweepOptions
from app.studies.publishing import impact_of
from app.watch.base import State, Turn, why_failed
from gasflow.results import WhatIfResult
from gasgrid_base.documents import Name, Number

_RETRY_SECONDS = 60

Validity = Annotated[Number, Field(gt=0, le=1e8, description="From the end of the what-if. Default: the setting")]


class GasWatch(SweepOptions):
    network_id: Name
    interval_seconds: Annotated[Number, Field(ge=1, le=1e8)] | None = Field(
        None, description="Default: half the validity"
    )
    valid_for_seconds: Validity | None = None


def impact_of_job(store: Store, job: Row, valid_for_seconds: float | None) -> Impact:
    """Its validity runs from when it was calculated, so publishing an old result does not make it new."""
    if job["kind"] != "what-if":
        raise Refused(409, "wrong-kind", "Only a what-if has an impact document.")
    result = WhatIfResult.model_validate_json(store.jobs.result(job))
    until = datetime.fromtimestamp(job["finished_at"] + valid_for_seconds, UTC) if valid_for_seconds else None
    return impact_of(result, valid_until=until)


def current_overlays(store: Store, network_id: str) -> dict[str, str]:
    """The id of the newest overlay of each name, in the order in which those names first came."""
    return {item["name"]: item["id"] for item in reversed(store.items.children("overlay", network_id))}


def step(turn: Turn) -> None:
    config, state, now = turn.config, turn.state, time.time()
    validity = config.get("valid_for_seconds") or turn.settings.validity_seconds
    if job := turn.finished("job_id"):
        if job["status"] == "succeeded":
            document = impact_of_job(turn.store, job, validity)
            turn.later(lambda: state.update(impact_id=publish(turn.store, turn.actor, "impact", document)["id"]))
            state |= {"result_job_id": job["id"], "fresh_until": job["finished_at"] + validity}
            turn.become("published", "The what-if has been published.", job_id=job["id"])
        else:
            state["due_at"] = min(state["due_at"], now + _RETRY_SECONDS)
            turn.become("failed", f"Nothing was published. {why_failed(job)}", job_id=job["id"])
    if state.get("state") == "published" and now > state["fresh_until"]:
        turn.become("stale", "The published document has expired.")
    overlays = list(current_overlays(turn.store, config["network_id"]).values())
    if not state.get("job_id") and (overlays != state.get("overlays") or now >= state["due_at"]):
        state |= {"overlays": overlays, "due_at": now + (config.get("interval_seconds") or validity / 2)}
        options = {name: value for name, value in config.items() if name in SweepOptions.model_fields}
        turn.start(
            "job_id", "what-if", [("network", config["network_id"]), *(("overlay", o) for o in overlays)], options
        )


def view(store: Store, settings: Settings, watch: Row) -> Row:
    state: State = {"state": "unknown", "reason": "The first what-if has not finished."} | watch["state"]
    expired = state["state"] == "published" and time.time() > state["fresh_until"]
    return state | ({"state": "stale", "reason": "The published document has expired."} if expired else {})
