"""Whether a watch's inputs are fresh and were accepted. A time in the future counts as no fresher than an old one."""

import time
from datetime import datetime

from app.store import Store
from app.store.database import Row

CLOCK_SKEW_SECONDS = 300
SNAPSHOT_AGE_SECONDS = 900
"""The default limit, from a grid's first snapshot on."""


def seconds_of(moment: str | None) -> float | None:
    return datetime.fromisoformat(moment).timestamp() if moment else None


def as_of(item: Row) -> float:
    """When a snapshot or an overlay was measured."""
    return seconds_of(item["summary"].get("as_of")) or float(item["created_at"])


def in_the_future(moment: float) -> bool:
    return moment > time.time() + CLOCK_SKEW_SECONDS


def older_than(moment: float, seconds: float) -> bool:
    return time.time() - moment > seconds or in_the_future(moment)


def has_lapsed(moment: float, seconds: float) -> bool:
    """For a time that this service's own clock gave. If that is far ahead, the clock went back and the age is lost."""
    return abs(time.time() - moment) > seconds or in_the_future(moment)


def is_too_old(item: Row, seconds: float) -> bool:
    """By when a snapshot or an overlay was measured, or by when it came, should its sender's clock be fast."""
    return older_than(as_of(item), seconds) or has_lapsed(item["created_at"], seconds)


def note_refusal(store: Store, side: str, parent_id: str, what: str, detail: str, series: str | None = None) -> None:
    """Telemetry for a watched grid or network was refused. It may have been the one that mattered.

    That stands until more is accepted: of the same `series`, if one is named.
    """
    watches = [watch for watch in store.watches.of_side(side) if parent_id in watch["config"].values()]
    with store.database.writing():
        standing = _refusals(store, parent_id)
        message = f"The newest {what} was refused. {detail}"
        for watch in watches if _key(series) not in standing else ():
            store.alerts.add(side, {"kind": "input-refused", "watch_id": watch["id"], "message": message})
        if watches:
            store.timers.set(f"refused {parent_id}", 0, standing | {_key(series): message})


def note_acceptance(store: Store, parent_id: str, series: str | None = None) -> None:
    with store.database.writing():
        if standing := _refusals(store, parent_id):
            left = {key: message for key, message in standing.items() if key not in (_key(None), _key(series))}
            store.timers.set(f"refused {parent_id}", 0, left)


def refusal_of(store: Store, parent_id: str) -> str | None:
    return next(iter(_refusals(store, parent_id).values()), None)


def _key(series: str | None) -> str:
    return "any" if series is None else f"series {series}"


def _refusals(store: Store, parent_id: str) -> dict[str, str]:
    return dict(store.timers.get(f"refused {parent_id}")["state"])
