"""Screening the monitored events and making their rows, from one solution of each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.screening.limits import Emergency, Outcome, judge
from gasgrid.power.screening.redispatch import redispatched
from gasgrid.power.screening.rows import MonitoredLimit, Row, controls_of, make_rows
from gasgrid.power.screening.sweep import solved_together
from gasgrid_base.workers import Workers, batches

_BATCH = 20_000  # buses times events


class _Shared(NamedTuple):
    flow: PowerFlow
    emergency: Emergency
    limits: Mapping[str, Sequence[MonitoredLimit]]


def _with_rows(shared: _Shared, steps: list[Event]) -> Iterator[tuple[Outcome, list[Row]]]:
    flow, emergency, known = shared
    moved = redispatched(flow, steps, emergency) if steps[0].recourse else None
    for event in [outcome.event for outcome in moved] if moved else steps:
        state = flow.after(event)
        outcome = judge(flow.model, state, emergency)
        broken = [MonitoredLimit(event.id, b.quantity, b.element) for b in outcome.breaches[: tuning.NEW_PER_EVENT]]
        limits = list(dict.fromkeys([*known.get(event.id, ()), *broken]))
        rows = make_rows(flow, state, emergency, limits, controls_of(flow), None, reach=tuning.REACH) if limits else []
        yield outcome, [row for row in rows if row.excess > -tuning.ROOM_KEPT and np.isfinite(row.slope).all()]


def _batch(shared: _Shared, groups: Iterable[list[Event]]) -> list[tuple[Outcome, list[Row]]]:
    return [pair for steps in groups for pair in _with_rows(shared, steps)]


def linearise_events(
    flow: PowerFlow,
    events: Sequence[Event],
    emergency: Emergency,
    limits: Mapping[str, Sequence[MonitoredLimit]],
    workers: Workers,
) -> tuple[list[Outcome], list[Row]]:
    """Rows are for each event's `limits` that are still near, and for the worst that it breaks now."""
    tasks = batches(solved_together(events), max(2, _BATCH // flow.model.size))
    shared = _Shared(flow, emergency, limits)
    pairs = [pair for batch in workers.map(_batch, shared, tasks, releases_gil=True) for pair in batch]
    return [outcome for outcome, _ in pairs], [row for _, rows in pairs for row in rows]
