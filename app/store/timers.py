"""Named times with a little state: when a chore is next due, and how new the newest accepted document is."""

import time
from dataclasses import dataclass

from app.store.database import Database, Row
from app.store.schema import timers


@dataclass(frozen=True)
class Timers:
    database: Database

    def get(self, name: str) -> Row:
        return self.database.first(timers.select().where(timers.c.name == name)) or {"at": 0.0, "state": {}}

    def set(self, name: str, at: float, state: Row | None = None) -> None:
        with self.database.writing():
            state = self.get(name)["state"] if state is None else state
            self.database.change(timers.delete().where(timers.c.name == name))
            self.database.change(timers.insert().values(name=name, at=at, state=state))

    def claim(self, name: str, seconds: float, longest_wait: float = 0) -> Row | None:
        """If the chore is due, put it off for so long and return its state. Only one process gets it.

        A wait longer than any that is ever set is left over from before the clock went back, and ends now.
        """

        def waits(timer: Row) -> bool:
            return bool(0 < timer["at"] - time.time() <= max(seconds, longest_wait) + 1)

        if waits(self.get(name)):
            return None
        with self.database.writing():
            if waits(timer := self.get(name)):
                return None
            self.set(name, time.time() + seconds)
            state: Row = timer["state"]
            return state
