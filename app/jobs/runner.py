"""Takes jobs from the queue and sees each through a worker: its lease, its limits, and its cancellation."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable

import psutil

from app.jobs.queue import Queue
from app.jobs.worker import Worker
from app.runtime.problems import Refused, problem
from app.store.database import Row
from gasgrid.studies.tasks import kinds_for

log = logging.getLogger("gasgrid.jobs")

_TICK_SECONDS = 0.25


def _identity(pid: int) -> str:
    return f"{socket.gethostname()} {pid} {psutil.Process(pid).create_time():.0f}"


def owner_is_gone(owner: str) -> bool:
    """Known only for a process on this machine. For any other, the lease has to run out."""
    host, pid, started = owner.rsplit(" ", 2)
    if host != socket.gethostname():
        return False
    try:
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - float(started)) > 2
    except psutil.NoSuchProcess:
        return True
    except psutil.Error:
        return False


class Slot:
    """Runs one job at a time."""

    def __init__(self, queue: Queue, stopping: threading.Event, observe: Callable[[str, float], None]) -> None:
        self._queue, self._jobs, self._settings = queue, queue.store.jobs, queue.settings
        self._stopping, self._observe = stopping, observe
        self._owner, self._kinds = _identity(os.getpid()), kinds_for(queue.settings.role)
        self._worker: Worker | None = None

    def step(self) -> None:
        job = self._jobs.claim(self._owner, self._kinds, self._settings.lease_seconds)
        if job is None:
            if self._queue.arrived.wait(2 * _TICK_SECONDS):
                self._queue.arrived.clear()
            return
        started = time.monotonic()
        log.info("job started", extra={"fields": {"job": job["id"], "kind": job["kind"], "attempt": job["attempts"]}})
        try:
            ending = self._supervise(job, started)
        except Refused as error:
            ending = self._fail(job, problem(error.status, error.code, str(error)))
        except (EOFError, OSError):
            self._jobs.release(job, crash=f"its worker died with exit code {self.close()}")
            ending = "crashed"
        except Exception:
            self.close()  # the store is out of reach; the job comes back when its lease runs out
            raise
        self._observe(job["kind"], time.monotonic() - started)
        log.info("job ended", extra={"fields": {"job": job["id"], "ending": ending}})

    def close(self) -> int | None:
        worker, self._worker = self._worker, None
        return worker.kill() if worker else None

    def _fail(self, job: Row, error: Row) -> str:
        self._jobs.fail(job, error)
        return "failed"

    def _supervise(self, job: Row, started: float) -> str:
        settings, task = self._settings, self._queue.task(job)
        if self._worker is None or not self._worker.alive:
            self.close()
            self._worker = Worker(settings.dask_scheduler, settings.workers)
        worker, progress, checked = self._worker, None, started
        worker.pipe.send(task)
        while True:
            if worker.pipe.poll(_TICK_SECONDS):
                what, *content = worker.pipe.recv()
                if what == "result":
                    return "succeeded" if self._jobs.succeed(job, *content) else "cancelled"
                if what == "error":
                    if content[1]:
                        log.error("job failed", extra={"fields": {"job": job["id"], "trace": content[1]}})
                    return self._fail(job, content[0])
                progress = content[0]
            elif not worker.alive:
                raise EOFError
            if time.monotonic() - checked < _TICK_SECONDS:
                continue
            checked = time.monotonic()
            if ending := self._interruption(job, worker, checked - started, progress):
                self.close()
                return ending

    def _interruption(self, job: Row, worker: Worker, seconds: float, progress: Row | None) -> str | None:
        settings = self._settings
        if self._stopping.is_set():
            self._jobs.release(job)
            return "released"
        if not self._jobs.renew(job, settings.lease_seconds, progress):
            return "cancelled"
        if seconds > settings.job_time_limit_seconds:
            return self._fail(
                job, problem(500, "time-limit", f"The job ran over {settings.job_time_limit_seconds:g} s.")
            )
        if worker.memory_mb() > settings.job_memory_limit_mb:
            return self._fail(
                job, problem(500, "memory-limit", f"The job used over {settings.job_memory_limit_mb} MB.")
            )
        return None
