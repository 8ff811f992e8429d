"""Fetching what the other utility has published. Its address comes from the settings alone."""

import logging
import ssl
import time
from dataclasses import dataclass

import httpx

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


@dataclass(frozen=True)
class Feed:
    name: str
    side: str  # the side that fetches it
    kind: str
    stream: str
    path: str
    model: type[Exchanged]
    for_study: str | None = None  # it is fetched only while such a watch exists, and need not have been published


FEEDS = (
    Feed("impact", "power", "impact", CURRENT, "/v1/gas/impacts/latest", Impact),
    Feed("answer", "power", "impact", ANSWER, "/v1/gas/impacts/latest?answer=true", Impact, "cascade"),
    Feed("supply-loss", "gas", "supply-loss", CURRENT, "/v1/power/supply-losses/latest", SupplyLoss, "answer"),
)


class _Unreachable(Exception):
    pass


def peer_silence(store: Store, settings: Settings, feed: str) -> str | None:
    """Why the gas side counts as silent, if it does."""
    if settings.peer_url is None:
        return None
    state = store.timers.get(f"poll {feed}")["state"]
    if time.time() - state.get("heard_at", 0) <= settings.peer_silence_seconds:
        return None
    silence = f"The gas side has given no acceptable answer for over {settings.peer_silence_seconds:g} s."
    return f"{silence} {state.get('trouble', '')}".strip()


def _fetch(settings: Settings, feed: Feed, etag: str | None) -> tuple[bytes | None, str | None]:
    """The body and its ETag; no body if nothing is new."""
    tls = ssl.create_default_context(cafile=settings.peer_ca_file)
    if settings.peer_cert_file:
        tls.load_cert_chain(settings.peer_cert_file, settings.peer_cert_key_file)
    key = settings.peer_key.get_secret_value() if settings.peer_key else ""
    key = settings.peer_key_file.read_text().strip() if settings.peer_key_file else key
    headers = {"Authorization": f"Bearer {key}".strip(), "Accept": MEDIA_TYPE, "Accept-Encoding": "identity"}
    url, deadline = str(settings.peer_url).rstrip("/") + feed.path, time.monotonic() + settings.peer_timeout_seconds
    with (
        httpx.Client(verify=tls, timeout=settings.peer_timeout_seconds, trust_env=False) as client,
        client.stream("GET", url, headers=headers | ({"If-None-Match": etag} if etag else {})) as reply,
    ):
        if reply.status_code == 304 or (reply.status_code == 404 and feed.for_study and not etag):
            return None, etag
        if reply.status_code != 200:
            raise _Unreachable(f"It answered with status {reply.status_code}.")
        body = bytearray()
        for chunk in reply.iter_raw():
            body += chunk
            if len(body) > settings.max_body_bytes or time.monotonic() > deadline:
                raise _Unreachable("Its answer was too large or too slow.")
        return bytes(body), reply.headers.get("ETag")


def poll(store: Store, settings: Settings, feed: Feed) -> None:
    timer = f"poll {feed.name}"
    if feed.for_study and all(w["config"].get("study") != feed.for_study for w in store.watches.of_side(feed.side)):
        return
    if (state := store.timers.claim(timer, 3 * settings.peer_timeout_seconds)) is None:
        return
    try:
        body, etag = _fetch(settings, feed, state.get("etag") if store.items.latest(feed.kind, feed.stream) else None)
        if body is not None and not is_held(store, settings, feed.kind, feed.stream, body):
            receive(store, settings, "peer", feed.kind, feed.model, body)
        state = {"etag": etag, "heard_at": time.time()}
    except (Refused, InputError) as error:
        # The faults of an invalid document quote it, and it may hold what it should not. They are not kept.
        code, trouble = (
            (error.code, str(error)) if isinstance(error, Refused) else ("invalid-input", "The document is not valid.")
        )
        if state.get("refused") != code:
            store.alerts.add(feed.side, {"kind": "document-refused", "message": trouble, "code": code})
        state = _failed({**state, "refused": code}, trouble)
    except (_Unreachable, httpx.HTTPError, OSError, UnicodeError) as error:
        state = _failed(
            state, str(error) if isinstance(error, _Unreachable) else f"Asking failed: {type(error).__name__}."
        )
    wait = settings.peer_poll_seconds * min(2 ** state.get("failures", 0), _LONGEST_WAIT)
    store.timers.set(timer, time.time() + wait, state)


def _failed(state: Row, trouble: str) -> Row:
    log.warning("peer poll failed", extra={"fields": {"reason": trouble}})
    return {**state, "trouble": trouble, "failures": min(state.get("failures", 0) + 1, 30)}
