"""The quick first plan: backward, forward and decrease, after Barati et al. Each trial only operates a fixed plan."""

import time
from collections.abc import Callable, Iterator
from itertools import islice, product

import numpy as np

from gasgrid.planning.milp import VIOLATION
from gasgrid.planning.model import Builds, as_built
from gasgrid.planning.solver import Solver

Move = dict[int, int]
"""Options, with their new stages."""

_MOST_ROUNDS = 30
_MOST_EXCHANGES = 200
_ROUGH_GAP = 1e-3


class _Search:
    def __init__(self, solver: Solver, deadline: float) -> None:
        self._solver, self._case, self._deadline = solver, solver.case, deadline
        self._never = len(solver.case.plan.stages)
        self._groups = [group for group in solver.case.siblings if not set(group) & solver.fixed.keys()]
        self.trail: list[Builds] = []
        self.reload()

    def reload(self) -> None:
        """After the checks have added outages or refined pipes."""
        self._model, self._scores = self._solver.model({}, soft=True), dict[bytes, tuple[float, float]]()

    def score(self, builds: Builds, to_beat: float = np.inf) -> tuple[float, float]:
        """Its cost with the price of what it violates, and that violation."""
        if (key := builds.tobytes()) not in self._scores:
            fix, milp = (self._model.built, as_built(self._case, builds)), self._model.milp
            found = milp.solve(self._deadline - time.time(), _ROUGH_GAP, fix=fix, cutoff=to_beat)
            self._scores[key] = found.objective, np.inf if found.x is None else milp.cost(found.x, VIOLATION)
        return self._scores[key]

    def _moved(self, builds: Builds, move: Move) -> Builds:
        changed = builds.copy()
        changed[list(move)] = list(move.values())
        for group in (each for each in self._groups if not self._case.options[each[0]].size):
            changed[group] = np.sort(changed[group])
        return changed

    def descend(self, builds: Builds, moves: Callable[[Builds], Iterator[Move]]) -> Builds:
        """Take the best move until none pays. A move is tried again only while its last gain is the highest."""
        gains: dict[object, float] = {}
        while time.time() < self._deadline:
            now, best, most = self.score(builds)[0], None, 1e-9 * abs(self.score(builds)[0])
            known = [(gains.get(self._kind(builds, move), np.inf), move) for move in moves(builds)]
            for last, move in sorted(known, key=lambda each: -each[0]):
                if (best is not None and last <= most) or time.time() >= self._deadline:
                    break
                trial = self._moved(builds, move)
                gain = gains[self._kind(builds, move)] = now - self.score(trial, now)[0]
                best, most = (trial, gain) if gain > most else (best, most)
            if best is None:
                break
            self.trail.append(builds)
            builds = best
            self._solver.progress("first plan", len(self._scores), 0)
        return builds

    def _kind(self, builds: Builds, move: Move) -> object:
        options = self._case.options
        return tuple((id(options[k].size or options[k].candidate), builds[k], stage) for k, stage in move.items())

    def everything(self) -> Builds:
        """Every candidate as early as it may be, in its largest size, with nothing retired."""
        builds = np.full(len(self._case.options), self._never)
        for group in (each for each in self._groups if self._case.options[each[0]].kind != "retirement"):
            builds[group[-1:] if self._case.options[group[0]].size else group] = self._case.earliest[group[0]]
        builds[list(self._solver.fixed)] = list(self._solver.fixed.values())
        return builds

    def promising(self) -> Builds:
        """Everything, less at one stroke what the relaxed model has no use for."""
        model, builds = self._solver.model(self._solver.fixed), self.everything()
        relaxed = model.milp.relaxed(self._deadline - time.time())
        self._solver.learn_bound(relaxed.bound)
        if relaxed.x is not None:
            self.trail.append(builds.copy())
            used = model.built.at(relaxed.x).reshape(self._never, -1)[-1] > 1e-6
            builds[[k for group in self._groups if not used[group].any() for k in group]] = self._never
        return builds

    def removals(self, builds: Builds) -> Iterator[Move]:
        return (
            {its[-1]: self._never} for group in self._groups if (its := [k for k in group if builds[k] < self._never])
        )

    def additions(self, builds: Builds) -> Iterator[Move]:
        for group in self._groups:
            sized = self._case.options[group[0]].size
            for stage in range(self._case.earliest[group[0]], self._never):
                later = [k for k in group if builds[k] > stage]
                for k in later if sized else later[:1]:
                    yield (dict.fromkeys(group, self._never) if sized else {}) | {k: stage}

    def exchanges(self, builds: Builds) -> Iterator[Move]:
        """One thing for another, which a descent by single moves cannot see."""
        yield from self.decreases(builds)
        yield from (additions := list(self.additions(builds)))
        for out, into in islice(product(self.removals(builds), additions), _MOST_EXCHANGES):
            yield out | into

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


def search(solver: Solver, seconds: float, start: Builds | None = None) -> float | None:
    """The cost of its plan, if the checks confirm one; the solver keeps the best. With `start`, it mends that plan."""
    deadline = time.time() + seconds
    steps = _Search(solver, deadline)
    builds = steps.descend(steps.promising(), steps.removals) if start is None else start
    for _ in range(_MOST_ROUNDS * (not solver.ended)):
        if steps.score(builds)[1] > 1e-7:
            builds = steps.descend(builds, steps.additions)
        builds = steps.descend(steps.descend(builds, steps.decreases), steps.exchanges)
        known = solver.learnt
        if found := solver.settle(builds):
            return found.total
        if known == solver.learnt or time.time() >= deadline:
            break
        steps.reload()
    # An earlier plan on the way down is dearer, but more likely to hold.
    for back in sorted({min(3**power, len(steps.trail)) for power in range(10)} - {0}):
        if (
            not (solver.best or solver.ended)
            and solver.seconds_left > 0
            and (found := solver.settle(steps.trail[-back]))
        ):
            return found.total
    return None
