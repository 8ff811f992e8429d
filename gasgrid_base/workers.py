"""Where a sweep's batches run. Solvers see one interface, whether it is this machine or a cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from typing import Protocol, TypeVar

import loky

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with the step's name, how much of it is done, and its size."""

_RESTARTS = 3
_IDLE_SECONDS = 30


def no_progress(step: str, done: int, total: int) -> None:
    """The default: nobody is watching."""


def batches(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


class Workers(Protocol):
    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        """Yield `work(shared, task)` for each task, in order. `work` must be pure: a lost task is run again."""


class LocalWorkers:
    """This machine's cores: threads for compiled work, processes for the rest."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or int(loky.cpu_count())

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        if self.count == 1 or len(tasks) <= 1:
            yield from (work(shared, task) for task in tasks)
        elif releases_gil:
            with ThreadPoolExecutor(self.count) as threads:
                yield from threads.map(work, [shared] * len(tasks), tasks)
        else:
            yield from self._in_processes(work, shared, tasks)

    def _in_processes(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Result]:
        done = 0
        for restarts_left in range(_RESTARTS, -1, -1):
            try:
                pool = loky.get_reusable_executor(self.count, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"})
                for result in pool.map(work, [shared] * (len(tasks) - done), tasks[done:]):
                    done += 1
                    yield result
                return
            except BrokenExecutor:
                if not restarts_left:
                    raise
