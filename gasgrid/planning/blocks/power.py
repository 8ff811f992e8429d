"""The grid in one operating state."""

import numpy as np

from gasgrid.planning.blocks.fleet import standing
from gasgrid.planning.blocks.frame import Frame
from gasgrid.planning.milp import Linear, known, stack
from gasgrid.planning.power_side import ALWAYS, PowerSide
from gasgrid_base.arrays import Floats


def availability(frame: Frame, power: PowerSide) -> Floats:
    shares, period = frame.case.plan.scenarios[frame.moment.scenario].availability, frame.moment.period
    return np.array([shares[facts.resource][period] if facts.resource else 1.0 for facts in power.facts])


def load(frame: Frame, power: PowerSide) -> Floats:
    return np.asarray(frame.case.power_demand(frame.moment) * power.model.load.real + power.model.network.shunt.real)


def output_range(frame: Frame, power: PowerSide) -> tuple[Floats, Floats]:
    """Of each unit, while it runs."""
    high = power.p_max * availability(frame, power)
    low = np.minimum(power.p_min, high)
    if frame.moment.outage and (low > 0).any():
        low = np.where(power.stranded(frame.moment.outage), np.minimum(low, 0), low)
    return low, high


def generation(frame: Frame, power: PowerSide, on: Linear) -> Linear:
    low, high = output_range(frame, power)
    output = frame.milp.variables(np.minimum(low, 0), np.maximum(high, 0))
    frame.milp.require(output >= on * low, output <= on * high)
    return output


def running_cost(frame: Frame, power: PowerSide, on: Linear, output: Linear) -> None:
    """Gas is paid for where it is bought, so a coupled unit's own curve is not used."""
    milp, units, base = frame.milp, power.model.units, power.model.base_mva
    curved = np.array([facts.cost_per_mwh is None for facts in power.facts])
    curved[[u for its, _ in power.plants.values() for u in its]] = False
    constant, linear, quadratic = frame.hours * curved * units.costs.polynomial.T
    linear += [frame.hours * base * (facts.cost_per_mwh or 0) for facts in power.facts]
    bent = np.flatnonzero(quadratic > 0)
    squares = frame.quadratic(output[bent], power.p_min[bent], power.p_max[bent], on[bent])
    stepped, which = np.unique(units.costs.segment_unit, return_inverse=True)
    steps = milp.variables(np.full(len(stepped), -np.inf), np.inf)
    milp.require(
        steps[which]
        >= on[units.costs.segment_unit] * units.costs.segment[:, 0]
        + output[units.costs.segment_unit] * units.costs.segment[:, 1]
    )
    for cost in (on * constant + output * linear, squares * quadratic[bent], steps * (frame.hours * curved[stepped])):
        milp.pay("generation", cost)


def emissions(frame: Frame, power: PowerSide, output: Linear) -> Linear:
    """In tonnes an hour."""
    plan, stage = frame.case.plan, frame.case.plan.stages[frame.moment.stage]
    tonnes = output * [power.model.base_mva * facts.co2_t_per_mwh for facts in power.facts]
    price = plan.carbon_price_per_t if stage.carbon_price_per_t is None else stage.carbon_price_per_t
    frame.milp.pay("carbon", tonnes * (frame.hours * price))
    return tonnes


def spill(frame: Frame, power: PowerSide, output: Linear) -> Linear:
    unused = standing(frame, power) * (power.p_max * availability(frame, power)) - output
    spilt = unused * [power.model.base_mva * bool(facts.resource) for facts in power.facts]
    frame.milp.pay("spill", spilt * (frame.hours * frame.case.plan.spill_price_per_mwh))
    return spilt


def fuel(frame: Frame, power: PowerSide, on: Linear, output: Linear) -> dict[str, Linear]:
    """In m3/day, by plant. A plant of several units burns its no-load fuel once."""
    burnt, base = {}, power.model.base_mva
    for name, (units, curve) in power.plants.items():
        made, most = output[units].sum(), np.maximum(power.p_max[units], 0).sum(keepdims=True)
        hourly = made * (base * curve.m3_per_mwh)
        if curve.no_load_m3_per_hour:
            frame.milp.require(made <= (lit := frame.milp.binaries(1)) * most, lit <= on[units].sum())
            hourly += lit * curve.no_load_m3_per_hour
        if curve.m3_per_mwh_squared:
            hourly += frame.quadratic(made, 0 * most, most, known(1)) * (base**2 * curve.m3_per_mwh_squared)
        burnt[name] = hourly * 24
    return burnt


def flows(frame: Frame, power: PowerSide) -> Linear:
    low, high = power.flow_range.T * power.kept(frame.moment.outage)
    flow, new = frame.milp.variables(np.minimum(low, 0), np.maximum(high, 0)), power.branch_option != ALWAYS
    there = frame.built[power.branch_option[new]]
    frame.milp.require(flow[new] >= there * low[new], flow[new] <= there * high[new])
    return flow


def disjunctive_dc_flow(frame: Frame, power: PowerSide, flow: Linear) -> None:
    """A branch that is not built does not tie the angles at its ends."""
    net, new, outage = power.model.network, power.branch_option != ALWAYS, frame.moment.outage
    swing = np.where(np.isin(np.arange(power.model.size), net.reference), 0, np.inf)
    angle, susceptance = frame.milp.variables(-swing, swing), power.susceptance * power.kept(outage)
    error = flow - (angle[net.tail] - angle[net.head] - power.shift) * susceptance
    frame.milp.equate(error[~new], 0)
    widest = np.abs(susceptance[new]) * (power.widest_angles(outage) + np.abs(power.shift[new]))
    room = (1 - frame.built[power.branch_option[new]]) * widest
    frame.milp.require(error[new] <= room, error[new] * -1 <= room)


def power_balance(frame: Frame, power: PowerSide, output: Linear, stored: Linear, other: Linear, flow: Linear) -> None:
    """`other` is per bus: the load shed, less what compressor stations draw."""
    net, size = power.model.network, power.model.size
    into = stack([output, stored, flow, flow * -1])
    at = np.r_[net.unit_bus, net.unit_bus[power.battery_unit], net.head, net.tail]
    frame.milp.equate(into.sum_by(at, size) + other + frame.milp.miss(size, either_way=True), load(frame, power))
