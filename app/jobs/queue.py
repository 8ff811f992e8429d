"""Between stored things and tasks."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from gasgrid.studies import tasks
from gasgrid.studies.tasks import Task


@dataclass(frozen=True)
class Queue:
    store: Store
    settings: Settings
    arrived: threading.Event = field(default_factory=threading.Event)

    def submit(
        self,
        actor: str,
        kind: str,
        inputs: Sequence[tuple[str, str | None]],
        options: Mapping[str, Any],
        idempotency: str | None = None,
        *,
        check: bool = True,
    ) -> Row:
        """`inputs` are each an item's kind and id. With `check`, bad input is refused now, not as a failed job."""
        named = self._named(inputs)
        if check:
            self.check(kind, inputs, options)
        job = self.store.jobs.submit(actor, kind, named, options, self.settings.max_queued_jobs, idempotency)
        self.store.database.once_committed(self.arrived.set)
        return job

    def check(self, kind: str, inputs: Sequence[tuple[str, str | None]], options: Mapping[str, Any]) -> None:
        tasks.check(Task(kind, self._contents(self._named(inputs)), dict(options)))

    def _named(self, inputs: Sequence[tuple[str, str | None]]) -> list[Row]:
        found = [self.store.items.get(role, item_id) for role, item_id in inputs if item_id is not None]
        return [{"role": item["kind"], "id": item["id"], "sha256": item["sha256"]} for item in found]

    def task(self, job: Row) -> Task:
        request = self.store.jobs.request(job["id"])
        watch_id = self.store.watches.waiting_for(job["id"])
        series = f"{watch_id} {job['kind']}" if watch_id else ""
        return Task(job["kind"], self._contents(job["inputs"]), request["options"], request["secret"], series)

    def _contents(self, inputs: Sequence[Row]) -> list[tuple[str, bytes]]:
        return [(each["role"], self.store.items.content(each["id"])) for each in inputs]
