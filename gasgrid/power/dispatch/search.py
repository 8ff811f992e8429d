"""The search for a secure dispatch. Linear rows propose, and AC power flow decides."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from gasgrid.power.dispatch.engines import Engine, Optimum, Security
from gasgrid.power.dispatch.engines.ipopt import IpoptEngine
from gasgrid.power.dispatch.engines.pandapower import PandapowerEngine, beyond_pandapower
from gasgrid.power.events.outages import NORMAL, Event
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import TOLERANCE, Emergency, Outcome, judge
from gasgrid.power.screening.redispatch import with_recourse
from gasgrid.power.screening.rows import Row, Watch, controls_of, make_rows
from gasgrid.power.screening.sweep import screen_events
from gasgrid_base.arrays import Floats
from gasgrid_base.workers import Progress, Workers

EngineChoice = Literal["auto", "pandapower", "ipopt"]

_SMALL_GRID, _LARGE_GRID = 60, 1000
_MAX_SCREENINGS = 12
_FEWEST_CORRECTIONS, _MOST_CORRECTIONS, _CORRECTION_BUDGET = 5, 30, 10_000  # the budget is in buses times rounds
_LEAST_RADIUS = 0.002
_WIDEST_MARGIN, _MARGIN_DECAY = 0.005, 0.6
_SHRINK, _REOPEN, _LARGEST_REOPENING = 0.65, 2.0, 0.2
_NEW_PER_EVENT, _NEW_PER_ELEMENT, _NEW_ROWS = 6, 3, 400
_INSIDE = TOLERANCE  # rows aim this far inside a limit
_FORGOTTEN = 0.15  # a row this far from binding is dropped
_NEGLIGIBLE_SLOPE = 1e-2  # of a row's steepest; the row is exact where it was made all the same
_VOLTAGE_REACH = 0.1
# An event's violation v costs _PENALTY * log(1 + v / _SLIGHT) times the plain cost. The first per cent of a violation
# weighs most, so the search gives up on a hopeless event before it lets a securable one go.
_PENALTY, _SLIGHT = 0.5, 0.01


@dataclass(frozen=True)
class Candidate:
    """A dispatch, the rows that produced it, and its outcomes: normal operation first."""

    engine: str
    optimum: Optimum
    rows: list[Row]
    flow: PowerFlow
    cost_per_hour: float
    outcomes: list[Outcome]

    @property
    def violation(self) -> float:
        return float(sum(np.log1p(outcome.severity / _SLIGHT) for outcome in self.outcomes))


def control_limits(model: Model) -> tuple[Floats, Floats]:
    units, low, high = model.units, np.maximum(model.vm_min, 0.5), model.vm_max.copy()
    fixed = model.network.unit_bus[units.holds_set_voltage]
    low[fixed] = high[fixed] = units.vm[units.holds_set_voltage]
    return np.r_[units.p_min, units.q_min, np.minimum(low, high)], np.r_[units.p_max, units.q_max, high]


class Search:
    def __init__(
        self,
        model: Model,
        events: Sequence[Event],
        emergency: Emergency,
        engine: EngineChoice,
        deadline: float,
        workers: Workers,
        progress: Progress,
        floors: Floats | None = None,
    ) -> None:
        self._model, self._events, self._emergency = model, {event.id: event for event in events}, emergency
        self._choice, self._deadline, self._workers, self._progress = engine, deadline, workers, progress
        rating = model.network.rating
        serves = not any(event.recourse for event in events) and not beyond_pandapower(model)
        serves &= model.size <= _SMALL_GRID and np.allclose(rating[:, 0], rating[:, 1])
        self._engine: Engine = (
            PandapowerEngine(model) if engine == "pandapower" or (engine == "auto" and serves) else IpoptEngine(model)
        )
        self._low, self._high = control_limits(model)
        if floors is not None:
            self._low[: len(floors)] = floors
        units = model.units
        regulated = model.by_bus(units.regulates) > 0
        span = np.minimum(self._high - self._low, np.abs(model.load).sum())
        self._reach = np.r_[
            span[: len(units.ids)], span[len(units.ids) : -model.size] * ~units.regulates, _VOLTAGE_REACH * regulated
        ]
        self._dc = DcFactors(model) if events else None
        self._watches: dict[Watch, None] = {}
        self._hopelessness: dict[str, float] = {}
        self._margins: dict[Watch, float] = {}
        self._radius = 1.0
        self._reserve = 0.0  # seconds for one more full screening
        self.plain: Candidate | None = None
        self.rounds = 0
        self.out_of_time = False

    def run(self) -> Candidate | None:
        """The best dispatch that was screened against every event; None if normal operation has no optimum."""
        current = self.plain = self._plain()
        if current is None or not self._events or current.flow.normal is None:
            return current
        best = current = self.plain = self._screened(current)
        stalls = 0
        for _ in range(_MAX_SCREENINGS):
            if not current.violation:
                break
            self._watch(current.outcomes)
            if (corrected := self._corrected(current)) is None:
                break
            current = self._screened(corrected)
            if len(current.outcomes) <= len(self._events):
                break
            # A round on a large grid takes a tenth of the dispatch interval, so it has to earn more.
            large = self._model.size > _LARGE_GRID
            stalls = 0 if current.violation < (0.85 if large else 0.97) * best.violation else stalls + 1 + large
            best = min(best, current, key=self._rank)
            if stalls >= 2:
                break
        return best

    @property
    def engine_name(self) -> str:
        return self._engine.name

    def _seconds_left(self) -> float:
        left = self._deadline - time.time() - self._reserve
        self.out_of_time |= left <= 0
        return left

    def _rank(self, candidate: Candidate) -> tuple[bool, float]:
        return candidate.violation > 0, self._merit(candidate)

    def _merit(self, candidate: Candidate) -> float:
        return candidate.cost_per_hour / self._cost_scale + _PENALTY * candidate.violation

    @property
    def _cost_scale(self) -> float:
        plain = abs(self.plain.cost_per_hour) if self.plain else 0
        return max(plain, self._model.base_mva * float(np.abs(self._model.load.real).sum()), 1.0)

    def _plain(self) -> Candidate | None:
        nothing = np.zeros(0)
        free = Security(sparse.csr_matrix((0, len(self._low))), nothing, self._low, self._high, nothing, nothing)
        fallbacks = [] if self._choice == "pandapower" else [True] if self._engine.name == "ipopt" else [False, True]
        while (optimum := self._engine.solve(free, self._seconds_left())) is None:
            if not fallbacks or self._seconds_left() <= 0:
                return None
            self._engine = IpoptEngine(self._model, soft=fallbacks.pop(0))
        return self._candidate(optimum, [])

    def _candidate(self, optimum: Optimum, rows: list[Row]) -> Candidate:
        self.rounds += 1
        model = replace(self._model, load=self._model.load - optimum.shed)
        flow = PowerFlow(model, optimum.dispatch, optimum.voltage)
        normal = [judge(model, flow.normal, self._emergency)] if flow.normal else []
        return Candidate(self._engine.name, optimum, rows, flow, model.units.cost_per_hour(optimum.dispatch.p), normal)

    def _screened(self, candidate: Candidate, events: Sequence[Event] | None = None) -> Candidate:
        started, everything = time.time(), events is None
        events = list(self._events.values()) if events is None else events
        outcomes = screen_events(candidate.flow, events, self._emergency, self._workers, self._deadline, self._progress)
        self.out_of_time |= len(outcomes) < len(events)
        if everything:
            self._reserve = 1.5 * (time.time() - started)
        return replace(candidate, outcomes=candidate.outcomes[:1] + outcomes)

    def _watch(self, outcomes: Sequence[Outcome]) -> None:
        """Start watching the worst new violations. Of the many events that break one limit, a few stand for all."""
        found = [
            (b.excess, Watch(o.event.id, b.quantity, b.element))
            for o in outcomes
            if o.event is not NORMAL
            for b in o.breaches
        ]
        by_event: Counter[str] = Counter()
        by_element: Counter[tuple[str, int]] = Counter()
        added = 0
        for _, watch in sorted(found, reverse=True):
            known = watch in self._watches
            if known or (
                by_event[watch.event] < _NEW_PER_EVENT
                and by_element[watch[1:]] < _NEW_PER_ELEMENT
                and added < _NEW_ROWS
            ):
                self._watches[watch] = None
                by_event[watch.event] += 1
                by_element[watch[1:]] += not known or not self._hopelessness.get(watch.event)
                added += not known
        stuck = {outcome.event.recourse for outcome in outcomes if outcome.count}
        for outcome in outcomes:
            if outcome.event.recourse in stuck:
                self._watches |= dict.fromkeys(Watch(outcome.event.id, *limit) for limit in outcome.in_the_way)

    def _rows(self, candidate: Candidate) -> list[Row]:
        assert self._dc is not None
        by_event: dict[str, list[Watch]] = {}
        for watch in self._watches:
            by_event.setdefault(watch.event, []).append(watch)
        flow, controls = candidate.flow, controls_of(candidate.flow)
        events = {outcome.event.id: outcome.event for outcome in candidate.outcomes}
        rows = [
            row
            for event, watches in by_event.items()
            for row in make_rows(flow, flow.after(events[event]), self._emergency, watches, controls, self._dc)
            if row.excess > -_FORGOTTEN and np.isfinite(row.slope).all()
        ]
        self._watches = dict.fromkeys(row.watch for row in rows)
        return rows

    def _corrected(self, start: Candidate) -> Candidate | None:
        """Solve and correct the rows, screening only the watched events, until those hold or stop improving."""
        watched = {self._events[watch.event].recourse or watch.event for watch in self._watches} | {NORMAL.id}
        current = replace(start, outcomes=[o for o in start.outcomes if (o.event.recourse or o.event.id) in watched])
        events = [outcome.event for outcome in current.outcomes[1:]]
        first, best, radius, stalls = current, current, self._radius, 0
        for _ in range(max(_FEWEST_CORRECTIONS, min(_MOST_CORRECTIONS, _CORRECTION_BUDGET // self._model.size))):
            self._progress("dispatch", self.rounds, 0)
            centre = controls_of(current.flow)
            rows = self._corrected_rows(current, centre)
            trial = self._optimised(rows, centre, radius)
            if trial is None:
                break
            if trial.flow.normal is None:
                radius /= 2
                continue
            trial = self._screened(trial, events)
            if self.out_of_time:
                break
            self._watch(trial.outcomes)
            step = float(
                np.max(np.abs(controls_of(trial.flow) - centre) * (self._reach > 0) / np.maximum(self._reach, 1e-9))
            )
            gain = self._merit(best) - self._merit(trial)
            worthwhile = gain > max(2e-5, 0.003 * _PENALTY * best.violation)
            best, stalls = min(best, trial, key=self._rank), 0 if worthwhile else stalls + 1
            if (
                not best.violation
                and abs(trial.cost_per_hour - best.cost_per_hour) < 5e-5 * self._cost_scale
                and stalls
            ) or radius < _LEAST_RADIUS:
                break
            current = trial
            if not worthwhile:
                radius = max(min(radius, step), radius / 8) * _SHRINK
        self._radius = min(max(_REOPEN * radius, 25 * _LEAST_RADIUS), _LARGEST_REOPENING)
        return None if best is first else best

    def _corrected_rows(self, current: Candidate, centre: Floats) -> list[Row]:
        """Rows made afresh at this dispatch, which learn from where the last ones were wrong.

        Reactive and active limits put kinks in every response. A limit that is broken although its row was met keeps
        that row, from the other side of the kink, and is approached with a margin as wide as the error was.
        """
        fresh = self._rows(current)
        broken = {row.watch: row.excess for row in fresh if row.excess > 0}
        earlier = [row for row in current.rows if row.watch in broken and not row.event.recourse]
        met = [row for row in earlier if -0.01 < row.predicted(centre) <= TOLERANCE]
        errors = {row.watch: min(broken[row.watch], _WIDEST_MARGIN) for row in met}
        self._margins = {w: max(self._margins.get(w, 0) * _MARGIN_DECAY, errors.get(w, 0)) for w in self._watches}
        return fresh + met[: len(fresh)]

    def _optimised(self, rows: list[Row], centre: Floats, radius: float) -> Candidate | None:
        if self._seconds_left() <= 0:
            return None
        optimum = self._engine.solve(self._security(rows, centre, radius), self._seconds_left())
        if optimum is None and not self._engine.takes_extras:
            if self._choice == "auto":
                self._engine = IpoptEngine(self._model)
            optimum = self._engine.solve(self._security(rows, centre, 1.0), self._seconds_left())
        if optimum is None:
            self._seconds_left()
            return None
        unavoidable: Counter[str] = Counter()
        for row, slack in zip(rows, optimum.extras, strict=False):
            unavoidable[row.watch.event] += max(slack - 2 * _INSIDE - self._margins[row.watch], 0)
        self._hopelessness |= unavoidable
        return self._candidate(replace(optimum, row_price=optimum.row_price[: len(rows)]), rows)

    def _security(self, rows: list[Row], centre: Floats, radius: float) -> Security:
        slopes = np.array([row.slope for row in rows]).reshape(len(rows), len(centre))
        effect = np.abs(slopes) * self._reach
        slopes[effect <= _NEGLIGIBLE_SLOPE * effect.max(axis=1, keepdims=True)] = 0
        upper = np.array(
            [
                slope @ centre - row.predicted(centre) - _INSIDE - self._margins[row.watch]
                for slope, row in zip(slopes, rows, strict=True)
            ]
        )
        reach = np.where((self._reach > 0) & (radius < 1), radius * self._reach, np.inf)
        centre = np.clip(centre, self._low, self._high)
        low, high = np.maximum(self._low, centre - reach), np.minimum(self._high, centre + reach)
        if not self._engine.takes_extras:
            return Security(sparse.csr_matrix(slopes), upper, low, high, np.zeros(0), np.zeros(0))
        price = np.array(
            [_PENALTY * self._cost_scale / (_SLIGHT + self._hopelessness.get(row.watch.event, 0)) for row in rows]
        )
        matrix = sparse.hstack([sparse.csr_matrix(slopes), -sparse.identity(len(rows))])
        return with_recourse(self._model, rows, Security(matrix, upper, low, high, np.full(len(rows), np.inf), price))
