"""The outputs that an event's orders give units and DC links."""

import numpy as np

from gasgrid.power.flow.event import Event
from gasgrid.power.grid.units import Units
from gasgrid_base.arrays import Floats

_NOTHING = 1e-12


def ordered_output(units: Units, p: Floats, event: Event) -> Floats:
    """Per unit, from these outputs. An order is carried out even beyond a limit, which is then a violation."""
    output = p.copy()
    for order in event.orders:
        chosen = list(order.units)
        if not units.generates[chosen].all():
            output[chosen] = order.kept * output[chosen] + order.added / len(chosen)
            continue
        if order.kept:
            output[chosen] *= order.kept
        change = order.added if order.kept else order.added - output[chosen].sum()
        output[chosen] += _shared(change, output[chosen], units.p_stable[chosen], units.p_max[chosen])
    return output


def _shared(change: float, p: Floats, p_min: Floats, p_max: Floats) -> Floats:
    """By the room that each unit has. Beyond that, a rise goes by capacity, and a fall goes on down to zero.

    Units that can pump take what is left of a fall.
    """
    room = np.maximum(p_max - p if change > 0 else p - p_min, 0)
    within = room * min(abs(change) / max(room.sum(), _NOTHING), 1)
    rest = abs(change) - within.sum()
    if change > 0:
        size = np.maximum(p_max, _NOTHING)
        return np.asarray(within + rest * size / size.sum())
    left = np.maximum(p - within, 0)
    to_zero, pumps = left * min(rest / max(left.sum(), _NOTHING), 1), p_min < 0
    return np.asarray(-within - to_zero - (rest - to_zero.sum()) * pumps / max(pumps.sum(), 1))


def order_limits(units: Units) -> tuple[Floats, Floats]:
    """Per unit, the outputs that it can be ordered to. A DC link and a store can always be run down to nothing."""
    return np.where(units.generates, units.p_stable, np.minimum(units.p_min, 0)), np.maximum(units.p_max, 0)
