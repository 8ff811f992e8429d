"""The optimal gas flow: IPOPT for the continuous part, and a search over directions and plants around it."""

from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import NORMAL, Contingency, SetPoints
from gasflow.optimal import tuning
from gasflow.optimal.bounds import Problem
from gasflow.optimal.commitment import commit
from gasflow.optimal.continuous import ContinuousSolver, has_pressure_shortfall
from gasflow.optimal.directions import DirectionSearch
from gasflow.optimal.first_guess import first_guess
from gasflow.optimal.optimum import Optimum, better


class Optimiser:
    """Without `normal` it finds the normal optimum. With it, it re-dispatches from there after contingencies."""

    def __init__(self, circuit: Circuit, targets: SetPoints, normal: Optimum | None = None) -> None:
        self._circuit = circuit
        self._normal = normal if normal and normal.state.solved else None
        self._most_pivots = tuning.REDISPATCH_PIVOTS if normal else tuning.NORMAL_PIVOTS
        state = self._normal.state if self._normal else None
        self._problem = Problem(circuit, targets, state.pressure if state else None)
        self._solver = ContinuousSolver(self._problem, state)

    def solve(self, contingency: Contingency = NORMAL) -> Optimum:
        directions = DirectionSearch(self._solver, contingency, self._most_pivots)
        best = self._redispatch(directions, self._normal) if self._normal else None
        if best is None or not best.state.solved:
            best = self._from_scratch(directions)
        return commit(self._solver, contingency, best)

    def _redispatch(self, directions: DirectionSearch, normal: Optimum) -> Optimum:
        """Keep the normal directions. While gas is lost that need not be, turn the idle edges, then free them all."""
        contingency = directions.contingency
        choice = replace(normal.choice, direction=self._problem.opened(contingency, normal.choice.direction))
        # The minima have been eased to fit the normal optimum, so it falls short of none.
        start = replace(normal.point, values=normal.point.values | {"pressure_shortfall": np.zeros(0)})
        best = self._solver.solve(contingency, choice, start, warm=True)
        if self._avoidable_loss(best, normal):
            best = directions.pivot(best)
        if self._avoidable_loss(best, normal):
            start = best.point_or(start)
            best = better(best, directions.free(choice, start, tuning.REDISPATCH_SLACKS, to_beat=best.merit, warm=True))
        if not best.state.solved:
            best = self._solver.attempt(contingency, choice, normal.point, relaxed=True, warm=False)
        return best

    def _from_scratch(self, directions: DirectionSearch) -> Optimum:
        choice, start = first_guess(self._problem, directions.contingency)
        # With the wrong valves open the limits conflict, and proving that takes longer than choosing the valves.
        if self._circuit.is_switch.any():
            freed = directions.free(choice, start, tuning.NORMAL_SLACKS, to_beat=np.inf, warm=False)
            if freed and freed.state.solved:
                return freed
        best = directions.pivot(self._solver.solve(directions.contingency, choice, start, warm=False))
        start = best.point_or(start)
        return better(best, directions.free(choice, start, tuning.NORMAL_SLACKS, to_beat=best.merit, warm=False))

    def _avoidable_loss(self, found: Optimum, normal: Optimum) -> bool:
        """Whether gas that can still reach its user is curtailed, beyond what is curtailed in normal operation."""
        if not found.state.solved or has_pressure_shortfall(found.point):
            return True
        lost = (normal.state.served - found.state.served) * found.instance.live[self._circuit.offtake_at]
        return bool(lost.sum() > tuning.NOISE)
