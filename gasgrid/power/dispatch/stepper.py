"""From one dispatch to the next: a damped step along the rows, and the repairs that bring normal operation back."""

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.candidate import Candidate
from gasgrid.power.dispatch.control_step import ControlSteps, SoftRows, Step
from gasgrid.power.dispatch.engines import Optimum
from gasgrid.power.dispatch.normal_rows import NormalRows, normal_rows
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.given_set_points import judge_given
from gasgrid.power.screening.limits import Breach
from gasgrid.power.screening.rows import MonitoredLimit, Row, controls_of
from gasgrid_base.arrays import Floats

_STILL = 1e-8


def flow_at(near: PowerFlow, controls: Floats, *, limited: bool) -> PowerFlow:
    """Taps and shunts set out from where the file has them, as they will in the control room."""
    model, count = near.model, len(near.model.units.ids)
    assert near.normal is not None
    dispatch = Dispatch(controls[:count], controls[count : 2 * count], controls[2 * count :][model.remote.unit_target])
    # With the limits lifted the voltages are smooth in the set points. Units that share a bus's control keep theirs.
    alone = model.units.regulates & (model.remote.group[model.network.unit_bus] < 0)
    return PowerFlow(model, dispatch, near.normal.voltage, unlimited=None if limited else alone)


def settled(flow: PowerFlow) -> PowerFlow:
    """The same state, with the pick-up in the dispatch, and each set point at the voltage that its bus has."""
    if (state := flow.normal) is None:
        return flow
    model, units = flow.model, flow.model.units
    vm = np.where(units.holds_set_voltage, flow.dispatch.vm, state.now.vm[model.remote.unit_target])
    q = np.where(units.regulates, flow.reactive_power(state), flow.dispatch.q)
    return PowerFlow(model, Dispatch(np.clip(state.now.p, units.p_min, units.p_max), q, vm), state)


class Stepper:
    """Each control has a damping of its own, which grows when it turns back and fades while it keeps on."""

    def __init__(self, model: Model, region: TrustRegion, cost_scale: float) -> None:
        self._steps, self._ranges = ControlSteps(model, region, cost_scale), region.ranges
        self._damping, self._last = np.full(len(region.ranges), tuning.DAMPING), np.zeros(len(region.ranges))
        self._broken: set[MonitoredLimit] = set()  # in normal operation, by any step so far

    def damp(self, factor: float | Floats) -> None:
        self._damping = np.clip(self._damping * factor, tuning.LEAST_DAMPING, tuning.MOST_DAMPING)

    def step(self, start: Candidate, rows: list[Row], upper: Floats, prices: Floats) -> Candidate | None:
        """Each row's excess beyond its `upper` is priced. None if the step leads to no power flow."""
        wanted, centre = SoftRows(rows, upper, prices), controls_of(start.flow)
        normal = normal_rows(start.flow, self._broken)
        step = self._steps.step(centre, wanted, normal, self._damping)
        if step is None or (flow := self._repaired(start.flow, step.controls, wanted)) is None:
            return None
        self._learn_from(controls_of(flow) - centre)
        optimum, cost = _optimum(flow, step, rows, normal), flow.model.units.cost_per_hour(flow.dispatch.p)
        return Candidate(start.engine, optimum, [*rows, *normal.limits], flow, cost, [judge_given(flow)])

    def _learn_from(self, change: Floats) -> None:
        share = np.divide(change, self._ranges, out=np.zeros(len(change)), where=self._ranges > 0)
        along, self._last = share * self._last, share
        self.damp(np.select([along < -_STILL, along > _STILL], [tuning.TURNED_BACK, tuning.KEPT_ON], 1.0))

    def _repaired(self, flow: PowerFlow, controls: Floats, wanted: SoftRows) -> PowerFlow | None:
        """Short further steps take out what the rows of normal operation got wrong. They mind the rows that bind."""
        binding, damping = wanted.binding_at(controls), self._damping * tuning.REPAIR_DAMPING
        for _ in range(tuning.MOST_REPAIRS):
            if (flow := flow_at(flow, controls, limited=False)).normal is None:
                return None
            breaches = judge_given(flow).breaches
            self._broken |= {_limit_of(flow.model, breach) for breach in breaches}
            if all(map(_is_slight, breaches)):
                break
            normal = normal_rows(flow, reach=tuning.REPAIR_REACH)
            if (repair := self._steps.step(controls, binding, normal, damping, saves_cost=False)) is None:
                break
            controls = repair.controls
        flow = settled(flow_at(flow, controls, limited=True))
        if flow.normal and flow.model.regulators:  # where they come to rest depends on the way there
            flow = flow_at(flow, controls_of(flow), limited=True)
        return flow if flow.normal else None


def _limit_of(model: Model, breach: Breach) -> MonitoredLimit:
    """Reactive limits have their rows by bus."""
    element = model.network.unit_bus[breach.element] if breach.quantity.endswith("_mvar") else breach.element
    return MonitoredLimit(NORMAL.id, breach.quantity, int(element))


def _is_slight(breach: Breach) -> bool:
    """Reactive limits and the pick-up take it out."""
    return breach.quantity in ("min_q_mvar", "max_q_mvar", "imbalance_mw") and breach.excess < tuning.SLIGHT_MISS


def _optimum(flow: PowerFlow, step: Step, rows: list[Row], normal: NormalRows) -> Optimum:
    assert flow.normal is not None
    own, size = [*normal.balances, *normal.reactive], flow.model.size
    of_rows, of_own, of_limits = np.split(step.prices, [len(rows), len(rows) + len(own)])
    return Optimum(
        dispatch=flow.dispatch,
        voltage=flow.normal.voltage,
        shed=np.zeros(size, complex),
        extras=np.array([max(row.predicted(step.controls), 0) for row in rows]),
        bus_price=of_own @ np.array([row.by_load.real for row in own]),
        loading_price=np.zeros(len(flow.model.branch_ids)),
        voltage_price=np.zeros(size),
        row_price=np.r_[of_rows, of_limits],
        is_damped=True,
    )
