"""What a process keeps from one task of a series for the next. It is never stored or sent, and may be lost at will."""

from collections.abc import Hashable
from typing import Any, NamedTuple

MOST_SERIES = 8
MOST_BYTES = 500 * 2**20


class _Kept(NamedTuple):
    conditions: Hashable
    value: Any
    size_bytes: int


class Memory:
    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self._most_bytes = most_bytes
        self._kept: dict[str, _Kept] = {}  # the least recent first

    def take(self, series: str, conditions: Hashable) -> Any:
        """What was kept under these same conditions, or None. It is gone then, so a task that fails leaves nothing."""
        kept = self._kept.pop(series, None)
        return kept.value if kept and kept.conditions == conditions else None

    def keep(self, series: str, conditions: Hashable, value: Any, size_bytes: int) -> None:
        """A task of no series keeps nothing."""
        if not series or size_bytes > self._most_bytes:
            return
        self._kept[series] = _Kept(conditions, value, size_bytes)
        while len(self._kept) > MOST_SERIES or sum(each.size_bytes for each in self._kept.values()) > self._most_bytes:
            del self._kept[next(iter(self._kept))]


MEMORY = Memory()
"""This process's. It runs one task at a time."""
