"""The what-if sweep: every contingency before and after re-dispatch."""

import secrets
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from gasflow.network.circuit import Circuit, build_circuit
from gasflow.network.document import Compressor, GasNetwork
from gasflow.network.operation import Contingency, SetPoints, State, given_set_points, list_contingencies
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.search import Optimiser
from gasflow.optimal.set_points import set_points_of
from gasflow.results.coverage import beyond_limits, coverage, limit_gaps
from gasflow.results.describe import describe, flow_status, tripped_plants
from gasflow.results.models import ContingencyResult, PostStage, PreStage, WhatIfResult
from gasflow.steady.flow import FlowSolver, check_pressure_sources
from gasflow.transient.course import Transient, TransientOptions
from gasflow.whatif.intact import curtailed_m3_per_day, optimum_result
from gasgrid_base.arrays import Floats
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.opaque import opaque_id
from gasgrid_base.workers import LocalWorkers, Progress, Workers, batches, no_progress

Stages = Literal["pre", "post", "both"]

DEFAULT_CONTINGENCIES = ("pipes", "events")

_ISOLATION = TransientOptions()
_FLOW_BATCH = 40_000  # junctions times contingencies
_REDISPATCH_BATCH = 1_500


@dataclass
class Sweep:
    """A circuit at its normal operating point. Every contingency starts from there, so none depends on another."""

    circuit: Circuit
    set_points: SetPoints
    normal: Optimum | None = None
    detail: bool = False
    token: str = field(default_factory=secrets.token_hex)

    @cached_property
    def flow(self) -> FlowSolver:
        solved = self.normal is not None and self.normal.state.solved
        return FlowSolver(self.circuit, self.set_points, self.normal.state if self.normal and solved else None)

    @cached_property
    def transient(self) -> Transient:
        return Transient(self.circuit, self.set_points, self.flow.normal)

    @cached_property
    def stations(self) -> dict[str, list[int]]:
        """The edges of each electric station."""
        stations: dict[str, list[int]] = {}
        for e, link in enumerate(self.circuit.links.values()):
            if isinstance(link, Compressor) and link.drive == "electric":
                stations.setdefault(link.station or link.id, []).append(e)
        return dict(sorted(stations.items()))

    def station_power(self, power: Floats) -> dict[str, float]:
        by_edge = power.tolist() if self.stations else []
        return {station: sum(by_edge[e] for e in edges) for station, edges in self.stations.items()}

    def normal_state(self) -> State:
        return self.normal.state if self.normal and self.normal.state.solved else self.flow.normal

    def start_gaps(self) -> list[Gap]:
        if flow_status(self.normal_state()) == "solved":
            return []
        message = "Events have no state to start from: no optimum was found, and no steady flow at the set points."
        return [gap("no-normal-state", "network", message)]

    def effect(self, contingency: Contingency, state: State, *, redispatched: bool) -> dict[str, Any]:
        """The fields that both stages share."""
        circuit, plants = self.circuit, self.circuit.plants
        wanted = circuit.offtake[: len(plants)]
        if state.solved:
            share, power = tripped_plants(circuit, state).astype(float), state.power
            if redispatched or (self.set_points.served[: len(plants)] < wanted).any():
                share = np.maximum(share, (wanted - state.served[: len(plants)]) / np.maximum(wanted, 1e-300))
        else:
            share, power = self._worst_case(contingency)
        lost = {plants[p].id: float(share[p]) for p in np.flatnonzero(share)}
        return {
            "tripped": [plant for plant, part in lost.items() if part == 1],
            "lost_share": lost,
            "fuel_lost_m3_per_day": float(share @ wanted) * circuit.flow_unit,
            "power_mw": self.station_power(power),
            "state": describe(circuit, state, contingency) if self.detail else None,
        }

    def _worst_case(self, contingency: Contingency) -> tuple[Floats, Floats]:
        """Every plant joined to the lost elements is lost, and every compressor there runs flat out."""
        circuit, edges = self.circuit, self.circuit.edges
        part = circuit.parts(np.ones(len(circuit.links), bool))
        struck = part[np.r_[edges.tail[list(contingency.edges)], circuit.supply_at[list(contingency.derates)]]]
        normal = np.nan_to_num(self.normal_state().power)
        flat_out = np.where(np.isfinite(edges.max_power), edges.max_power, np.maximum(2 * normal, 1.0))
        return np.isin(part[circuit.plant_at], struck).astype(float), np.where(
            np.isin(part[edges.tail], struck), flat_out, normal
        )


def _before(sweep: Sweep, batch: Sequence[Contingency]) -> list[PreStage]:
    states = [(contingency, sweep.flow.solve(contingency)) for contingency in batch]
    return [
        PreStage(
            status=flow_status(state),
            beyond_limits=beyond_limits(sweep.circuit, state),
            **sweep.effect(c, state, redispatched=False),
        )
        for c, state in states
    ]


_latest_optimiser: dict[str, Optimiser] = {}


def _redispatch(sweep: Sweep, optimiser: Optimiser, contingency: Contingency) -> PostStage:
    try:
        found = optimiser.solve(contingency)
    except (RuntimeError, ArithmeticError):  # CasADi raises the first for whatever goes wrong inside IPOPT
        found = None
    if found is None or not found.state.solved:
        effect = sweep.effect(contingency, replace(sweep.normal_state(), solved=False), redispatched=True)
        return PostStage(status="unsolved", curtailed_m3_per_day=None, cost_per_hour=None, **effect)
    return PostStage(
        status="optimal",
        curtailed_m3_per_day=curtailed_m3_per_day(sweep.circuit, found),
        cost_per_hour=found.cost_per_hour,
        **sweep.effect(contingency, found.state, redispatched=True),
    )


def _after(sweep: Sweep, batch: Sequence[Contingency]) -> list[PostStage]:
    # A worker is sent many batches of one sweep, and building the programs costs more than a batch.
    optimiser = _latest_optimiser.pop(sweep.token, None) or Optimiser(sweep.circuit, sweep.set_points, sweep.normal)
    stages = [_redispatch(sweep, optimiser, contingency) for contingency in batch]
    _latest_optimiser.clear()
    _latest_optimiser[sweep.token] = optimiser
    return stages


def sweep_before(
    sweep: Sweep, contingencies: Sequence[Contingency], workers: Workers, progress: Progress = no_progress
) -> list[PreStage]:
    stages: list[PreStage] = []
    _ = sweep.flow  # solved once here, not once in each thread
    size = max(1, _FLOW_BATCH // sweep.circuit.size)
    for batch in workers.map(_before, sweep, batches(contingencies, size), releases_gil=True):
        stages += batch
        progress("before re-dispatch", len(stages), len(contingencies))
    return stages


def sweep_after(
    sweep: Sweep, contingencies: Sequence[Contingency], workers: Workers, progress: Progress = no_progress
) -> list[PostStage]:
    stages: list[PostStage] = []
    size = max(1, _REDISPATCH_BATCH // sweep.circuit.size)
    for batch in workers.map(_after, sweep, batches(contingencies, size), releases_gil=False):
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
    found = {"tripped": list(times), "lost_share": lost, "fuel_lost_m3_per_day": fuel, "minutes_to_trip": times}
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


def prepare_sweep(circuit: Circuit, *, detail: bool = False) -> Sweep:
    """At the optimum, or at the given set points where no optimum is found."""
    check_pressure_sources(circuit)
    given = given_set_points(circuit)
    normal = Optimiser(circuit, given).solve()
    return Sweep(circuit, set_points_of(circuit, normal, given) if normal.state.solved else given, normal, detail)


def what_if(
    network: GasNetwork,
    *,
    stage: Stages = "both",
    contingencies: Iterable[str] = DEFAULT_CONTINGENCIES,
    detail: bool = False,
    transient: TransientOptions | None = _ISOLATION,
    secret: bytes | None = None,
    workers: Workers | None = None,
    progress: Progress = no_progress,
    accept: Collection[str] = (),
) -> WhatIfResult:
    """What each contingency costs the power plants, before the gas side re-dispatches (`pre`) and after (`post`).

    Args:
        contingencies: Kinds, such as `pipes`, and ids, such as `pipe:1-2`.
        detail: Give each stage's pressures and flows.
        transient: How minutes to trip are simulated. With None they are not.
        secret: The key under which contingencies' ids are hashed into scenario ids. Default: a new one.
        accept: The codes of the gaps that you take on.

    Returns the normal state, and the contingencies ranked by fuel lost. One that stays unsolved counts as its worst
    case. Raises `InputError` for an unknown contingency, or if no supply holds a pressure.

    Example:
        worst = what_if(network, contingencies=["pipes", "compressors"]).contingencies[0]
        print(worst.id, worst.pre.tripped, worst.post.lost_share)
    """
    chosen = list_contingencies(circuit := build_circuit(network), contingencies)
    progress("normal operation", 0, 1)
    sweep = prepare_sweep(circuit, detail=detail)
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
    assert sweep.normal is not None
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
    if not sweep.normal.state.solved:
        notes.append("No optimal flow was found for normal operation, so the sweep starts from the given set points.")
    if not circuit.plants:
        notes.append("The network names no power plants, so D is empty. An overlay can name them.")
    return WhatIfResult(
        **coverage(circuit.stated, accept, len(chosen), [*sweep.start_gaps(), *limit_gaps(results)]),
        normal=optimum_result(circuit, sweep.normal, accept),
        plants=[plant.id for plant in circuit.plants],
        station_power_mw=sweep.station_power(np.nan_to_num(sweep.normal_state().power)),
        contingencies=sorted(results, key=_severity),
        notes=notes,
    )


def _severity(result: ContingencyResult) -> tuple[float, ...]:
    stages = [stage for stage in (result.pre, result.post) if stage]
    lost = [round(stage.fuel_lost_m3_per_day) for stage in stages]
    curtailed = round(result.post.curtailed_m3_per_day or 0) if result.post else 0
    return -max(lost), -sum(lost), -curtailed, -(result.pre is not None and result.pre.status != "solved")
