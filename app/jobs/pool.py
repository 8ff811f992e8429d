"""The worker processes that the slots share. A watch's job goes to the one that remembers its last."""

import threading

from app.jobs.worker import Worker
from app.runtime.settings import Settings
from gasgrid.studies.memory import MOST_SERIES


class Pool:
    """It never has more workers than there are slots."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._idle: list[Worker] = []  # the longest idle first
        self._series: dict[Worker, list[str]] = {}  # of every worker: those whose last job it ran

    def borrow(self, series: str) -> Worker:
        with self._lock:
            for dead in [worker for worker in self._idle if not worker.alive]:
                self._idle.remove(dead)
                del self._series[dead]
                dead.kill()
            if worker := self._best_for(series):
                self._idle.remove(worker)
                return worker
            worker = Worker(self._settings.dask_scheduler, self._settings.workers)
            self._series[worker] = []
            return worker

    def _best_for(self, series: str) -> Worker | None:
        """None for a new one. Other jobs keep clear of a worker that a watch will want, as far as they can."""
        if own := [worker for worker in self._idle if series in self._series[worker]]:
            return own[0]
        if unclaimed := [worker for worker in self._idle if not self._series[worker]]:
            return unclaimed[-1]
        if len(self._series) < self._settings.job_slots:
            return None
        return min(self._idle, key=lambda worker: len(self._series[worker]))

    def give_back(self, worker: Worker, series: str) -> None:
        with self._lock:
            if series:
                for remembered in self._series.values():
                    if series in remembered:
                        remembered.remove(series)
                self._series[worker] = [*self._series[worker], series][-MOST_SERIES:]
            self._idle.append(worker)

    def discard(self, worker: Worker) -> int | None:
        """Ends a borrowed worker, and returns its exit code."""
        with self._lock:
            del self._series[worker]
        code: int | None = worker.kill()
        return code

    def close(self) -> None:
        """Ends the idle workers. Each slot calls it as it stops, so the last leaves none."""
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            self.discard(worker)
