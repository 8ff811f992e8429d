"""What a settled iterate means for the network. Compiled."""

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


@compiled
def _pressures(edges: Edges, now: Iterate) -> Floats:
    """A drained zone has collapsed if a station at its limit still feeds it, and otherwise it is cut off."""
    pressure, any_drained = now.pressure.copy(), False
    for node in range(len(pressure)):
        any_drained |= now.junction[node] == DRAINED
        if now.junction[node] == DEAD:
            pressure[node] = np.nan
    if not any_drained:
        return pressure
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
    return pressure


@compiled
def outcome(
    edges: Edges, controls: Controls, now: Iterate, surplus: Floats, base: Floats, step_of: Ints, share: Floats
) -> tuple[Floats, Floats, Floats, Floats, Bools, Floats]:
    """Squared pressures; each edge's flow, ratio and power, and whether a limit holds it; and each supply's flow."""
    pressure, flow, count = _pressures(edges, now), now.flow.copy(), len(now.flow)
    ratio, power, at_limit = np.ones(count), np.zeros(count), np.zeros(count, np.bool_)
    for e in range(count):
        inlet, outlet, state = pressure[edges.tail[e]], pressure[edges.head[e]], now.edge[e]
        if np.isnan(inlet + outlet):
            flow[e] = 0.0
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
    supply = base.copy()
    for s in range(len(supply)):
        for side in range(2):
            k = step_of[side, s]
            step = controls.steps[k]
            given = step.flow if now.step[k] == FULLY else -surplus[step.junction] if now.step[k] == PARTLY else 0.0
            supply[s] += share[side, s] * given
        if np.isnan(pressure[controls.steps[step_of[0, s]].junction]):
            supply[s] = 0.0
    return pressure, flow, ratio, power, at_limit, supply
