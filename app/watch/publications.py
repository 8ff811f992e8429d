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
from gasgrid.exchange.common import Exchanged
from gasgrid.exchange.signing import Untrusted, open_document, sign
from gasgrid.studies.tasks import canonical
from gasgrid_base.documents import Number
from gasgrid_base.files import File

Doc = TypeVar("Doc", bound=Exchanged)

Validity = Annotated[Number, Field(gt=0, le=1e8, description="From the end of the job. Default: the setting")]

CURRENT, ANSWER = "current", "answer"
_CLOCK_SKEW_SECONDS = 300


def published(kind: str) -> str:
    return f"published-{kind}"


def hour_stream(start: datetime) -> str:
    return f"from {start.timestamp():.0f}"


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


def _keep(store: Store, actor: str, kind: str, document: Exchanged, action: str) -> Row:
    shown = {"issued_at", "valid_from", "valid_until", "answers", "forecast"}
    summary = document.model_dump(mode="json", include=shown, exclude_none=True)
    summary |= {"document_id": document.id, "scenarios": len(getattr(document, "scenarios", ()))}
    order = {"stream": stream_of(document), "issued_at": document.issued_at.timestamp()}
    return store.items.add(actor, kind, canonical(document), "", summary, action=action, **order)


def publish(store: Store, actor: str, kind: str, document: Exchanged) -> Row:
    """Stamped under the store's lock, so that documents are issued in the order in which they become the latest."""
    with store.database.writing():
        stamped = document.model_copy(update={"issued_at": datetime.now(UTC)})
        return _keep(store, actor, published(kind), stamped, "publish")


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
        return _keep(store, actor, kind, document, "create")
    if document.expired():
        raise Refused(422, "expired", f"The document expired at {document.valid_until}.")
    issued = document.issued_at.timestamp()
    if issued > time.time() + _CLOCK_SKEW_SECONDS:  # accepting it would shut out every honest one until then
        raise Refused(422, "not-yet-issued", "The document is dated in the future; check both sides' clocks.")
    # The mark outlives the document, so deleting the newest does not let an old one back in.
    mark = f"newest {kind} {stream_of(document)}"
    with store.database.writing():
        if issued <= store.timers.get(mark)["at"]:
            raise Refused(409, "replayed", "This document, or a newer one, has been accepted before.")
        store.timers.set(mark, issued)
        return _keep(store, actor, kind, document, "create")


def is_held(store: Store, settings: Settings, kind: str, stream: str, body: bytes) -> bool:
    """Whether this is just the document that is current here already."""
    latest = store.items.latest(kind, stream)
    try:
        payload = open_document(body, settings.trusted())
        return latest is not None and json.loads(payload) == json.loads(store.items.content(latest["id"]))
    except (Untrusted, ValueError, RecursionError):
        return False
