"""JSON logs and Prometheus metrics. Neither holds anything from a request but its route's pattern."""

import json
import logging
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from app.store import Store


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


class Metrics:
    def __init__(self, store: Store) -> None:
        self._store, self._registry = store, CollectorRegistry()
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
