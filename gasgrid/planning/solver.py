"""Solving the model: it proposes a plan, the checks find what it overlooked, and it is solved again with that added."""

import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gasgrid.planning.blocks.frame import View
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.check import Verdict, check, modelled_cost, present, stations_are_fed
from gasgrid.planning.cuts import Cut, cut_off
from gasgrid.planning.milp import Solution
from gasgrid.planning.model import Builds, Meshes, Model, State, as_built
from gasgrid.planning.outages import outages_of, probe, survives_on_the_grid
from gasgrid_base.workers import Progress, Workers

_MOST_REFINEMENTS = 25
_OUTAGES_PER_ROUND = 6  # for each stage
_WORTH_A_POOL = 48
_LARGE_GRID = 30  # buses; below it, a copy of the grid for each outage that fails is quicker than cuts
_CUTS_PER_ROUND = 12  # for each stage


@dataclass(frozen=True)
class Checked:
    """A plan that survives every outage, and whose gas states the nonlinear solver confirms."""

    builds: Builds
    costs: dict[str, float]
    states: dict[Moment, State]
    gas_states: int
    unserved: float

    @property
    def total(self) -> float:
        return sum(self.costs.values())


def gap_between(total: float, bound: float) -> float:
    return 0.0 if total - bound < 1e-9 else min(1.0, (total - bound) / max(abs(total), 1e-9))


@dataclass
class Solver:
    case: Case
    view: View
    gap: float
    deadline: float
    workers: Workers
    progress: Progress
    fixed: Mapping[int, int] = field(default_factory=dict)
    meshes: Meshes = field(default_factory=dict)
    outages: dict[Moment, None] = field(default_factory=dict)
    cuts: list[Cut] = field(default_factory=list)
    best: Checked | None = None
    bound: float = -np.inf
    refinements: int = 0
    excluded: list[Builds] = field(default_factory=list)  # the checks could neither confirm nor refute them
    out_of_time: bool = False
    _last_cuts: list[Cut] = field(default_factory=list)
    _verdicts: dict[bytes, Verdict] = field(default_factory=dict)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()

    @property
    def ended(self) -> bool:
        return self.closed or self.bound == np.inf

    @property
    def closed(self) -> bool:
        return self.best is not None and gap_between(self.best.total, self.bound) <= self.gap

    @property
    def learnt(self) -> int:
        return self.refinements + len(self.outages) + len(self.cuts)

    @property
    def uses_cuts(self) -> bool:
        grid = self.case.power if self.view.power else None
        return bool(
            grid and grid.outages and grid.model.size >= _LARGE_GRID and not self.case.plan.outage_hours_per_year
        )

    def model(self, fixed: Mapping[int, int], *, soft: bool = False) -> Model:
        model = Model(self.case, self.view, self.meshes, self.outages, fixed, soft=soft)
        for cut in (each for each in self.cuts if each.moment not in self.outages):
            cut.add_to(model)
        return model

    def model_worst_failure(self) -> None:
        """Of the outages that the last plan failed in spite of earlier cuts, the worst gets a whole copy."""
        failures = Counter(cut.moment for cut in self.cuts)
        if again := [cut for cut in self._last_cuts if failures[cut.moment] > 1]:
            self.outages[max(again, key=lambda cut: cut.shortfall).moment] = None

    def learn_bound(self, bound: float) -> None:
        if not self.excluded:
            self.bound = max(self.bound, min(bound, self.best.total if self.best else np.inf))

    def run(self, seconds: float) -> Builds | None:
        """Until the gap closes, or no time is left for proposing. Returns the last plan proposed."""
        builds, until = None, time.time() + seconds

        def watch(gap: float) -> None:
            self.progress("gap closed, %", int(100 * (1 - min(gap, 1))) if gap == gap else 0, 100)

        while not self.ended and time.time() < until:
            model, learnt = self.model(self.fixed), self.learnt
            for each in self.excluded:
                model.exclude(each)
            hint = (model.built, as_built(self.case, self.best.builds)) if self.best and self.case.options else None
            solution = model.milp.solve(until - time.time(), self.gap / 2, hint=hint, watch=watch)
            self.learn_bound(solution.bound)
            if solution.x is None or self.closed:
                break
            builds = model.builds(solution.x)
            found = self.settle(builds, (model, solution))
            if learnt == self.learnt:
                if found or self.seconds_left <= 0 or len(self.excluded) >= 20:
                    break
                self.excluded.append(builds)
        self.out_of_time = time.time() >= until - 0.05
        return builds

    def settle(self, builds: Builds, start: tuple[Model, Solution] | None = None) -> Checked | None:
        """Operate this plan, adding outages and refining pipes, until it is confirmed or proves unworkable."""
        found = None
        for attempt in range(_MOST_REFINEMENTS):
            if start is None:
                model = self.model(dict(enumerate(builds.tolist())))
                start = model, model.milp.solve(self.seconds_left, self.gap / 4)
            (model, solution), start, learnt = start, None, self.learnt
            if solution.x is None or (self.best and solution.bound > self.best.total):
                break
            if checked := self._checked(model, solution, builds):
                found = min(found or checked, checked, key=lambda each: each.total)
                self.best = min(self.best or found, found, key=lambda each: each.total)
            if attempt:  # the cuts were met by operating differently, which they guide poorly
                self.model_worst_failure()
            if learnt == self.learnt or self.seconds_left <= 0:
                break
        return found

    def verdicts(self, builds: Builds, states: Mapping[Moment, State]) -> dict[Moment, Verdict]:
        """Fewer than were asked for, if time runs out."""
        cases = {at: (present(self.case, builds, at), state, bool(at.outage)) for at, state in states.items()}
        keys = {
            at: np.r_[there, s.taken.constant.round(8) + 0.0, after].tobytes()
            for at, (there, s, after) in cases.items()
        }
        new = {
            keys[at]: case
            for at, case in cases.items()
            if not (keys[at] in self._verdicts and self._verdicts[keys[at]].passed)
        }
        assert self.case.gas is not None
        if len(new) >= _WORTH_A_POOL:
            found = self.workers.map(check, self.case.gas, list(new.values()), releases_gil=False)
        else:
            found = (check(self.case.gas, case) for case in new.values())
        for done, (key, verdict) in enumerate(zip(new, found, strict=True), 1):
            self._verdicts[key] = verdict
            self.progress("gas check", done, len(new))
            if self.seconds_left <= 0:
                break
        verdicts = {at: self._verdicts[key] for at, key in keys.items() if key in self._verdicts}
        for at, verdict in verdicts.items() if self.view == View("dc", "physics") else ():
            verdicts[at] = replace(
                verdict, passed=verdict.passed and stations_are_fed(self.meshes[at], states[at], verdict)
            )
        return verdicts

    def _refine(self, moment: Moment, state: State, verdict: Verdict) -> bool:
        values = state.pressure.constant, state.flow.constant, state.power.constant
        self.refinements += (changed := self.meshes[moment].refine(*values, verdict.true))
        return changed

    def _checked(self, model: Model, solution: Solution, builds: Builds) -> Checked | None:
        x, gas, self._last_cuts = solution.x, self.case.gas, []
        assert x is not None
        states = {moment: state.at(x) for moment, state in model.states.items()}
        costs = {kind: model.milp.cost(x, kind) for kind in dict.fromkeys(kind for kind, _ in model.milp.costs)}
        verdicts = self.verdicts(builds, states) if self.view.gas == "physics" else {}
        overlooked = {
            at: self.case.present_hours(at) * max(verdict.cost_per_hour - modelled_cost(gas, states[at]), 0)
            for at, verdict in verdicts.items()
            if verdict.passed and gas
        }
        allowed, in_all = self.gap / 4 * abs(solution.objective), sum(overlooked.values())
        for at, verdict in verdicts.items():
            if not verdict.passed or (in_all > allowed and overlooked[at] > allowed / len(states)):
                self._refine(at, states[at], verdict)
        if self.view.gas == "physics" and len(overlooked) < len(states):
            return None
        costs["gas"] = costs.get("gas", 0) + in_all
        paid = {at: sum(amount.at(x)[0] for amount in own) for at, own in model.outage_costs.items()}
        if (after := self.survived(builds, states, paid)) is None:
            return None
        costs["outages"], confirmed = after[0], [*verdicts.values(), *after[1]]
        return Checked(builds, costs, states, len(confirmed), max((each.unserved for each in confirmed), default=0.0))

    def survived(
        self, builds: Builds, states: Mapping[Moment, State], paid: Mapping[Moment, float]
    ) -> tuple[float, list[Verdict]] | None:
        """The outages' cost and gas checks; None if one cannot be survived. The model gains those it should know of."""
        cost, confirmed, holds = 0.0, list[Verdict](), True
        for stage in range(len(self.case.plan.stages)):
            names, worst = outages_of(self.case, self.view, builds, stage), dict[Moment, float]()
            hardest_first = self._hardest_first([at for at in states if at.stage == stage])
            for done, at in enumerate(hardest_first):
                doubtful, cuts = self._screen(builds, at, states[at], names)
                holds &= not cuts
                for name in doubtful if not cuts else ():
                    moment = at._replace(outage=name)
                    amount, verdict = self._after(builds, moment, states[at])
                    if self.seconds_left <= 0:
                        return None
                    priced = bool(self.case.present_hours(moment))
                    holds &= bool(amount < np.inf if priced else amount == 0)
                    cost, confirmed = cost + amount, confirmed + ([verdict] if verdict else [])
                    if amount > paid.get(moment, 0) * (1 + self.gap) and moment not in self.outages:
                        worst[moment] = amount
                if self.seconds_left <= 0:
                    return None
                self.progress("outages", done + 1, len(hardest_first))
                if not holds:
                    break
            count = _OUTAGES_PER_ROUND if not holds else len(worst)
            self.outages |= dict.fromkeys(sorted(worst, key=lambda moment: -worst[moment])[:count])
        return (cost, confirmed) if holds else None

    def fails_on_the_grid(self, builds: Builds, states: Mapping[Moment, State]) -> bool:
        """Whether some outage gives a cut, which is far quicker to find out than to check the gas."""
        self._last_cuts = []
        for at in self._hardest_first(list(states)):
            _, cuts = self._screen(builds, at, states[at], outages_of(self.case, self.view, builds, at.stage))
            if cuts:
                return True
        return False

    def _hardest_first(self, moments: list[Moment]) -> list[Moment]:
        return sorted(moments, key=lambda at: -self.case.power_demand(at) - self.case.gas_demand(at))

    def _screen(self, builds: Builds, at: Moment, normal: State, names: list[str]) -> tuple[list[str], list[Cut]]:
        """The outages that need a full probe, and new cuts for those that fail. With a cut, some may go untried."""
        failures, doubtful, cuts = Counter(cut.moment.outage for cut in self.cuts), list[str](), list[Cut]()
        for name in sorted(names, key=lambda name: -failures[name]):
            moment = at._replace(outage=name)
            if len(cuts) >= _CUTS_PER_ROUND or self.seconds_left <= 0:
                break
            if survives_on_the_grid(self.case, self.view, builds, moment, normal):
                continue
            may_cut = self.uses_cuts and moment not in self.outages
            if may_cut and (cut := cut_off(self.case, self.view, builds, moment, normal, self.seconds_left)):
                cuts.append(cut)
            else:
                doubtful.append(name)
        self.cuts += cuts
        self._last_cuts += cuts
        return doubtful, cuts

    def _after(self, builds: Builds, moment: Moment, normal: State) -> tuple[float, Verdict | None]:
        """What the outage costs, or NaN where the checks cannot tell."""
        for _ in range(_MOST_REFINEMENTS):
            found = probe(self.case, self.view, self.meshes, builds, moment, normal, self.seconds_left)
            if (
                found.state is None
                or self.view.gas != "physics"
                or (found.cost and not self.case.present_hours(moment))
            ):
                return found.cost, None
            verdict = self.verdicts(builds, {moment: found.state})[moment]
            if verdict.passed:
                return found.cost, verdict
            if not self._refine(moment, found.state, verdict):
                break
        return np.nan, None
