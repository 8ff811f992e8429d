"""Alerts, and how far each has got on its way to the webhook."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from app.runtime.problems import not_found
from app.store.audit import Audit
from app.store.database import Database, Row
from app.store.schema import alerts

_LONGEST_WAIT_SECONDS = 601  # a longer one was set before the clock went back


@dataclass(frozen=True)
class Alerts:
    database: Database

    def add(self, side: str, body: Row) -> None:
        unsent = {"delivered": False, "attempts": 0, "next_attempt_at": 0.0}
        self.database.change(alerts.insert().values(side=side, body=body, created_at=time.time(), **unsent))

    def page(
        self, sides: Sequence[str], offset: int, limit: int, acknowledged: bool | None = None
    ) -> tuple[list[Row], int]:
        query = alerts.select().where(alerts.c.side.in_(sides)).order_by(alerts.c.id.desc())
        if acknowledged is not None:
            query = query.where(
                alerts.c.acknowledged_at.is_not(None) if acknowledged else alerts.c.acknowledged_at.is_(None)
            )
        return self.database.page(query, offset, limit)

    def acknowledge(self, actor: str, sides: Sequence[str], alert_id: int) -> Row:
        """The first to do so stays on record."""
        which = alerts.c.id == alert_id, alerts.c.side.in_(sides)
        with self.database.writing():
            open_alert = alerts.update().where(*which, alerts.c.acknowledged_at.is_(None))
            if self.database.change(open_alert.values(acknowledged_at=time.time(), acknowledged_by=actor)):
                Audit(self.database).record(actor, "acknowledge", f"alert {alert_id}")
            if (alert := self.database.first(alerts.select().where(*which))) is None:
                raise not_found("alert")
            return alert

    def undelivered(self, sides: Sequence[str]) -> int:
        return self.database.count(select(alerts.c.id).where(alerts.c.side.in_(sides), ~alerts.c.delivered))

    def after(self, sides: Sequence[str], alert_id: int) -> list[Row]:
        newer = alerts.select().where(alerts.c.side.in_(sides), alerts.c.id > alert_id)
        return self.database.all(newer.order_by(alerts.c.id).limit(100))

    def claim_unsent(self, sides: Sequence[str], since: float, hold_seconds: float) -> Row | None:
        """The oldest one not yet delivered, if it is due. Later ones wait, so that states never arrive out of order."""
        unsent = alerts.select().where(alerts.c.side.in_(sides), ~alerts.c.delivered, alerts.c.created_at > since)
        alert = self.database.first(unsent.order_by(alerts.c.id).limit(1))
        if alert is None or 0 < alert["next_attempt_at"] - time.time() <= _LONGEST_WAIT_SECONDS:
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
