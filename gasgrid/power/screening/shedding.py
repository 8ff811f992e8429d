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


class _LeastShedding:
    """The linear program in each load's share that is shed. It keeps its basis as rows are added."""

    def __init__(self, load: Floats) -> None:
        import highspy  # a secure result does not wait for it

        self._highs, self._optimal = highspy.Highs(), highspy.HighsModelStatus.kOptimal
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")  # it finds nothing in a few dense rows, and is slow to
        self._highs.addVars(len(load), np.zeros(len(load)), np.ones(len(load)))
        self._highs.changeColsCost(len(load), np.arange(len(load), dtype=np.int32), load)

    def solve_with(self, slopes: Floats, upper: Floats) -> Floats | None:
        """With these further rows, `slopes @ share <= upper`. None if no share meets all."""
        if not (np.isfinite(slopes).all() and np.isfinite(upper).all()):
            return None
        rows = scipy.sparse.csr_array(slopes)
        self._highs.addRows(
            len(upper), np.full(len(upper), -np.inf), upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )
        self._highs.run()
        return np.array(self._highs.getSolution().col_value) if self._highs.getModelStatus() == self._optimal else None


def _shed(flow: PowerFlow, event: Event, emergency: Emergency, dc: DcFactors) -> float | None:
    buses = np.flatnonzero(flow.model.load.real > 0)
    load, share, controls = flow.model.load[buses], np.zeros(len(buses)), controls_of(flow)
    program, relieved = _LeastShedding(load.real.copy()), event
    for _ in range(_ROUNDS if len(buses) else 0):
        state = flow.after(relieved)
        if not (breaches := judge(flow.model, state, emergency).breaches):
            return float(share @ load.real)
        limits = [MonitoredLimit(event.id, breach.quantity, breach.element) for breach in breaches[:_LIMITS_PER_ROUND]]
        if not (rows := make_rows(flow, state, emergency, limits, controls, dc)):
            return None
        slopes = np.array([-(row.by_load[buses] * load.conj()).real for row in rows])
        upper = slopes @ share - [row.excess + 2 * TOLERANCE for row in rows]
        if (found := program.solve_with(slopes, upper)) is None:
            return None
        share, extra = found, dict(event.extra_load)
        for k in np.flatnonzero(share):
            extra[int(buses[k])] = extra.get(int(buses[k]), 0) - share[k] * load[k]
        relieved = replace(event, extra_load=extra)
    return None
