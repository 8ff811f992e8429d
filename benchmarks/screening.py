"""AC screening, beside other programs and at size."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.contingency import run_contingency
from pandapower.networks import case9241pegase

from benchmarks.measure import Figure, peak_memory, public, timed
from benchmarks.screening_peers import lightsim2grid_outages, powsybl_outages, solved_case
from gasgrid.examples import example
from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.events.outages import outage_events
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.results.saved_grid import dispatched_grid_json
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.limits import Emergency, Outcome
from gasgrid.power.screening.sweep import screen_events
from gasgrid.studies.power import bundle
from gasgrid.studies.tasks import Task, run
from gasgrid_base.arrays import Floats
from gasgrid_base.files import File
from gasgrid_base.workers import LocalWorkers, no_progress

_PLAIN = DispatchOptions(mode="opf", branch_limit="current", engine="ipopt")
_PEER_OUTAGES = 200
_TURNS = 5


def _case(buses: int) -> Grid:
    screen(read_grid(File("grid14.m", example("grid14.m"))))  # loads the compiled code
    return read_grid(public(f"pglib_opf_case{buses}_*.m"))


def _off(ours: Sequence[Floats], theirs: Sequence[Floats | None]) -> float:
    """The largest difference of a voltage, over the outages that the peer solved."""
    return max(float(np.abs(a - b).max()) for a, b in zip(ours, theirs, strict=True) if b is not None)


def _voltages(flow: PowerFlow, outages: Sequence[Event]) -> list[Floats]:
    return [flow.after(event).now.vm for event in outages]


def _solved(voltages: Sequence[Floats | None]) -> str:
    return f"solved {sum(each is not None for each in voltages)} of {len(voltages)}"


def _run_contingency(saved: str, outages: Sequence[Event]) -> float:
    net, names = pp.from_json_string(saved), [event.id.removeprefix("branch:") for event in outages]
    cases = {table: {"index": net[table].index[net[table]["name"].isin(names)]} for table in ("line", "trafo")}
    # With distributed_slack as well, pandapower 3.5.6 corrupts its memory on this case. It is spared the pick-up.
    settings: dict[str, Any] = {"enforce_q_lims": True}
    pp.runpp(net, **settings)  # compiles it
    return timed(lambda: run_contingency(net, cases, settings, settings))[0]


def _at_1354() -> Iterator[Figure]:
    """Every branch outage that leaves the grid whole, from the optimal flow, on one core. Reading is left out."""
    grid = _case(1354)
    optimum, model = dispatch(grid, options=_PLAIN), build_model(grid)
    flow = given_flow(
        model, [UnitSetPoint(id=u.id, p_mw=u.p_mw, q_mvar=u.q_mvar, vm_pu=u.vm_pu) for u in optimum.units]
    )
    outages = [event for event in outage_events(model) if event.branch_kept and not len(event.dark)]
    branches, case = [min(event.branch_kept) for event in outages], solved_case(public("pglib_opf_case1354_*.m"), flow)

    def screened() -> list[Outcome]:
        return screen_events(PowerFlow(model, flow.dispatch, flow.normal), outages, Emergency(), LocalWorkers(1))

    # In turns, so that both sides meet the same load on the machine.
    turns = [(timed(screened), lightsim2grid_outages(case, branches)) for _ in range(_TURNS)]
    seconds, peer = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    (_, outcomes), (_, theirs) = turns[0]
    ours = f"{seconds:.2f} s, solved {sum(outcome.solved for outcome in outcomes)} of {len(outages)}"
    detail = f"{ours}; with no reactive limits or pick-up it takes {peer:.2f} s, {_solved(theirs)}"
    yield Figure("AC N-1 beside lightsim2grid", peer / seconds, "x faster", detail, at_least=1)
    plain = PowerFlow(model, flow.dispatch, slack_only=True, unlimited=model.units.regulates)
    yield Figure("its voltages, and ours on its terms", _off(_voltages(plain, outages), theirs), "pu", at_most=1e-6)

    solved = [event for event, outcome in zip(outages, outcomes, strict=True) if outcome.solved]
    sample = solved[:: -(-len(solved) // _PEER_OUTAGES)]
    peer, theirs = powsybl_outages(case, [min(event.branch_kept) for event in sample])
    peer *= len(outages) / len(sample)
    detail = f"{peer:.0f} s with both, scaled up; {_solved(theirs)}"
    yield Figure("AC N-1 beside pypowsybl", peer / seconds, "x faster", detail, at_least=1)
    yield Figure("its voltages, and ours", _off(_voltages(flow, sample), theirs), "pu", at_most=1e-4)

    peer = _run_contingency(dispatched_grid_json(grid, optimum, None, None), sample) * len(outages) / len(sample)
    detail = f"{peer:.0f} s with reactive limits, scaled up from {len(sample)} outages"
    yield Figure("AC N-1 beside run_contingency", peer / seconds, "x faster", detail, at_least=30)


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
