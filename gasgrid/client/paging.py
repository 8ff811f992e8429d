"""Lists that the service gives a page at a time."""

from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from gasgrid.client.connection import Connection
from gasgrid.client.reply import Reply

T = TypeVar("T", bound=Reply)

PAGE_SIZE = 200


class Page(Reply, Generic[T]):
    items: list[T]
    total: int
    offset: int
    limit: int


class Listing(Generic[T]):
    """Iterate over it for every entry; pages are fetched as they are needed."""

    def __init__(self, connection: Connection, model: type[T], path: str, **filters: Any) -> None:
        self._connection, self._model, self._path, self._filters = connection, model, path, filters

    def page(self, offset: int = 0, limit: int = PAGE_SIZE) -> Page[T]:
        model: type[Page[T]] = Page[self._model]  # type: ignore[name-defined]
        return self._connection.get(model, self._path, offset=offset, limit=limit, **self._filters)

    def __iter__(self) -> Iterator[T]:
        """Entries that come or go meanwhile shift the pages. None is given twice for that, and none is passed over."""
        seen: set[Any] = set()
        offset = 0
        while True:
            # Each page overlaps the last, which shows whether anything has slipped out of it.
            page = self.page(offset, PAGE_SIZE)
            entries = {vars(entry)["id"]: entry for entry in page.items}
            if offset and next(iter(entries), None) not in seen:
                offset = max(offset - PAGE_SIZE + 1, 0)
                continue
            yield from (entry for key, entry in entries.items() if key not in seen)
            seen.update(entries)
            if offset + len(entries) >= page.total or len(entries) < 2:
                return
            offset += len(entries) - 1
