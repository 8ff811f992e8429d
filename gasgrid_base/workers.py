"""Where a sweep's batches run. Solvers see one interface, whether it is this machine or a cluster."""

import pickle
import secrets
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from functools import cached_property
from typing import Any, Protocol, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with the step's name, how much of it is done, and its size."""

_RESTARTS = 3
_IDLE_SECONDS = 30
_TASKS_AHEAD = 2  # for each process


def no_progress(step: str, done: int, total: int) -> None:
    """The default: nobody is watching."""


def batches(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def pack(shared: object) -> bytes:
    """What all of a sweep's tasks need, for sending to the utility's own workers."""
    return zlib.compress(pickle.dumps(shared, pickle.HIGHEST_PROTOCOL), level=1)


def unpack(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))


class Workers(Protocol):
    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        """Yield `work(shared, task)` for each task, in order. `work` must be pure: a lost task is run again."""


class LocalWorkers:
    """This machine's cores: threads for compiled work, processes for the rest."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count

    @cached_property
    def count(self) -> int:
        import loky  # slow to import, and many commands never divide their work

        return self._count or int(loky.cpu_count())

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        if len(tasks) <= 1 or self.count == 1:
            yield from (work(shared, task) for task in tasks)
        elif releases_gil:
            with ThreadPoolExecutor(self.count) as threads:
                yield from threads.map(work, [shared] * len(tasks), tasks)
        else:
            yield from self._in_processes(work, shared, tasks)

    def _in_processes(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Result]:
        import loky

        done, packed = 0, pack(shared)
        for restarts_left in range(_RESTARTS, -1, -1):
            try:
                pool = loky.get_reusable_executor(self.count, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"})
                for result in _map_sending_once(pool, self.count, work, packed, tasks[done:]):
                    done += 1
                    yield result
                return
            except BrokenExecutor:
                if not restarts_left:
                    raise


class _NotSentError(Exception):
    """This process has not been sent what the sweep's tasks share."""


_received: dict[str, Any] = {}  # in a worker process: what the latest sweep shares, by its token


def _run(work: Callable[[Any, Task], Result], token: str, packed: bytes | None, task: Task) -> Result:
    if token not in _received:
        if packed is None:
            raise _NotSentError
        _received.clear()
        _received[token] = unpack(packed)
    return work(_received[token], task)


def _map_sending_once(
    pool: Executor, processes: int, work: Callable[[Any, Task], Result], packed: bytes, tasks: Sequence[Task]
) -> Iterator[Result]:
    """A pool cannot address its processes. So the first tasks carry what is shared, and any that comes back for it."""
    token, sent = secrets.token_hex(), 0
    running: dict[Future[Result], int] = {}
    finished: dict[int, Future[Result]] = {}
    try:
        for due in range(len(tasks)):
            while due not in finished:
                while sent < len(tasks) and len(running) < _TASKS_AHEAD * processes:
                    running[pool.submit(_run, work, token, packed if sent < processes else None, tasks[sent])] = sent
                    sent += 1
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    number = running.pop(future)
                    if isinstance(future.exception(), _NotSentError):
                        running[pool.submit(_run, work, token, packed, tasks[number])] = number
                    else:
                        finished[number] = future
            yield finished.pop(due).result()
    finally:
        for future in running:
            future.cancel()
