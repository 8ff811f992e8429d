"""One implicit Euler step: the steady solver's equations, with the gas that each junction stores. Compiled."""

from typing import NamedTuple

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.edge_states import FREE, Controls, Iterate, switch
from gasflow.steady.newton import MIN_Z, linearise, move_flows
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern, solve_in_place

_TOLERANCE = 1e-11
_BALANCE_TOLERANCE = 1e-9
_EAGER_SWITCHES = 8
_MAX_ITERATIONS = 200


class Vessels(NamedTuple):
    """Per junction, but for the atmosphere's squared pressure."""

    capacity: Floats
    opening: Floats  # flow to the atmosphere for each unit of pressure
    atmosphere: float


@compiled
def linepack(edges: Edges, vessels: Vessels, squared: Floats) -> Floats:
    pressure = np.sqrt(squared)
    held: Floats = vessels.capacity * pressure / np.maximum(1 + edges.gas_z_slope * pressure, MIN_Z)
    return held


@compiled
def advance(
    edges: Edges,
    pattern: Pattern,
    controls: Controls,
    vessels: Vessels,
    now: Iterate,
    days: float,
    least_flow: float,
    totals: Floats,
) -> bool:
    """Move `now` on by so long. `totals` gets the flows at its end: into the network, burnt, and leaked."""
    nodes, count = len(now.pressure), len(now.flow)
    values, change, surplus, step = np.empty(pattern.slots), np.empty(nodes), np.empty(nodes), np.empty((count, 3))
    before, switches = linepack(edges, vessels, now.pressure), 0
    for iteration in range(_MAX_ITERATIONS):
        worst = linearise(edges, pattern, controls, now, least_flow * (iteration == 0), values, surplus, change, step)
        held, imbalance = linepack(edges, vessels, now.pressure), 0.0
        totals[0], totals[1], totals[2] = controls.injection.sum(), controls.injection.sum() - surplus.sum(), 0.0
        for node in range(nodes):
            if now.junction[node] != FREE:
                totals[0] -= surplus[node]
                values[node], change[node] = 1.0, 0.0
                continue
            squared = now.pressure[node]
            pressure = np.sqrt(squared)
            z = max(1 + edges.gas_z_slope * pressure, MIN_Z)
            values[node] += held[node] / (2 * squared * (z if z > MIN_Z else 1.0) * days)
            # Nothing can be drawn from an empty pipe, so an offtake fades away below atmospheric pressure.
            unmet = 0.0
            if squared < vessels.atmosphere and controls.injection[node] < 0:
                unmet = -controls.injection[node] * (1 - squared / vessels.atmosphere)
                values[node] -= controls.injection[node] / vessels.atmosphere
            leak = vessels.opening[node] * (squared - vessels.atmosphere) / pressure
            if leak > 0:
                values[node] += vessels.opening[node] * (1 + vessels.atmosphere / squared) / (2 * pressure)
                totals[2] += leak
            totals[0] += unmet
            missing = surplus[node] + unmet - max(leak, 0.0) - (held[node] - before[node]) / days
            change[node] += missing
            imbalance = max(imbalance, abs(missing) / (1 + 1e-5 * held[node] / days))
        settled = worst < _TOLERANCE and imbalance < _BALANCE_TOLERANCE
        if not settled:
            solve_in_place(pattern, values, change)
            if not np.isfinite(change.sum()):
                return False
            move_flows(edges, now, step, change)
            now.pressure[:] = np.maximum(now.pressure + change, 0.1 * now.pressure)
        if settled or switches < _EAGER_SWITCHES:
            calls = switch(edges, controls, now, settled, -1 if switches < 2 * _EAGER_SWITCHES else count)
            if calls and switches >= 2 * _EAGER_SWITCHES:
                switch(edges, controls, now, settled, (switches * 7919 // 5) % calls)
            switches += calls > 0
            if settled and not calls:
                return True
    return False
