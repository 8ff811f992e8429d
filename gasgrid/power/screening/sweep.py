"""Screening many events, in batches."""

import time
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import Emergency, Outcome, judge
from gasgrid.power.screening.redispatch import redispatched
from gasgrid_base.workers import Progress, Workers, batches, no_progress

_BATCH = 60_000  # buses times events


def batch_size(model: Model) -> int:
    return max(4, _BATCH // model.size)


def solved_together(events: Sequence[Event]) -> list[list[Event]]:
    """The steps of a slow loss share one re-dispatch. Any other event stands alone."""
    groups: dict[object, list[Event]] = {}
    for number, event in enumerate(events):
        groups.setdefault(event.recourse or number, []).append(event)
    return list(groups.values())


def _screen_batch(shared: tuple[PowerFlow, Emergency, float], groups: Iterable[list[Event]]) -> list[Outcome]:
    flow, emergency, deadline = shared
    found = (
        redispatched(flow, steps, emergency)
        if steps[0].recourse
        else [judge(flow.model, flow.after(steps[0]), emergency)]
        for steps in groups
        if time.time() < deadline
    )
    return list(chain.from_iterable(found))


def screen_events(
    flow: PowerFlow,
    events: Sequence[Event],
    emergency: Emergency,
    workers: Workers,
    deadline: float = np.inf,
    progress: Progress = no_progress,
) -> list[Outcome]:
    """The outcome of each event that is reached before the deadline, which is in seconds since the epoch."""
    outcomes: list[Outcome] = []
    tasks = batches(solved_together(events), batch_size(flow.model))
    for batch in workers.map(_screen_batch, (flow, emergency, deadline), tasks, releases_gil=True):
        outcomes += batch
        progress("AC screening", len(outcomes), len(events))
    return outcomes
