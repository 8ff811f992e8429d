"""The what-if sweep: every contingency before and after re-dispatch."""

import math
import secrets
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from threading import Lock
from typing import Any

import numpy as np

from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.document import GasNetwork
from gasflow.network.operation import Contingency, State
from gasflow.optimal.search import Optimiser, is_large
from gasflow.results.coverage import coverage
from gasflow.results.describe import describe, flow_status
from gasflow.results.models import Cause, ContingencyResult, NetworkState, PostStage, PreStage, WhatIfResult
from gasflow.transient.course import TransientOptions
from gasflow.whatif.intact import curtailed_m3_per_day, least_curtailed_m3_per_day
from gasflow.whatif.options import DEFAULT_CONTINGENCIES, PRESSURE_MARGIN, Stages, Start
from gasflow.whatif.start import Sweep, prepare_sweep
from gasgrid_base.opaque import opaque_id
from gasgrid_base.workers import LocalWorkers, Progress, Workers, batches, no_progress

_ISOLATION = TransientOptions()
_ON_THE_WAY = Cause(kind="transient", message="its pressure dips below its minimum before the flow has settled")
_FLOW_BATCH = 12_000  # junctions times contingencies
_REDISPATCH_BATCH = 1_500


def _effect(sweep: Sweep, contingency: Contingency, state: State, *, redispatched: bool) -> dict[str, Any]:
    effect = sweep.effects.of(contingency, state, redispatched=redispatched)
    return effect | {"state": describe(sweep.circuit, state, contingency)} if sweep.detail else effect


def _before(sweep: Sweep, batch: Sequence[Contingency]) -> list[PreStage]:
    states = zip(batch, sweep.flow.solve_each(batch), strict=True)
    return [PreStage(status=flow_status(state), **_effect(sweep, c, state, redispatched=False)) for c, state in states]


_latest_optimiser: dict[str, Optimiser] = {}
_CHOOSING = Lock()


def _redispatch(sweep: Sweep, optimiser: Optimiser, contingency: Contingency) -> PostStage:
    try:
        found = optimiser.solve(contingency)
    except (RuntimeError, ArithmeticError):  # CasADi raises the first for whatever goes wrong inside IPOPT
        found = None
    if found is None or not found.state.solved:
        effect = _effect(sweep, contingency, replace(sweep.normal_state(), solved=False), redispatched=True)
        return PostStage(status="unsolved", curtailed_m3_per_day=None, cost_per_hour=None, **effect)
    least = optimiser.least_curtailment(contingency, found)
    return PostStage(
        status="optimal",
        curtailed_m3_per_day=curtailed_m3_per_day(sweep.circuit, found.state),
        least_curtailed_m3_per_day=least_curtailed_m3_per_day(sweep.circuit, found.state, least),
        cost_per_hour=found.cost_per_hour,
        **_effect(sweep, contingency, found.state, redispatched=True),
    )


def _after(sweep: Sweep, batch: Sequence[Contingency]) -> list[PostStage]:
    # A worker is sent many batches of one sweep, and building the programs costs more than a batch.
    with _CHOOSING:
        optimiser = _latest_optimiser.get(sweep.token) or sweep.redispatcher()
        _latest_optimiser.clear()
        _latest_optimiser[sweep.token] = optimiser
    return [_redispatch(sweep, optimiser, contingency) for contingency in batch]


def sweep_before(
    sweep: Sweep, contingencies: Sequence[Contingency], workers: Workers, progress: Progress = no_progress
) -> list[PreStage]:
    stages: dict[int, PreStage] = {}
    _ = sweep.flow, sweep.effects  # solved once here, not once in each thread
    count = min(math.ceil(len(contingencies) * sweep.circuit.size / _FLOW_BATCH), len(contingencies))
    # Dealt like cards, since the slow outages lie next to each other.
    dealt = [contingencies[first::count] for first in range(count)]
    for first, batch in enumerate(workers.map(_before, sweep, dealt, releases_gil=True)):
        stages.update(zip(range(first, len(contingencies), count), batch, strict=True))
        progress("before re-dispatch", len(stages), len(contingencies))
    return [stages[k] for k in range(len(contingencies))]


def sweep_after(
    sweep: Sweep, contingencies: Sequence[Contingency], workers: Workers, progress: Progress = no_progress
) -> list[PostStage]:
    stages: list[PostStage] = []
    _ = sweep.optimum  # found once here, not once in each worker
    size = max(1, _REDISPATCH_BATCH // sweep.circuit.size)
    for batch in workers.map(_after, sweep, batches(contingencies, size), releases_gil=is_large(sweep.circuit)):
        stages += batch
        progress("after re-dispatch", len(stages), len(contingencies))
    return stages


def _timed(shared: tuple[Sweep, TransientOptions], case: tuple[Contingency, PreStage]) -> PreStage:
    """A plant that only the transient trips, as a leak can, is lost all the same."""
    (sweep, options), (contingency, stage) = shared, case
    circuit, plants = sweep.circuit, [plant.id for plant in sweep.circuit.plants]
    if stage.status == "unsolved":
        return stage.model_copy(update={"minutes_to_trip": dict.fromkeys(stage.tripped, 0.0)})
    steady = np.isin(plants, stage.tripped)
    minutes = sweep.transient.run(contingency, options, steady | (options.failure == "rupture")).trip_minutes
    times = {
        plants[p]: min(float(minutes[p]), options.horizon_minutes) for p in np.flatnonzero(steady | (minutes < np.inf))
    }
    lost = stage.lost_share | dict.fromkeys(times, 1.0)
    fuel = (
        float(np.array([lost.get(plant, 0.0) for plant in plants]) @ circuit.offtake[: len(plants)]) * circuit.flow_unit
    )
    found = {
        "tripped": list(times),
        "lost_share": lost,
        "fuel_lost_m3_per_day": fuel,
        "minutes_to_trip": times,
        "outlast_horizon": [plants[p] for p in np.flatnonzero(steady & np.isinf(minutes))],
        "causes": stage.causes | {plant: _ON_THE_WAY for plant in times if plant not in stage.tripped},
        "margin_kpa": {plant: kpa for plant, kpa in stage.margin_kpa.items() if plant not in times},
    }
    return stage.model_copy(update=found)


def sweep_times(
    sweep: Sweep,
    contingencies: Sequence[Contingency],
    stages: Sequence[PreStage],
    options: TransientOptions,
    workers: Workers,
    progress: Progress = no_progress,
) -> list[PreStage]:
    """The stages, with the minutes until each of their plants trips."""
    leaks = options.failure == "rupture" and bool(sweep.circuit.plants)
    chosen = [k for k, stage in enumerate(stages) if stage.tripped or (leaks and contingencies[k].edges)]
    timed = [stage.model_copy(update={"minutes_to_trip": {}}) for stage in stages]
    _ = sweep.transient if chosen else None
    found = workers.map(_timed, (sweep, options), [(contingencies[k], stages[k]) for k in chosen], releases_gil=True)
    for done, (k, stage) in enumerate(zip(chosen, found, strict=True), 1):
        timed[k] = stage
        progress("minutes to trip", done, len(chosen))
    return timed


def what_if(
    network: GasNetwork,
    *,
    stage: Stages = "both",
    contingencies: Iterable[str] = DEFAULT_CONTINGENCIES,
    pairs: Iterable[str] = (),
    start: Start = "optimum",
    pressure_margin: float = PRESSURE_MARGIN,
    detail: bool = False,
    transient: TransientOptions | None = _ISOLATION,
    secret: bytes | None = None,
    workers: Workers | None = None,
    progress: Progress = no_progress,
    accept: Collection[str] = (),
    warm_start: NetworkState | None = None,
) -> WhatIfResult:
    """What each contingency costs the power plants, before the gas side re-dispatches (`pre`) and after (`post`).

    Args:
        contingencies: Kinds, such as `pipes`, and ids, such as `pipe:1-2`.
        pairs: A set named in the same way. Every two of it are also lost together.
        start: From the optimal flow, or from the set points that are `given` in the network.
        pressure_margin: The share by which that optimum keeps each plant above its trip pressure.
        detail: Give each stage's pressures and flows.
        transient: How minutes to trip are simulated. With None they are not.
        secret: The key under which contingencies' ids are hashed into scenario ids. Default: a new one.
        accept: The codes of the gaps that you take on.
        warm_start: An earlier result's `normal`, from which the search for the optimum starts. It may be stale.

    Returns the normal state, and the contingencies ranked by fuel lost. One that stays unsolved counts as its worst
    case. Raises `InputError` for an unknown contingency, or if no supply holds a pressure.

    Example:
        worst = what_if(network, contingencies=["pipes", "compressors"]).contingencies[0]
        print(worst.id, worst.pre.tripped, worst.post.lost_share)
    """
    chosen = list_contingencies(circuit := build_circuit(network), contingencies, pairs)
    progress("normal operation", 0, 1)
    sweep = prepare_sweep(circuit, start=start, pressure_margin=pressure_margin, detail=detail, warm_start=warm_start)
    return run_sweep(
        sweep, chosen, stage, transient, secret or secrets.token_bytes(32), workers or LocalWorkers(), progress, accept
    )


def run_sweep(
    sweep: Sweep,
    chosen: Sequence[Contingency],
    stage: Stages,
    transient: TransientOptions | None,
    secret: bytes,
    workers: Workers,
    progress: Progress,
    accept: Collection[str] = (),
) -> WhatIfResult:
    circuit = sweep.circuit
    absent = [None] * len(chosen)
    before = [] if stage == "post" else sweep_before(sweep, chosen, workers, progress)
    if transient and before:
        before = sweep_times(sweep, chosen, before, transient, workers, progress)
    after = absent if stage == "pre" else sweep_after(sweep, chosen, workers, progress)
    results = [
        ContingencyResult(id=c.id, scenario=opaque_id(secret, c.id), pre=pre, post=post)
        for c, pre, post in zip(chosen, before or absent, after, strict=True)
    ]
    notes = list(circuit.stated.notes)
    if sweep.normal and not sweep.normal.state.solved:
        notes.append("No optimal flow was found for normal operation, so the sweep starts from the given set points.")
    if not circuit.plants:
        notes.append("The network names no power plants, so D is empty. An overlay can name them.")
    return WhatIfResult(
        **coverage(circuit.stated, accept, len(chosen), sweep.start_gaps()),
        normal=sweep.normal_result(accept),
        plants=[plant.id for plant in circuit.plants],
        lacking_fuel=sweep.effects.lacking_fuel(),
        station_power_mw=sweep.effects.station_power(np.nan_to_num(sweep.normal_state().power)),
        contingencies=sorted(results, key=_severity),
        notes=notes,
    )


def _severity(result: ContingencyResult) -> tuple[float, ...]:
    stages = [stage for stage in (result.pre, result.post) if stage]
    lost = [round(stage.fuel_lost_m3_per_day) for stage in stages]
    curtailed = round(result.post.curtailed_m3_per_day or 0) if result.post else 0
    return -max(lost), -sum(lost), -curtailed, -(result.pre is not None and result.pre.status != "solved")
