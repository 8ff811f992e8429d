"""The search for a secure dispatch. Linear rows propose, and AC power flow decides."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.candidate import Candidate, Merit
from gasgrid.power.dispatch.descent import Descent
from gasgrid.power.dispatch.earlier import Earlier
from gasgrid.power.dispatch.engines import Optimum
from gasgrid.power.dispatch.optimiser import Clock, Optimiser
from gasgrid.power.dispatch.row_pool import RowPool
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import judge
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid.power.screening.rows import Row, controls_of
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.workers import Progress, Workers


class Search:
    def __init__(
        self,
        problem: SecurityProblem,
        optimiser: Optimiser,
        region: TrustRegion,
        clock: Clock,
        workers: Workers,
        progress: Progress,
    ) -> None:
        self._problem, self._optimiser, self._region, self._clock = problem, optimiser, region, clock
        self._workers, self._progress = workers, progress
        self._pool = RowPool(problem.model, problem.emergency)
        self._solves = 0

    def plain_optimum(self) -> Candidate | None:
        """The optimum with no event considered; None if none is found."""
        if (optimum := self._optimiser.plain(self._region)) is None:
            return None
        plain = self._candidate(optimum, [])
        for _ in range(tuning.MOST_RETUNINGS):
            if plain.flow.normal is None or not self._optimiser.follow(plain.flow.normal):
                break
            again = self._optimiser.plain(self._region)
            if again is None or (retuned := self._candidate(again, [])).flow.normal is None:
                break
            plain = retuned
        return plain if plain.flow.normal else None

    def secure(self, plain: Candidate) -> tuple[Candidate, Candidate]:
        """The plain optimum, screened; and the best dispatch that was screened against every event."""
        merit = Merit(self._problem.model, plain)
        plain = self._screened_in_full(plain) if self._problem.events else plain
        if not (plain.violation and self._is_large and self._can_descend(plain)):
            return plain, self._by_optimiser(plain, merit)
        best = self._descent(merit).run(plain, self._screened_in_full)
        if not best.covers(self._problem.events) or max(o.severity for o in best.outcomes) > tuning.GROSS_EXCESS:
            return plain, best
        # Damping keeps a descent short of the least cost. Where all may be secured, that is worth finding.
        other = self._by_optimiser(plain, merit)
        return plain, merit.better(best, other)

    def resume(self, plain: Candidate, earlier: Earlier) -> tuple[Candidate, Candidate] | None:
        """The same, from an earlier answer. None if that is no help, or leads to a worse verdict than it had."""
        model, merit = self._problem.model, Merit(self._problem.model, plain)
        if model.size <= tuning.WARM_GRID or not self._can_descend(plain):
            return None
        plain = self._screened(plain, [event for event in self._problem.events if earlier.suspects(event)])
        if not plain.violation or (start := earlier.carried_over(plain, self._region, merit)) is None:
            return None
        start = self._screened(start, [outcome.event for outcome in plain.outcomes[1:]])
        if self._clock.ran_out:
            return None
        descent = self._descent(merit)
        descent.resume(plain.outcomes, was_secure=earlier.was_secure)
        best = descent.run(start, self._screened_in_full)
        is_no_worse = best.covers(self._problem.events) and not (earlier.was_secure and best.violation)
        return (plain, best) if is_no_worse and not best.outcomes[0].count else None

    @property
    def _is_large(self) -> bool:
        return self._problem.model.size > tuning.LARGE_GRID

    def _can_descend(self, plain: Candidate) -> bool:
        """Its steps have no variables for shedding load or for a re-dispatch, and no rows for slacks' outputs."""
        problem = self._problem
        if plain.outcomes[0].count or plain.optimum.shed.any() or self._optimiser.choice == "pandapower":
            return False
        return not problem.model.has_several_slacks and not any(event.recourse for event in problem.events)

    def _descent(self, merit: Merit) -> Descent:
        """With rows of its own, so that the optimiser's search is the same whether or not it came first."""
        return Descent(self._problem, self._region, merit, self._clock, self._workers, self._progress)

    def _by_optimiser(self, start: Candidate, merit: Merit) -> Candidate:
        progress = tuning.PROGRESS_ON_LARGE_GRID if self._is_large else tuning.PROGRESS
        patience = tuning.PATIENCE_ON_LARGE_GRID if self._is_large else tuning.PATIENCE
        best = current = start
        can_mend, stalls = self._problem.events or self._problem.model.has_automatic_controls, 0
        for _ in range(tuning.MOST_SCREENINGS):
            if not can_mend or not current.violation or stalls >= patience:
                break
            self._pool.monitor(current.outcomes)
            if (corrected := self._corrected(current, merit)) is None:
                break
            current = self._screened_in_full(corrected)
            if not current.covers(self._problem.events):
                break
            stalls = 0 if current.violation < progress * best.violation else stalls + 1
            best = merit.better(best, current)
        return best

    def _corrected(self, start: Candidate, merit: Merit) -> Candidate | None:
        """Solve and correct the rows, screening only the monitored events, until those hold or stop improving."""
        first = best = current = replace(start, outcomes=self._pool.monitored(start.outcomes))
        events = [outcome.event for outcome in current.outcomes[1:]]
        affordable = tuning.CORRECTION_BUDGET // self._problem.model.size
        for _ in range(max(tuning.FEWEST_CORRECTIONS, min(tuning.MOST_CORRECTIONS, affordable))):
            if (trial := self._step_from(current, merit)) is None:
                break
            if trial.flow.normal is None:
                self._region.halve()
                continue
            trial = self._screened(trial, events)
            if self._clock.ran_out:
                break
            self._pool.monitor(trial.outcomes)
            stalled = not merit.gains(trial, best)
            best = merit.better(best, trial)
            if (stalled and merit.has_settled(trial, best)) or self._region.is_exhausted:
                break
            if stalled:
                self._region.shrink_to(controls_of(trial.flow) - controls_of(current.flow))
            current = trial
        self._region.reopen()
        return None if best is first else best

    def _step_from(self, current: Candidate, merit: Merit) -> Candidate | None:
        self._progress("dispatch", self._solves, 0)
        assert current.flow.normal is not None
        self._optimiser.follow(current.flow.normal)
        rows, centre = self._pool.rows_at(current), controls_of(current.flow)
        optimum = self._optimiser.secured(rows, self._pool, self._region, centre, merit.cost_scale)
        return None if optimum is None else self._candidate(optimum, rows)

    def _candidate(self, optimum: Optimum, rows: list[Row]) -> Candidate:
        self._solves += 1
        model = replace(self._problem.model, load=self._problem.model.load - optimum.shed)
        flow = self._flow(model, optimum)
        normal = [judge(model, flow.normal, self._problem.emergency)] if flow.normal else []
        cost = model.units.cost_per_hour(flow.dispatch.p)
        return Candidate(self._optimiser.engine.name, optimum, rows, flow, cost, normal)

    def _flow(self, model: Model, optimum: Optimum) -> PowerFlow:
        """Taps and shunts set out from where the file has them, as they will in the control room."""
        flow = PowerFlow(model, optimum.dispatch, optimum.voltage)
        if not model.has_automatic_controls:
            return flow
        if flow.normal is None:
            flow = PowerFlow(model, optimum.dispatch, optimum.voltage, settings=self._optimiser.settings)
        state = flow.normal
        if (
            state is None
            or state.now.shortfall.any()
            or np.abs(state.now.p - optimum.dispatch.p).max() < tuning.BALANCED
        ):
            return flow
        return PowerFlow(model, replace(optimum.dispatch, p=state.now.p), state)

    def _screened(self, candidate: Candidate, events: Sequence[Event]) -> Candidate:
        emergency, deadline = self._problem.emergency, self._clock.deadline
        outcomes = screen_events(candidate.flow, events, emergency, self._workers, deadline, self._progress)
        self._clock.ran_out |= len(outcomes) < len(events)
        return replace(candidate, outcomes=candidate.outcomes[:1] + outcomes)

    def _screened_in_full(self, candidate: Candidate) -> Candidate:
        started = time.time()
        screened = self._screened(candidate, self._problem.events)
        self._clock.reserve = tuning.SCREENING_RESERVE * (time.time() - started)
        return screened
