"""Transients beside real time, and a long day-ahead run beside a short one."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from benchmarks.measure import Figure, peak_memory, public, timed
from gasflow import TransientOptions, read_network
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.whatif.start import prepare_sweep
from gasgrid.examples import example
from gasgrid.studies import tasks
from gasgrid.studies.power import bundle
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers, no_progress

_SHORT, _LONG = 24, 192


def _transient() -> Iterator[Figure]:
    sweep = prepare_sweep(build_circuit(read_network(public("GasLib-135"))))
    outages = list_contingencies(sweep.circuit, ["pipes"])[::14]
    sweep.transient.run(outages[0], TransientOptions(horizon_minutes=1))  # loads the compiled code
    for failure in ("isolation", "rupture"):
        options = TransientOptions(failure=failure, horizon_minutes=360)
        runs = [timed(lambda: sweep.transient.run(outage, options)) for outage in outages]  # noqa: B023
        slowest, solved = max(seconds for seconds, _ in runs), sum(course.solved for _, course in runs)
        detail = f"the slowest of {len(runs)} outages, {slowest:.2f} s; {solved} solved"
        yield Figure(f"six hours, {failure}", 6 * 3600 / slowest, "x real time", detail, at_least=5000)
        yield Figure("largest mass error", max(course.mass_error for _, course in runs), "", at_most=1e-6)


def _day(hours: int) -> None:
    first = datetime(2027, 1, 18, tzinfo=UTC)
    values = [0.8 + 0.01 * (hour % 24) for hour in range(hours)]
    profile = json.dumps(
        {
            "hours": [(first + timedelta(hours=hour)).isoformat() for hour in range(hours)],
            "series": [{"id": name, "values": values} for name in ("gas_demand", "power_demand")],
        }
    ).encode()
    inputs = [("network", example("gas14.json")), ("gas-profile", profile)]
    gas = tasks.run(tasks.Task("gas-day-ahead", inputs), LocalWorkers(), no_progress)
    inputs = [("grid", bundle([File("grid14.m", example("grid14.m"))])), ("coupling", example("coupling14.json"))]
    inputs += [("power-profile", profile), *(("impact", json.dumps(each["impact"]).encode()) for each in gas["hours"])]
    assert tasks.run(tasks.Task("power-day-ahead", inputs), LocalWorkers(), no_progress)["verdict"] == "secure"


def _day_ahead() -> Iterator[Figure]:
    _day(1)
    # As many hours in short runs, half before the long one and half after, so that the machine's drift cancels.
    half = _LONG // _SHORT // 2
    with peak_memory() as small:
        before = timed(lambda: [_day(_SHORT) for _ in range(half)])[0]
    with peak_memory() as large:
        long = timed(lambda: _day(_LONG))[0]
    short = (before + timed(lambda: [_day(_SHORT) for _ in range(half)])[0]) / (2 * half)
    detail = f"{long:.1f} s for {_LONG} hours, {short:.1f} s for {_SHORT}; a tenth is allowed for noise"
    yield Figure("time for each hour", long / _LONG / (short / _SHORT), "x the short run's", detail, at_most=1.1)
    detail = f"{large.gigabytes:.3f} GB and {small.gigabytes:.3f} GB"
    yield Figure("peak memory", large.gigabytes / small.gigabytes, "x the short run's", detail, at_most=1.1)


BENCHMARKS = {"transient": _transient, "day_ahead": _day_ahead}
