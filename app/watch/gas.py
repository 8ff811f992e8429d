"""The gas side's watch: each new overlay or question, or an interval, runs the what-if again and publishes it."""

import time
from typing import Annotated, Literal

from pydantic import Field

from app.runtime.problems import Refused
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn, why_failed
from app.watch.publications import CURRENT, Validity, publish, valid_until
from gasflow.results.models import WhatIfResult
from gasgrid.exchange.impact import Impact
from gasgrid.studies.gas import StageOptions, SweepOptions
from gasgrid.studies.publishing import impact_of
from gasgrid_base.documents import Name, Number
from gasgrid_base.gaps import Unpublishable


class GasWatch(SweepOptions):
    study: Literal["what-if", "answer"] = Field("what-if", description="answer: to each new supply-loss document")
    network_id: Name
    interval_seconds: Annotated[Number, Field(ge=1, le=1e8)] | None = Field(
        None, description="Default: half the validity"
    )
    valid_for_seconds: Validity | None = None


def impact_of_job(store: Store, job: Row, valid_for_seconds: float | None) -> Impact:
    if job["kind"] not in ("what-if", "answer"):
        raise Refused(409, "wrong-kind", "Only a what-if or an answer has an impact document.")
    result = WhatIfResult.model_validate_json(store.jobs.result(job))
    return impact_of(result, valid_until=valid_until(job, valid_for_seconds))


def current_overlays(store: Store, network_id: str) -> dict[str, str]:
    """The id of the newest overlay of each name, in the order in which those names first came."""
    return {item["name"]: item["id"] for item in reversed(store.items.children("overlay", network_id))}


def _publish(turn: Turn, job: Row, validity: float) -> None:
    state = turn.state
    state["result_job_id"] = job["id"]
    try:
        document = impact_of_job(turn.store, job, validity)
    except Unpublishable as refusal:
        reason = f"Nothing was published. {refusal}"
        # A watch that has already failed does not change its state, and the new cause must still be heard.
        if state.get("state") == "failed" and state.get("reason") != reason:
            turn.alert("state-changed", reason, previous_state="failed", job_id=job["id"])
        turn.become("failed", reason, job_id=job["id"])
        return
    turn.later(lambda: state.update(impact_id=publish(turn.store, turn.actor, "impact", document)["id"]))
    state["fresh_until"] = job["finished_at"] + validity
    turn.become("published", "The what-if has been published.", job_id=job["id"])


def step(turn: Turn) -> None:
    config, state, now = turn.config, turn.state, time.time()
    validity = config.get("valid_for_seconds") or turn.settings.validity_seconds
    if job := turn.finished("job_id"):
        if job["status"] == "succeeded":
            _publish(turn, job, validity)
        else:
            state["due_at"] = min(state["due_at"], now + RETRY_SECONDS)
            turn.become("failed", f"Nothing was published. {why_failed(job)}", job_id=job["id"])
    if state.get("state") == "published" and now > state["fresh_until"]:
        turn.become("stale", "The published document has expired.")
    inputs = [("overlay", item) for item in current_overlays(turn.store, config["network_id"]).values()]
    if answering := config.get("study") == "answer":
        if (question := turn.store.items.latest("supply-loss", CURRENT)) is None:
            return
        inputs.append(("supply-loss", question["id"]))
    ids = [item for _, item in inputs]
    if not state.get("job_id") and (ids != state.get("inputs") or now >= state["due_at"]):
        state |= {"inputs": ids, "due_at": now + (config.get("interval_seconds") or validity / 2)}
        options = turn.options(StageOptions if answering else SweepOptions)
        turn.start(
            "job_id", "answer" if answering else "what-if", [("network", config["network_id"]), *inputs], options
        )


def view(store: Store, settings: Settings, watch: Row) -> Row:
    state: State = {"state": "unknown", "reason": "Nothing has been published yet."} | watch["state"]
    expired = state["state"] == "published" and time.time() > state["fresh_until"]
    return state | ({"state": "stale", "reason": "The published document has expired."} if expired else {})
