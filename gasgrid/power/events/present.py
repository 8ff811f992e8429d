"""The fuel that plants lack already. It comes out of the base case, and every event is judged on top."""

from dataclasses import replace

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid.power.events.gas_scenarios import gas_event
from gasgrid.power.events.ties import Ties
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.situation import STALL_MW
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.units import ZERO_UNLESS_RUNNING
from gasgrid_base.arrays import Floats

NOW = "gas:now"


def present_loss(ties: Ties, impact: Impact) -> Event | None:
    return gas_event(NOW, ties, impact.lacking_fuel(), {}) if impact.lacking_fuel() else None


def with_fuel_left(model: Model, loss: Event, output: Floats) -> Model:
    """A unit keeps its share of its `output`, or of its maximum if it is idle. Below its minimum it stops."""
    units, share = model.units, np.zeros(len(output))
    share[list(loss.lost)] = list(loss.lost.values())
    most = np.minimum(units.p_max, (1 - share) * np.where(output > 0, output, units.p_max))
    p_max = np.where(share > 0, most, units.p_max)
    runs = (share == 0) | ((share < 1) & (p_max >= units.p_stable - STALL_MW / model.base_mva))
    limited = replace(units, p=units.p * (1 - share), p_min=np.minimum(units.p_min, p_max), p_max=p_max)
    left = np.divide(p_max, units.p_max, out=np.ones(len(output)), where=units.p_max > 0)
    limited = replace(limited, participation=units.participation * left)
    stopped = {name: getattr(limited, name) * runs for name in (*ZERO_UNLESS_RUNNING, "running")}
    return replace(model, units=replace(limited, **stopped), holds_angle=model.holds_angle & runs)
