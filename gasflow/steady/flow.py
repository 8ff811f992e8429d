"""Steady flow at given set points, in normal operation and after contingencies."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import NORMAL, REVERSE, SHUT, Contingency, SetPoints, State
from gasflow.steady import newton
from gasflow.steady.edge_states import BYPASSED, CLOSED, DEAD, FREE, HELD, HOLDING, OPEN, OUT, PACKED, Controls, Iterate
from gasgrid_base.arrays import Bools, Floats
from gasgrid_base.faults import Faults

_COLD_FLOW = 0.05
_IDLE_FLOW = 1e-6
_PACKED_PRESSURE = 2.0  # times the highest pressure that the network states


class FlowSolver:
    """Solves the normal state once, and each contingency from there. `edges` point the way they are set to run."""

    def __init__(self, circuit: Circuit, set_points: SetPoints, guess: State | None = None) -> None:
        self._circuit, self._set_points = circuit, set_points
        edges, backwards = circuit.edges, set_points.direction == REVERSE
        tail, head = np.where(backwards, edges.head, edges.tail), np.where(backwards, edges.tail, edges.head)
        pattern = circuit.pattern
        self._sign = np.where(backwards, -1.0, 1.0)
        self.pattern = pattern._replace(
            forward=np.where(backwards, pattern.backward, pattern.forward),
            backward=np.where(backwards, pattern.forward, pattern.backward),
        )
        # A machine whose ends are one junction cannot change the pressure, and a stronger twin keeps a bypass shut.
        self._gain = np.where(tail == head, 1.0, set_points.gain)
        self._open = np.where((set_points.direction == SHUT) | ((tail == head) & edges.one_way), OUT, OPEN)
        pairs, twin = np.unique(tail * circuit.size + head, return_inverse=True)
        strongest = np.ones(len(pairs))
        np.maximum.at(strongest, twin, np.where(self._open == OPEN, self._gain, 1.0))
        outrun = strongest[twin] > np.maximum(self._gain, 1.0) * (1 + 1e-5)
        self.edges = edges._replace(tail=tail, head=head, bypass=edges.bypass & ~outrun)
        self._may_latch = np.flatnonzero(self.edges.bypass & (self._gain > 1))
        limits = circuit.max_pressure[np.isfinite(circuit.max_pressure)]
        self._ceiling = _PACKED_PRESSURE**2 * float(limits.max(initial=1.0))
        self._holds = ~np.isnan(set_points.supply_pressure)
        self._taken = circuit.by_junction(circuit.offtake_at, set_points.served)
        self._supply = set_points.supply_flow
        self._start: Iterate | None = None
        if guess is not None:
            self._start = start = self._iterate(np.nan_to_num(guess.pressure, nan=1.0), guess.flow * self._sign)
            # Were it to start open, an idle edge that the pressures shut would send the first step far astray.
            offered = np.minimum(self._gain * start.pressure[tail], set_points.outlet)
            idle = edges.one_way & (start.edge != OUT) & (np.abs(start.flow) <= _IDLE_FLOW)
            start.edge[idle & (offered < start.pressure[head] * (1 - _IDLE_FLOW))] = CLOSED
        self.normal, now = self._solve(NORMAL)
        self.normal_iterate = now
        if self.normal.solved:
            self._supply = np.where(self._holds, self.normal.supply, self._supply)
            self._start = now._replace(edge=np.where((self._gain > 1) & self.edges.bypass, self._open, now.edge))

    def solve(self, contingency: Contingency, *, from_scratch: bool = False) -> State:
        return self._solve(contingency, from_scratch=from_scratch)[0]

    def _iterate(self, pressure: Floats, flow: Floats) -> Iterate:
        holding = (self._open == OPEN) & (self._gain * pressure[self.edges.tail] > self._set_points.outlet)
        return Iterate(pressure, flow, np.where(holding, HOLDING, self._open), np.full(len(pressure), FREE))

    def controls(self, contingency: Contingency) -> tuple[Controls, Bools, Floats]:
        """Then, per supply, whether it holds its pressure and the flow that it gives if not.

        A supply that is cut back cannot hold its pressure any more: it gives what is left of its normal flow.
        """
        circuit, kept = self._circuit, contingency.supply_kept(self._circuit)
        holds = self._holds & (kept == 1)
        given = np.where(holds, 0.0, self._supply * kept)
        injection = circuit.by_junction(circuit.supply_at, given) - self._taken
        return Controls(self._gain, self._set_points.outlet, injection, self._ceiling), holds, given

    def _solve(self, contingency: Contingency, *, from_scratch: bool = False) -> tuple[State, Iterate]:
        circuit, lost = self._circuit, list(contingency.edges)
        at, kept = circuit.supply_at, contingency.supply_kept(circuit)
        controls, holds, given = self.controls(contingency)
        surplus = np.empty(circuit.size)
        for start in (None,) if from_scratch or self._start is None else (self._start, None):
            if start is None:
                now, distance = self._iterate(np.ones(circuit.size), np.zeros(len(self._gain))), _COLD_FLOW
            else:
                now = Iterate(start.pressure.copy(), start.flow.copy(), start.edge.copy(), np.full(circuit.size, FREE))
                distance = 0.2 * float(np.abs(now.flow[lost]).sum() + np.abs(self._supply) @ (1 - kept))
            now.edge[lost] = OUT
            now.junction[at[holds]], now.pressure[at[holds]] = HELD, self._set_points.supply_pressure[holds]
            solved = newton.settle(self.edges, self.pattern, controls, now, distance, surplus)
            # With running machines bypassed there can be several steady states. The one from scratch counts.
            if solved and not (now.edge[self._may_latch] == BYPASSED).any():
                break
        ratio, power = newton.duties(self.edges, controls, now)
        dead = now.junction == DEAD
        # What a junction has left over is taken back from the supplies that set its pressure.
        yielding = np.where(holds, 1.0, np.where(now.junction[at] == PACKED, np.maximum(given, 0), 0.0))
        share = yielding / np.maximum(circuit.by_junction(at, yielding)[at], 1e-300)
        state = State(
            solved=solved,
            pressure=np.where(dead, np.nan, now.pressure),
            flow=now.flow * self._sign,
            ratio=ratio,
            power=power,
            supply=np.where(dead[at], 0.0, given - share * surplus[at]),
            served=np.where(dead[circuit.offtake_at], 0.0, self._set_points.served),
        )
        return state, now


def check_pressure_sources(circuit: Circuit) -> None:
    """Steady flow needs a pressure to start from, and only one in each place."""
    faults, held = Faults(), dict[int, tuple[str, float]]()
    for supply, at in zip(circuit.supplies, circuit.supply_at.tolist(), strict=True):
        if supply.pressure_kpa:
            other, pressure = held.setdefault(at, (supply.id, supply.pressure_kpa))
            if pressure != supply.pressure_kpa:
                message = f"supply {other!r} holds another pressure with no pipe between the two"
                faults.add(f"supply {supply.id}", "pressure_kpa", message)
    if not held:
        faults.add("supplies", "pressure_kpa", "at least one supply in service must hold a pressure")
    faults.raise_any()
