"""The power side's cascade watch: it publishes which stations can lose supply, and follows the gas side's answers."""

import time
from typing import Literal

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn, is_due
from app.watch.publications import ANSWER, latest_received, publish, valid_until
from app.watch.standing import Newest, WatchedGrid, aged, begin, conclude, expiry, newest_grid, rules_inputs, standing
from app.watch.violations import compare
from gasgrid.exchange.supply_loss import SupplyLoss
from gasgrid.power.options import CascadeOptions

_REASONS = {
    "secure": "The grid survives every outage together with its gas consequences.",
    "insecure": "An outage, with its gas consequences, breaks a limit.",
    "unknown": "Not every cascade could be followed to its end; the gas side may have yet to answer.",
}


class CascadeWatch(WatchedGrid, CascadeOptions):
    study: Literal["cascade"]


def _newest(store: Store, settings: Settings, config: Row) -> tuple[Newest, str | None]:
    """An answer that has expired is as good as none, and the second value then says so."""
    answer = latest_received(store, "impact", ANSWER)
    expired = answer is not None and time.time() >= expiry(answer, settings)
    newest = Newest(newest_grid(store, config["grid_id"]), None if expired else answer, "answer")
    return newest, "The gas side's answer has expired." if expired else None


def _take_result(turn: Turn, job: Row) -> list[Row]:
    """Returns the violations that are new or worse."""
    state, result, validity = turn.state, turn.result_of(job), turn.settings.validity_seconds
    state |= conclude(state, job, result, _REASONS)
    state["due_at"] = time.time() + (validity / 2 if result else RETRY_SECONDS)
    if result is None:
        return []
    state["finished"] = result["finished"]
    question = SupplyLoss.parse(result["supply_loss"] | {"valid_until": valid_until(job, validity)})
    if question.scenarios != state.get("asked") or is_due(state["asked_at"] + validity / 2, validity):
        state |= {"asked": question.scenarios, "asked_at": job["finished_at"]}
        turn.later(lambda: publish(turn.store, turn.actor, "supply-loss", question))
    state["known"], news = compare(state.get("known", {}), result)
    return news


def step(turn: Turn) -> None:
    config, state = turn.config, turn.state
    newest, expired = _newest(turn.store, turn.settings, config)
    state |= aged(config, newest.grid)
    news = _take_result(turn, job) if (job := turn.finished("job_id")) else []
    shown = standing(turn.store, turn.settings, {**turn.watch, "state": state}, newest, expired)
    changed = shown["settled"] and turn.become(shown["state"], shown["reason"], job_id=state.get("result_job_id"))
    if news and not (changed and shown["state"] == "insecure"):
        message = f"New or worse: {news[0]['element']} ({news[0]['quantity']}) after {news[0]['event']}."
        turn.alert("new-violation", message, job_id=state["result_job_id"])
    if state.get("job_id") or config.get("paused"):
        return
    if state.get("screened") != newest.key or is_due(
        state["due_at"], max(turn.settings.validity_seconds, RETRY_SECONDS)
    ):
        state |= begin(newest)
        answer_id = newest.impact["id"] if newest.impact else None
        inputs = [("grid", newest.grid["id"]), ("impact", answer_id), ("coupling", config["coupling_id"])]
        turn.start("job_id", "cascade", [*inputs, *rules_inputs(config)], turn.options(CascadeOptions))


def view(store: Store, settings: Settings, watch: Row) -> State:
    return standing(store, settings, watch, *_newest(store, settings, watch["config"]))
