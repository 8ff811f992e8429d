"""Takes jobs from the queue and sees each through a worker: its lease, its limits, and its cancellation."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

from app.jobs.pool import Pool
from app.jobs.queue import Queue
from app.jobs.worker import Worker
from app.runtime.problems import Refused, problem
from app.store.database import Row
from gasgrid.studies.tasks import Task, kinds_for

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

    def __init__(
        self, queue: Queue, pool: Pool, stopping: threading.Event, observe: Callable[[str, float], None]
    ) -> None:
        self._queue, self._jobs, self._settings = queue, queue.store.jobs, queue.settings
        self._pool, self._stopping, self._observe = pool, stopping, observe
        self._owner, self._kinds = _identity(os.getpid()), kinds_for(queue.settings.role)

    def step(self) -> None:
        job = self._jobs.claim(self._owner, self._kinds, self._settings.lease_seconds)
        if job is None:
            if self._queue.arrived.wait(2 * _TICK_SECONDS):
                self._queue.arrived.clear()
            return
        started = time.monotonic()
        log.info("job started", extra={"fields": {"job": job["id"], "kind": job["kind"], "attempt": job["attempts"]}})
        try:
            ending = self._run(job, self._queue.task(job), started)
        except Refused as error:
            ending = self._fail(job, problem(error.status, error.code, str(error)))
        self._observe(job["kind"], time.monotonic() - started)
        log.info("job ended", extra={"fields": {"job": job["id"], "ending": ending}})

    def _fail(self, job: Row, error: Row) -> str:
        self._jobs.fail(job, error)
        return "failed"

    def _run(self, job: Row, task: Task, started: float) -> str:
        try:
            worker = self._pool.borrow(task.series)
        except OSError as error:
            self._jobs.release(job, crash=f"its worker could not be started: {error.strerror}")
            return "crashed"
        try:
            answer = self._supervise(job, task, worker, started)
        except (EOFError, OSError):
            self._jobs.release(job, crash=f"its worker died with exit code {self._pool.discard(worker)}")
            return "crashed"
        except Exception:
            self._pool.discard(worker)  # the store is out of reach; the job comes back when its lease runs out
            raise
        if isinstance(answer, str):
            self._pool.discard(worker)
            return answer
        # Before the job is seen to end, so that the next one of its series finds the worker idle.
        worker.remembers |= bool(task.series)
        self._pool.give_back(worker, task.series)
        return self._record(job, *answer)

    def _record(self, job: Row, what: str, content: Any, more: Any) -> str:
        """A result and its summary, or an error and any trace."""
        if what == "result":
            return "succeeded" if self._jobs.succeed(job, content, more) else "cancelled"
        if more:
            log.error("job failed", extra={"fields": {"job": job["id"], "trace": more}})
        return self._fail(job, content)

    def _supervise(self, job: Row, task: Task, worker: Worker, started: float) -> tuple[str, Any, Any] | str:
        """The worker's answer; or how the job ended, if the worker has to be stopped in the middle of it."""
        progress, checked = None, started
        worker.pipe.send(task)
        while True:
            if worker.pipe.poll(_TICK_SECONDS):
                what, *content = worker.pipe.recv()
                if what != "progress":
                    return what, content[0], content[1]
                progress = content[0]
            elif not worker.alive:
                raise EOFError
            if time.monotonic() - checked < _TICK_SECONDS:
                continue
            checked = time.monotonic()
            if ending := self._interruption(job, worker, checked - started, progress):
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
            if worker.remembers:  # what it keeps for the watches must never be why a job fails
                self._jobs.release(job)
                return "released"
            return self._fail(
                job, problem(500, "memory-limit", f"The job used over {settings.job_memory_limit_mb} MB.")
            )
        return None
