"""What is wrong with a gas state. It reads only a network's document and a result, and shares no code with gasflow."""

import math
from collections import Counter

import fluids

FLOW, KPA = 30.0, 0.7
"""Tolerances, in m3/day and kPa."""

LINKS = ("pipes", "compressors", "regulators", "valves", "short_pipes", "resistors")
AIR_J_PER_KG_K = 287.055


def kg_per_m3(gas):
    ideal = 1e3 * gas.base_pressure_kpa * gas.specific_gravity / (AIR_J_PER_KG_K * gas.base_temperature_k)
    return gas.base_density_kg_per_m3 or ideal


def power_by_mass_mw(gas, machine, flow_m3_per_day, inlet_kpa, ratio):
    """Mass flow times the isentropic work of `fluids`, which is per mole."""
    z = gas.compressibility + gas.compressibility_slope_per_kpa * inlet_kpa
    per_mole = fluids.isentropic_work_compression(
        gas.temperature_k, gas.heat_capacity_ratio, z, P1=1e5, P2=1e5 * ratio, eta=machine.efficiency
    )
    moles_per_s = abs(flow_m3_per_day) / 86400 * kg_per_m3(gas) / (0.0289647 * gas.specific_gravity)
    return moles_per_s * per_mole / 1e6


def faults_of(net, state, lost="", *, at_set_points=False):
    """`lost` is the element that is out. With `at_set_points`, whatever is off its set point must be at a limit."""
    kpa = {node.id: node.pressure_kpa for node in state.nodes}
    found = [*_imbalances(net, state, kpa), *_pipe_faults(net, state, kpa, lost)]
    for supply, given in zip(net.supplies, state.supplies, strict=True):
        if f"supply:{supply.id}" == lost:
            found += [f"{lost} gives gas"] * (abs(given.flow_m3_per_day) > FLOW)
        elif kpa[supply.node]:
            highest = next(node.max_pressure_kpa for node in net.nodes if node.id == supply.node)
            faults = _supply_faults(supply, given.flow_m3_per_day, kpa[supply.node], highest, at_set_points)
            found += [f"supply {supply.id} {fault}" for fault in faults]
    for table in ("compressors", "regulators"):
        for station, result in zip(getattr(net, table), getattr(state, table), strict=True):
            inlet, outlet = kpa[station.from_node], kpa[station.to_node]
            if inlet and outlet:
                is_lost = f"{table[:-1]}:{station.id}" == lost
                faults = _station_faults(net.gas, station, result, inlet, outlet, is_lost, at_set_points)
                found += [f"{table[:-1]} {station.id} {fault}" for fault in faults]
    return found


def _imbalances(net, state, kpa):
    surplus = Counter()
    for table in LINKS:
        for link, found in zip(getattr(net, table), getattr(state, table), strict=True):
            surplus[link.from_node] -= found.flow_m3_per_day + getattr(found, "fuel_m3_per_day", 0)
            surplus[link.to_node] += found.flow_m3_per_day
    for table, sign in (("supplies", 1), ("demands", -1), ("plants", -1)):
        for connection, found in zip(getattr(net, table), getattr(state, table), strict=True):
            surplus[connection.node] += sign * found.flow_m3_per_day
    return [f"node {node} is out by {gas:.0f}" for node, gas in surplus.items() if kpa[node] and abs(gas) > FLOW]


def _pipe_faults(net, state, kpa, lost):
    gas = net.gas
    for pipe, found in zip(net.pipes, state.pipes, strict=True):
        p1, p2, flow = kpa[pipe.from_node], kpa[pipe.to_node], found.flow_m3_per_day
        if f"pipe:{pipe.id}" == lost:
            if flow:
                yield f"{lost} carries gas"
        elif p1 and p2:
            high, low = (p1, p2) if flow > 0 else (p2, p1)
            size = {"L": 1e3 * pipe.length_km, "D": pipe.diameter_mm / 1e3, "E": pipe.efficiency}
            fixed = {"Ts": gas.base_temperature_k, "Zavg": gas.compressibility, **size}
            needed = fluids.Panhandle_A(
                gas.specific_gravity, gas.temperature_k, P2=1e3 * low, Q=abs(flow) / 86400 + 1e-12, **fixed
            )
            if abs(needed / 1e3 - high) > 0.05:
                yield f"pipe {pipe.id} needs {needed / 1e3:.2f} kPa and has {high:.2f}"


def _supply_faults(supply, flow, kpa, node_maximum, at_set_points):
    most, least = supply.max_flow_m3_per_day or math.inf, supply.min_flow_m3_per_day or 0
    highest = supply.max_pressure_kpa or node_maximum
    if not -FLOW <= flow <= most + FLOW:
        yield f"gives {flow:.0f}"
    if flow > FLOW and kpa > highest + KPA:
        yield f"delivers at {kpa:.0f} kPa"
    if flow > least + FLOW and supply.pressure_kpa and kpa > (supply.max_pressure_kpa or supply.pressure_kpa) + KPA:
        yield f"is lifted to {kpa:.0f} kPa"
    if not at_set_points:
        return
    if supply.pressure_kpa and kpa < supply.pressure_kpa - KPA and flow < most - FLOW:
        yield "lets its pressure fall with gas to spare"
    if supply.pressure_kpa and kpa > supply.pressure_kpa + KPA and flow > least + FLOW:
        yield "is above its set pressure"
    if flow < (least if supply.pressure_kpa else supply.flow_m3_per_day) - FLOW and kpa < highest - KPA:
        yield "backs off too soon"


def _station_faults(gas, station, result, inlet, outlet, is_lost, at_set_points):
    flow, is_compressor = result.flow_m3_per_day, hasattr(station, "efficiency")
    most = station.max_flow_m3_per_day or math.inf
    least_inlet, most_outlet = station.min_inlet_pressure_kpa or 0, station.max_outlet_pressure_kpa or math.inf
    at_limit = abs(flow) > most - FLOW or inlet < least_inlet + KPA or outlet > most_outlet - KPA
    if abs(flow) > most + FLOW:
        yield f"passes {flow:.0f}"
    if flow < -FLOW and (not station.bypass or outlet < inlet - KPA):
        yield "runs backwards"
    if (
        is_lost
        and abs(flow) > FLOW
        and not (is_compressor and station.bypass and outlet * flow <= (inlet + KPA * math.copysign(1, flow)) * flow)
    ):
        yield "works though it is lost"
    passed_by = station.bypass and (outlet < inlet + KPA if is_compressor else outlet > inlet - KPA)
    if flow > FLOW and not passed_by and (inlet < least_inlet - KPA or outlet > most_outlet + KPA):
        yield f"works from {inlet:.0f} to {outlet:.0f} kPa"
    highest_ratio = station.max_ratio if is_compressor else station.ratio
    if flow > FLOW and outlet > highest_ratio * inlet + KPA:
        yield f"has ratio {outlet / inlet:.4f}"
    if is_compressor:
        power = power_by_mass_mw(gas, station, max(flow, 0), inlet, max(outlet / inlet, 1))
        if abs(result.power_mw - power) > 1e-3 * power + 1e-4 or power > (station.max_power_mw or math.inf) + 1e-3:
            yield f"needs {power:.4f} MW and reports {result.power_mw:.4f}"
        at_limit |= power > (station.max_power_mw or math.inf) - 1e-3
    if at_set_points and not is_lost:
        wanted = station.ratio * inlet
        if station.outlet_pressure_kpa:
            wanted = min(highest_ratio * inlet, max(station.outlet_pressure_kpa, inlet * is_compressor))
        if flow > FLOW and outlet > wanted + KPA:
            yield "is above its set point"
        at_limit |= passed_by and abs(flow) <= FLOW
        if flow > -FLOW and outlet < min(wanted, station.outlet_pressure_kpa or math.inf) - KPA and not at_limit:
            yield "is below its set point and at no limit"
