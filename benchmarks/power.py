"""AC optimal power flow and secure dispatch, beside pandapower."""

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
_OPTIMA = {
    14: 2178.1, 24: 63352, 30: 8208.5, 57: 37589, 118: 97214, 162: 108080, 300: 565220, 500: 454950, 1354: 1258800,
    2000: 973430, 2869: 2462800,
}  # fmt: skip


def _case(buses: int) -> Grid:
    dispatch(read_grid(File("grid14.m", example("grid14.m"))), options=_PLAIN)  # loads the compiled code
    return read_grid(public(f"pglib_opf_case{buses}_*.m"))


def _runopp(grid: Grid) -> tuple[float, float]:
    net = copy.deepcopy(grid.net)
    return timed(lambda: pp.runopp(net, init="flat", calculate_voltage_angles=True))[0], float(net.res_cost)


def _optimal_flow(grid: Grid, peer: float, cost: float) -> Figure:
    seconds, result = timed(lambda: dispatch(grid, options=_PLAIN), 3)
    detail = f"{seconds:.2f} s, {result.cost_per_hour:,.0f} $/h; runopp {peer:.1f} s, {cost:,.0f} $/h"
    return Figure("AC OPF", peer / seconds, "x faster", detail, at_least=15)


def _published_optima() -> Iterator[Figure]:
    for buses, optimum in _OPTIMA.items():
        seconds, result = timed(partial(dispatch, _case(buses), options=DispatchOptions(mode="opf")))
        off = 100 * abs((result.cost_per_hour or 0) / optimum - 1)
        yield Figure(
            f"{buses} buses", off, "% from PGLib's optimum", f"{result.verdict}, {seconds:.2f} s", at_most=0.01
        )


def _at_1354() -> Iterator[Figure]:
    grid = _case(1354)
    yield _optimal_flow(grid, *_runopp(grid))


def made_up_scenarios(grid: Grid, count: int, seed: int = 1) -> tuple[Impact, Coupling]:
    """Sixty plants and twenty stations. A scenario takes all or part of one to three plants and moves two stations."""
    rng, net = np.random.default_rng(seed), grid.net
    generating = sorted(set(net.bus["name"][net.gen.bus[net.gen.in_service & (net.gen.max_p_mw > 0)]]))
    plants = rng.choice(generating, 60, replace=False).tolist()
    stations = rng.choice(sorted(set(net.bus["name"][net.load.bus])), 20, replace=False).tolist()
    d, e = np.zeros((len(plants), count)), np.zeros((len(stations), count))
    for column in range(count):
        struck = rng.choice(len(plants), rng.integers(1, 4), replace=False)
        d[struck, column] = np.minimum(rng.uniform(0.2, 1.6, len(struck)), 1).round(3)
        e[rng.choice(len(stations), 2, replace=False), column] = rng.uniform(-5, 10, 2).round(2)
    impact = {
        "id": "made-up",
        "issued_at": "2026-01-01T00:00:00Z",
        "plants": plants,
        "stations": stations,
        "e0_mw": [5] * len(stations),
        "scenarios": [f"s{column}" for column in range(count)],
        "d_pre": d.tolist(),
        "e_pre_mw": e.tolist(),
    }
    coupling = {
        "plants": [{"id": bus, "bus": bus} for bus in plants],
        "stations": [{"id": bus, "bus": bus, "included_in_load": True} for bus in stations],
    }
    return Impact.parse(impact), Coupling.parse(coupling)


def _at_2000() -> Iterator[Figure]:
    grid = _case(2000)
    with peak_memory() as peak:
        seconds, result = timed(lambda: dispatch(grid, *made_up_scenarios(grid, 500)))
    peer, cost = _runopp(grid)
    yield _optimal_flow(grid, peer, cost)
    statuses = dict(Counter(event.status for event in result.events))
    detail = f"{seconds:.0f} s, {result.verdict}, events {statuses}, time limit reached: {result.time_limit_reached}"
    yield Figure("scopf+gas with 500 scenarios", seconds / peer, "x one runopp", detail, at_most=3)
    yield Figure("peak memory", peak.gigabytes, "GB", at_most=4)


BENCHMARKS = {
    "published_optima": _published_optima,
    "buses_1354": _at_1354,
    "buses_2000": _at_2000,
}
