"""The optimal gas flow: IPOPT for the continuous part, and a search over directions and plants around it."""

from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import NORMAL, Contingency, SetPoints
from gasflow.optimal import tuning
from gasflow.optimal.alternatives import alternatives
from gasflow.optimal.bounds import Problem
from gasflow.optimal.commitment import commit, shut_in_supplies
from gasflow.optimal.continuous import ContinuousSolver, has_pressure_shortfall
from gasflow.optimal.directions import DirectionSearch
from gasflow.optimal.first_guess import first_guess
from gasflow.optimal.margin import with_margin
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

    def solve(self, contingency: Contingency = NORMAL, *, pressure_margin: float = 0.0) -> Optimum:
        """Choose the directions, then what runs, then who is curtailed; and last, raise the plants' pressures."""
        directions, best = self._best_alternative(contingency)
        best = commit(self._solver, directions.contingency, best)
        if self._curtails_out_of_order(best):
            best = self._by_priority(directions, best)
        if pressure_margin:
            best = replace(with_margin(directions, best, pressure_margin), pressure_margin=pressure_margin)
        return best

    def _best_alternative(self, contingency: Contingency) -> tuple[DirectionSearch, Optimum]:
        normal, tried = self._normal, []
        for alternative in alternatives(self._circuit, contingency, normal.state if normal else None):
            directions = DirectionSearch(self._solver, alternative, self._most_pivots)
            found = self._redispatch(directions, normal) if normal else None
            if found is None or not found.state.solved:
                found = self._from_scratch(directions)
            found = shut_in_supplies(self._solver, alternative, found)
            tried.append((directions, found))
            if (
                normal
                and not self._avoidable_loss(found, normal)
                and found.instance.live.sum() >= normal.instance.live.sum()
            ):
                break
        return min(tried, key=lambda each: each[1].merit)

    def _curtails_out_of_order(self, found: Optimum) -> bool:
        """Whether a user goes short while one of a later priority is served. It may be, if cutting that is no help."""
        circuit, served = self._circuit, found.state.served
        ranked = self._problem.unpriced & found.instance.live[circuit.offtake_at]
        short, supplied = ranked & (served < circuit.offtake), ranked & (served > 0)
        price = circuit.curtailment_price
        return found.state.solved and bool(price[short].max(initial=0) > price[supplied].min(initial=np.inf))

    def _by_priority(self, directions: DirectionSearch, priced: Optimum) -> Optimum:
        """At the plain prices, a little gas taken from a remote town can outweigh much that is taken from a plant."""
        contingency, choice = directions.contingency, replace(priced.choice, by_priority=True)
        found = self._solver.solve(contingency, choice, priced.point, warm=True)
        if not found.state.solved:
            found = self._solver.solve(contingency, choice, priced.point, warm=False)
        found = commit(self._solver, contingency, found)
        return replace(found, price_per_m3=priced.price_per_m3) if found.state.solved else priced

    def _redispatch(self, directions: DirectionSearch, normal: Optimum) -> Optimum:
        """Keep the normal directions. While gas is lost that need not be, turn the idle edges, then free them all."""
        contingency = directions.contingency
        direction = self._problem.opened(contingency, normal.choice.direction)
        choice = replace(normal.choice, direction=direction, supply_off=frozenset(), by_priority=False, margin=None)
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
