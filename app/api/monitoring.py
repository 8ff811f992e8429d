"""JSON logs and Prometheus metrics. Neither holds anything from a request but its route's pattern."""

import json
import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from app.runtime.settings import Settings
from app.store import Store
from app.store.database import Row
from app.watch.peer import FEEDS


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        return json.dumps(entry | ({"trace": self.formatException(record.exc_info)} if record.exc_info else {}))


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("gasgrid").setLevel(logging.INFO)
    logging.captureWarnings(True)


_WATCH_STATES = ("secure", "insecure", "unknown", "stale", "paused", "published", "failed")


@dataclass(frozen=True, eq=False)
class _Watching(Collector):
    """Read at each scrape, as the routes read it."""

    store: Store
    settings: Settings
    watch_logic: Callable[[Row], Any]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        store, settings, now = self.store, self.settings, time.time()
        sides = ["gas", "power"] if settings.role == "both" else [settings.role]
        states = GaugeMetricFamily("gasgrid_watch_state", "1 for the state it is in", labels=["side", "watch", "state"])
        ages = GaugeMetricFamily(
            "gasgrid_watch_data_age_seconds", "Since it was measured", labels=["side", "watch", "data"]
        )
        for watch in (each for side in sides for each in store.watches.of_side(side)):
            shown, labels = self.watch_logic(watch).view(store, settings, watch), [watch["side"], watch["id"]]
            for state in _WATCH_STATES:
                states.add_metric([*labels, state], shown["state"] == state)
            for data in ("grid", "gas", "verdict"):
                if measured := shown.get(f"{data}_as_of"):
                    ages.add_metric([*labels, data], now - measured)
        silence = GaugeMetricFamily("gasgrid_peer_silence_seconds", "Since its last acceptable answer", labels=["feed"])
        for feed in FEEDS if settings.peer_url else ():
            if polled := store.timers.get(f"poll {feed.name}")["state"]:
                silence.add_metric([feed.name], now - polled.get("heard_at", -math.inf))
        backlog = store.alerts.undelivered(sides) if settings.webhook_url else 0
        unanswered = store.alerts.page(sides, 0, 1, acknowledged=False)[1]
        yield from (states, ages, silence)
        yield GaugeMetricFamily("gasgrid_webhook_backlog", "Alerts not yet delivered", backlog)
        yield GaugeMetricFamily("gasgrid_alerts_unacknowledged", "Alerts that nobody has acknowledged", unanswered)


class Metrics:
    def __init__(self, store: Store, settings: Settings, watch_logic: Callable[[Row], Any]) -> None:
        self._store, self._registry = store, CollectorRegistry()
        self._registry.register(_Watching(store, settings, watch_logic))
        ProcessCollector(registry=self._registry)
        self._requests = Counter("gasgrid_requests", "Requests", ["method", "route", "status"], registry=self._registry)
        self._latency = Histogram("gasgrid_request_seconds", "Time to answer", ["route"], registry=self._registry)
        self._jobs = Gauge("gasgrid_jobs", "Jobs in the store", ["status"], registry=self._registry)
        buckets = (0.1, 1, 10, 60, 300, 3600)
        self._runs = Histogram("gasgrid_job_seconds", "Time to run", ["kind"], buckets=buckets, registry=self._registry)

    def observe_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._latency.labels(route).observe(seconds)

    def observe_job(self, kind: str, seconds: float) -> None:
        self._runs.labels(kind).observe(seconds)

    def render(self) -> bytes:
        counts = self._store.jobs.counts()
        for status in ("queued", "running", "succeeded", "failed", "cancelled"):
            self._jobs.labels(status).set(counts.get(status, 0))
        return generate_latest(self._registry)
