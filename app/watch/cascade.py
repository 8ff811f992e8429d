"""The power side's cascade watch: it publishes which stations can lose supply, and follows the gas side's answers."""

import json
import time
from typing import Literal

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn
from app.watch.peer import peer_silence
from app.watch.power import WatchedGrid, expiry, newest_grid, screening_key, stale_snapshot, verdict_state
from app.watch.publications import ANSWER, publish, valid_until
from gasgrid.exchange.supply_loss import SupplyLoss
from gasgrid.power.options import CascadeOptions

_REASONS = {
    "secure": "The grid survives every outage together with its gas consequences.",
    "insecure": "An outage, with its gas consequences, breaks a limit.",
    "unknown": "Not every cascade could be followed to its end; the gas side may have yet to answer.",
}


class CascadeWatch(WatchedGrid, CascadeOptions):
    study: Literal["cascade"]


def _newest(store: Store, settings: Settings, config: Row) -> tuple[Row, Row | None]:
    """An answer that has expired is as good as none."""
    answer = store.items.latest("impact", ANSWER)
    return newest_grid(store, config), answer if answer and time.time() < expiry(answer, settings) else None


def step(turn: Turn) -> None:
    config, state, store = turn.config, turn.state, turn.store
    grid, answer = _newest(store, turn.settings, config)
    newest, validity = screening_key(grid["id"], answer["id"] if answer else None), turn.settings.validity_seconds
    if job := turn.finished("job_id"):
        state |= {"screened": state["screening"], "result_job_id": job["id"], "due_at": time.time() + RETRY_SECONDS}
        state |= verdict_state(job, _REASONS)
        if job["status"] == "succeeded":
            result = json.loads(store.jobs.result(job))
            state |= {"due_at": time.time() + validity / 2, "finished": result["finished"]}
            question = SupplyLoss.parse(result["supply_loss"] | {"valid_until": valid_until(job, validity)})
            if question.scenarios != state.get("asked") or time.time() >= state["asked_at"] + validity / 2:
                state |= {"asked": question.scenarios, "asked_at": job["finished_at"]}
                turn.later(lambda: publish(store, turn.actor, "supply-loss", question))
    shown = view(store, turn.settings, {**turn.watch, "state": state})
    if shown["state"] == "stale" or state.get("screened") == newest:
        turn.become(shown["state"], shown["reason"], job_id=state.get("result_job_id"))
    if not state.get("job_id") and (state.get("screened") != newest or time.time() >= state["due_at"]):
        state["screening"] = newest
        inputs = [
            ("grid", grid["id"]),
            ("impact", answer["id"] if answer else None),
            ("coupling", config["coupling_id"]),
        ]
        turn.start("job_id", "cascade", inputs, turn.options(CascadeOptions))


def view(store: Store, settings: Settings, watch: Row) -> Row:
    grid, answer = _newest(store, settings, watch["config"])
    state: State = watch["state"] | {"grid_id": grid["id"], "impact_id": answer and answer["id"]}
    expired = "The gas side's answer has expired." if not answer and store.items.latest("impact", ANSWER) else None
    if stale := stale_snapshot(watch["config"], grid) or expired or peer_silence(store, settings, "answer"):
        return state | {"state": "stale", "reason": stale}
    if (
        state.get("screened") == screening_key(state["grid_id"], state["impact_id"])
        or state.get("verdict") == "insecure"
    ):
        return state | {"state": state["verdict"], "reason": state["verdict_reason"]}
    return state | {"state": "unknown", "reason": "The newest data is being screened."}
