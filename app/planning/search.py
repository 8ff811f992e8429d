"""The quick first plan: backward, forward and decrease, after Barati et al. Each trial only operates a fixed plan."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from app.planning.milp import VIOLATION
from app.planning.model import Builds, as_built
from app.planning.solver import Solver

Move = dict[int, int]
"""Options, with their new stages."""

_MOST_ROUNDS = 30
_ROUGH_GAP = 1e-3


class _Search:
    def __init__(self, solver: Solver, deadline: float) -> None:
        self._solver, self._case, self._deadline = solver, solver.case, deadline
        self._never = len(solver.case.plan.stages)
        self._groups = [group for group in solver.case.siblings if not set(group) & solver.fixed.keys()]
        self.reload()

    def reload(self) -> None:
        """After the checks have added outages or refined pipes."""
        self._model, self._scores = self._solver.model({}, soft=True), dict[bytes, tuple[float, float]]()

    def score(self, builds: Builds) -> tuple[float, float]:
        """Its cost with the price of what it violates, and that violation."""
        if (key := builds.tobytes()) not in self._scores:
            fix, milp = (self._model.built, as_built(self._case, builds)), self._model.milp
            found = milp.solve(self._deadline - time.time(), _ROUGH_GAP, fix=fix)
            self._scores[key] = found.objective, np.inf if found.x is None else milp.cost(found.x, VIOLATION)
        return self._scores[key]

    def _moved(self, builds: Builds, move: Move) -> Builds:
        changed = builds.copy()
        changed[list(move)] = list(move.values())
        for group in (each for each in self._groups if not self._case.options[each[0]].size):
            changed[group] = np.sort(changed[group])
        return changed

    def descend(self, builds: Builds, moves: Callable[[Builds], Iterator[Move]]) -> Builds:
        """Rank every move, then take in turn each that still pays, until none does."""
        while True:
            start, ranked = builds, []
            for move in moves(builds):
                if time.time() < self._deadline:
                    ranked.append((self.score(self._moved(start, move))[0], move))
            for score, move in sorted(ranked, key=lambda each: each[0]):
                if score < self.score(start)[0] and time.time() < self._deadline:
                    trial = self._moved(builds, move)
                    builds = trial if self.score(trial)[0] < self.score(builds)[0] else builds
            self._solver.progress("first plan", len(self._scores), 0)
            if builds is start:
                return builds

    def everything(self) -> Builds:
        """Every candidate as early as it may be, in its largest size, with nothing retired."""
        builds = np.full(len(self._case.options), self._never)
        for group in (each for each in self._groups if self._case.options[each[0]].kind != "retirement"):
            builds[group[-1:] if self._case.options[group[0]].size else group] = self._case.earliest[group[0]]
        builds[list(self._solver.fixed)] = list(self._solver.fixed.values())
        return builds

    def removals(self, builds: Builds) -> Iterator[Move]:
        return (
            {its[-1]: self._never} for group in self._groups if (its := [k for k in group if builds[k] < self._never])
        )

    def additions(self, builds: Builds) -> Iterator[Move]:
        for group in self._groups:
            sized, first = self._case.options[group[0]].size, self._case.earliest[group[0]]
            later = [k for k in group if builds[k] > first]
            for k in later if sized else later[:1]:
                yield (dict.fromkeys(group, self._never) if sized else {}) | {k: first}

    def decreases(self, builds: Builds) -> Iterator[Move]:
        """Build less, smaller or later; or retire."""
        yield from self.removals(builds)
        for group in self._groups:
            for k in group:
                option, stage = self._case.options[k], int(builds[k])
                if option.kind == "retirement":
                    yield from ({k: t} for t in range(self._never) if t != stage)
                elif stage < self._never:
                    yield from ({k: t} for t in range(stage + 1, self._never))
                    yield from ({k: self._never, other: stage} for other in group if other < k and option.size)


def search(solver: Solver, seconds: float, start: Builds | None = None) -> None:
    """Leaves its plan, if the checks confirm one, with the solver. With `start`, it mends that plan."""
    deadline = time.time() + seconds
    steps = _Search(solver, deadline)
    builds = steps.descend(steps.everything(), steps.removals) if start is None else start
    for _ in range(_MOST_ROUNDS):
        if steps.score(builds)[1] > 1e-7:
            builds = steps.descend(builds, steps.additions)
        builds, known = steps.descend(builds, steps.decreases), (solver.refinements, len(solver.outages))
        if solver.settle(builds) or known == (solver.refinements, len(solver.outages)) or time.time() >= deadline:
            return
        steps.reload()
