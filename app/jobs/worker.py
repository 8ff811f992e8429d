"""A process that runs tasks one after another, and the handle by which its supervisor holds it.

It stays alive between jobs, so the solvers load once and a watch starts from its last study.
It has no access to the store.
"""

import gc
import json
import multiprocessing
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from app.jobs.cluster import workers_for
from app.runtime.problems import invalid, problem
from gasgrid.studies import tasks
from gasgrid_base.faults import InputError
from gasgrid_base.workers import Progress, Workers

_NICENESS = 10  # the server must answer while every core is solving
_REPORT_SECONDS = 0.2
_HEADLINES = ("verdict", "status", "mode", "cost_per_hour", "total_cost", "gap", "finished", "contingency")


def _kill_tree(process: psutil.Process) -> None:
    with suppress(psutil.Error):
        for each in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                each.kill()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _kill_tree(psutil.Process())


def _solved(task: tasks.Task, workers: Workers, progress: Progress) -> tuple[bytes, dict[str, Any]]:
    """The result, and its summary."""
    result = tasks.solve(task, workers, progress)
    summary = json.loads(result.model_dump_json(include={*_HEADLINES, "gaps"}))
    if codes := sorted({each["code"] for each in summary.pop("gaps", ()) if not each["accepted"]}):
        summary["open_gaps"] = codes
    summary |= {"detail": True} if task.options.get("detail") else {}
    return tasks.as_json(task, result), summary


def _serve(pipe: Connection, scheduler: str | None, count: int | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setpgid(0, 0)
        os.nice(_NICENESS)
    threading.Thread(target=_follow_parent, daemon=True).start()
    workers, reported = workers_for(scheduler, count), 0.0
    loaded: set[str] = set()

    def progress(step: str, done: int, total: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            pipe.send(("progress", {"step": step, "done": done, "total": total}))

    with suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            try:
                pipe.send(("result", *_solved(task, workers, progress)))
            except InputError as error:
                pipe.send(("error", invalid(error.faults), None))
            except Exception as error:
                detail = f"The solver failed with {type(error).__name__}; the service's log has the trace."
                pipe.send(("error", problem(500, "internal", detail), traceback.format_exc()))
            if task.kind not in loaded:
                loaded.add(task.kind)
                # The solvers are here to stay. Searching them for garbage would take as long as a watch's verdict.
                gc.collect()
                gc.freeze()


class Worker:
    def __init__(self, scheduler: str | None, count: int | None) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, scheduler, count), name="gasgrid-worker")
        self._process.start()
        theirs.close()
        self.remembers = False
        """Whether it has run a task of a series, and so may hold memory that the next job does not need."""

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def memory_mb(self) -> float:
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for each in (process, *process.children(recursive=True)):
                total += each.memory_info().rss
        return total / 2**20

    def kill(self) -> Any:
        """Stop it and all that it started, in the middle of a solve if need be. Returns its exit code."""
        assert self._process.pid is not None
        with suppress(psutil.Error):
            _kill_tree(psutil.Process(self._process.pid))
        with suppress(OSError, AttributeError):  # its pool's processes, if it died first and left them orphans
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.join()
        self.pipe.close()
        return self._process.exitcode
