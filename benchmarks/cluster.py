"""The two sweeps on one worker, on the local pool, and on a Dask cluster of two processes on loopback."""

import pickle
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import psutil
from distributed import Client

from app.jobs.cluster import DaskWorkers
from benchmarks.measure import Figure, public, timed
from gasflow import read_network
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.whatif.start import prepare_sweep
from gasflow.whatif.sweep import run_sweep
from gasgrid.power import DispatchOptions, dispatch, read_grid
from gasgrid.power.events.outages import outage_events
from gasgrid.power.grid.model import build_model
from gasgrid.power.results.saved_grid import dispatched_grid_json
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.limits import Emergency
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers, Result, Shared, Task, Workers, no_progress
from tests.support.services import dask_cluster

_PROCESSES = 2
_REPEATS = 2
_MOST_TASK_KB = 20

Sweep = Callable[[Workers], list[Any]]


@dataclass
class _Recorder:
    """One worker, which notes each task, the seconds that it takes and the size of its result."""

    maps: list[Sequence[Any]] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    returned_bytes: int = 0

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        self.maps.append(tasks)
        for task in tasks:
            started = time.perf_counter()
            result = work(shared, task)
            self.seconds.append(time.perf_counter() - started)
            self.returned_bytes += len(pickle.dumps(result))
            yield result


class _Processes(LocalWorkers):
    """The pool as it runs work that holds the GIL. Its threads share their memory, and are sent nothing."""

    def map(
        self, work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], *, releases_gil: bool
    ) -> Iterator[Result]:
        return super().map(work, shared, tasks, releases_gil=False)


def _nothing(shared: None, task: object) -> None:
    """Sent in place of the work, to see what sending costs."""


def _send_alone(workers: Workers, maps: list[Sequence[Any]]) -> None:
    for tasks in maps:
        list(workers.map(_nothing, None, tasks, releases_gil=False))


def _sent_by_dask(client: Client) -> int:
    """The bytes that the scheduler has written to the workers' connections, and the workers to each other."""
    streams = client.run_on_scheduler(
        lambda dask_scheduler: [stream.byte_count for stream in dask_scheduler.stream_comms.values()]
    )
    handed_on = client.run(
        lambda dask_worker: sum(
            transfer["compressed"]
            for transfer in dask_worker.transfer_outgoing_log
            if any(str(key).lstrip("_").startswith("Parcel") for key in transfer["keys"])
        )
    )
    return int(sum(streams) + sum(handed_on.values()))


def _sent_by_pool() -> int:
    """The bytes that this process has written to pipes."""
    return int(psutil.Process().io_counters().write_chars)


def _bytes_of(work: Callable[[], object], sent: Callable[[], int]) -> int:
    before = sent()
    work()
    return sent() - before


def _beside_one_worker(
    name: str, sweep: Sweep, workers: Workers, sent: Callable[[], int] | None, alone: _Recorder, expected: list[Any]
) -> Iterator[Figure]:
    answers = [sweep(workers)]  # starts the processes, and loads the solvers in them
    if sent:
        maps, count = alone.maps, len(alone.seconds)
        in_all = _bytes_of(lambda: answers.append(sweep(workers)), sent)
        for_tasks = _bytes_of(lambda: _send_alone(workers, maps), sent)
        delay = timed(lambda: _send_alone(workers, maps))[0] / count
        detail = f"{count} tasks; an empty one takes {1e3 * delay:.2f} ms"
        yield Figure(f"{name}: sent for each task", for_tasks / count / 1e3, "kB", detail, at_most=_MOST_TASK_KB)
        yield Figure(f"{name}: sent once for each worker", (in_all - for_tasks) / _PROCESSES / 1e3, "kB")
    seconds = timed(lambda: answers.append(sweep(workers)), _REPEATS)[0]
    yield Figure(f"{name}: speed", sum(alone.seconds) / seconds, "x one worker's", f"{seconds:.2f} s")
    differing = sum(ours != its for answer in answers for ours, its in zip(answer, expected, strict=True))
    yield Figure(f"{name}: answers unlike one worker's", differing, f"of {len(answers) * len(expected)}", at_most=0)


def _compare(sweep: Sweep) -> Iterator[Figure]:
    sweep(LocalWorkers(1))  # loads the solvers
    expected = sweep(alone := _Recorder())
    count = len(alone.seconds)
    detail = (
        f"{count} tasks of {1e3 * np.mean(alone.seconds):.1f} ms, the longest {1e3 * max(alone.seconds):.0f} ms; "
        f"each returns {alone.returned_bytes / count / 1e3:.1f} kB"
    )
    yield Figure("one worker", sum(alone.seconds), "s", detail)
    yield from _beside_one_worker("pool", sweep, LocalWorkers(_PROCESSES), None, alone, expected)
    yield from _beside_one_worker("pool, in processes", sweep, _Processes(_PROCESSES), _sent_by_pool, alone, expected)
    with (
        tempfile.TemporaryDirectory() as folder,
        dask_cluster(folder) as (address, _),
        Client(address, timeout=60, set_as_default=False) as client,
    ):
        client.wait_for_workers(_PROCESSES)
        yield from _beside_one_worker(
            "Dask", sweep, DaskWorkers(address), partial(_sent_by_dask, client), alone, expected
        )


def _what_if(size: int) -> Iterator[Figure]:
    start = prepare_sweep(build_circuit(read_network(public(f"GasLib-{size}"))))
    outages = list_contingencies(start.circuit, ["pipes"])

    def sweep(workers: Workers) -> list[Any]:
        anew = replace(start, token=secrets.token_hex())  # so that no worker has anything left from the last run
        return run_sweep(anew, outages, "both", None, b"key", workers, no_progress).contingencies

    yield from _compare(sweep)


def _screening(buses: int) -> Iterator[Figure]:
    grid = read_grid(public(f"pglib_opf_case{buses}_*.m"))
    optimum = dispatch(grid, options=DispatchOptions(mode="opf", branch_limit="current", engine="ipopt"))
    model = build_model(read_grid(File("net.json", dispatched_grid_json(grid, optimum, None, None).encode())))
    flow, outages = given_flow(model, None), outage_events(model)

    def sweep(workers: Workers) -> list[Any]:
        # As text, in which one NaN equals another.
        return [repr(outcome) for outcome in screen_events(flow, outages, Emergency(), workers)]

    yield from _compare(sweep)


BENCHMARKS = {"what_if_582": partial(_what_if, 582), "screening_1354": partial(_screening, 1354)}
