"""The optimal gas flow: IPOPT for the continuous part, and a search over directions and plants around it."""

from dataclasses import dataclass, replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import (
    FORWARD,
    NORMAL,
    REVERSE,
    SHUT,
    Contingency,
    SetPoints,
    State,
    beyond_station_limits,
)
from gasflow.optimal.bounds import EITHER, Configuration, Instance, Problem
from gasflow.optimal.first_guess import first_guess
from gasflow.optimal.ipopt_model import Point, Program
from gasgrid_base.arrays import Floats, Ints

PRESSURE_TOLERANCE = 1e-6
_IDLE_FLOW = 1e-7
_NOISE = 1e-5  # a smaller share curtailed is the interior point's distance from its bound
_WORTHWHILE = 1e-3
_NEAR_EROSION = 0.5
_SLACKS = (1e-2, 1e-4, 1e-6, 1e-8)
_QUICK_SLACKS = (1e-5,)


@dataclass(frozen=True)
class Optimum:
    state: State
    choice: Configuration
    point: Point
    instance: Instance
    cost_per_hour: float
    price_per_m3: Floats  # per junction

    @property
    def merit(self) -> float:
        return self.point.objective if self.state.solved else np.inf


class Optimiser:
    """Without `normal` it finds the normal optimum. With it, it re-dispatches from there after contingencies."""

    def __init__(self, circuit: Circuit, targets: SetPoints, normal: Optimum | None = None) -> None:
        self._circuit, self._normal = circuit, normal
        self._problem = Problem(circuit, targets, normal.state.pressure if normal and normal.state.solved else None)
        # Most pipes are far from eroding, and their rows would double the program's size.
        calm = np.sqrt(np.sqrt(self._problem.floor(np.ones(len(circuit.plants), bool))))
        self._may_erode = circuit.erosion * np.minimum(calm[circuit.edges.tail], calm[circuit.edges.head]) < np.minimum(
            np.maximum(circuit.max_flow, circuit.max_reverse_flow), 1.5 * _largest_flows(circuit)
        )
        self._watched = self._may_erode.copy()
        if normal is not None and normal.state.solved:
            self._watched &= erosion_share(circuit, normal.state) > _NEAR_EROSION
        self._programs: dict[bool, Program] = {}

    def solve(self, contingency: Contingency = NORMAL) -> Optimum:
        if self._normal is None or not self._normal.state.solved:
            return self._settle(contingency, self._from_scratch(contingency))
        choice, start = self._normal.choice, self._normal.point
        start = replace(start, values=start.values | {"sag": np.zeros(0)})  # its minima have been eased to fit it
        choice = replace(choice, direction=self._problem.opened(contingency, choice.direction))
        best = self._fixed(contingency, choice, start, True)
        if self._avoidable_loss(best):
            best = self._pivot(contingency, best)
        if self._avoidable_loss(best):
            start = best.point if best.state.solved else start
            best = _better(best, self._freed(contingency, choice, start, best.merit, _QUICK_SLACKS, True))
        if not best.state.solved:
            best = self._attempt(contingency, choice, self._normal.point, True, False)
        if not best.state.solved:
            best = self._from_scratch(contingency)
        return self._settle(contingency, best)

    def _from_scratch(self, contingency: Contingency) -> Optimum:
        choice, start = first_guess(self._problem, contingency)
        # With the wrong valves open the limits conflict, and proving that takes longer than choosing the valves.
        if self._circuit.is_switch.any():
            freed = self._freed(contingency, choice, start, np.inf, _SLACKS, False)
            if freed and freed.state.solved:
                return freed
        best = self._pivot(contingency, self._fixed(contingency, choice, start, False))
        start = best.point if best.state.solved else start
        return _better(best, self._freed(contingency, choice, start, best.merit, _SLACKS, False))

    def _program(self, relaxed: bool) -> Program:
        if relaxed not in self._programs:
            eroding = self._may_erode if relaxed else self._watched
            self._programs[relaxed] = Program(self._circuit, eroding, relaxed=relaxed)
        return self._programs[relaxed]

    def _attempt(
        self, contingency: Contingency, choice: Configuration, start: Point, relaxed: bool, warm: bool
    ) -> Optimum:
        circuit, problem, program = self._circuit, self._problem, self._program(relaxed)
        instance = problem.instance(contingency, choice, program.eroding, relaxed)
        point = program.solve(
            instance.bounds, instance.row_bounds, instance.parameters, start, warm=warm, rough=choice.slack > 0
        )
        values, count = point.values, len(circuit.links)
        curtailed = np.select(
            [values["curtailed"] < _NOISE, values["curtailed"] > 1 - _NOISE], [0, 1], values["curtailed"]
        )
        ratio, power = np.ones(count), np.zeros(count)
        ratio[problem.machines] = np.exp(np.abs(values["log_ratio"]))
        power[problem.machines] = np.maximum(point.rows["power"], 0)
        state = State(
            solved=point.solved,
            pressure=np.where(instance.live, values["pressure"], np.nan),
            flow=values["flow"],
            ratio=ratio,
            power=power,
            supply=values["supply"] - values["shortfall"],
            served=circuit.offtake * (1 - curtailed),
        )
        cost = problem.supply_price @ state.supply + problem.power_price @ power[problem.machines]
        price = -point.row_duals["balance"] * problem.cost_unit * 24 / circuit.flow_unit
        cost += problem.curtailment_price @ curtailed
        return Optimum(state, choice, point, instance, float(cost), np.where(instance.live, price, np.nan))

    def _fixed(self, contingency: Contingency, choice: Configuration, start: Point, warm: bool) -> Optimum:
        """The lean program if it serves; else the one with every erosion row, in which pressure minima can give."""
        if not _sags(start):
            found = self._attempt(contingency, choice, start, False, warm)
            if found.state.solved and erosion_share(self._circuit, found.state).max(initial=0) <= 1 + 1e-6:
                return found
            start = found.point if found.state.solved else start
        return self._attempt(contingency, choice, start, True, warm)

    def _avoidable_loss(self, found: Optimum) -> bool:
        """Whether gas that can still reach its user is curtailed, beyond what is curtailed in normal operation."""
        if not found.state.solved or _sags(found.point):
            return True
        assert self._normal is not None
        lost = (self._normal.state.served - found.state.served) * found.instance.live[self._circuit.offtake_at]
        return bool(lost.sum() > _NOISE)

    def _pivot(self, contingency: Contingency, best: Optimum) -> Optimum:
        """Turn the idle edges whose multipliers say that their direction costs something, while that pays."""
        for _ in range(4 if self._normal else 30):
            if not best.state.solved or (turned := self._turned(contingency, best)) is None:
                break
            trial = self._fixed(contingency, replace(best.choice, direction=turned), best.point, True)
            if trial.merit > best.merit - _WORTHWHILE:
                break
            best = trial
        return best

    def _turned(self, contingency: Contingency, found: Optimum) -> Ints | None:
        circuit, edges, point, direction = self._circuit, self._circuit.edges, found.point, found.choice.direction
        inlet, outlet = found.state.pressure[edges.tail], found.state.pressure[edges.head]
        idle = circuit.steered & contingency.in_service(circuit) & (np.abs(found.state.flow) < _IDLE_FLOW)
        idle &= np.isfinite(inlet + outlet) & (edges.tail != edges.head)
        price = -point.row_duals["balance"]
        gain_ahead = price[edges.head] - price[edges.tail]
        level = np.abs(inlet - outlet) < 1e-5
        can_go_ahead = level | np.where(circuit.is_compressor, outlet > inlet, circuit.is_regulator & (inlet > outlet))
        can_go_back = self._problem.reversible & (level | (circuit.is_compressor & (inlet > outlet)))
        turned = np.select(
            [
                idle
                & (direction != FORWARD)
                & can_go_ahead
                & (np.where(edges.one_way, gain_ahead, abs(gain_ahead)) > 0.1),
                idle & (direction != REVERSE) & can_go_back & (gain_ahead < -0.1),
                idle & (direction != SHUT) & (np.abs(point.row_duals["law"]) > 0.1),
            ],
            [FORWARD, REVERSE, SHUT],
            direction,
        )
        turned = self._problem.opened(contingency, turned)
        return None if (turned == direction).all() else turned

    def _freed(
        self,
        contingency: Contingency,
        choice: Configuration,
        point: Point,
        to_beat: float,
        slacks: tuple[float, ...],
        warm: bool,
    ) -> Optimum | None:
        """Let the solver choose every direction, under ever tighter rules; then solve exactly with its choice."""
        if not self._circuit.steered.any():
            return None
        either = np.full(len(choice.direction), EITHER)
        for slack in slacks:
            point = self._attempt(contingency, Configuration(either, choice.plant_off, slack), point, True, warm).point
            if point.solved and point.objective > to_beat - _WORTHWHILE:
                return None
        choice = replace(choice, direction=self._problem.opened(contingency, self._problem.nearest_directions(point)))
        return self._pivot(contingency, self._fixed(contingency, choice, point, warm))

    def _settle(self, contingency: Contingency, best: Optimum) -> Optimum:
        """Few station limits ever bind, so each is imposed only once a solution breaks it."""
        while True:
            best = self._settle_plants(contingency, best)
            beyond = np.logical_or(*beyond_station_limits(self._circuit, best.state))
            if not best.state.solved or not beyond.any():
                return best
            best = self._within_limits(contingency, best, frozenset(np.flatnonzero(beyond).tolist()))

    def _within_limits(self, contingency: Contingency, found: Optimum, stations: frozenset[int]) -> Optimum:
        """Hold these stations to their limits, or stop them: whichever costs less. One held in vain is stopped."""
        choice, circuit = found.choice, self._circuit
        in_vain = stations & choice.limited
        held = None
        if not in_vain:
            held = self._fixed(contingency, replace(choice, limited=choice.limited | stations), found.point, True)
            if held.merit <= found.merit + _WORTHWHILE:
                return held
        stopping = in_vain or stations
        bypassed = {e for e in stopping - choice.bypassed if circuit.is_compressor[e] and circuit.edges.bypass[e]}
        direction = choice.direction.copy()
        direction[list(stopping - bypassed)] = SHUT
        choice = replace(choice, direction=direction, bypassed=choice.bypassed | bypassed)
        stopped = self._fixed(contingency, choice, found.point, True)
        best = _better(held, stopped) if held else stopped
        return best if best.state.solved else self._attempt(contingency, best.choice, found.point, True, False)

    def _settle_plants(self, contingency: Contingency, best: Optimum) -> Optimum:
        """A plant below its minimum pressure is off, and so is one whose minimum costs more than its fuel is worth."""
        circuit, tried = self._circuit, best.choice.plant_off.copy()
        at, trip = circuit.plant_at, circuit.trip_pressure
        while best.state.solved:
            pressure, off = best.state.pressure[at], best.choice.plant_off
            below = ~off & (pressure < trip * (1 - PRESSURE_TOLERANCE))
            curtailing = ((circuit.offtake - best.state.served) * best.instance.live[circuit.offtake_at]).sum() > _NOISE
            binding = ~tried & (trip > circuit.min_pressure[at]) & (pressure < trip * (1 + 1e-4)) & curtailing
            if not (below | binding).any():
                break
            candidate = below if below.any() else binding & (np.cumsum(binding) == 1)
            tried |= candidate
            choice = replace(best.choice, plant_off=off | candidate)
            trial = self._fixed(contingency, choice, best.point, True)
            if below.any() and not trial.state.solved:
                trial = self._attempt(contingency, choice, best.point, True, False)
            if below.any() or trial.merit < best.merit:
                best = trial
        return best


def _sags(point: Point) -> bool:
    return bool(np.max(point.values.get("sag", 0), initial=0) > _NOISE)


def _better(best: Optimum, rival: Optimum | None) -> Optimum:
    return rival if rival and rival.merit < best.merit - _WORTHWHILE else best


def _largest_flows(circuit: Circuit) -> Floats:
    """A bound on each pipe's flow: all that can be supplied, or what the widest pressure limits drive through it."""
    edges = circuit.edges
    drive = np.maximum(circuit.max_pressure[edges.tail], circuit.max_pressure[edges.head])
    driven = (drive / np.maximum(edges.resistance, 1e-30)) ** (1 / edges.exponent)
    return np.asarray(np.minimum(driven, circuit.offtake.sum() - np.minimum(circuit.min_supply, 0).sum()))


def erosion_share(circuit: Circuit, state: State) -> Floats:
    """Each pipe's speed at its low-pressure end over its erosional velocity; 0 where there is no pressure."""
    edges = circuit.edges
    lowest = np.minimum(state.pressure[edges.tail], state.pressure[edges.head])
    pressure = np.sqrt(np.where(lowest > 0, lowest, np.nan))
    z = np.maximum(1 + edges.gas_z_slope * pressure, 0.1)
    return np.nan_to_num(np.abs(state.flow) / (circuit.erosion * np.sqrt(pressure / z)))
