"""N-1 on a large grid, where a solve over every candidate is dear.

Plans come from small problems over the kernel: the options that some proposal has used. The whole problem is asked
only whether anything is cheaper than the best plan by more than the gap. Each step ends by a count of its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gasgrid.planning.milp import Effort, Solution, stack
from gasgrid.planning.model import Builds, Model
from gasgrid.planning.solver import Solver, gap_between

_MOST_ROUNDS = 40
_KEPT_SHARE = 0.6  # of the time
_MENDING_GAP = 0.05
_MENDING_NODES = 30
_ROUGHEST_GAP = 0.2
_JUST_UNDER = 0.999  # so that rounding cannot leave the gap open


@dataclass
class KernelSearch:
    solver: Solver
    _kernel: set[int] = field(default_factory=set)

    def first_plan(self) -> float | None:
        """Its cost, if the checks confirm one. One gas check can take very long, so time is kept for another way."""
        solver = self.solver
        kept = _KEPT_SHARE * solver.seconds_left if solver.view.gas else 0.0
        solver.deadline -= kept
        self._mend()
        solver.deadline += kept
        self._improve()
        return solver.best.total if solver.best else None

    def close_gap(self) -> None:
        """Until the gap closes, time is up, or a proposal teaches nothing."""
        solver = self.solver
        while self._may_go_on():
            model, cutoff = self._model({}), self._cutoff(_JUST_UNDER * solver.gap)
            # While the bound is far off, a rough proposal teaches as much as an exact one.
            effort = Effort(rough_gap=min(self._open_gap(), _ROUGHEST_GAP) / 2)
            solution = model.milp.solve(solver.seconds_left, solver.gap / 2, cutoff=cutoff, effort=effort)
            solver.learn_bound(min(solution.bound, cutoff))
            solver.progress("gap closed, %", int(100 * (1 - self._open_gap())), 100)
            if solver.ended or not self._try(model, solution, self._cutoff(0)):
                return
            solver.model_worst_failure()
            self._mend()
            self._improve()

    def _mend(self) -> None:
        """Keep what is built, and add what the outages that fail call for."""
        solver, kept = self.solver, dict[int, int]()
        for _ in range(_MOST_ROUNDS):
            if solver.best or not self._may_go_on():
                return
            model = self._model(kept)
            solution = model.milp.solve(solver.seconds_left, _MENDING_GAP, effort=Effort(most_nodes=_MENDING_NODES))
            if not kept:
                solver.learn_bound(solution.bound)
            if solution.x is None or not self._try(model, solution, np.inf):
                return
            kept = self._built(model.builds(solution.x))

    def _improve(self) -> None:
        """The best plan within the kernel."""
        solver = self.solver
        for _ in range(_MOST_ROUNDS):
            if not (solver.best and self._may_go_on()):
                return
            model, cutoff = self._model(self._outside_kernel()), self._cutoff(solver.gap / 10)
            solution = model.milp.solve(solver.seconds_left, solver.gap / 5, cutoff=cutoff, effort=Effort())
            if not self._try(model, solution, cutoff):
                return

    def _model(self, fixed: Mapping[int, int]) -> Model:
        """The gas network's own choices are relaxed, which keeps the bound. They are made when a plan is checked."""
        model = self.solver.model({**fixed, **self.solver.fixed})
        if self.solver.view.gas:
            model.milp.relax_all_but(stack([model.built, *(state.on for state in model.states.values())]))
        return model

    def _try(self, model: Model, solution: Solution, cutoff: float) -> bool:
        """Check the proposal. True if that gave a better plan, or taught the model something."""
        solver = self.solver
        if solution.x is None or solution.objective >= cutoff:
            return False
        builds, learnt, best = model.builds(solution.x), solver.learnt, solver.best
        self._kernel.update(self._built(builds))
        if not solver.view.gas:
            solver.settle(builds, (model, solution))
        elif not solver.fails_on_the_grid(builds, {at: state.at(solution.x) for at, state in model.states.items()}):
            solver.settle(builds)
        return solver.learnt > learnt or solver.best is not best

    def _built(self, builds: Builds) -> dict[int, int]:
        return {k: stage for k, stage in enumerate(builds.tolist()) if stage < len(self.solver.case.plan.stages)}

    def _outside_kernel(self) -> Mapping[int, int]:
        case = self.solver.case
        unused = [k for group in case.siblings if self._kernel.isdisjoint(group) for k in group]
        return dict.fromkeys(unused, len(case.plan.stages))

    def _cutoff(self, saving: float) -> float:
        best = self.solver.best
        return best.total - saving * abs(best.total) if best else np.inf

    def _open_gap(self) -> float:
        return gap_between(self.solver.best.total, self.solver.bound) if self.solver.best else 1.0

    def _may_go_on(self) -> bool:
        return not self.solver.ended and self.solver.seconds_left > 0
