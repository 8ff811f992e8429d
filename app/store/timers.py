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

    def claim(self, name: str, seconds: float) -> Row | None:
        """If the chore is due, put it off for so long and return its state. Only one process gets it."""
        if self.get(name)["at"] > time.time():
            return None
        with self.database.writing():
            if (timer := self.get(name))["at"] > time.time():
                return None
            self.set(name, time.time() + seconds)
            state: Row = timer["state"]
            return state
