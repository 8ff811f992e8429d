"""Alerts and API keys."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from gasgrid.client.arguments import Ref, path_to
from gasgrid.client.connection import Connection, Retries, parse
from gasgrid.client.errors import Busy, Unreachable
from gasgrid.client.paging import Listing
from gasgrid.client.replies import Alert, Key, NewKey

Scope = Literal["read", "write", "admin", "peer"]

_STREAM_SECONDS = 600


@dataclass(frozen=True)
class Alerts:
    _connection: Connection

    def all(self, *, acknowledged: bool | None = None) -> Listing[Alert]:
        """Newest first."""
        return Listing(self._connection, Alert, "/v1/alerts", acknowledged=acknowledged)

    def acknowledge(self, alert: Alert | int) -> Alert:
        return self._connection.post(Alert, f"/v1/alerts/{_number_of(alert)}/acknowledge")

    def follow(self, after: Alert | int | None = None, *, seconds: float | None = None) -> Iterator[Alert]:
        """Each alert after that one, or else from this call on, in order and once; for so many seconds, or for ever.

        A stream that breaks is taken up where it stopped. Raises Unreachable if the service stays away.
        """
        if after is None:
            after = next(iter(self.all().page(limit=1).items), 0)
        return self._follow(_number_of(after), time.monotonic() + (math.inf if seconds is None else seconds))

    def _follow(self, seen: int, deadline: float) -> Iterator[Alert]:
        retries = Retries(self._connection.retry_seconds)
        while True:
            wait, before = min(max(deadline - time.monotonic(), 0), _STREAM_SECONDS), seen
            try:
                # The first stream after a failure ends at once, which proves that the service is back.
                wait = 0 if retries.failing else wait
                for data in self._connection.events("/v1/alerts/events", wait, {"Last-Event-ID": str(seen)}):
                    alert = parse(Alert, data)
                    seen = alert.id
                    yield alert
            except (Unreachable, Busy):
                if not retries.pause():
                    raise
                continue
            retries.reset()
            if time.monotonic() >= deadline and seen == before:  # a stream may end with a backlog still unsent
                return


def _number_of(alert: Alert | int) -> int:
    return alert.id if isinstance(alert, Alert) else int(alert)


@dataclass(frozen=True)
class Keys:
    _connection: Connection

    def all(self) -> Listing[Key]:
        return Listing(self._connection, Key, "/v1/keys")

    def create(self, name: str, scope: Scope, *more: Scope) -> NewKey:
        """Its secret, `key`, is shown only now."""
        return self._connection.post(NewKey, "/v1/keys", {"name": name, "scopes": [scope, *more]})

    def revoke(self, key: Ref) -> None:
        self._connection.send("DELETE", path_to("/v1/keys", key))
