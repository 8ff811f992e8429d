"""The set points at which steady flow is a given optimum."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import FORWARD, REVERSE, SHUT, SetPoints
from gasflow.optimal.optimum import Optimum
from gasgrid_base.arrays import Bools, Ints

_IDLE_FLOW = 1e-6
_STANDBY = 0.99**2  # an idle regulator opens once its outlet has fallen by one per cent


def set_points_of(circuit: Circuit, found: Optimum, given: SetPoints) -> SetPoints:
    edges, state, live = circuit.edges, found.state, found.instance.live
    direction, pressure = found.choice.direction.copy(), np.nan_to_num(state.pressure, nan=1.0)
    reverse = circuit.is_compressor & (direction == REVERSE)
    inlet, outlet = (
        pressure[np.where(reverse, edges.head, edges.tail)],
        pressure[np.where(reverse, edges.tail, edges.head)],
    )
    delivered = outlet + edges.laminar * np.abs(state.flow)
    supply_pressure = np.where(np.isnan(given.supply_pressure), np.nan, state.pressure[circuit.supply_at])

    flowing = np.abs(state.flow) > _IDLE_FLOW
    boosting = circuit.is_compressor & found.instance.active & (state.ratio > 1 + 1e-6)
    throttling = circuit.is_regulator & live[edges.tail] & live[edges.head] & (direction != REVERSE)
    optional = (throttling | boosting) & ~flowing & found.instance.active
    held = circuit.supply_at[~np.isnan(supply_pressure)]
    in_use, holding = _anchor(circuit, held, found.instance.active & ~optional, optional, throttling)
    boosting &= in_use
    standby = throttling & ~in_use

    # What the optimum keeps shut stays a check valve if the pressures shut it, and is isolated if they would open it.
    would_open = (
        np.where(outlet > inlet + 1e-7, edges.bypass, ~circuit.is_regulator) & live[edges.tail] & live[edges.head]
    )
    isolated = ~in_use & (edges.one_way & would_open | ~edges.one_way & (direction == SHUT))
    by_ratio = throttling & in_use & ~holding
    return SetPoints(
        direction=np.select([isolated, boosting], [SHUT, direction], FORWARD),
        gain=np.select([boosting, by_ratio], [np.maximum(delivered / inlet, 1), np.minimum(delivered / inlet, 1)], 1.0),
        outlet=np.select([holding, standby], [delivered, _STANDBY * outlet], np.inf),
        supply_pressure=supply_pressure,
        supply_flow=state.supply,
        served=state.served,
    )


def _anchor(circuit: Circuit, held: Ints, in_use: Bools, optional: Bools, throttling: Bools) -> tuple[Bools, Bools]:
    """Which edges to use, and which regulators can hold their outlet pressure, so that every pressure is determined.

    A surplus of gas must be able to travel from anywhere to a supply that holds pressure. At the outlet of a holding
    regulator it can only go back through that regulator. Where that leads nowhere, as behind supplies that hold their
    flow, the regulator holds its ratio instead. An `optional` edge is idle, and used only if it alone sets a pressure.
    """
    tail, head = circuit.edges.tail, circuit.edges.head
    in_use, holding = in_use.copy(), throttling & in_use
    anchored = np.isin(np.arange(circuit.size), held)
    while True:
        pinned = np.isin(np.arange(circuit.size), head[holding])
        plain = in_use & ~holding
        zone = circuit.parts(plain & ~pinned[tail] & ~pinned[head])
        anchored = np.isin(zone, zone[anchored])
        beside = np.zeros(circuit.size, bool)
        beside[np.r_[head[plain & anchored[tail]], tail[plain & anchored[head]]]] = True
        reached = beside & ~pinned
        reached[head[holding & anchored[tail]]] = True
        blocked = holding & ~anchored[tail] & (beside | anchored)[head]
        spare = optional & ~in_use & (anchored[tail] != anchored[head])
        if (reached & ~anchored).any():
            anchored |= reached
        elif blocked.any():
            holding[np.argmax(blocked)] = False
        elif spare.any():
            # An edge that can feed the place sets its pressure; one that only drains it merely bounds it.
            feeding = spare & anchored[tail]
            e = np.argmax(feeding if feeding.any() else spare)
            in_use[e], holding[e] = True, throttling[e] and anchored[tail[e]]
        else:
            return in_use, holding
