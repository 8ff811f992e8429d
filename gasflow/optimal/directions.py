"""Two ways to better directions for compressors, regulators and valves: turn the idle ones, or free them all."""

from dataclasses import dataclass, replace

import numpy as np

from gasflow.network.operation import FORWARD, REVERSE, SHUT, Contingency
from gasflow.optimal.bounds import EITHER, Configuration
from gasflow.optimal.continuous import ContinuousSolver
from gasflow.optimal.layout import Point
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.tuning import EQUAL_PRESSURE, IDLE_FLOW, TURNING_PRICE, WORTHWHILE
from gasgrid_base.arrays import Ints


@dataclass(frozen=True)
class DirectionSearch:
    solver: ContinuousSolver
    contingency: Contingency
    most_pivots: int

    def pivot(self, best: Optimum) -> Optimum:
        """Turn the idle edges whose multipliers say that their direction costs something, while that pays."""
        for _ in range(self.most_pivots):
            if not best.state.solved:
                break
            turned = self._turned(best)
            if (turned == best.choice.direction).all():
                break
            trial = self.solver.solve(self.contingency, replace(best.choice, direction=turned), best.point, warm=True)
            if trial.merit > best.merit - WORTHWHILE:
                break
            best = trial
        return best

    def free(
        self, choice: Configuration, point: Point, slacks: tuple[float, ...], *, to_beat: float, warm: bool
    ) -> Optimum | None:
        """Let the solver choose every direction, under ever tighter rules; then solve exactly with its choice."""
        solver, problem, contingency = self.solver, self.solver.problem, self.contingency
        if not solver.circuit.steered.any():
            return None
        either = np.full(len(choice.direction), EITHER)
        for slack in slacks:
            undecided = replace(choice, direction=either, slack=slack, limited=frozenset(), bypassed=frozenset())
            point = solver.attempt(contingency, undecided, point, relaxed=True, warm=warm).point
            if point.solved and point.objective > to_beat - WORTHWHILE:
                return None
        choice = replace(choice, direction=problem.opened(contingency, problem.nearest_directions(point)))
        return self.pivot(solver.solve(contingency, choice, point, warm=warm))

    def _turned(self, found: Optimum) -> Ints:
        circuit, problem = self.solver.circuit, self.solver.problem
        edges, duals, direction = circuit.edges, found.point.row_duals, found.choice.direction
        inlet, outlet = found.state.pressure[edges.tail], found.state.pressure[edges.head]
        idle = circuit.steered & self.contingency.in_service(circuit) & (np.abs(found.state.flow) < IDLE_FLOW)
        idle &= np.isfinite(inlet + outlet) & (edges.tail != edges.head)

        level = np.abs(inlet - outlet) < EQUAL_PRESSURE
        can_flow = level | np.where(circuit.is_compressor, outlet > inlet, circuit.is_regulator & (inlet > outlet))
        can_reverse = problem.reversible & (level | (circuit.is_compressor & (inlet > outlet)))
        price_rise = duals["balance"][edges.tail] - duals["balance"][edges.head]
        flow_pays = np.where(edges.one_way, price_rise, np.abs(price_rise)) > TURNING_PRICE

        to_forward = idle & (direction != FORWARD) & can_flow & flow_pays
        to_reverse = idle & (direction != REVERSE) & can_reverse & (price_rise < -TURNING_PRICE)
        to_shut = idle & (direction != SHUT) & (np.abs(duals["law"]) > TURNING_PRICE)
        turned = np.select([to_forward, to_reverse, to_shut], [FORWARD, REVERSE, SHUT], direction)
        return problem.opened(self.contingency, turned)
