"""A power watch on a real service, at 2,000 buses: from a request that brings news until it shows its verdict."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import Figure, public
from benchmarks.power import made_up_scenarios
from gasgrid.power import DispatchOptions, dispatch, read_grid
from gasgrid.power.options import Mode
from gasgrid.power.results.saved_grid import dispatched_grid_json
from tests.support.services import Server

_SCENARIOS, _REPEATS = 500, 5
_POLL_SECONDS, _REST_SECONDS = 0.03, 1.0


class _Watch:
    """Its grid runs at the dispatch of the `mode`."""

    def __init__(self, server: Server, mode: Mode) -> None:
        self._server, self._rng = server, np.random.default_rng(2)
        grid = read_grid(public("pglib_opf_case2000_*.m"))
        self.impact, coupling = made_up_scenarios(grid, _SCENARIOS)
        found = dispatch(grid, self.impact, coupling, DispatchOptions(mode=mode))
        self._grid = server.upload("power/grids", dispatched_grid_json(grid, found, self.impact, coupling).encode())
        study = {"grid_id": self._grid, "coupling_id": server.add("power/couplings", coupling.to_data())}
        self._path = f"power/watches/{server.add('power/watches', study)}"
        self._lost, self._change_mw = np.array(self.impact.d_pre), np.array(self.impact.e_pre_mw)
        self._unit, self._job = max(found.units, key=lambda unit: unit.p_mw), None

    def new_document(self, changed: int, **more: Any) -> float:
        """Like the gas side's, it has new scenario ids in a new order. So many scenarios have a new effect too."""
        moved = self._rng.choice(_SCENARIOS, changed, replace=False)
        self._change_mw[:, moved] *= self._rng.uniform(0.9, 1.1, changed)
        order = self._rng.permutation(_SCENARIOS)
        document = self.impact.to_data() | {
            "id": self._rng.bytes(8).hex(),
            "issued_at": datetime.now(UTC).isoformat(),
            "scenarios": [self._rng.bytes(8).hex() for _ in order],
            "d_pre": self._lost[:, order].tolist(),
            "e_pre_mw": self._change_mw[:, order].tolist(),
        }
        return self._seconds_to_verdict(partial(self._server.add, "power/impacts", document | more))

    def new_snapshot(self) -> float:
        readings = {"units": [{"id": self._unit.id, "p_mw": self._unit.p_mw - 1}]}
        return self._seconds_to_verdict(partial(self._server.add, f"power/grids/{self._grid}/telemetry", readings))

    def whole_screening(self) -> float:
        """Any new option makes it forget what it found. The worker is running, and has read the grid."""
        return self._seconds_to_verdict(partial(self._server.http.patch, f"/v1/{self._path}", json={"time_limit": 900}))

    def result(self) -> dict[str, Any]:
        return {field: value for field, value in self._server.result(self._job).items() if field != "provenance"}

    def _seconds_to_verdict(self, request: Callable[[], object]) -> float:
        started = time.perf_counter()
        request()
        while (shown := self._server.get(self._path))["result_job_id"] in (None, self._job):
            time.sleep(_POLL_SECONDS)
        seconds, self._job = time.perf_counter() - started, shown["result_job_id"]
        for job in self._server.get("jobs", limit=1)["items"]:
            if job["kind"] == "dispatch":  # the proposal would take a core from whatever is timed next
                self._server.http.delete(f"/v1/jobs/{job['id']}")
        time.sleep(_REST_SECONDS)
        return seconds


def _figures(watch: _Watch) -> Iterator[Figure]:
    watch.new_document(0)  # starts the worker, and reads the grid
    # At least a fifth of the gas side's scenarios are decoys, which are drawn anew for each document.
    seconds = {
        "the same effects": statistics.median(watch.new_document(0) for _ in range(_REPEATS)),
        "every scenario changed": watch.new_document(_SCENARIOS),
        "a fifth of the scenarios changed": statistics.median(
            watch.new_document(_SCENARIOS // 5) for _ in range(_REPEATS)
        ),
    }
    warm, whole, cold = watch.result(), watch.whole_screening(), watch.result()
    lacking_fuel = [0.05] + [0.0] * (len(watch.impact.plants) - 1)
    seconds["the base case moved"] = watch.new_document(0, version=2, d_now=lacking_fuel)
    violated = sum(event["status"] != "secure" for event in cold["events"])
    yield Figure("a whole screening", whole, "s", f"{len(cold['events'])} events, {violated} not secure")
    yield Figure("fields that differ from it when warm", sum(warm[key] != cold[key] for key in cold), "", at_most=0)
    for case, taken in seconds.items():
        target = 0.1 if case in ("the same effects", "a fifth of the scenarios changed") else None
        yield Figure(f"a new document, {case}", taken / whole, "x a whole screening", f"{taken:.2f} s", at_most=target)
    taken = watch.new_snapshot()
    yield Figure("new telemetry", taken / whole, "x a whole screening", f"{taken:.2f} s")


def _at_dispatch(mode: Mode) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(folder, role="power")
        try:
            yield from _figures(_Watch(server, mode))
        finally:
            server.stop()


BENCHMARKS = {"secure_dispatch": partial(_at_dispatch, "scopf+gas"), "cheapest_dispatch": partial(_at_dispatch, "opf")}
