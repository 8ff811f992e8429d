"""Stored watches and their state."""

import time
from dataclasses import dataclass

from sqlalchemy import or_, select

from app.runtime.problems import not_found
from app.store.audit import Audit
from app.store.database import Database, Row, new_id
from app.store.items import Items
from app.store.schema import watches

_OUTLASTS_A_CHANGE = (
    "state",
    "reason",
    "since",
    "impact_id",
    "fresh_until",
    "withdrawn",
    "scenarios",
    "stations",
    "covered",
)


@dataclass(frozen=True)
class Watches:
    database: Database

    def add(self, actor: str, side: str, config: Row) -> Row:
        row = {"id": new_id(), "side": side, "config": config, "state": {}, "revision": 0, "created_at": time.time()}
        with self.database.writing():
            self._require_rules(config)
            self.database.change(watches.insert().values(row))
            Audit(self.database).record(actor, "create", f"watch {row['id']}")
        return row

    def _require_rules(self, config: Row) -> None:
        """They may have been deleted while the config was being checked. From here on they cannot be."""
        for item_id in config.get("rules_ids", ()):
            Items(self.database).get("rules", item_id)

    def get(self, side: str, watch_id: str) -> Row:
        if (
            row := self.database.first(watches.select().where(watches.c.side == side, watches.c.id == watch_id))
        ) is None:
            raise not_found("watch")
        return row

    def of_side(self, side: str) -> list[Row]:
        return self.database.all(watches.select().where(watches.c.side == side).order_by(watches.c.created_at))

    def waiting_for(self, job_id: str) -> str | None:
        """The id of the watch whose job this is, for as long as it wants the result."""
        is_its_job = or_(*(watches.c.state[slot].as_string() == job_id for slot in ("job_id", "dispatch_job_id")))
        row = self.database.first(select(watches.c.id).where(is_its_job))
        return row["id"] if row else None

    def advance(self, watch: Row, state: Row) -> bool:
        """False if another process has moved it on, or it has been deleted."""
        unchanged = watches.update().where(watches.c.id == watch["id"], watches.c.revision == watch["revision"])
        return self.database.change(unchanged.values(state=state, revision=watch["revision"] + 1)) > 0

    def change(self, actor: str, side: str, watch_id: str, config: Row) -> Row:
        """It forgets what it found under the old config, so that no verdict outlives the rules it was reached by."""
        with self.database.writing():
            watch = self.get(side, watch_id)
            self._require_rules(config)
            kept = {name: value for name, value in watch["state"].items() if name in _OUTLASTS_A_CHANGE}
            changed = {"config": config, "state": kept | {"changed_at": time.time()}, "revision": watch["revision"] + 1}
            self.database.change(watches.update().where(watches.c.id == watch_id).values(changed))
            Audit(self.database).record(actor, "change", f"watch {watch_id}")
            return self.get(side, watch_id)

    def delete(self, actor: str, side: str, watch_id: str) -> None:
        with self.database.writing():
            self.get(side, watch_id)
            self.database.change(watches.delete().where(watches.c.id == watch_id))
            Audit(self.database).record(actor, "delete", f"watch {watch_id}")
