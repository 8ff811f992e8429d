"""Stored things, and the documents that a side publishes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

from gasgrid.client.arguments import MatrixFormat, Ref, path_to
from gasgrid.client.connection import Connection, parse
from gasgrid.client.paging import Listing
from gasgrid.client.replies import Forecast, Impact, Item
from gasgrid.client.reply import Reply

D = TypeVar("D", bound=Reply)

_SIGNED = {"Accept": "application/jose"}
_NEWEST_VERSION = 2


@dataclass(frozen=True)
class _Items:
    _connection: Connection
    _path: str

    def all(self) -> Listing[Item]:
        """Newest first."""
        return Listing(self._connection, Item, self._path)

    def delete(self, item: Ref) -> None:
        self._connection.send("DELETE", path_to(self._path, item))


class _WithMatrices(_Items):
    def matrices(self, item: Ref, format: MatrixFormat = "csv", *, name: str | None = None) -> bytes:
        """D and E as a file, or just the matrix of that name."""
        query = {"format": format, "name": name}
        return self._connection.send("GET", f"{path_to(self._path, item)}/matrices", query).content


class Collection(_Items):
    def get(self, item: Ref) -> Item:
        return self._connection.get(Item, path_to(self._path, item))

    def document(self, item: Ref) -> dict[str, Any]:
        return self._connection.get(dict[str, Any], f"{path_to(self._path, item)}/document")

    def rename(self, item: Ref, name: str) -> Item:
        return parse(Item, self._connection.send("PATCH", path_to(self._path, item), document={"name": name}).content)


class ReceivedImpacts(Collection, _WithMatrices):
    pass


@dataclass(frozen=True)
class Publications(_Items, Generic[D]):
    _model: type[D]

    def get(self, item: Ref, *, version: int = _NEWEST_VERSION) -> D:
        return self._connection.get(self._model, path_to(self._path, item), version=version)

    def latest(self, *, version: int = _NEWEST_VERSION) -> D:
        return self._connection.get(self._model, f"{self._path}/latest", version=version)

    def signed(self, item: Ref = "latest", *, version: int = _NEWEST_VERSION) -> bytes:
        """As a compact JWS, which is what a side with trusted keys takes."""
        return self._connection.send("GET", path_to(self._path, item), {"version": version}, headers=_SIGNED).content


class PublishedImpacts(Publications[Impact], _WithMatrices):
    def latest(self, *, version: int = _NEWEST_VERSION, answer: bool = False, hour: datetime | None = None) -> Impact:
        """The current document, the latest `answer` to a supply loss, or the forecast from that `hour`."""
        return self._connection.get(Impact, f"{self._path}/latest", version=version, answer=answer, hour=hour)

    def forecasts(self) -> list[Forecast]:
        return self._connection.get(list[Forecast], f"{self._path}/forecasts")
