"""The limits that the optimiser minds after events, and their linear rows."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import TOLERANCE, Emergency, Outcome
from gasgrid.power.screening.rows import MonitoredLimit, Row, controls_of, limits_by_event, make_rows
from gasgrid_base.arrays import Floats


class RowPool:
    def __init__(self, model: Model, emergency: Emergency) -> None:
        self._model, self._emergency = model, emergency
        self.limits: dict[MonitoredLimit, None] = {}  # a set that keeps its order
        self._margins: dict[MonitoredLimit, float] = {}
        self._unavoidable: dict[str, float] = {}  # by event: the excess that even the optimiser had to leave

    @cached_property
    def _dc(self) -> DcFactors:
        return DcFactors(self._model)

    def monitor(self, outcomes: Sequence[Outcome], *, every_event: bool = False) -> None:
        """Take up the worst new violations, and the limits that stand in the way of a re-dispatch."""
        broken = [
            (breach.excess, MonitoredLimit(outcome.event.id, breach.quantity, breach.element))
            for outcome in outcomes
            if outcome.event is not NORMAL or self._model.has_automatic_controls
            for breach in outcome.breaches
        ]
        by_event: Counter[str] = Counter()
        by_element: Counter[tuple[str, int]] = Counter()
        added = 0
        for _, limit in sorted(broken, reverse=True):
            element, is_new = (limit.quantity, limit.element), limit not in self.limits
            crowded = by_event[limit.event] >= tuning.NEW_PER_EVENT or by_element[element] >= tuning.NEW_PER_ELEMENT
            is_first = every_event and not by_event[limit.event]
            if is_new and not is_first and (crowded or added >= tuning.NEW_PER_ROUND):
                continue
            self.limits[limit] = None
            added += is_new
            by_event[limit.event] += 1
            # An event that is being given up cannot stand for the others that break this limit.
            if is_new or not self._unavoidable.get(limit.event):
                by_element[element] += 1
        failing = {outcome.event.recourse for outcome in outcomes if outcome.count}
        for outcome in outcomes:
            if outcome.event.recourse in failing:
                self.limits |= dict.fromkeys(MonitoredLimit(outcome.event.id, *each) for each in outcome.in_the_way)

    def monitored(self, outcomes: Sequence[Outcome]) -> list[Outcome]:
        """Normal operation, the events with a monitored limit, and those that share a re-dispatch with one."""
        names = {NORMAL.id, *(limit.event for limit in self.limits)}
        shared = {outcome.event.recourse for outcome in outcomes if outcome.event.id in names} - {None}
        return [outcome for outcome in outcomes if outcome.event.id in names or outcome.event.recourse in shared]

    def rows_at(self, candidate: Candidate, fresh: list[Row] | None = None) -> list[Row]:
        """Rows made afresh at this dispatch, which learn from where the last ones were wrong.

        Reactive and active limits put kinks in every response. A limit that is broken although its row was met keeps
        that row, from the other side of the kink, and is approached with a margin as wide as the error was.
        """
        centre = controls_of(candidate.flow)
        fresh = self._linearised(candidate, centre) if fresh is None else fresh
        self.limits = dict.fromkeys(row.monitored for row in fresh)
        excess = {row.monitored: row.excess for row in fresh if row.excess > 0}
        earlier = [row for row in candidate.rows if row.monitored in excess and not row.event.recourse]
        misleading = [row for row in earlier if -tuning.NEARLY_BINDING < row.predicted(centre) <= TOLERANCE]
        errors = {row.monitored: min(excess[row.monitored], tuning.WIDEST_MARGIN) for row in misleading}
        self._margins = {
            limit: max(self._margins.get(limit, 0) * tuning.MARGIN_DECAY, errors.get(limit, 0)) for limit in self.limits
        }
        return fresh + misleading[: len(fresh)]

    def _linearised(self, candidate: Candidate, centre: Floats) -> list[Row]:
        flow, events = candidate.flow, {outcome.event.id: outcome.event for outcome in candidate.outcomes}
        return [
            row
            for name, limits in limits_by_event(self.limits).items()
            for row in make_rows(flow, flow.after(events[name]), self._emergency, limits, centre, self._dc)
            if row.excess > -tuning.FAR_FROM_BINDING and np.isfinite(row.slope).all()
        ]

    def inequalities(self, rows: list[Row], centre: Floats, ranges: Floats) -> tuple[Floats, Floats]:
        """The rows as `slopes @ controls <= upper`. `ranges` tells how much each control's slope matters."""
        slopes = np.array([row.slope for row in rows]).reshape(len(rows), len(centre))
        effect = np.abs(slopes) * ranges
        slopes[effect <= tuning.NEGLIGIBLE_SLOPE * effect.max(axis=1, keepdims=True)] = 0
        upper = [slope @ centre - row.predicted(centre) for slope, row in zip(slopes, rows, strict=True)]
        return slopes, np.array(upper) - tuning.AIM_INSIDE - self.margins(rows)

    def margins(self, rows: list[Row]) -> Floats:
        return np.array([self._margins[row.monitored] for row in rows])

    def expect_little_of(self, outcomes: Sequence[Outcome]) -> None:
        """Until the optimiser has tried, most of a gross violation is taken to stay, or it would outbid all others."""
        for outcome in outcomes:
            if (gross := outcome.severity - tuning.GROSS_EXCESS) > 0:
                self._unavoidable.setdefault(outcome.event.id, gross / 2)

    def prices(self, rows: list[Row], cost_scale: float) -> Floats:
        """In $/h for each row's excess: the slope of the penalty at what its event could not avoid last time."""
        unavoidable = np.array([self._unavoidable.get(row.monitored.event, 0) for row in rows])
        return np.asarray(tuning.PENALTY * cost_scale / (tuning.SLIGHT_EXCESS + unavoidable))

    def record_slack(self, rows: list[Row], slack: Floats) -> None:
        """What the optimiser let each row give, beyond its aim and margin."""
        unavoidable: dict[str, float] = {}
        for row, given in zip(rows, slack, strict=False):
            beyond = max(given - 2 * tuning.AIM_INSIDE - self._margins[row.monitored], 0)
            unavoidable[row.monitored.event] = unavoidable.get(row.monitored.event, 0) + beyond
        self._unavoidable |= unavoidable
