"""The service behind the routes: its store, its queue, and the threads that work in the background."""

import importlib
import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from app.api.monitoring import Metrics
from app.jobs.pool import Pool
from app.jobs.queue import Queue
from app.jobs.runner import Slot, owner_is_gone
from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch import webhook
from app.watch.base import Turn
from app.watch.handover import hand_over
from app.watch.peer import FEEDS, poll
from gasgrid.studies.tasks import kinds_for

log = logging.getLogger("gasgrid.service")

_TICK_SECONDS = 0.25
_HOUR_SECONDS = 3600
_READY_WITHIN_SECONDS = 2
_CATCH_UP_SECONDS = 2


def watch_logic(watch: Row) -> Any:
    module = "cascade" if watch["config"].get("study") == "cascade" else watch["side"]
    return importlib.import_module(f"app.watch.{module}")


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.store = settings, Store(settings.database())
        self.store.database.lease_seconds = settings.lease_seconds
        self.queue, self.metrics = Queue(self.store, settings), Metrics(self.store, settings, watch_logic)
        self.sides = ["gas", "power"] if settings.role == "both" else [settings.role]
        self.kinds = kinds_for(settings.role)
        self.stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        pool = Pool(self.settings)
        for _ in range(self.settings.job_slots):
            slot = Slot(self.queue, pool, self.stopping, self.metrics.observe_job)
            self._repeat("jobs", slot.step, 0, pool.close)
        self._repeat("upkeep", self._upkeep, 4 * _TICK_SECONDS)
        self._repeat("watches", self._step_watches, 0)
        for feed in FEEDS:
            if self.settings.peer_url and feed.side in self.sides:
                self._repeat(f"peer {feed.name}", partial(poll, self.store, self.settings, feed), _TICK_SECONDS)
        if self.settings.role == "both" and not self.settings.peer_url:
            self._repeat("handover", partial(hand_over, self.store), _TICK_SECONDS)
        if self.settings.webhook_url:
            self._repeat("webhook", partial(webhook.deliver, self.store, self.settings, self.sides), _TICK_SECONDS)

    def stop(self) -> None:
        self.stopping.set()
        self.queue.arrived.set()
        for thread in self._threads:
            thread.join(10)
        self.store.database.close()

    def ready(self) -> bool:
        """Reading is not enough: a service that cannot write takes no job and raises no alert."""
        if self.stopping.is_set() or not all(thread.is_alive() for thread in self._threads):
            return False
        return self.store.database.can_write(min(_READY_WITHIN_SECONDS, self.settings.lease_seconds / 4))

    def _repeat(self, name: str, step: Callable[[], None], pause: float, close: Callable[[], object] = str) -> None:
        def loop() -> None:
            wait = 0.0
            while not self.stopping.wait(wait):
                try:
                    step()
                    wait = pause
                except Exception:  # the database may be back in a moment, and nobody is here to restart us
                    log.exception("background step failed", extra={"fields": {"step": name}})
                    wait = 2.0
            close()

        self._threads.append(threading.Thread(target=loop, name=name, daemon=True))
        self._threads[-1].start()

    def _step_watches(self) -> None:
        self.store.database.news.wait(_TICK_SECONDS)
        self.store.database.news.clear()
        for side in self.sides:
            for watch in self.store.watches.of_side(side):
                try:
                    watch_logic(watch).step(turn := Turn(self.queue, watch))
                    turn.commit()
                except Exception:  # one broken watch must not stop the others
                    log.exception("watch step failed", extra={"fields": {"watch": watch["id"]}})

    def _upkeep(self) -> None:
        # While a frozen server kept the lock, no lease could be renewed. The living get a moment to catch up.
        if time.monotonic() - self.store.database.locked_out_at > _CATCH_UP_SECONDS:
            self.store.jobs.recover(owner_is_gone)
        days = self.settings.retention_days
        if days and self.store.timers.claim("retention", min(_HOUR_SECONDS, days * _HOUR_SECONDS)) is not None:
            for table in (self.store.jobs, self.store.items, self.store.alerts):
                table.expire(time.time() - days * 24 * _HOUR_SECONDS)
