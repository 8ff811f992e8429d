"""The course of one contingency, from the normal state, with set points and demands held."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gasflow.network import physics
from gasflow.network.circuit import Circuit
from gasflow.network.document import ATMOSPHERE_KPA, Pipe
from gasflow.network.operation import PRESSURE_TOLERANCE, Contingency, SetPoints, State
from gasflow.steady.controls import Setup
from gasflow.steady.flow import FlowSolver
from gasflow.steady.states import DEAD, FREE, HELD, OUT, Iterate
from gasflow.transient.cells import cut_into_cells
from gasflow.transient.stepping import Vessels, advance, linepack
from gasgrid_base.arrays import Bools, Floats
from gasgrid_base.documents import Number, Record

_DAY_MINUTES = 1440.0
_FIRST_STEP_MINUTES, _GROWTH, _LONGEST_STEP_MINUTES = 1 / 60, 0.01, 2.0
_HALVINGS = 10
_LATE_GROWTH = 1 / 360  # after twelve hours only a slow drift is left, and steps lengthen again
_OVERDRAFT_DAYS = 1 / 24
_LOWEST_TRIP = 1.1**2  # times the atmosphere, which a leak approaches and never reaches


class TransientOptions(Record):
    """How a lost pipe fails, and how long is simulated. A value out of range raises pydantic's `ValidationError`.

    Example:
        simulate(network, "pipe:1-2", TransientOptions(failure="rupture", valve_minutes=15))
    """

    failure: Literal["isolation", "rupture"] = Field(
        "isolation", description="A lost pipe is shut off at once, or first leaks from a full break at its middle"
    )
    valve_minutes: Annotated[Number, Field(gt=0, le=1440, description="Until a ruptured pipe is shut off")] = 30.0
    horizon_minutes: Annotated[Number, Field(ge=1, le=10_080, description="How long is simulated")] = 720.0


@dataclass(frozen=True)
class Course:
    minutes: Floats
    pressure: Floats  # squared, by time and junction; just the start unless it was recorded
    linepack: Floats  # by time, in days of the unit flow
    trip_minutes: Floats  # per plant; infinite where it lasts
    solved: bool  # if not, every plant still running counts as tripped when the solution ends
    leaked: float
    mass_error: float  # as a share of the first linepack


class Transient:
    def __init__(self, circuit: Circuit, set_points: SetPoints, normal: State, fineness: int = 1) -> None:
        """A `fineness` of 2 halves every cell and every time step."""
        self._circuit, self._fineness = circuit, fineness
        self._cells = cut_into_cells(circuit, set_points, normal, fineness)
        self._flow = FlowSolver(self._cells.circuit, self._cells.set_points, self._cells.guess)
        self._atmosphere = (ATMOSPHERE_KPA / circuit.pressure_unit) ** 2
        self._trip = np.maximum(circuit.trip_pressure * (1 - PRESSURE_TOLERANCE), _LOWEST_TRIP * self._atmosphere)

    def run(self, contingency: Contingency, options: TransientOptions, until_tripped: Bools | None = None) -> Course:
        """With `until_tripped` it ends once those plants have, and records no pressures."""
        flow, circuit = self._flow, self._circuit
        now, setup = self._start(contingency)
        links = list(circuit.links.values())
        broken = [e for e in contingency.edges if isinstance(links[e], Pipe) and options.failure == "rupture"]
        vessels = self._without([e for e in contingency.edges if e not in broken], now)
        for e in broken:
            both_ends = 2 * physics.choked_flow_per_kpa(circuit.network.gas, getattr(links[e], "diameter_mm", 0))
            vessels.opening[self._cells.middle(e)] = both_ends * circuit.pressure_unit / circuit.flow_unit

        def stored() -> float:
            return linepack(vessels, setup.edges.gas_z_slope, now.pressure)

        def at_plants() -> Floats:
            return np.where(now.junction[circuit.plant_at] == DEAD, 0.0, np.maximum(now.pressure[circuit.plant_at], 0))

        def recorded() -> Floats:
            return np.where(now.junction == DEAD, np.nan, np.maximum(now.pressure, self._atmosphere))[: circuit.size]

        times, pressures, packs, totals = [0.0], [recorded()], [stored()], np.zeros(3)
        trips, expected, leaked, changed_at = np.where(at_plants() > self._trip, np.inf, 0.0), packs[0], 0.0, 0.0
        solved = flow.normal.solved and not (flow.normal.pressure <= 0).any()
        while solved and (minute := times[-1]) < options.horizon_minutes:
            if until_tripped is not None and np.isfinite(trips[until_tripped]).all():
                break
            if broken and minute >= options.valve_minutes:
                expected -= stored()
                vessels, broken, changed_at = self._without(list(contingency.edges), now), [], minute
                expected += stored()
            elapsed = minute - changed_at
            longest = max(_LONGEST_STEP_MINUTES, _LATE_GROWTH * elapsed)
            stride = min(max(_GROWTH * elapsed, _FIRST_STEP_MINUTES), longest) / self._fineness
            end = min(minute + stride, options.horizon_minutes, options.valve_minutes if broken else np.inf)
            before = at_plants()
            taken = self._step(setup, vessels, now, end - minute, totals, sudden=minute == changed_at)
            if taken is None:
                solved = False
                break
            expected += (totals[0] - totals[1] - totals[2]) * taken / _DAY_MINUTES
            leaked += totals[2] * taken / _DAY_MINUTES
            for p in np.flatnonzero(np.isinf(trips) & (at_plants() <= self._trip)):
                first, limit, last = np.sqrt([before[p], self._trip[p], at_plants()[p]])
                trips[p] = minute + taken * (first - limit) / (first - last)
            times.append(end if taken == end - minute else minute + taken)
            packs.append(stored())
            if until_tripped is None:
                pressures.append(recorded())
        trips = trips if solved else np.minimum(trips, times[-1])
        error = abs(packs[-1] - expected) / (packs[0] or 1.0)
        return Course(np.array(times), np.array(pressures), np.array(packs), trips, solved, leaked, error)

    def _start(self, contingency: Contingency) -> tuple[Iterate, Setup]:
        now, setup = self._flow.normal_iterate.copy(), self._flow.setup(contingency)
        empty = ~(self._flow.normal.pressure > 0)
        now.junction[:] = np.select([np.isnan(self._flow.normal.pressure), now.junction == HELD], [DEAD, HELD], FREE)
        now.pressure[empty] = self._atmosphere
        self._flow.strike(now, contingency, setup)
        return now, setup

    def _without(self, lost: list[int], now: Iterate) -> Vessels:
        """Shut these edges off, with the gas that is in them."""
        gone, edges = np.isin(self._cells.parent, lost), self._cells.circuit.edges
        now.edge[gone] = OUT
        now.junction[edges.tail[gone & (edges.tail >= self._circuit.size)]] = DEAD
        capacity = self._cells.capacity(~gone) * (now.junction != DEAD)
        # A junction that stores next to nothing must not fall so far that the others are lost in its rounding.
        moved = self._cells.circuit.by_junction(self._circuit.offtake_at, self._circuit.offtake)
        overdraft = np.maximum(capacity / 2, moved * _OVERDRAFT_DAYS)
        return Vessels(capacity, np.zeros(len(capacity)), overdraft, self._atmosphere)

    def _step(
        self, setup: Setup, vessels: Vessels, now: Iterate, minutes: float, totals: Floats, *, sudden: bool
    ) -> float | None:
        """The minutes that were taken: these, or fewer if Newton's method needs a shorter step."""
        kept = now.copy()
        for _ in range(_HALVINGS):
            days = minutes / _DAY_MINUTES
            if advance(setup.edges, self._flow.pattern, setup.controls, vessels, now, days, 0.05 * sudden, totals):
                return minutes
            for part, before in zip(now, kept, strict=True):
                part[:] = before
            minutes, sudden = minutes / 2, True
        return None
