"""The search on a large grid: many cheap steps in the controls, each checked on the monitored events."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.candidate import Candidate, Merit
from gasgrid.power.dispatch.linearised import linearise_events
from gasgrid.power.dispatch.optimiser import Clock
from gasgrid.power.dispatch.row_pool import RowPool
from gasgrid.power.dispatch.stepper import Stepper
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import Event
from gasgrid.power.screening.limits import Outcome
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid.power.screening.rows import Row, limits_by_event
from gasgrid_base.workers import Progress, Workers


def _violated(candidate: Candidate) -> int:
    return sum(outcome.count > 0 for outcome in candidate.outcomes)


class Descent:
    def __init__(
        self,
        problem: SecurityProblem,
        region: TrustRegion,
        merit: Merit,
        clock: Clock,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._problem, self._merit, self._clock = problem, merit, clock
        self._workers, self._progress, self._steps = workers, progress, 0
        self._pool = RowPool(problem.model, problem.emergency)
        self._stepper = Stepper(problem.model, region, merit.cost_scale)

    def resume(self, plain: Sequence[Outcome], *, was_secure: bool) -> None:
        """An earlier answer breaks few limits. Those that the plain optimum breaks are the ones that hold it."""
        self._pool.monitor(plain)
        self._stepper.damp(tuning.FROM_SECURE if was_secure else tuning.NEXT_ROUND)

    def run(self, start: Candidate, screened_in_full: Callable[[Candidate], Candidate]) -> Candidate:
        """The best dispatch that was screened against every event, or else the start.

        Each round is calmer than the last. They end when one has settled, and the screening brings no surprise.
        """
        events, best, current = self._problem.events, start, start
        for most_steps in tuning.STEPS_BY_ROUND:
            is_screened = current.covers(events)
            if (is_screened and not current.violation) or self._clock.seconds_left() <= 0:
                break
            self._pool.monitor(current.outcomes, every_event=_violated(current) <= tuning.FEW_EVENTS)
            monitored = replace(current, outcomes=self._pool.monitored(current.outcomes))
            corrected, has_settled = self._round(monitored, most_steps)
            self._stepper.damp(tuning.NEXT_ROUND)
            if corrected.flow is not current.flow or (has_settled and not is_screened):
                current = screened_in_full(corrected)
                if not current.covers(events):
                    break
                best = self._merit.better(best, current) if best.covers(events) else current
                has_settled &= _violated(current) == _violated(corrected)
            if has_settled:
                break
        return best

    def _round(self, start: Candidate, most_steps: int) -> tuple[Candidate, bool]:
        """The best dispatch on the way that holds in normal operation, and whether the steps have come to rest."""
        events, merit, pool = [outcome.event for outcome in start.outcomes[1:]], self._merit, self._pool
        best, fresh = self._linearised(start, events)
        pool.expect_little_of(best.outcomes)
        current, stalls = best, 0
        for _ in range(most_steps):
            if self._clock.seconds_left() <= 0 or stalls >= tuning.STEP_PATIENCE:
                break
            self._steps += 1
            self._progress("dispatch", self._steps, 0)
            rows = pool.rows_at(current, fresh)
            upper = -tuning.AIM_INSIDE - pool.margins(rows)
            if (trial := self._stepper.step(current, rows, upper, pool.prices(rows, merit.cost_scale))) is None:
                self._stepper.damp(tuning.FAILED)
                continue
            pool.record_slack(rows, trial.optimum.extras - upper)
            current, fresh = self._linearised(trial, events)
            holds = not current.outcomes[0].count
            if holds and merit.gains(current, best):
                stalls = 0
            else:
                stalls += 1
                self._stepper.damp(tuning.STALLED)
            if holds:
                best = current if best.outcomes[0].count else merit.better(best, current)
        return best, stalls > 0 and merit.of(current) - merit.of(best) < tuning.SAME_MERIT * merit.of(best)

    def _linearised(self, candidate: Candidate, events: list[Event]) -> tuple[Candidate, list[Row]]:
        emergency, limits = self._problem.emergency, limits_by_event(self._pool.limits)
        outcomes, rows = linearise_events(candidate.flow, events, emergency, limits, self._workers)
        return replace(candidate, outcomes=candidate.outcomes[:1] + outcomes), rows
