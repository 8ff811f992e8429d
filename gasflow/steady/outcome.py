"""What a settled iterate means for the network. Compiled."""

from typing import NamedTuple

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.compression import at_suction, duty
from gasflow.steady.states import (
    AT_FLOW,
    AT_INLET,
    AT_LEAST_RATIO,
    AT_POWER,
    AT_REVERSE_FLOW,
    CLOSED,
    DEAD,
    DRAINED,
    FLOW_MARGIN,
    FULLY,
    PARTLY,
    Controls,
    Iterate,
)
from gasflow.steady.zones import zones
from gasgrid_base.arrays import Bools, Floats, Ints, compiled


class Outcomes(NamedTuple):
    """A row for each of several solutions."""

    solved: Bools
    pressure: Floats  # squared
    flow: Floats
    ratio: Floats
    power: Floats
    at_limit: Bools
    supply: Floats


class SupplyShares(NamedTuple):
    """A supply gives its `base`, and a `share` of two steps: the one where it backs off, and the one that it holds."""

    base: Floats
    step_of: Ints
    share: Floats


@compiled
def _mark_drained(edges: Edges, now: Iterate, pressure: Floats) -> None:
    """A drained zone has collapsed if a station at its limit still feeds it, and otherwise it is cut off."""
    zone = zones(edges, now, two_way_only=False)
    drained, fed = np.zeros(len(zone), np.bool_), np.zeros(len(zone), np.bool_)
    for node in range(len(zone)):
        drained[zone[node]] |= now.junction[node] == DRAINED
    for e in range(len(now.flow)):
        a, b = zone[edges.tail[e]], zone[edges.head[e]]
        if a != b and abs(now.flow[e]) > FLOW_MARGIN:
            fed[a] = fed[b] = True
    for node in range(len(zone)):
        if drained[zone[node]]:
            pressure[node] = min(pressure[node], -1.0) if fed[zone[node]] else np.nan


@compiled
def _pressures(edges: Edges, now: Iterate, pressure: Floats) -> None:
    any_drained = False
    for node in range(len(pressure)):
        any_drained |= now.junction[node] == DRAINED
        pressure[node] = np.nan if now.junction[node] == DEAD else now.pressure[node]
    if any_drained:
        _mark_drained(edges, now, pressure)


@compiled
def record(
    edges: Edges, controls: Controls, shares: SupplyShares, now: Iterate, surplus: Floats, found: Outcomes, row: int
) -> None:
    """Write a settled iterate into a row of `found`."""
    pressure, flow, ratio, power = found.pressure[row], found.flow[row], found.ratio[row], found.power[row]
    at_limit, supply = found.at_limit[row], found.supply[row]
    _pressures(edges, now, pressure)
    for e in range(len(flow)):
        inlet, outlet, state = pressure[edges.tail[e]], pressure[edges.head[e]], now.edge[e]
        flow[e] = 0.0 if np.isnan(inlet + outlet) else now.flow[e]
        ratio[e], power[e], at_limit[e] = 1.0, 0.0, False
        if not edges.one_way[e] or np.isnan(inlet) or state < CLOSED:
            continue
        setting = controls.settings[e]
        stopped = state in (CLOSED, AT_LEAST_RATIO) and inlet < setting.least_inlet
        at_limit[e] = stopped or state in (AT_POWER, AT_INLET, AT_FLOW, AT_REVERSE_FLOW)
        if edges.work[e] > 0 and state != CLOSED and not np.isnan(outlet):
            work = at_suction(edges.work[e], edges.gas_z_slope, inlet)
            gain, drawn, _ = duty(setting, state, work, edges.work_exponent, inlet, outlet, flow[e])
            # With no pressure at its inlet a motor trips. A turbine's fuel is still drawn, like any other demand.
            ratio[e] = np.sqrt(gain) if inlet > 0 else 1.0
            power[e] = drawn if inlet > 0 or edges.fuel[e] > 0 else 0.0
    for s in range(len(supply)):
        supply[s] = shares.base[s]
        for side in range(2):
            k = shares.step_of[side, s]
            step = controls.steps[k]
            given = step.flow if now.step[k] == FULLY else -surplus[step.junction] if now.step[k] == PARTLY else 0.0
            supply[s] += shares.share[side, s] * given
        if np.isnan(pressure[controls.steps[shares.step_of[0, s]].junction]):
            supply[s] = 0.0
