"""How much load would have to go, straight after an event, to clear what the dispatch cannot."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.screening.limits import TOLERANCE, Emergency, judge
from gasgrid.power.screening.rows import MonitoredLimit, controls_of, make_rows
from gasgrid_base.arrays import Floats

_ROUNDS = 12
_LIMITS_PER_ROUND = 12


def load_to_shed(flow: PowerFlow, events: Sequence[Event], emergency: Emergency, deadline: float) -> dict[str, float]:
    """In per unit, for each event that shedding is shown to clear in AC. Loads keep their power factor."""
    dc = DcFactors(flow.model) if events else None
    found = {e.id: _shed(flow, e, emergency, dc) for e in events if dc and time.time() < deadline}
    return {event: shed for event, shed in found.items() if shed is not None}


def _shed(flow: PowerFlow, event: Event, emergency: Emergency, dc: DcFactors) -> float | None:
    buses = np.flatnonzero(flow.model.load.real > 0)
    load, share, controls = flow.model.load[buses], np.zeros(len(buses)), controls_of(flow)
    slopes: list[Floats] = []
    bounds: list[float] = []
    for _ in range(_ROUNDS if len(buses) else 0):
        extra = dict(event.extra_load)
        for k in np.flatnonzero(share):
            extra[int(buses[k])] = extra.get(int(buses[k]), 0) - share[k] * load[k]
        state = flow.after(replace(event, extra_load=extra))
        if not (breaches := judge(flow.model, state, emergency).breaches):
            return float(share @ load.real)
        limits = [MonitoredLimit(event.id, breach.quantity, breach.element) for breach in breaches[:_LIMITS_PER_ROUND]]
        for row in make_rows(flow, state, emergency, limits, controls, dc):
            slopes.append(-(row.by_load[buses] * load.conj()).real)
            bounds.append(float(slopes[-1] @ share) - row.excess - 2 * TOLERANCE)
        if (
            not bounds
            or not np.isfinite(bounds).all()
            or not (answer := scipy.optimize.linprog(load.real, np.array(slopes), bounds, bounds=(0, 1))).success
        ):
            return None
        share = answer.x
    return None
