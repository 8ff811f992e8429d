"""Who published, fetched, changed or deleted what. The database itself refuses to alter an entry."""

import time
from dataclasses import dataclass

from app.store.database import Database, Row
from app.store.schema import audit


@dataclass(frozen=True)
class Audit:
    database: Database

    def record(self, actor: str, action: str, target: str) -> None:
        self.database.change(audit.insert().values(at=time.time(), actor=actor, action=action, target=target))

    def page(self, offset: int, limit: int) -> tuple[list[Row], int]:
        return self.database.page(audit.select().order_by(audit.c.id.desc()), offset, limit)
