"""The set points at which steady flow is a given optimum."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import FORWARD, REVERSE, SHUT, SetPoints
from gasflow.optimal.optimum import Optimum
from gasgrid_base.arrays import Bools, Ints

_IDLE_FLOW = 1e-6
_BEYOND = 1 - 1e-4
_INSIDE = 1 - 1e-7  # so that a station which the optimum has on a limit starts just inside it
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
    held = ~np.isnan(supply_pressure)
    # One that is shut in stands by, and opens once the line has fallen to the pressure that it can give.
    for s in found.choice.supply_off:
        highest = circuit.supplies[s].max_pressure_kpa or circuit.supplies[s].pressure_kpa or np.inf
        supply_pressure[s] = np.minimum(supply_pressure[s], (highest / circuit.pressure_unit) ** 2)
        held[s] = False

    flowing = np.abs(state.flow) > _IDLE_FLOW
    boosting = circuit.is_compressor & found.instance.active & (state.ratio > 1 + 1e-6)
    on_discharge = circuit.is_compressor & np.isfinite(given.outlet) & found.instance.active & flowing
    on_discharge &= (direction == given.direction) & ((direction == FORWARD) | boosting)
    throttling = circuit.is_regulator & live[edges.tail] & live[edges.head] & (direction != REVERSE)
    optional = (throttling | boosting) & ~flowing & found.instance.active
    in_use, holding = _anchor(
        circuit,
        circuit.supply_at[held],
        found.instance.active & ~optional,
        optional,
        throttling | on_discharge,
        reverse,
    )
    boosting &= in_use
    standby = throttling & ~in_use

    # What the optimum keeps shut stays a check valve if the pressures shut it, and is isolated if they would open it.
    would_open = (
        np.where(outlet > inlet + 1e-7, edges.bypass, ~circuit.is_regulator) & live[edges.tail] & live[edges.head]
    )
    isolated = ~in_use & (edges.one_way & would_open | ~edges.one_way & (direction == SHUT))
    by_ratio = throttling & in_use & ~holding
    gain = np.select([boosting, by_ratio], [np.maximum(delivered / inlet, 1), np.minimum(delivered / inlet, 1)], 1.0)

    # A regulator that the optimum has wide open beyond its pressure limits is standing in its bypass.
    limits = circuit.station_limits
    beyond = (pressure[limits.inlet] < limits.min_inlet * _BEYOND) | (
        pressure[limits.outlet] * _BEYOND > limits.max_outlet
    )
    passed_by = circuit.is_regulator & edges.bypass & flowing & beyond & (delivered > inlet * _BEYOND**2)
    # The optimum keeps the limits outside a station's piping, whose drag the limits at the machine leave out.
    working = flowing & ~beyond & ~reverse
    return SetPoints(
        direction=np.select([isolated, boosting], [SHUT, direction], FORWARD),
        gain=np.select([passed_by, holding & on_discharge], [1.0, given.gain], gain),
        least_gain=np.minimum(given.least_gain, np.where(holding & on_discharge, np.maximum(gain, 1), 1)),
        outlet=np.select([passed_by, holding, standby], [np.inf, delivered, _STANDBY * outlet], np.inf),
        max_outlet=np.select(
            [boosting & reverse, working],
            [np.inf, np.maximum(limits.max_discharge, delivered / _INSIDE)],
            limits.max_discharge,
        ),
        least_inlet=np.select(
            [boosting & reverse, working],
            [-np.inf, np.minimum(limits.min_suction, inlet * _INSIDE)],
            limits.min_suction,
        ),
        power=state.power,
        supply_pressure=supply_pressure,
        supply_flow=state.supply,
        least_supply=np.minimum(given.least_supply, state.supply),
        served=state.served,
    )


def _anchor(
    circuit: Circuit, held: Ints, in_use: Bools, optional: Bools, throttling: Bools, reverse: Bools
) -> tuple[Bools, Bools]:
    """Which edges to use, and which regulators can hold their outlet pressure, so that every pressure is determined.

    A surplus of gas must be able to travel from anywhere to a supply that holds pressure. At the outlet of a holding
    regulator it can only go back through that regulator. Where that leads nowhere, as behind supplies that hold their
    flow, the regulator holds its ratio instead. An `optional` edge is idle, and used only if it alone sets a pressure.
    """
    edges = circuit.edges
    tail, head = np.where(reverse, [edges.head, edges.tail], [edges.tail, edges.head])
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
