"""The optimal gas flow: an interior-point method for the continuous part, and a search over the choices."""

from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import NORMAL, Contingency, SetPoints, State
from gasflow.optimal import tuning
from gasflow.optimal.alternatives import alternatives
from gasflow.optimal.bounds import Problem
from gasflow.optimal.commitment import commit, shut_in_supplies
from gasflow.optimal.continuous import ContinuousSolver, has_pressure_shortfall
from gasflow.optimal.directions import DirectionSearch
from gasflow.optimal.first_guess import first_guess, guess_from
from gasflow.optimal.lower_bound import CurtailmentBound
from gasflow.optimal.margin import with_margin
from gasflow.optimal.optimum import Optimum, better


class Optimiser:
    """Without `normal` it finds the normal optimum. With it, it re-dispatches from there after contingencies."""

    def __init__(self, circuit: Circuit, targets: SetPoints, normal: Optimum | None = None) -> None:
        solved = normal if normal and normal.state.solved else None
        state = solved.state if solved else None
        self._problem = Problem(circuit, targets, state.pressure if state else None)
        self._bound = CurtailmentBound(self._problem, state)
        most_pivots = tuning.REDISPATCH_PIVOTS if normal else tuning.NORMAL_PIVOTS
        self._searches = [
            _Search(ContinuousSolver(self._problem, state, compiled=compiled), solved, most_pivots)
            for compiled in ((True, False) if is_large(circuit) else (False,))
        ]

    def solve(
        self, contingency: Contingency = NORMAL, *, pressure_margin: float = 0.0, previous: State | None = None
    ) -> Optimum:
        """What the compiled method cannot settle goes to IPOPT. Threads may call this at once.

        The search starts from `previous`, if given. Unless it then keeps every minimum and curtails provably the least,
        it is run from scratch as well, and the better one counts.
        """
        warm = self._searches[0].resume(contingency, previous, pressure_margin) if previous else None
        if warm and warm.state.solved and not _falls_short(warm):
            unserved = (self._problem.circuit.offtake - warm.state.served).sum()
            if unserved <= self.least_curtailment(contingency, warm) + tuning.NOISE:
                return warm
        for search in self._searches:
            found = search.solve(contingency, pressure_margin)
            if found.state.solved:
                break
        comparable = warm and (not found.state.solved or warm.choice.by_priority == found.choice.by_priority)
        return better(found, warm) if comparable else found

    def least_curtailment(self, contingency: Contingency, found: Optimum) -> float:
        """A proven lower bound on the share of all offtake that is curtailed. `found` must be solved."""
        return self._bound.beside(found.state, contingency)


def is_large(circuit: Circuit) -> bool:
    """Whether its optimal flows are found by compiled code, which threads can run side by side."""
    return circuit.size >= tuning.COMPILED_FROM


def _falls_short(found: Optimum) -> bool:
    """Of a minimum pressure, of the plants' margin, or of a supply's least take."""
    return has_pressure_shortfall(found.point) or bool(found.point.values["shortfall"].sum() > tuning.NOISE)


class _Search:
    """The search over directions and commitments, around one solver."""

    def __init__(self, solver: ContinuousSolver, normal: Optimum | None, most_pivots: int) -> None:
        self._solver, self._problem, self._circuit = solver, solver.problem, solver.circuit
        self._normal, self._most_pivots = normal, most_pivots

    def solve(self, contingency: Contingency, pressure_margin: float) -> Optimum:
        return self._completed(*self._best_alternative(contingency), pressure_margin)

    def resume(self, contingency: Contingency, previous: State, pressure_margin: float) -> Optimum:
        """From another operation's directions, which are kept unless free ones promise to be cheaper."""
        directions = DirectionSearch(self._solver, contingency, self._most_pivots)
        choice, start = guess_from(self._problem, contingency, previous)
        best = directions.pivot(self._solver.solve(contingency, choice, start, warm=False))
        if not best.state.solved:
            return best
        to_beat = best.merit - tuning.STALE * abs(best.merit)
        best = better(best, directions.free(choice, best.point, tuning.NORMAL_SLACKS, to_beat=to_beat, warm=False))
        return self._completed(directions, shut_in_supplies(self._solver, contingency, best), pressure_margin)

    def _completed(self, directions: DirectionSearch, best: Optimum, pressure_margin: float) -> Optimum:
        """With the directions chosen: what runs, then who is curtailed; and last, raise the plants' pressures."""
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
        directions, best = min(tried, key=lambda each: each[1].merit)
        if normal and self._solver.compiled and best.state.solved and has_pressure_shortfall(best.point):
            # Directions far from the normal ones may keep every minimum.
            afresh = shut_in_supplies(self._solver, directions.contingency, self._from_scratch(directions))
            best = better(best, afresh)
        return directions, best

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
            slacks = tuning.COMPILED_REDISPATCH_SLACKS if self._solver.compiled else tuning.REDISPATCH_SLACKS
            best = better(best, directions.free(choice, start, slacks, to_beat=best.merit, warm=True))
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
