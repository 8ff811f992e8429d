"""A reason for each event that a dispatch leaves violated."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from gasgrid.power.dispatch.candidate import Candidate, Merit
from gasgrid.power.dispatch.linearised import linearise_events
from gasgrid.power.dispatch.tuning import LARGE_GRID
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.model import Model
from gasgrid.power.reasons.alone import Standing, harmed, secured_alone, suspects_screened, with_its_steps
from gasgrid.power.reasons.proof import Attempt, blacks_out, prove
from gasgrid.power.screening.limits import Emergency, Outcome, Quantity
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid.power.screening.rows import limits_by_event
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.workers import Progress, Workers

MOST_PROOFS = 1000
_QUICK_PROOF = Attempt(30), Attempt(120)
_THOROUGH_PROOF = Attempt(15, tightenings=3), Attempt(500)
_SEARCH_BUDGET, MOST_SEARCHES = 600_000_000, 200  # events times the square of the buses; events
_SCREENING_BUDGET, _MOST_SCREENINGS = 20_000_000, 30  # buses times events; dispatches screened in full

Cause = Literal["limits", "blackout", "conflict", "open", "not-tried"]


@dataclass(frozen=True)
class Reason:
    cause: Cause
    limits: list[tuple[Quantity, int]] = field(default_factory=list)  # that no dispatch can all keep
    conflicts: list[str] = field(default_factory=list)
    alone: Candidate | None = None  # a dispatch that survives it


@dataclass(frozen=True)
class Explained:
    best: Candidate  # better than the one given, if the attempts came upon one
    reasons: dict[str, Reason]
    out_of_time: bool


class _Proving(NamedTuple):
    model: Model
    emergency: Emergency
    attempts: Sequence[Attempt]
    deadline: float


def _proved(shared: _Proving, outcome: Outcome) -> Reason | None:
    if blacks_out(shared.model, outcome):
        return Reason("blackout")
    limits = prove(shared.model, outcome, shared.emergency, shared.attempts, shared.deadline)
    return None if limits is None else Reason("limits", limits)


def _tried_alone(shared: tuple[Standing, Candidate], outcome: Outcome) -> Reason | None:
    standing, plain = shared
    has_second_try = plain.flow is not standing.best.flow and plain.flow.model.size <= LARGE_GRID
    for start in (standing.best, plain)[: 1 + has_second_try]:
        if alone := secured_alone(standing, outcome.event, start):
            conflicts = harmed(standing, suspects_screened(standing, alone))
            return Reason("conflict", conflicts=[each.event.id for each in conflicts], alone=alone)
    return None


class _Inquiry:
    def __init__(
        self, problem: SecurityProblem, plain: Candidate, deadline: float, workers: Workers, progress: Progress
    ) -> None:
        self._problem, self._plain, self._deadline = problem, plain, deadline
        self._workers, self._progress = workers, progress
        self.reasons: dict[str, Reason] = {}
        affordable = _SCREENING_BUDGET // (problem.model.size * max(len(problem.events), 1))
        self._screenings_left = min(affordable, _MOST_SCREENINGS)

    def open_in(self, best: Candidate) -> list[Outcome]:
        """Normal operation first, then the worst."""
        violated = [o for o in best.outcomes if o.count and o.event.id not in self.reasons]
        return sorted(violated, key=lambda o: (o.event is not NORMAL, -o.severity))

    def prove(self, outcomes: Sequence[Outcome], attempts: Sequence[Attempt]) -> None:
        shared = _Proving(self._problem.model, self._problem.emergency, attempts, self._deadline)
        self._take(outcomes, self._workers.map(_proved, shared, outcomes, releases_gil=True))

    def _take(self, outcomes: Sequence[Outcome], found: Iterable[Reason | None]) -> None:
        for done, (outcome, reason) in enumerate(zip(outcomes, found, strict=True), 1):
            if reason:
                self.reasons[outcome.event.id] = reason
            self._progress("reasons", done, len(outcomes))

    def _standing(self, best: Candidate) -> Standing:
        limits = limits_by_event(row.monitored for row in best.rows)
        near = [o.event for o in best.outcomes[1:] if o.event.id in limits]
        near += [o.event for o in best.outcomes[1:] if o.count and o.event.id not in limits][:MOST_SEARCHES]
        events = {each.id: each for event in near for each in with_its_steps(event, best.outcomes)}
        emergency, scale = self._problem.emergency, Merit(self._problem.model, self._plain).cost_scale
        _, rows = linearise_events(best.flow, list(events.values()), emergency, limits, self._workers)
        return Standing(best, rows, emergency, scale, self._deadline)

    def try_alone(self, best: Candidate, outcomes: Sequence[Outcome]) -> Candidate | None:
        """A better dispatch, if one that secures an event turns out to harm no other."""
        standing = self._standing(best)
        self._take(outcomes, self._workers.map(_tried_alone, (standing, self._plain), outcomes, releases_gil=True))
        for name in (outcome.event.id for outcome in outcomes):
            reason, events = self.reasons.get(name), self._problem.events
            if reason is None or reason.alone is None or reason.conflicts or self._screenings_left <= 0:
                continue
            self._screenings_left -= 1
            screened = screen_events(reason.alone.flow, events, standing.emergency, self._workers, self._deadline)
            if conflicts := harmed(standing, screened):
                self.reasons[name] = replace(reason, conflicts=[each.event.id for each in conflicts])
            elif len(screened) == len(events):
                return replace(reason.alone, outcomes=reason.alone.outcomes[:1] + screened)
        return None


def explain(
    problem: SecurityProblem, plain: Candidate, best: Candidate, deadline: float, workers: Workers, progress: Progress
) -> Explained:
    """The quick proofs come first, and the thorough ones last, for what no dispatch was found to survive."""
    inquiry = _Inquiry(problem, plain, deadline, workers, progress)
    inquiry.prove(inquiry.open_in(best)[:MOST_PROOFS], _QUICK_PROOF)
    tried = inquiry.open_in(best)[: min(_SEARCH_BUDGET // problem.model.size**2, MOST_SEARCHES)]
    names = {outcome.event.id for outcome in tried}
    can_try = best.covers(problem.events) and not best.outcomes[0].count
    while tried and can_try and (better := inquiry.try_alone(best, tried)):
        best = better
        inquiry.reasons = {name: each for name, each in inquiry.reasons.items() if each.alone is None or each.conflicts}
        tried = [outcome for outcome in inquiry.open_in(best) if outcome.event.id in names]
    inquiry.prove([outcome for outcome in inquiry.open_in(best) if outcome.event.id in names], _THOROUGH_PROOF)
    out_of_time = time.time() > deadline
    left = {
        outcome.event.id: Reason("open" if outcome.event.id in names and not out_of_time else "not-tried")
        for outcome in inquiry.open_in(best)
    }
    return Explained(best, inquiry.reasons | left, out_of_time)
