"""Normal operation as linear rows: each island's balance, and the limits that are nearly met."""

from collections.abc import Set
from dataclasses import dataclass, replace

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.flow.factors import AcFactors, Response
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.state import AcState
from gasgrid.power.screening.limits import Emergency, Quantity, limits_within
from gasgrid.power.screening.rows import MonitoredLimit, Row, controls_of, make_rows
from gasgrid_base.arrays import Floats

_OF_THE_NETWORK = ("loading_percent", "min_vm_pu", "max_vm_pu", "angle_degree", "interface_mw")


@dataclass(frozen=True)
class NormalRows:
    balances: list[Row]  # per island, an equality in per unit
    reactive: list[Row]  # by bus, in per unit
    limits: list[Row]


def _released(state: AcState) -> AcState:
    """As if each unit that is just at a reactive limit still held its voltage. Its own row then keeps it there."""
    group, at_limit = state.situation.group, state.now.at_limit
    others_hold = np.isin(group, group[(group >= 0) & (at_limit == 0)])
    return replace(state, now=state.now._replace(at_limit=at_limit * others_hold))


def _row(flow: PowerFlow, quantity: Quantity, element: int, excess: float, response: Response, centre: Floats) -> Row:
    at, way = flow.model.network.unit_bus, -1 if quantity == "min_q_mvar" else 1
    slope = np.concatenate([response.by_p[at], response.by_q[at] * ~flow.model.units.regulates, response.by_set_point])
    by_load = np.asarray(-way * (response.by_p + 1j * response.by_q), complex)
    return Row(MonitoredLimit(NORMAL.id, quantity, element), 0.0, excess, way * slope, centre, by_load, NORMAL)


def _reactive_near(flow: PowerFlow, state: AcState, reach: float) -> dict[MonitoredLimit, tuple[float, bool]]:
    """Each reactive limit of a bus that its own units hold: the excess over it, and whether that is near."""
    model, made = flow.model, (state.now.power + state.situation.demand).imag
    low, high = (model.by_bus(limit * model.units.regulates) for limit in flow.reactive_limits(state))
    room = reach * np.minimum(tuning.NEAR_REACTIVE_LIMIT * (high - low), tuning.NEAR_REACTIVE_LIMIT_PU)
    sides: dict[Quantity, Floats] = {"max_q_mvar": made - high, "min_q_mvar": low - made}
    return {
        MonitoredLimit(NORMAL.id, quantity, bus): (excess[bus], excess[bus] >= -room[bus])
        for bus in np.flatnonzero(state.situation.regulated & (state.situation.group < 0)).tolist()
        for quantity, excess in sides.items()
    }


def normal_rows(flow: PowerFlow, also: Set[MonitoredLimit] = frozenset(), reach: float = 1.0) -> NormalRows:
    """Of a dispatch whose set points are the voltages that it has.

    `also` are limits to take however far away they are. For a short step, a `reach` below one takes fewer of the rest.
    """
    assert flow.normal is not None
    model, state, centre = flow.model, _released(flow.normal), controls_of(flow)
    factors = AcFactors(model, state)
    balances = [_row(flow, "imbalance_mw", i, p, factors.pick_up(i), centre) for i, p in enumerate(state.now.pick_up)]
    reactive = [
        _row(flow, limit.quantity, limit.element, excess, factors.reactive_output(limit.element), centre)
        for limit, (excess, is_near) in _reactive_near(flow, state, reach).items()
        if is_near or limit in also
    ]
    near = limits_within(model, state, Emergency(), reach * tuning.NEAR_LIMIT)
    limits = {MonitoredLimit(NORMAL.id, *each) for each in near}
    limits |= {each for each in also if each.quantity in _OF_THE_NETWORK}
    return NormalRows(
        balances, reactive, make_rows(flow, state, Emergency(), sorted(limits), centre, None, reach=np.inf)
    )
