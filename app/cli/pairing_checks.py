"""The checks of a pairing, in the order in which each needs the ones before it."""

import ipaddress
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Literal

import httpx

from app.runtime.connections import peer_tls, why_unreachable
from app.runtime.settings import Settings, load_settings
from app.watch.freshness import CLOCK_SKEW_SECONDS, in_the_future
from gasgrid.exchange import Impact, SupplyLoss
from gasgrid.exchange.common import Exchanged
from gasgrid.exchange.signing import MEDIA_TYPE, Untrusted, open_document, parse_trusted
from gasgrid_base.faults import Faults, InputError, printable
from gasgrid_base.files import File

_NOTABLE_SKEW_SECONDS = 30
_LATEST = {"gas": "/v1/gas/impacts/latest?version=2", "power": "/v1/power/supply-losses/latest"}


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "warning", "failed"]
    message: str


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    date: str | None
    received_at: float

    def fields(self) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            if isinstance(data := json.loads(self.body), dict):
                return data
        return {}


def examine(role: str | None) -> Iterator[Finding]:
    """Stops at a failure that leaves nothing more to be learnt."""
    faults = Faults()
    settings = faults.attempt(lambda: load_settings(role=role))
    if settings:
        _gather_faults(settings, faults)
    for fault in faults:
        yield Finding("settings", "failed", f"{fault.field}: {fault.message}.")
    if settings is None or faults:
        return
    yield Finding("settings", "ok", "The peer's address and key are set, and every file can be read.")
    try:
        yield from _examine_peer(settings)
    except (httpx.HTTPError, OSError) as error:
        yield Finding("connection", "failed", why_unreachable(error, "PEER"))


def _gather_faults(settings: Settings, faults: Faults) -> None:
    if settings.peer_url is None:
        faults.add("settings", "GASGRID_PEER_URL", "is not set. Set it to the other utility's service")
    if faults.attempt(settings.peer_secret) == "":
        message = "is not set, or is empty. Set it to the peer.key from the other side's `gasgrid keys pair`"
        faults.add("settings", "GASGRID_PEER_KEY_FILE", message)
    faults.attempt(settings.trusted)
    faults.attempt(peer_tls, settings)


def _examine_peer(settings: Settings) -> Iterator[Finding]:
    with httpx.Client(verify=peer_tls(settings), timeout=settings.peer_timeout_seconds, trust_env=False) as client:
        peer = _Peer(client, settings)
        health = peer.get("/healthz")
        about = health.fields()
        if health.status != 200 or about.get("role") not in ("gas", "power", "both"):
            message = f"What answers there (status {health.status}) is not gasgrid. GASGRID_PEER_URL should be the"
            yield Finding("connection", "failed", f"{message} service's own address, without /v1 or a redirection.")
            return
        yield Finding("connection", "ok", f"gasgrid {printable(about.get('version'), 40)} answers.")
        yield _encryption(settings)
        yield _clocks(health)
        if about["role"] == settings.role != "both":
            message = f"Both sides have the role {settings.role}. GASGRID_PEER_URL should be the other utility's."
            yield Finding("role", "failed", message)
            return
        side = "power" if settings.role == "gas" or about["role"] == "power" else "gas"
        yield Finding("role", "ok", f"It serves the {side} side.")
        yield _version(about, side)

        latest = peer.get(_LATEST[side], accept=MEDIA_TYPE)
        yield (access := _access(peer, latest))
        if access.status == "failed":
            return
        yield from _signing_keys(settings, peer.get("/v1/signing-keys"), published=latest.status == 200)
        yield from _document(settings, latest, side)


@dataclass(frozen=True)
class _Peer:
    client: httpx.Client
    settings: Settings

    def get(self, path: str, accept: str = "application/json") -> Reply:
        """Within the limits that the service's own polling has. A redirection is not followed."""
        settings, body = self.settings, bytearray()
        headers = {"Accept": accept, "Accept-Encoding": "identity"}
        if path.startswith("/v1"):
            headers["Authorization"] = f"Bearer {settings.peer_secret()}"
        deadline = time.monotonic() + settings.peer_timeout_seconds
        with self.client.stream("GET", str(settings.peer_url).rstrip("/") + path, headers=headers) as reply:
            for chunk in reply.iter_raw():
                body += chunk
                if len(body) > settings.max_body_bytes:
                    raise OSError(0, "its answer is larger than GASGRID_MAX_BODY_BYTES")
                if time.monotonic() > deadline:
                    raise OSError(0, "its answer took longer than GASGRID_PEER_TIMEOUT_SECONDS")
            return Reply(reply.status_code, bytes(body), reply.headers.get("Date"), time.time())


def _encryption(settings: Settings) -> Finding:
    assert settings.peer_url is not None
    if settings.peer_url.scheme == "https":
        return Finding("tls", "ok", "Its certificate is trusted, and is for that host.")
    if _is_loopback(settings.peer_url.host or ""):
        return Finding("tls", "ok", "None is needed on loopback.")
    message = "The peer key travels unencrypted. Have the other side set GASGRID_TLS_CERT_FILE, and use https."
    return Finding("tls", "warning", message)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def _clocks(reply: Reply) -> Finding:
    try:
        ahead = parsedate_to_datetime(reply.date or "").timestamp() - reply.received_at
    except (ValueError, OverflowError):
        return Finding("clocks", "warning", "Its answer has no date, so the clocks cannot be compared.")
    if abs(ahead) <= _NOTABLE_SKEW_SECONDS:
        return Finding("clocks", "ok", f"They agree to within {_NOTABLE_SKEW_SECONDS} s.")
    message = (
        f"Its clock is {abs(ahead):,.0f} s {'ahead of' if ahead > 0 else 'behind'} this one. "
        f"Beyond {CLOCK_SKEW_SECONDS} s, documents are refused. Keep both on a time server."
    )
    return Finding("clocks", "failed" if abs(ahead) > CLOCK_SKEW_SECONDS else "warning", message)


def _version(about: dict[str, Any], side: str) -> Finding:
    version = printable(about.get("exchange_version", "1"), 10)
    if version != "1":
        return Finding("version", "ok", f"It speaks version {version} of the exchange.")
    if side == "power":
        message = "It speaks version 1 of the exchange, so a plant that lacks fuel already, or a withdrawal, reaches it"
        return Finding("version", "warning", f"{message} only as an expired document. Ask it to upgrade.")
    message = (
        "It speaks version 1 of the exchange, which cannot say that a plant lacks fuel already, "
        "how old the gas data is, or that a document is withdrawn. Ask the other side to upgrade."
    )
    return Finding("version", "warning", message)


def _access(peer: _Peer, latest: Reply) -> Finding:
    if latest.status in (401, 403):
        message = "It refuses the key, which is revoked or from another store. Have the other side run"
        return Finding("key", "failed", f"{message} `gasgrid keys pair` with its service's own GASGRID_DATA_DIR.")
    if latest.status not in (200, 404):
        return Finding("key", "failed", f"It answered with status {latest.status}. Its own log says why.")
    # The list of shipped examples needs the same scope as the other utility's networks, and tells nothing of them.
    if peer.get("/v1/examples").status == 200:
        message = "It takes the key, but the key can also read that utility's own data. Have it revoked, and use one"
        return Finding("key", "warning", f"{message} from `gasgrid keys pair`.")
    return Finding("key", "ok", "It takes the key, for published documents alone.")


def _signing_keys(settings: Settings, listed: Reply, *, published: bool) -> Iterator[Finding]:
    trusted = [key.thumbprint() for key in settings.trusted() or ()]
    if not trusted:
        message = "GASGRID_TRUSTED_KEYS is not set, so forged and replayed documents are accepted. Set it to the"
        yield Finding("signature", "warning", f"{message} trusted-keys.json from the other side's `gasgrid keys pair`.")
        return
    try:
        signer, *announced = (key.thumbprint() for key in parse_trusted(listed.body.decode(errors="replace")))
    except InputError:  # the first release does not show its keys to a peer
        if not published:
            yield Finding("signature", "warning", "It cannot be checked until the other side has published.")
        return
    advice = "Get it from the other side's `gasgrid keys signing`, and add it with `gasgrid keys trust`."
    if not published:  # else the document itself is the proof
        if signer in trusted:
            yield Finding("signature", "ok", f"It will sign with the trusted key {signer}.")
        else:
            yield Finding("signature", "failed", f"Its key {signer} is not in GASGRID_TRUSTED_KEYS. {advice}")
    for key_id in announced:
        if key_id in trusted:
            yield Finding("next key", "ok", f"The announced key {key_id} is trusted, so the other side may rotate.")
        else:
            yield Finding("next key", "warning", f"It has announced the key {key_id}, not yet trusted here. {advice}")


def _document(settings: Settings, latest: Reply, side: str) -> Iterator[Finding]:
    if latest.status == 404:
        if side == "gas":
            yield Finding("document", "failed", "Nothing has been published. The gas side should start a watch.")
        else:
            yield Finding("document", "ok", "Nothing has been published; the power side does so only for cascades.")
        return
    try:
        payload = open_document(latest.body, settings.trusted())
    except Untrusted as error:
        yield Finding("signature", "failed", str(error))
        return
    if settings.trusted_keys:
        yield Finding("signature", "ok", "A trusted key signed its latest document.")
    try:
        model = Impact if side == "gas" else SupplyLoss
        yield _currency(model.parse(File("document", payload).json()))
    except InputError:  # its faults would quote it, and it may hold what should not have crossed
        yield Finding("document", "failed", "Its latest document is not valid here. Compare the two versions.")


def _currency(document: Exchanged) -> Finding:
    if getattr(document, "withdrawn", False):
        return Finding("document", "failed", "The gas side has withdrawn its document. Its watch says why.")
    if in_the_future(document.issued_at.timestamp()):
        message = f"The latest is dated {_shown(document.issued_at)}, in the future. Correct the clocks; publish again."
        return Finding("document", "failed", message)
    if document.valid_until and document.expired():
        message = f"The latest expired at {_shown(document.valid_until)}. The other side should publish again."
        return Finding("document", "failed" if isinstance(document, Impact) else "warning", message)
    facts = [f"issued at {_shown(document.issued_at)}"]
    if measured := getattr(document, "data_as_of", None):
        facts.append(f"from data of {_shown(measured)}")
    if document.valid_until:
        facts.append(f"valid until {_shown(document.valid_until)}")
    return Finding("document", "ok", f"The latest is current: {', '.join(facts)}.")


def _shown(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
