"""The optimal gas flow's rows, with their slopes and curvature. Compiled.

A row is a sum of linear entries and of terms. A term is a function of one edge's four variables.
"""

from typing import NamedTuple

import numpy as np

from gasflow.network import physics
from gasflow.network.circuit import RAMP, SMOOTHING, Edges
from gasgrid_base.arrays import Floats, Ints, compiled

LAW, POWER, INLET_EROSION, OUTLET_EROSION, DIRECTION = range(5)
INLET, OUTLET, FLOW, LOG_RATIO = range(4)

Slopes = tuple[float, float, float, float]


class Rows(NamedTuple):
    edges: Edges
    erosion: Floats  # per edge
    sense: Floats  # per edge: 1 or -1 for the way that a compressor works, and 0 for any other edge
    variables: Ints  # per edge, the places of its four; the flow's stands in for a ratio that it does not have
    scale: Floats  # per variable
    kind: Ints  # per term
    edge: Ints
    weight: Floats
    constant: Floats  # per row
    linear: Floats  # per linear entry
    row: Ints  # per entry of the Jacobian: four for each term, and then the linear ones
    column: Ints


@compiled
def _law(edges: Edges, e: int, inlet: float, outlet: float, flow: float, gain: float) -> tuple[float, Slopes, float]:
    """Its value, its slopes, and its curvature in the flow."""
    drop, slope = physics.friction_drop(flow, edges.laminar[e], edges.resistance[e], edges.exponent[e], SMOOTHING)
    bend = (edges.exponent[e] - 1) * (slope - edges.laminar[e]) * flow / (flow * flow + SMOOTHING * SMOOTHING)
    p1, p2 = np.sqrt(inlet), np.sqrt(outlet)
    loss = 0.0
    if edges.fixed_loss[e]:
        loss, loss_slope = physics.fixed_drop(flow, edges.fixed_loss[e], RAMP)
        drop += loss * (p1 + p2)
        slope += loss_slope * (p1 + p2)
        bend -= 3 * loss_slope * (p1 + p2) * flow / (flow * flow + RAMP * RAMP)
    mean, mean_by_inlet, mean_by_outlet = physics.mean_pressure(p1, p2)
    z = 1 + edges.z_slope[e] * mean
    law, by_inlet, by_outlet, by_drop, by_z = physics.pipe_balance(gain * inlet, outlet, drop, z, edges.climb[e])
    slopes = (
        by_inlet * gain + by_z * edges.z_slope[e] * mean_by_inlet + by_drop * loss / (2 * p1),
        by_outlet + by_z * edges.z_slope[e] * mean_by_outlet + by_drop * loss / (2 * p2),
        by_drop * slope,
        2 * by_inlet * gain * inlet,
    )
    return law, slopes, by_drop * bend


@compiled
def evaluate(rows: Rows, x: Floats, duals: Floats, values: Floats, jacobian: Floats, curvature: Floats) -> None:
    """Fill in the rows' values, their Jacobian, and the main part of the diagonal of the Lagrangian's Hessian."""
    edges, scale, variables = rows.edges, rows.scale, rows.variables
    for r in range(len(values)):
        values[r] = rows.constant[r]
    for k in range(len(rows.linear)):
        entry = 4 * len(rows.kind) + k
        jacobian[entry] = rows.linear[k]
        values[rows.row[entry]] += rows.linear[k] * x[rows.column[entry]]
    for i in range(len(curvature)):
        curvature[i] = 0.0
    for t in range(len(rows.kind)):
        kind, e, row, weight = rows.kind[t], rows.edge[t], rows.row[4 * t], rows.weight[t]
        inlet_scale, outlet_scale = scale[variables[e, INLET]], scale[variables[e, OUTLET]]
        inlet, outlet = x[variables[e, INLET]] * inlet_scale, x[variables[e, OUTLET]] * outlet_scale
        flow, sense = x[variables[e, FLOW]], rows.sense[e]
        machine = abs(sense)
        log_ratio = machine * x[variables[e, LOG_RATIO]]
        dual = weight * duals[row]
        by_ratio = flow_bend = ratio_bend = 0.0
        if kind == POWER:
            suction = np.sqrt(inlet if sense > 0 else outlet)
            z, exponent = 1 + edges.gas_z_slope * suction, edges.work_exponent
            work = physics.compression_work(edges.work[e], exponent, z, sense * log_ratio)
            work_slope = exponent * (work + edges.work[e] * z)
            value, by_flow, by_ratio = sense * flow * work, sense * work, flow * work_slope
            by_suction = value / z * edges.gas_z_slope / (2 * suction)
            by_inlet, by_outlet = (by_suction, 0.0) if sense > 0 else (0.0, by_suction)
            ratio_bend = by_ratio * sense * exponent
        elif kind in (INLET_EROSION, OUTLET_EROSION):
            at_inlet = kind == INLET_EROSION
            squared, end_scale = (inlet, inlet_scale) if at_inlet else (outlet, outlet_scale)
            pressure, per_flow = np.sqrt(squared), 1 / (rows.erosion[e] * rows.erosion[e])
            speed, z = flow * flow * per_flow, 1 + edges.gas_z_slope * pressure
            value, by_flow = speed * z - pressure, 2 * flow * per_flow * z
            by_end = (speed * edges.gas_z_slope - 1) / (2 * pressure)
            by_inlet, by_outlet = (by_end, 0.0) if at_inlet else (0.0, by_end)
            flow_bend = 2 * per_flow * z
            curvature[variables[e, INLET if at_inlet else OUTLET]] -= dual * by_end / (2 * squared) * end_scale**2
        else:
            gain = np.exp(2 * log_ratio) if machine else 1.0
            value, (by_inlet, by_outlet, by_flow, by_ratio), flow_bend = _law(edges, e, inlet, outlet, flow, gain)
            by_ratio *= machine
            ratio_bend = 2 * by_ratio
            if kind == DIRECTION:
                push = value + log_ratio
                flow_bend, ratio_bend = flow * flow_bend + 2 * by_flow, flow * ratio_bend
                value, by_flow = flow * push, push + flow * by_flow
                by_inlet, by_outlet, by_ratio = flow * by_inlet, flow * by_outlet, flow * (by_ratio + machine)
        values[row] += weight * value
        curvature[variables[e, FLOW]] += dual * flow_bend
        curvature[variables[e, LOG_RATIO]] += dual * ratio_bend
        jacobian[4 * t + INLET] = weight * by_inlet * inlet_scale
        jacobian[4 * t + OUTLET] = weight * by_outlet * outlet_scale
        jacobian[4 * t + FLOW] = weight * by_flow
        jacobian[4 * t + LOG_RATIO] = weight * by_ratio
