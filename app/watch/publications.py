"""Publishing documents for the other utility, and accepting those that come from it."""

import json
import time
from datetime import UTC, datetime
from typing import Annotated, TypeVar

from pydantic import Field

from app.runtime.problems import Refused
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.freshness import CLOCK_SKEW_SECONDS, in_the_future, seconds_of
from gasgrid.exchange.common import Exchanged
from gasgrid.exchange.impact import Impact
from gasgrid.exchange.signing import Untrusted, open_document, sign
from gasgrid.studies.tasks import canonical
from gasgrid_base.documents import Number
from gasgrid_base.files import File

Doc = TypeVar("Doc", bound=Exchanged)

Validity = Annotated[Number, Field(gt=0, le=1e8, description="From the end of the job. Default: the setting")]

CURRENT, ANSWER = "current", "answer"
_HOUR_PREFIX = "from "
_FORECAST_REACH_SECONDS = 40 * 86_400  # longer than the longest profile


def published(kind: str) -> str:
    return f"published-{kind}"


def hour_stream(start: datetime) -> str:
    return f"{_HOUR_PREFIX}{start.timestamp():.0f}"


def stream_of(document: Exchanged) -> str:
    """Documents in one stream replace each other. Neither a forecast nor an answer may replace today's what-if."""
    if getattr(document, "answers", None):
        return ANSWER
    if document.valid_from and (getattr(document, "forecast", None) or document.valid_from > datetime.now(UTC)):
        return hour_stream(document.valid_from)
    return CURRENT


def valid_until(job: Row, seconds: float | None) -> datetime | None:
    """Validity runs from when it was calculated, so publishing an old result does not make it new."""
    return datetime.fromtimestamp(job["finished_at"] + seconds, UTC) if seconds else None


def keep(store: Store, actor: str, kind: str, document: Exchanged, action: str) -> Row:
    shown = {"issued_at", "valid_from", "valid_until", "answers", "forecast", "data_as_of", "withdrawn"}
    summary = document.model_dump(mode="json", include=shown, exclude_none=True)
    summary |= {"document_id": document.id, "scenarios": len(getattr(document, "scenarios", ()))}
    order = {"stream": stream_of(document), "issued_at": document.issued_at.timestamp()}
    return store.items.add(actor, kind, canonical(document), "", summary, action=action, **order)


def publish(store: Store, actor: str, kind: str, document: Exchanged) -> Row:
    """Stamped under the store's lock, and later than the last, since the peer takes any other for a replay.

    One that was dated too far ahead for the peer to accept does not count.
    """
    with store.database.writing():
        last = store.items.last_issued(published(kind), stream_of(document), time.time() + CLOCK_SKEW_SECONDS)
        issued = max(time.time(), last["issued_at"] + 1e-3 if last else 0)
        stamped = document.model_copy(update={"issued_at": datetime.fromtimestamp(issued, UTC)})
        return keep(store, actor, published(kind), stamped, "publish")


def withdraw(store: Store, actor: str, stream: str, valid_for_seconds: float) -> Row | None:
    """Replace the stream's impact document by a withdrawal, unless there is none or it is one already.

    A peer whose clock is behind still trusts one that has expired here. That withdrawal keeps the `data_as_of` of the
    document, which tells the peer that it went stale.
    """
    with store.database.writing():
        latest = store.items.latest(published("impact"), stream)
        if latest is None or latest["summary"].get("withdrawn"):
            return None
        kept = ("answers", "data_as_of") if _has_expired(latest) else ("answers",)
        until = datetime.fromtimestamp(time.time() + valid_for_seconds, UTC)
        withdrawal = Impact.withdrawal(valid_until=until, **{field: latest["summary"].get(field) for field in kept})
        return publish(store, actor, "impact", withdrawal)


def _has_expired(item: Row) -> bool:
    return (seconds_of(item["summary"].get("valid_until")) or float("inf")) <= time.time()


def forecasts(store: Store) -> list[Row]:
    """The latest that was published for each hour that is not yet over."""
    latest = store.items.latest_of_streams(published("impact"), _HOUR_PREFIX, time.time() - _FORECAST_REACH_SECONDS)
    return [item for item in latest if not _has_expired(item)]


def latest_received(store: Store, kind: str, stream: str) -> Row | None:
    """The one that came last, unless an earlier one was issued later; but not so much later that a clock was wrong.

    That is judged as of when the last came, so that one which it replaced does not return as the clock catches up.
    """
    if (last := store.items.latest(kind, stream)) is None:
        return None
    newest = store.items.last_issued(kind, stream, last["created_at"] + CLOCK_SKEW_SECONDS)
    return newest if newest and newest["issued_at"] > last["issued_at"] else last


def signed(settings: Settings, content: bytes) -> str:
    """Signed when it is fetched, so that a new key serves for what is already published."""
    return sign(content, settings.signer())


def receive(store: Store, settings: Settings, actor: str, kind: str, model: type[Doc], body: bytes) -> Row:
    """With trusted keys set, only a signed, unexpired document that is newer than any before it is kept."""
    trusted = settings.trusted()
    try:
        document = model.parse(File("document", open_document(body, trusted)).json())
    except Untrusted as error:
        raise Refused(422, error.code, str(error)) from None
    if not trusted:
        return keep(store, actor, kind, document, "create")
    if document.expired():
        raise Refused(422, "expired", f"The document expired at {document.valid_until}.")
    issued = document.issued_at.timestamp()
    if in_the_future(issued):  # accepting it would shut out every honest one until then
        raise Refused(422, "not-yet-issued", "The document is dated in the future; check both sides' clocks.")
    # The mark outlives the document, so deleting the newest does not let an old one back in.
    mark = f"newest {kind} {stream_of(document)}"
    with store.database.writing():
        newest = store.timers.get(mark)["at"]
        if issued <= newest and not in_the_future(newest):
            raise Refused(409, "replayed", "This document, or a newer one, has been accepted before.")
        store.timers.set(mark, issued)
        return keep(store, actor, kind, document, "create")


def is_held(store: Store, settings: Settings, kind: str, stream: str, body: bytes) -> bool:
    """Whether this is just the document that is current here already."""
    latest = latest_received(store, kind, stream)
    try:
        payload = open_document(body, settings.trusted())
        return latest is not None and json.loads(payload) == json.loads(store.items.content(latest["id"]))
    except (Untrusted, ValueError, RecursionError):
        return False
