"""One implicit Euler step: the steady solver's equations, with the gas that each junction stores. Compiled.

As in steady flow, demand is still drawn where the pressure has gone. Letting it fade would keep a plant running on the
gas that homes no longer get, so an empty junction owes that gas, and its squared pressure goes below zero.
"""

from typing import NamedTuple

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.compression import MIN_Z
from gasflow.steady.equations import STEP_ROWS, linearise, move_flows
from gasflow.steady.states import DEAD, FREE, Controls, Iterate
from gasflow.steady.switching import ALL, BYPASSES, LIMITS, NONE, fill_injection, in_turn, switch_edges, switch_supplies
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern, solve_in_place

_TOLERANCE = 1e-11
_BALANCE_TOLERANCE = 1e-9
_EAGER_SWITCHES = 8
_MAX_ITERATIONS = 400


class Vessels(NamedTuple):
    """Per junction, but for the atmosphere's squared pressure."""

    capacity: Floats
    opening: Floats  # flow to the atmosphere for each unit of pressure
    overdraft: Floats  # the gas owed for each unit of squared pressure below the atmosphere's
    atmosphere: float


@compiled
def _packed(vessels: Vessels, z_slope: float, node: int, squared: float) -> float:
    pressure = np.sqrt(max(squared, vessels.atmosphere))
    return float(vessels.capacity[node] * pressure / max(1 + z_slope * pressure, MIN_Z))


@compiled
def _owed(vessels: Vessels, node: int, squared: float) -> float:
    return float(vessels.overdraft[node] * max(vessels.atmosphere - squared, 0.0))


@compiled
def linepack(vessels: Vessels, z_slope: float, squared: Floats) -> float:
    """Of the whole network."""
    total = 0.0
    for node in range(len(squared)):
        total += _packed(vessels, z_slope, node, squared[node])
    return total


@compiled
def _total(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@compiled
def _move_pressures(vessels: Vessels, now: Iterate, change: Floats) -> None:
    """The stored gas has a kink at the atmosphere's pressure, which Newton's method would hop across."""
    for node in range(len(change)):
        before = now.pressure[node]
        after = before + change[node]
        if before > vessels.atmosphere:
            after = max(after, 0.1 * before, vessels.atmosphere)
        elif before < vessels.atmosphere:
            after = min(after, vessels.atmosphere)
        now.pressure[node] = after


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
    values, change, surplus, step = (
        np.empty(pattern.slots),
        np.empty(nodes),
        np.empty(nodes),
        np.empty((STEP_ROWS, count)),
    )
    before, owed_before = np.empty(nodes), 0.0  # a junction's linepack less what it owes, and what all owe
    for node in range(nodes):
        owed = _owed(vessels, node, now.pressure[node])
        before[node] = _packed(vessels, edges.gas_z_slope, node, now.pressure[node]) - owed
        owed_before += owed
    injection, switches = np.empty(nodes), 0
    for iteration in range(_MAX_ITERATIONS):
        worst = linearise(edges, pattern, controls, now, least_flow * (iteration == 0), values, surplus, change, step)
        fill_injection(controls, now, injection)
        injected, imbalance, owed_now = _total(injection), 0.0, 0.0
        totals[0], totals[1], totals[2] = injected, injected - _total(surplus), 0.0
        for node in range(nodes):
            squared, leak = now.pressure[node], 0.0
            owed = _owed(vessels, node, squared)
            held = _packed(vessels, edges.gas_z_slope, node, squared) - owed
            owed_now += owed
            if squared >= vessels.atmosphere:
                pressure = np.sqrt(squared)
                z = max(1 + edges.gas_z_slope * pressure, MIN_Z)
                values[node] += held / (2 * squared * (z if z > MIN_Z else 1.0) * days)
                leak = vessels.opening[node] * (squared - vessels.atmosphere) / pressure
                values[node] += vessels.opening[node] * (1 + vessels.atmosphere / squared) / (2 * pressure)
            else:
                values[node] += vessels.overdraft[node] / days
            if now.junction[node] != DEAD:
                surplus[node] -= leak + (held - before[node]) / days
                totals[2] += leak
            if now.junction[node] == FREE:
                change[node] += surplus[node]
                imbalance = max(imbalance, abs(surplus[node]) / (1 + 1e-5 * abs(held) / days))
            else:
                totals[0] -= surplus[node]
                values[node], change[node] = 1.0, 0.0
        settled = worst < _TOLERANCE and imbalance < _BALANCE_TOLERANCE
        if not settled:
            solve_in_place(pattern, values, change)
            if not np.isfinite(_total(change)):
                return False
            move_flows(edges, now, step, change)
            _move_pressures(vessels, now, change)
        if settled or switches < _EAGER_SWITCHES:
            scope = BYPASSES if settled else LIMITS
            only = ALL if switches < 2 * _EAGER_SWITCHES else NONE
            calls = switch_edges(edges, controls, now, scope, only)
            if calls and only == NONE:
                switch_edges(edges, controls, now, scope, in_turn(switches, calls))
            elif settled and not calls:
                calls = switch_supplies(controls, now, surplus, only)
                if calls and only == NONE:
                    switch_supplies(controls, now, surplus, in_turn(switches, calls))
            switches += calls > 0
            if settled and not calls:
                # What was drawn from an empty junction did not come out of the linepack.
                totals[0] += (owed_now - owed_before) / days
                return True
    return False
