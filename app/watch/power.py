"""The power side's watch: it screens each new impact document or snapshot, and proposes a dispatch if that fails."""

import time
from typing import Literal

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.base import RETRY_SECONDS, State, Turn, is_due, why_failed
from app.watch.publications import CURRENT, latest_received
from app.watch.standing import Newest, WatchedGrid, aged, begin, conclude, newest_grid, rules_inputs, standing
from app.watch.violations import compare
from gasgrid.power.options import DispatchOptions, SecurityOptions

_REASONS = {
    "secure": "The dispatch survives every event.",
    "insecure": "The dispatch does not survive every event.",
    "unknown": "The screening could not check every event.",
}
_MOST_LISTED = 20


class PowerWatch(WatchedGrid, DispatchOptions):
    study: Literal["screening"] = "screening"
    moves_from: Literal["opf", "present"] = "present"


def _newest(store: Store, config: Row) -> Newest:
    return Newest(newest_grid(store, config["grid_id"]), latest_received(store, "impact", CURRENT), "impact")


def _take_screening(turn: Turn, job: Row) -> list[Row]:
    """Returns the violations that are new or worse, each with its event's title."""
    state, result = turn.state, turn.result_of(job)
    state |= conclude(state, job, result, _REASONS)
    state["retry_at"] = None if result else time.time() + RETRY_SECONDS
    state["verdicts"], state["screening_card"] = (result and result.get(field) for field in ("verdicts", "action"))
    if state["verdict"] != "insecure":
        state["proposal"] = state["proposal_card"] = None
    if result is None:
        return []
    state["known"], news = compare(state.get("known", {}), result)
    if news:
        state["proposal_card"] = None
    titles = {event["id"]: event.get("title", "") for event in result["events"]}
    return [{**violation, "title": titles[violation["event"]]} for violation in news]


def _take_proposal(turn: Turn, job: Row) -> None:
    """A proposal is announced once for each new risk, not once for each snapshot."""
    state, result = turn.state, turn.result_of(job)
    if state.get("verdict") != "insecure":
        return
    before, card = state.get("proposal"), result and result.get("action")
    verdict = result["verdict"] if result else "unknown"
    is_news = not before or before["verdict"] != verdict or (card and not state.get("proposal_card"))
    state["proposal"] = {"job_id": job["id"], "verdict": verdict, "of": state["dispatching"]}
    state["proposal_card"] = (
        card if state.get("dispatching_for") == sorted(state.get("known", ())) or not before else None
    )
    if is_news:
        message = f"A dispatch is proposed, and it is {verdict}." if result else why_failed(job)
        turn.alert(
            "dispatch-proposed", card["text"] if card else message, job_id=job["id"], verdict=verdict, action=card
        )


def _announce(turn: Turn, shown: State, news: list[Row]) -> None:
    card = shown["action"] if shown["state"] == "insecure" else None
    more = {"job_id": shown.get("result_job_id"), "action": card, "verdicts": shown.get("verdicts")}
    changed = shown["settled"] and turn.become(shown["state"], shown["reason"], card and card["text"], **more)
    if news and not (changed and card):
        first = news[0]
        message = (
            f"New or worse: {first['element']} ({first['quantity']} {first['value']:.4g}). Event: {first['title']}."
        )
        card = turn.state["screening_card"]
        more |= {"action": card, "violations": news[:_MOST_LISTED]}
        turn.alert("new-violation", f"{message} {card['text']}" if card else message, **more)


def step(turn: Turn) -> None:
    config, state = turn.config, turn.state
    newest, news = _newest(turn.store, config), []
    state |= aged(config, newest.grid)

    def start(slot: str, kind: str, options: Row) -> None:
        impact_id = newest.impact and newest.impact["id"]
        inputs = [("grid", newest.grid["id"]), ("impact", impact_id or None), ("coupling", config["coupling_id"])]
        turn.start(slot, kind, [*inputs, *rules_inputs(config)], options)

    if job := turn.finished("job_id"):
        news = _take_screening(turn, job)
    _announce(turn, _view(turn.store, turn.settings, {**turn.watch, "state": state}, newest), news)
    if job := turn.finished("dispatch_job_id"):
        _take_proposal(turn, job)
    if newest.impact is None or config.get("paused"):
        return
    retry = state.get("retry_at") and is_due(state["retry_at"], RETRY_SECONDS)
    if not state.get("job_id") and (state.get("screened") != newest.key or retry):
        state |= begin(newest)
        start("job_id", "screening", turn.options(SecurityOptions))
    unanswered = state.get("verdict") == "insecure" and state.get("dispatching") != state["screened"]
    if unanswered and not state.get("dispatch_job_id") and state.get("dispatching") != newest.key:
        state |= {"dispatching": newest.key, "dispatching_for": sorted(state.get("known", ()))}
        start("dispatch_job_id", "dispatch", {"moves_from": "present", **turn.options(DispatchOptions)})


def _view(store: Store, settings: Settings, watch: Row, newest: Newest) -> State:
    shown = standing(store, settings, watch, newest, None if newest.impact else "No impact document has arrived.")
    if proposal := shown.get("proposal"):
        shown["proposal"] = proposal | {"outdated": proposal.get("of") != newest.key}
    card = shown.get("proposal_card") or shown.get("screening_card")
    # Parts of a verdict that no longer stands would read as if they did.
    current = shown["state"] == shown.get("verdict")
    return shown | {
        "action": card if shown.get("verdict") == "insecure" else None,
        "verdicts": shown.get("verdicts") if current else None,
    }


def view(store: Store, settings: Settings, watch: Row) -> State:
    return _view(store, settings, watch, _newest(store, watch["config"]))
