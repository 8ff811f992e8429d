"""The client of one service."""

import os
import ssl
from dataclasses import replace
from typing import Any, Self

import httpx

from gasgrid.client import replies
from gasgrid.client.arguments import Ref, path_to
from gasgrid.client.connection import Connection
from gasgrid.client.errors import Busy, Unreachable
from gasgrid.client.gas import Gas
from gasgrid.client.jobs import Jobs
from gasgrid.client.operations import Alerts, Keys
from gasgrid.client.paging import Listing
from gasgrid.client.plans import Plans
from gasgrid.client.power import Power


class Client:
    """One gasgrid service, through one API key.

        with Client("https://gas.example.org", key=key) as service:
            network = service.gas.add_network("gas14.json")
            service.gas.what_if(network).result().contingencies

    `tls` is the file of a private certificate authority, or a whole context, as for a client certificate.
    `timeout` bounds each request, but no wait for a job. A request that is safe to repeat is tried again for
    `retry_seconds` while the service is away or busy. `transport` replaces httpx's own, as for a proxy.
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        tls: str | os.PathLike[str] | ssl.SSLContext | None = None,
        timeout: float = 120,
        retry_seconds: float = 30,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key.strip()}"} if key else None,
            verify=tls if isinstance(tls, ssl.SSLContext) else ssl.create_default_context(cafile=tls),
            transport=transport,
            trust_env=False,
        )
        if http.base_url.scheme not in ("http", "https"):
            raise ValueError("The service's address should begin with http:// or https://")
        self._connection = connection = Connection(http, timeout, retry_seconds)
        self.gas, self.power, self.plans = Gas(connection), Power(connection), Plans(connection)
        self.jobs, self.alerts, self.keys = Jobs(connection), Alerts(connection), Keys(connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    def health(self) -> dict[str, str]:
        """Its `role` and `version`."""
        return self._connection.get(dict[str, str], "/healthz")

    def ready(self) -> bool:
        try:
            replace(self._connection, retry_seconds=0).send("GET", "/readyz")
        except (Busy, Unreachable):
            return False
        return True

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._connection.send("GET", "/metrics").text

    def signing_keys(self) -> dict[str, Any]:
        """A JWK set: the key that signs, and any that is announced."""
        return self._connection.get(dict[str, Any], "/v1/signing-keys")

    def audit(self) -> Listing[replies.AuditEntry]:
        """Newest first."""
        return Listing(self._connection, replies.AuditEntry, "/v1/audit")

    def examples(self) -> list[replies.ExampleOut]:
        return self._connection.get(list[replies.ExampleOut], "/v1/examples")

    def load_example(self, example: Ref) -> replies.LoadedExample:
        return self._connection.post(replies.LoadedExample, path_to("/v1/examples", example))
