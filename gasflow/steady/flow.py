"""Steady flow at given set points, in normal operation and after contingencies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import NORMAL, REVERSE, Contingency, SetPoints, State
from gasflow.steady.batch import settle_each
from gasflow.steady.controls import ControlPlan, Setup
from gasflow.steady.outcome import Outcomes
from gasflow.steady.states import BYPASSED, CLOSED, FREE, HELD, HOLDING, OFF, OPEN, OUT, PARTLY, Iterate
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults

_COLD_FLOW = 0.05
_IDLE_FLOW = 1e-6


class FlowSolver:
    """Solves the normal state once, and each contingency from there."""

    def __init__(self, circuit: Circuit, set_points: SetPoints, guess: State | None = None) -> None:
        self._circuit, self.set_points = circuit, set_points
        reverse, pattern = set_points.direction == REVERSE, circuit.pattern
        self._sign = np.where(reverse, -1.0, 1.0)
        self.pattern = pattern._replace(
            forward=np.where(reverse, pattern.backward, pattern.forward),
            backward=np.where(reverse, pattern.forward, pattern.backward),
        )
        self._plan = ControlPlan(circuit, set_points, _resting_pressure(guess) if guess else None)
        setup = self.setup(NORMAL)
        self._may_latch = np.flatnonzero(setup.edges.bypass & (setup.controls.settings["gain"] > 1))
        self._start = self._iterate_near(guess) if guess else None
        [self.normal], iterates = self._solve([NORMAL], self._start)
        self.normal_iterate = iterates.row(0)
        if self.normal.solved:
            self._start_from_normal()

    def solve(self, contingency: Contingency, *, from_scratch: bool = False) -> State:
        return self._solve([contingency], None if from_scratch else self._start)[0][0]

    def solve_each(self, contingencies: Sequence[Contingency]) -> list[State]:
        """What `solve` gives for each. Those that only take edges out share their controls, and so one call."""
        outages = [each for each in contingencies if not each.is_partial]
        together = iter(self._solve(outages, self._start)[0] if outages else ())
        return [self.solve(each) if each.is_partial else next(together) for each in contingencies]

    def setup(self, contingency: Contingency) -> Setup:
        return self._plan.setup(contingency)

    def _start_from_normal(self) -> None:
        """A derate of what has no stated limit is a share of what it does in this state."""
        normal, holds = self.normal, ~np.isnan(self.set_points.supply_pressure)
        flow = np.where(holds, normal.supply, self.set_points.supply_flow)
        self.set_points = replace(self.set_points, supply_flow=flow, power=normal.power)
        self._plan = self._plan.around(self.set_points, _resting_pressure(normal))
        self._start = start = self.normal_iterate.copy()
        standing = self._may_latch[np.isin(start.edge[self._may_latch], (CLOSED, BYPASSED))]
        start.edge[standing] = OPEN
        start.junction[:] = FREE
        self._hold(start)

    def _hold(self, now: Iterate) -> None:
        held = self.setup(NORMAL).controls.steps[now.step == PARTLY]
        now.junction[held["junction"]], now.pressure[held["junction"]] = HELD, held["pressure"]

    def _iterate(self, pressure: Floats, flow: Floats) -> Iterate:
        setup, edge = self.setup(NORMAL), self._plan.open.copy()
        settings = setup.controls.settings
        edge[(edge == OPEN) & (settings["gain"] * pressure[setup.edges.tail] > settings["outlet"])] = HOLDING
        now = Iterate(pressure, flow, edge, np.full(len(pressure), FREE), self._plan.first_steps())
        self._hold(now)
        return now

    def _iterate_near(self, guess: State) -> Iterate:
        start = self._iterate(np.nan_to_num(guess.pressure, nan=1.0), guess.flow * self._sign)
        edges, settings = self.setup(NORMAL).edges, self.setup(NORMAL).controls.settings
        # Were it to start open, an idle edge that the pressures shut would send the first step far astray.
        offered = np.minimum(settings["gain"] * start.pressure[edges.tail], settings["outlet"])
        idle = edges.one_way & (start.edge != OUT) & (np.abs(start.flow) <= _IDLE_FLOW)
        start.edge[idle & (offered < start.pressure[edges.head] * (1 - _IDLE_FLOW))] = CLOSED
        return start

    def strike(self, now: Iterate, contingency: Contingency, setup: Setup) -> None:
        """Take a stopped compressor and an emptied supply out of the states that they can no longer be in."""
        changed = np.array(contingency.struck_edges, np.int64)
        now.edge[changed[now.edge[changed] > BYPASSED]] = OPEN
        steps = setup.controls.steps
        emptied = (now.step == PARTLY) & (steps["flow"] == 0)
        now.step[emptied], now.junction[steps["junction"][emptied]] = OFF, FREE

    def _solve(self, alike: Sequence[Contingency], start: Iterate | None) -> tuple[list[State], Iterate]:
        """With running machines bypassed there can be several steady states. One that is found from scratch counts."""
        states, iterates = self._settle(alike, start)
        if start is None:
            return states, iterates
        latched = (iterates.edge[:, self._may_latch] == BYPASSED).any(axis=1).tolist()
        doubtful = [k for k, state in enumerate(states) if latched[k] or not state.solved]
        if doubtful:
            cold_states, cold_iterates = self._settle([alike[k] for k in doubtful], None)
            for row, (k, cold) in enumerate(zip(doubtful, cold_states, strict=True)):
                if cold.solved or not states[k].solved:
                    states[k] = cold
                    for part, cold_part in zip(iterates, cold_iterates, strict=True):
                        part[k] = cold_part[row]
        return states, iterates

    def _settle(self, alike: Sequence[Contingency], start: Iterate | None) -> tuple[list[State], Iterate]:
        """The contingencies share one setup."""
        circuit, setup, count = self._circuit, self.setup(alike[0]), len(alike)
        if start is None:
            start, distances = self._iterate(np.ones(circuit.size), np.zeros(len(self._sign))), [_COLD_FLOW] * count
        else:
            distances = [self._disturbance(contingency, start) for contingency in alike]
        iterates = start.repeated(count)
        for k, contingency in enumerate(alike):
            if contingency.is_partial:
                self.strike(iterates.row(k), contingency, setup)
            for e in contingency.edges:
                iterates.edge[k, e] = OUT
        found = _room_for(circuit, count)
        settle_each(setup.edges, self.pattern, setup.controls, setup.shares, iterates, np.array(distances), found)
        served = np.where(np.isnan(found.pressure[:, circuit.offtake_at]), 0.0, self.set_points.served)
        columns = (
            found.pressure,
            found.flow * self._sign,
            found.ratio,
            found.power,
            found.supply,
            served,
            found.at_limit,
        )
        return list(map(State, found.solved.tolist(), *columns)), iterates

    def _disturbance(self, contingency: Contingency, start: Iterate) -> float:
        """About how far the contingency moves flows."""
        diverted = sum(abs(start.flow[e]) for e in contingency.edges)
        withheld = sum(abs(self.set_points.supply_flow[s]) * share for s, share in contingency.derates.items())
        return 0.2 * float(diverted + withheld)


def _room_for(circuit: Circuit, count: int) -> Outcomes:
    per_edge = (count, len(circuit.edges.tail))
    return Outcomes(
        solved=np.empty(count, bool),
        pressure=np.empty((count, circuit.size)),
        flow=np.empty(per_edge),
        ratio=np.empty(per_edge),
        power=np.empty(per_edge),
        at_limit=np.empty(per_edge, bool),
        supply=np.empty((count, len(circuit.supplies))),
    )


def _resting_pressure(state: State) -> Floats:
    return np.where(state.pressure > 0, state.pressure, 1.0)


def check_pressure_sources(circuit: Circuit, *, in_service: bool = True) -> None:
    """Steady flow needs a pressure to start from, and only one in each place.

    A what-if does not need that supply to be `in_service`: what the plants get without it is just what it is asked.
    """
    faults, held = Faults(), dict[int, tuple[str, float]]()
    for supply, at in zip(circuit.supplies, circuit.supply_at.tolist(), strict=True):
        if supply.pressure_kpa:
            other, pressure = held.setdefault(at, (supply.id, supply.pressure_kpa))
            if pressure != supply.pressure_kpa:
                message = f"supply {other!r} holds another pressure with no pipe between the two"
                faults.add(f"supply {supply.id}", "pressure_kpa", message)
    stated = circuit.supplies if in_service else circuit.stated.supplies
    if not any(supply.pressure_kpa for supply in stated):
        faults.add("supplies", "pressure_kpa", "at least one supply in service must hold a pressure")
    faults.raise_any()
