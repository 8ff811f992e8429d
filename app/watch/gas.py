"""The gas side's watch: each new overlay or question, or an interval, runs the what-if again and publishes it.

Whenever it cannot stand by what is published, it withdraws that, so that the other utility does not go on trusting it.
"""

import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from app.runtime.problems import Refused
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, Pausable, Seconds, State, Turn, is_due, why_failed
from app.watch.freshness import as_of, has_lapsed, is_too_old, older_than, refusal_of
from app.watch.publications import ANSWER, CURRENT, Validity, latest_received, publish, valid_until, withdraw
from gasflow.results.models import WhatIfResult
from gasgrid.exchange.impact import Impact
from gasgrid.studies.gas_options import StageOptions, SweepOptions
from gasgrid.studies.publishing import impact_of
from gasgrid_base.documents import Name, Number
from gasgrid_base.gaps import Unpublishable

_LAG_SECONDS = 600
_RULES = 2
"""Raised by a release whose documents say more than the last one's did, so that it publishes anew when it starts."""
_TOO_OLD = "The oldest telemetry is too old. An overlay that is not telemetry can be posted as `standing`."


class GasWatch(Pausable, SweepOptions):
    study: Literal["what-if", "answer"] = Field("what-if", description="answer: to each new supply-loss document")
    network_id: Name
    interval_seconds: Annotated[Number, Field(ge=1, le=1e8)] | None = Field(
        None, description="Default: half the validity"
    )
    valid_for_seconds: Validity | None = None
    max_data_age_seconds: Seconds | None = Field(
        None, description="A document expires this long after its oldest telemetry. Default: the validity"
    )
    max_lag_seconds: Annotated[Seconds, Field(description="How long a document stands while newer overlays wait")] = (
        _LAG_SECONDS
    )


def impact_of_job(store: Store, job: Row, valid_for_seconds: float | None, **more: Any) -> Impact:
    if job["kind"] not in ("what-if", "answer"):
        raise Refused(409, "wrong-kind", "Only a what-if or an answer has an impact document.")
    result = WhatIfResult.model_validate_json(store.jobs.result(job))
    more.setdefault("valid_until", valid_until(job, valid_for_seconds))
    return impact_of(result, **more)


def check_publishable(impact: Impact) -> Impact:
    """A document that names no plant would read as an all-clear."""
    if not impact.plants:
        raise Refused(
            409, "no-plants", "The network names no power plant. Mark them with an overlay, and run it again."
        )
    return impact


def current_overlays(store: Store, network_id: str) -> dict[str, Row]:
    """The newest overlay of each name, in the order in which those names first came."""
    return {item["name"]: item for item in store.items.newest_of_each_name("overlay", network_id)}


def _oldest_telemetry(overlays: Iterable[Row]) -> float | None:
    return min((as_of(each) for each in overlays if not each["summary"].get("standing")), default=None)


def _validity(turn: Turn) -> float:
    return float(turn.config.get("valid_for_seconds") or turn.settings.validity_seconds)


def _age_limit(turn: Turn) -> float:
    return float(turn.config.get("max_data_age_seconds") or _validity(turn))


def _aged(turn: Turn, overlays: Iterable[Row]) -> list[str]:
    """The overlays in use that have grown too old. They stay so, even if the clock is then set back."""
    known, in_use = turn.state.get("aged", ()), turn.state.get("inputs") or ()
    telemetry = [each for each in overlays if not each["summary"].get("standing")]
    current = {each["id"] for each in telemetry if each["id"] in known or is_too_old(each, _age_limit(turn))}
    return sorted(current | {each for each in known if each in in_use})


def _stream(config: Row) -> str:
    return ANSWER if config.get("study") == "answer" else CURRENT


def _give_up(turn: Turn, state: str, reason: str, **more: Any) -> None:
    if not turn.state.get("withdrawn"):
        turn.state["withdrawn"] = True
        turn.later(lambda: withdraw(turn.store, turn.actor, _stream(turn.config), _validity(turn)))
    # A watch that has already failed does not change its state, and a new cause must still be heard.
    if turn.state.get("state") == state and turn.state.get("reason") != reason:
        turn.alert("state-changed", reason, previous_state=state, **more)
    turn.become(state, reason, **more)


def _publish(turn: Turn, job: Row) -> None:
    state, store, validity = turn.state, turn.store, _validity(turn)
    measured, age = state.get("running_as_of"), _age_limit(turn)
    if (measured and older_than(measured, age)) or set(state["aged"]) & set(state["inputs"]):
        _give_up(turn, "stale", _TOO_OLD)
        return
    until = min(job["finished_at"] + validity, measured + age if measured else float("inf"))
    # An outage leaves one contingency fewer, which must not show in the count; nor a station's in the names.
    period: dict[str, Any] = {
        "scenarios_at_least": state.get("scenarios", 0),
        "idle_stations": state.get("stations", ()),
        "valid_until": datetime.fromtimestamp(until, UTC),
        "data_as_of": measured and datetime.fromtimestamp(measured, UTC),
    }
    try:
        document = check_publishable(impact_of_job(store, job, None, **period))
    except (Unpublishable, Refused) as refusal:
        _give_up(turn, "failed", f"Nothing was published. {refusal}", job_id=job["id"])
        return
    turn.later(lambda: state.update(impact_id=publish(store, turn.actor, "impact", document)["id"]))
    state |= {"fresh_until": until, "gas_as_of": measured, "scenarios": len(document.scenarios), "withdrawn": False}
    state["stations"] = document.stations
    state["by_telemetry"] = until < job["finished_at"] + validity
    turn.become("published", "The what-if has been published.", job_id=job["id"])


def _obstacle(turn: Turn) -> tuple[str, str] | None:
    """The state and the reason, if nothing may stand just now."""
    config, limit = turn.config, turn.config.get("max_lag_seconds", _LAG_SECONDS)
    if config.get("paused"):
        return "paused", "The watch is paused, and its document is withdrawn."
    if refusal := refusal_of(turn.store, config["network_id"]):
        return "failed", refusal
    if (covered := turn.state.get("covered")) is not None:
        waiting = turn.store.items.first_child_after("overlay", config["network_id"], covered)
        if waiting and has_lapsed(waiting["created_at"], limit):
            return "stale", f"Newer telemetry has waited over {limit:g} s to be studied."
    return None


def _expired(state: State) -> str | None:
    if state.get("state") != "published" or time.time() <= state["fresh_until"]:
        return None
    return _TOO_OLD if state.get("by_telemetry") else "The published document has expired."


def step(turn: Turn) -> None:
    state, overlays = turn.state, current_overlays(turn.store, turn.config["network_id"]).values()
    if state.get("rules") != _RULES:
        state |= {"rules": _RULES, "inputs": None}
    state["aged"] = _aged(turn, overlays)
    if job := turn.finished("job_id"):
        state |= {"covered": state.get("running", 0)} | (
            {"result_job_id": job["id"]} if job["status"] == "succeeded" else {}
        )
    if obstacle := _obstacle(turn):
        _give_up(turn, *obstacle)
        state["inputs"] = state.get("inputs") if obstacle[0] == "stale" else None  # so that it runs again afterwards
    elif job and job["status"] == "succeeded":
        if state["inputs"] is not None:  # or else it began before an obstacle or an upgrade, and is run again
            _publish(turn, job)
    elif job:
        state["due_at"] = min(state["due_at"], time.time() + RETRY_SECONDS)
        _give_up(turn, "failed", f"Nothing was published. {why_failed(job)}", job_id=job["id"])
    if reason := _expired(state):
        _give_up(turn, "stale", reason)
    elif state.get("state") == "published" and any(each["id"] in state["aged"] for each in overlays):
        _give_up(turn, "stale", _TOO_OLD)
    if not state.get("job_id") and (not obstacle or obstacle[0] == "stale"):
        _start_if_due(turn, list(overlays))


def _start_if_due(turn: Turn, overlays: list[Row]) -> None:
    config, state = turn.config, turn.state
    inputs = [("overlay", item["id"]) for item in overlays]
    if answering := config.get("study") == "answer":
        if (question := latest_received(turn.store, "supply-loss", CURRENT)) is None:
            return
        inputs.append(("supply-loss", question["id"]))
    ids, interval = [item for _, item in inputs], config.get("interval_seconds") or _validity(turn) / 2
    if ids != state.get("inputs") or is_due(state["due_at"], interval):
        state |= {"inputs": ids, "due_at": time.time() + interval, "running_as_of": _oldest_telemetry(overlays)}
        state["running"] = max((item["sequence"] for item in overlays), default=0)
        kind, options = ("answer", StageOptions) if answering else ("what-if", SweepOptions)
        turn.start("job_id", kind, [("network", config["network_id"]), *inputs], turn.options(options))


def view(store: Store, settings: Settings, watch: Row) -> State:
    state: State = {"state": "unknown", "reason": "Nothing has been published yet."} | watch["state"]
    if watch["config"].get("paused"):
        return state | {"state": "paused"}
    return state | ({"state": "stale", "reason": reason} if (reason := _expired(state)) else {})
