"""Fetching what the other utility has published. Its address comes from the settings alone."""

import json
import logging
import ssl
import time
from dataclasses import dataclass
from urllib.parse import quote

import httpx

from app.runtime.connections import peer_tls, why_unreachable
from app.runtime.problems import Refused
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.publications import ANSWER, CURRENT, is_held, receive
from gasgrid.exchange import Impact, SupplyLoss
from gasgrid.exchange.common import Exchanged
from gasgrid.exchange.signing import MEDIA_TYPE
from gasgrid_base.faults import InputError

log = logging.getLogger("gasgrid.peer")

_LONGEST_WAIT = 16  # polling intervals
_MOST_LISTED = 2000


@dataclass(frozen=True)
class Feed:
    name: str
    side: str  # the side that fetches it
    kind: str
    stream: str | None  # None where `path` lists documents of many streams
    path: str
    model: type[Exchanged]
    for_study: str | None = None  # it is fetched only while such a watch exists, and need not have been published


FEEDS = (
    Feed("impact", "power", "impact", CURRENT, "/v1/gas/impacts/latest?version=2", Impact),
    Feed("answer", "power", "impact", ANSWER, "/v1/gas/impacts/latest?answer=true&version=2", Impact, "cascade"),
    Feed("supply-loss", "gas", "supply-loss", CURRENT, "/v1/power/supply-losses/latest", SupplyLoss, "answer"),
    Feed("forecasts", "power", "impact", None, "/v1/gas/impacts/forecasts", Impact),
)


class _Unreachable(Exception):
    pass


def _is_silent(settings: Settings, state: Row) -> bool:
    """A silence that a poll has found lasts until an answer, whatever the clock does."""
    return bool(state.get("silent")) or abs(time.time() - state.get("heard_at", 0)) > settings.peer_silence_seconds


def peer_silence(store: Store, settings: Settings, feed: str) -> str | None:
    """Why the gas side counts as silent, if it does."""
    if settings.peer_url is None:
        return None
    state = store.timers.get(f"poll {feed}")["state"]
    if not _is_silent(settings, state):
        return None
    silence = f"The gas side has given no acceptable answer for over {settings.peer_silence_seconds:g} s."
    return f"{silence} {state.get('trouble', '')}".strip()


def peer_refusal(store: Store, feed: str) -> str | None:
    """Why the gas side's newest document was not accepted, if it was not."""
    state = store.timers.get(f"poll {feed}")["state"]
    return (
        f"The gas side's newest document was refused. {state.get('trouble', '')}".strip()
        if state.get("refused")
        else None
    )


def _fetch(
    settings: Settings, path: str, etag: str | None, *, optional: bool = False
) -> tuple[bytes | None, str | None]:
    """The body and its ETag; no body if nothing is new."""
    # Loading the system's certificates costs more than a poll. A context with none trusts nobody.
    tls = peer_tls(settings) if str(settings.peer_url).startswith("https") else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    key = settings.peer_secret()
    headers = {"Authorization": f"Bearer {key}".strip(), "Accept": MEDIA_TYPE, "Accept-Encoding": "identity"}
    url, deadline = str(settings.peer_url).rstrip("/") + path, time.monotonic() + settings.peer_timeout_seconds
    with (
        httpx.Client(verify=tls, timeout=settings.peer_timeout_seconds, trust_env=False) as client,
        client.stream("GET", url, headers=headers | ({"If-None-Match": etag} if etag else {})) as reply,
    ):
        if reply.status_code == 304 or (reply.status_code == 404 and optional and not etag):
            return None, etag
        if reply.status_code != 200:
            raise _Unreachable(f"It answered with status {reply.status_code}.")
        body = bytearray()
        for chunk in reply.iter_raw():
            body += chunk
            if len(body) > settings.max_body_bytes or time.monotonic() > deadline:
                raise _Unreachable("Its answer was too large or too slow.")
        return bytes(body), reply.headers.get("ETag")


def _take_latest(store: Store, settings: Settings, feed: Feed, stream: str, state: Row) -> Row:
    known = state.get("etag") if store.items.latest(feed.kind, stream) and not state.get("refused") else None
    body, etag = _fetch(settings, feed.path, known, optional=bool(feed.for_study))
    if body is not None and not is_held(store, settings, feed.kind, stream, body):
        receive(store, settings, "peer", feed.kind, feed.model, body)
    return {"etag": etag}


def _take_listed(store: Store, settings: Settings, feed: Feed, state: Row) -> Row:
    """A peer that has no such list has nothing to take."""
    body, _ = _fetch(settings, feed.path, None, optional=True)
    try:
        listed = [str(each["id"])[:200] for each in json.loads(body or b"[]")[:_MOST_LISTED]]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise _Unreachable("Its list of documents cannot be read.") from None
    for name in (each for each in listed if each not in state.get("taken", ())):
        document, _ = _fetch(settings, f"{feed.path.rpartition('/')[0]}/{quote(name, safe='')}?version=2", None)
        try:
            receive(store, settings, "peer", feed.kind, feed.model, document or b"")
        except Refused as error:
            if error.code not in ("replayed", "expired"):  # posted here by hand already, or its hour just ended
                raise
    return {"taken": listed}


def _why_refused(error: Refused | InputError) -> tuple[str, str]:
    if isinstance(error, Refused):
        return error.code, str(error)
    if error.faults[0].element == "settings":
        return "settings", f"The fault is in this service's settings: {error.faults[0].field} {error.faults[0].message}"
    # The faults of an invalid document quote it, and it may hold what it should not. They are not kept.
    return "invalid-input", "The document is not valid."


def poll(store: Store, settings: Settings, feed: Feed) -> None:
    timer = f"poll {feed.name}"
    if feed.for_study and all(w["config"].get("study") != feed.for_study for w in store.watches.of_side(feed.side)):
        return
    if (
        state := store.timers.claim(
            timer, 3 * settings.peer_timeout_seconds, _LONGEST_WAIT * settings.peer_poll_seconds
        )
    ) is None:
        return
    try:
        found = (
            _take_latest(store, settings, feed, feed.stream, state)
            if feed.stream
            else _take_listed(store, settings, feed, state)
        )
        state = {**found, "heard_at": time.time()}
    except (Refused, InputError) as error:
        code, trouble = _why_refused(error)
        if state.get("refused") != code:
            store.alerts.add(feed.side, {"kind": "document-refused", "message": trouble, "code": code})
        state = _failed({**state, "refused": code}, trouble)
    except (_Unreachable, httpx.HTTPError, OSError, UnicodeError) as error:
        state = _failed(state, str(error) if isinstance(error, _Unreachable) else why_unreachable(error, "PEER"))
    wait = settings.peer_poll_seconds * min(2 ** state.get("failures", 0), _LONGEST_WAIT)
    store.timers.set(timer, time.time() + wait, {**state, "silent": _is_silent(settings, state)})


def _failed(state: Row, trouble: str) -> Row:
    log.warning("peer poll failed", extra={"fields": {"reason": trouble}})
    return {**state, "trouble": trouble, "failures": min(state.get("failures", 0) + 1, 30)}
