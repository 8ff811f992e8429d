"""Alerts, and how far each has got on its way to the webhook."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from app.store.database import Database, Row
from app.store.schema import alerts


@dataclass(frozen=True)
class Alerts:
    database: Database

    def add(self, side: str, body: Row) -> None:
        unsent = {"delivered": False, "attempts": 0, "next_attempt_at": 0.0}
        self.database.change(alerts.insert().values(side=side, body=body, created_at=time.time(), **unsent))

    def page(self, sides: Sequence[str], offset: int, limit: int) -> tuple[list[Row], int]:
        return self.database.page(
            alerts.select().where(alerts.c.side.in_(sides)).order_by(alerts.c.id.desc()), offset, limit
        )

    def after(self, sides: Sequence[str], alert_id: int) -> list[Row]:
        newer = alerts.select().where(alerts.c.side.in_(sides), alerts.c.id > alert_id)
        return self.database.all(newer.order_by(alerts.c.id).limit(100))

    def claim_unsent(self, sides: Sequence[str], since: float, hold_seconds: float) -> Row | None:
        """The oldest one not yet delivered, if it is due. Later ones wait, so that states never arrive out of order."""
        unsent = alerts.select().where(alerts.c.side.in_(sides), ~alerts.c.delivered, alerts.c.created_at > since)
        alert = self.database.first(unsent.order_by(alerts.c.id).limit(1))
        if alert is None or alert["next_attempt_at"] > time.time():
            return None
        same = alerts.update().where(alerts.c.id == alert["id"], alerts.c.attempts == alert["attempts"])
        taken = self.database.change(
            same.values(attempts=alert["attempts"] + 1, next_attempt_at=time.time() + hold_seconds)
        )
        return alert if taken else None

    def settle(self, alert: Row, delivered: bool, retry_in: float) -> None:
        outcome = {"delivered": delivered, "next_attempt_at": time.time() + retry_in}
        self.database.change(alerts.update().where(alerts.c.id == alert["id"]).values(outcome))

    def expire(self, before: float) -> None:
        self.database.change(alerts.delete().where(alerts.c.created_at < before))
