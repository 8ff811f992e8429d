"""AC screening, beside other programs and at size."""

import copy
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.contingency import run_contingency
from pandapower.networks import case9241pegase

from benchmarks.measure import Figure, peak_memory, public, timed
from gasgrid.examples import example
from gasgrid.exchange import Impact
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.events.outages import outage_events
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.results.saved_grid import dispatched_grid_json
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.limits import Emergency
from gasgrid.power.screening.sweep import screen_events
from gasgrid.studies.power import bundle
from gasgrid.studies.tasks import Task, run
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers, no_progress

_PLAIN = DispatchOptions(mode="opf", branch_limit="current", engine="ipopt")
_PEER_OUTAGES = 200


def _case(buses: int) -> Grid:
    screen(read_grid(File("grid14.m", example("grid14.m"))))  # loads the compiled code
    return read_grid(public(f"pglib_opf_case{buses}_*.m"))


def _at_1354() -> Iterator[Figure]:
    grid = _case(1354)
    saved = dispatched_grid_json(grid, dispatch(grid, options=_PLAIN), None, None)
    dispatched, net = read_grid(File("net.json", saved.encode())), pp.from_json_string(saved)

    def ours() -> list[str]:
        model = build_model(dispatched)
        outages = [event for event in outage_events(model) if event.branch_kept and not len(event.dark)]
        outcomes = screen_events(given_flow(model, None), outages, Emergency(), LocalWorkers())
        return [outcome.event.id.removeprefix("branch:") for outcome in outcomes]

    seconds, names = timed(ours, 3)
    sample = names[:: -(-len(names) // _PEER_OUTAGES)]
    cases = {table: {"index": net[table].index[net[table]["name"].isin(sample)]} for table in ("line", "trafo")}
    # With distributed_slack as well, pandapower 3.5.6 corrupts its memory on this case. It is spared the pick-up.
    settings: dict[str, Any] = {"enforce_q_lims": True}
    pp.runpp(net, **settings)  # compiles it
    peer = timed(lambda: run_contingency(net, cases, settings, settings))[0] * len(names) / len(sample)
    detail = f"{len(names)} outages in {seconds:.2f} s; run_contingency {peer:.0f} s, from {len(sample)} of them"
    yield Figure("AC N-1 screening", peer / seconds, "x faster", detail, at_least=30)


def _contingency_list(grid: Grid, count: int) -> File:
    """A change table in which each event takes two branches, and every fifth a unit as well. No two are the same."""
    rng, branches, units = np.random.default_rng(count), len(grid.net.line) + len(grid.net.trafo), len(grid.net.gen)
    pairs = np.unique(np.sort(rng.integers(1, branches + 1, (2 * count, 2))), axis=0)
    rows = []
    for label, pair in enumerate(rng.permutation(pairs)[:count], 1):
        rows += [f"{label} 0 CT_TBRCH {row} BR_STATUS CT_REP 0;" for row in pair]
        rows += [f"{label} 0 CT_TGEN {rng.integers(1, units + 1)} GEN_STATUS CT_REP 0;"] * (label % 5 == 0)
    return File(
        "list.m", "\n".join(["function chgtab = list", "define_constants;", "chgtab = [", *rows, "];"]).encode()
    )


def _long_list() -> Iterator[Figure]:
    """From the files to the result as JSON, as a job does it."""
    grid = _case(2000)
    case = File.read(public("pglib_opf_case2000_*.m"))
    options = {
        "units": [unit.model_dump() for unit in dispatch(grid, options=DispatchOptions(mode="opf")).units],
        "time_limit": 1800,
    }

    def screened(count: int) -> tuple[float, str]:
        task = Task("screening", [("grid", bundle([case, _contingency_list(grid, count)]))], options)
        seconds, result = timed(lambda: run(task, LocalWorkers(), no_progress))
        return seconds / count, f"{result['judged']['events']} events in {seconds:.0f} s"

    short = screened(5000)
    with peak_memory() as peak:
        long = screened(50_000)
    yield Figure("time for each event", long[0] / short[0], "x the short list's", f"{long[1]}; {short[1]}", at_most=1.2)
    yield Figure("peak memory", peak.gigabytes, "GB", at_most=2)


def _at_9241() -> Iterator[Figure]:
    grid = read_grid(File("net.json", pp.to_json(case9241pegase()).encode()))
    with peak_memory() as peak:
        seconds, result = timed(lambda: screen(grid, options=ScreenOptions(time_limit=900)))
    checked = sum(event.status != "unchecked" for event in result.events)
    yield Figure(
        "peak memory", peak.gigabytes, "GB", f"{checked} of {len(result.events)} events, {seconds:.0f} s", at_most=4
    )


BENCHMARKS = {"buses_1354": _at_1354, "long_list": _long_list, "buses_9241": _at_9241}
