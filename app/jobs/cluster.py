"""A Dask cluster behind the same interface as this machine's cores."""

import pickle
import secrets
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any

from gasgrid_base.faults import refusal
from gasgrid_base.workers import LocalWorkers, Result, Shared, Task, Workers, pack, unpack


class _Parcel:
    """What a sweep's tasks share. It passes between workers packed, and each opens it once."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self._packed,)

    @cached_property
    def content(self) -> Any:
        return unpack(self._packed)


class DaskWorkers:
    def __init__(self, scheduler: str) -> None:
        self._scheduler = scheduler
        self._client: Any = None

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        client = self._connected()
        # Submitted, not scattered: the scheduler can make a task's result again when a worker dies, but not data.
        everywhere = client.submit(_Parcel, pack(shared), pure=False)
        # Keys of one group are dealt to whichever worker is free. Others all go to the one that holds what is shared.
        group = f"batch-{secrets.token_hex(16)}"
        keys = [(group, number) for number in range(len(tasks))]
        futures = client.map(_call, [pickle.dumps((work, task)) for task in tasks], key=keys, shared=everywhere)
        try:
            due = 0
            while due < len(futures):
                # Each fetch is a round trip, so it takes all that are ready.
                ready = [futures[due], *takewhile(lambda future: future.done(), futures[due + 1 :])]
                yield from client.gather(ready)
                due += len(ready)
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


def _call(order: bytes, shared: _Parcel) -> Any:
    """The task travels as bytes because Dask would otherwise search its lists and dataclasses for graph keys."""
    work, task = pickle.loads(order)
    return work(shared.content, task)


def workers_for(scheduler: str | None, count: int | None) -> Workers:
    return DaskWorkers(scheduler) if scheduler else LocalWorkers(count)
