"""Posting alerts to the operator's webhook: in order, at least once."""

import hmac
import json
import logging
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import httpx

from app.runtime.connections import webhook_tls, why_unreachable
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from gasgrid_base.faults import InputError

log = logging.getLogger("gasgrid.webhook")

_TIMEOUT_SECONDS = 10
_LONGEST_WAIT_SECONDS = 600
_GIVE_UP_SECONDS = 24 * 3600


def alert_data(alert: Row) -> dict[str, Any]:
    created = datetime.fromtimestamp(alert["created_at"], UTC).isoformat()
    return {"id": alert["id"], "side": alert["side"], "created_at": created, **alert["body"]}


def _post(settings: Settings, body: bytes) -> str | None:
    """Why it did not arrive, if it did not."""
    url, headers = str(settings.webhook_url), {"Content-Type": "application/json"}
    if settings.webhook_secret:
        secret = settings.webhook_secret.get_secret_value().encode()
        headers["X-Gasgrid-Signature"] = "sha256=" + hmac.new(secret, body, "sha256").hexdigest()
    try:
        with (
            httpx.Client(verify=webhook_tls(settings), timeout=_TIMEOUT_SECONDS, trust_env=False) as client,
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            return None if reply.is_success else f"status {reply.status_code}"
    except InputError as error:
        return str(error)
    except (httpx.HTTPError, OSError) as error:
        return why_unreachable(error, "WEBHOOK")


def deliver(store: Store, settings: Settings, sides: Sequence[str]) -> None:
    while alert := store.alerts.claim_unsent(sides, time.time() - _GIVE_UP_SECONDS, 3 * _TIMEOUT_SECONDS):
        trouble = _post(settings, json.dumps(alert_data(alert)).encode())
        wait = min(settings.webhook_retry_seconds * 2 ** min(alert["attempts"], 20), _LONGEST_WAIT_SECONDS)
        store.alerts.settle(alert, trouble is None, wait)
        if trouble:
            log.warning("webhook failed", extra={"fields": {"alert": alert["id"], "reason": trouble}})
            return
