"""A Dask cluster behind the same interface as this machine's cores."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gasgrid_base.faults import refusal
from gasgrid_base.workers import LocalWorkers, Result, Shared, Task, Workers


class DaskWorkers:
    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler
        self._client: Any = None

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        client = self._connected()
        # Submitted, not scattered: the scheduler can make a task's result again when a worker dies, but not data.
        everywhere = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        futures = [client.submit(_call, work, everywhere, pickle.dumps(task), pure=False) for task in tasks]
        try:
            for future in futures:
                yield future.result()
        finally:
            client.cancel(futures)

    def _connected(self) -> Any:
        if self._client is None or self._client.status != "running":
            try:
                from distributed import Client
            except ModuleNotFoundError:
                raise refusal(
                    "settings", "GASGRID_DASK_SCHEDULER", "Dask is missing; install the extra `dask`"
                ) from None
            try:
                self._client = Client(self._scheduler, timeout=30, set_as_default=False)
            except (OSError, ValueError) as error:
                raise refusal("settings", "GASGRID_DASK_SCHEDULER", f"cannot be reached: {error}") from None
        return self._client


def _call(work: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    """The task travels as bytes because Dask would otherwise search its lists and dataclasses for graph keys."""
    return work(shared, pickle.loads(task))


def workers_for(scheduler: str | None, count: int | None) -> Workers:
    return DaskWorkers(scheduler) if scheduler else LocalWorkers(count)
