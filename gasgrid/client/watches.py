"""A side's watches."""

import math
import time
from dataclasses import dataclass
from typing import Any, Literal

from gasgrid.client.arguments import Ref, path_to
from gasgrid.client.connection import Connection, parse
from gasgrid.client.errors import WaitTimeout
from gasgrid.client.paging import Listing
from gasgrid.client.replies import Watch

State = Literal["secure", "insecure", "unknown", "stale", "paused", "published", "failed"]

_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Watches:
    _connection: Connection
    _path: str

    def all(self) -> Listing[Watch]:
        return Listing(self._connection, Watch, self._path)

    def get(self, watch: Ref) -> Watch:
        return self._connection.get(Watch, path_to(self._path, watch))

    def change(self, watch: Ref, **fields: Any) -> Watch:
        """Sets fields of its `config`, such as `paused=True`. None resets one."""
        return parse(Watch, self._connection.send("PATCH", path_to(self._path, watch), document=fields).content)

    def delete(self, watch: Ref) -> None:
        self._connection.send("DELETE", path_to(self._path, watch))

    def wait_for(self, watch: Ref, state: State, *others: State, timeout: float | None = None) -> Watch:
        """The watch once it is in one of these states. Raises WaitTimeout, with its reason, after so many seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (found := self.get(watch)).state not in (state, *others):
            if time.monotonic() >= deadline:
                raise WaitTimeout(f"The watch is still {found.state}. {found.reason}")
            time.sleep(_POLL_SECONDS)
        return found
