"""Where the search for an optimum starts: a configuration that a dispatcher might try, and its steady flow.

From an arbitrary point a solver loses its way on a large network. From a steady state inside the limits it does not.
"""

from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import FORWARD, REVERSE, SHUT, Contingency, SetPoints, State
from gasflow.optimal.bounds import Configuration, Problem
from gasflow.optimal.layout import Point
from gasflow.optimal.tuning import EQUAL_PRESSURE, IDLE_FLOW
from gasflow.steady.flow import FlowSolver
from gasgrid_base.arrays import Floats, Ints

_BELOW_LIMIT = 0.9


def first_guess(problem: Problem, contingency: Contingency) -> tuple[Configuration, Point]:
    circuit, targets = problem.circuit, problem.targets
    edges, plant_off = circuit.edges, np.zeros(len(circuit.plants), bool)
    floor = problem.floor(plant_off)
    direction = problem.opened(contingency, _with_valves_chosen(problem, floor))
    zone = circuit.parts(~circuit.is_regulator & ~circuit.is_compressor & (direction != SHUT))
    highest = np.full(circuit.size, np.inf)
    np.minimum.at(highest, zone, problem.ceiling)
    outlet = np.where(circuit.is_regulator, _BELOW_LIMIT * highest[zone[edges.head]], np.inf)
    trial = replace(
        targets,
        direction=np.where(circuit.is_switch, direction, targets.direction),
        outlet=np.minimum(targets.outlet, outlet),
        supply_pressure=np.minimum(targets.supply_pressure, _BELOW_LIMIT * highest[zone[circuit.supply_at]]),
    )
    state = FlowSolver(*_without_limits(circuit, trial)).solve(contingency)
    if not state.solved:
        return Configuration(direction, plant_off), Point(False, np.inf, {"pressure": problem.ceiling}, {}, {}, {})
    pressure = np.clip(np.nan_to_num(state.pressure), floor / 4, problem.ceiling)
    direction[problem.reversible & (state.flow < -1e-7)] = REVERSE
    direction[problem.reversible & (state.flow > 1e-7)] = FORWARD
    rise = pressure[edges.head] / pressure[edges.tail]
    direction[edges.one_way & (state.flow == 0) & (rise > 1.01) & (direction == FORWARD)] = SHUT
    return Configuration(problem.opened(contingency, direction), plant_off), _point(problem, state, pressure, floor)


def guess_from(problem: Problem, contingency: Contingency, state: State) -> tuple[Configuration, Point]:
    """The directions that an earlier operation shows. What was idle is shut, unless its pressures let gas start."""
    circuit, edges = problem.circuit, problem.circuit.edges
    plant_off = np.zeros(len(circuit.plants), bool)
    floor = problem.floor(plant_off)
    pressure = np.clip(np.nan_to_num(state.pressure), floor / 4, problem.ceiling)
    fall = 1 - pressure[edges.head] / pressure[edges.tail]
    could_start = np.where(circuit.is_regulator, fall > -EQUAL_PRESSURE, np.abs(fall) < EQUAL_PRESSURE)
    shut = circuit.steered & (np.abs(state.flow) < IDLE_FLOW) & ~could_start
    direction = np.select([shut, problem.reversible & (state.flow < -IDLE_FLOW)], [SHUT, REVERSE], FORWARD)
    return Configuration(problem.opened(contingency, direction), plant_off), _point(problem, state, pressure, floor)


def _point(problem: Problem, state: State, pressure: Floats, floor: Floats) -> Point:
    values = {
        "pressure": pressure,
        "flow": state.flow,
        "supply": state.supply,
        "log_ratio": (np.sign(state.flow) * np.log(state.ratio))[problem.machines],
        "pressure_shortfall": np.maximum(1 - pressure / floor, 0),
    }
    return Point(False, np.inf, values, {}, {}, {})


def _without_limits(circuit: Circuit, set_points: SetPoints) -> tuple[Circuit, SetPoints]:
    """At its limits, a guess that is short of gas would drain, and tell the optimiser nothing."""
    per_edge, per_supply = np.full(len(circuit.links), np.inf), np.full(len(circuit.supplies), np.inf)
    highest = circuit.max_pressure[np.isfinite(circuit.max_pressure)].max(initial=1.0)
    unlimited = replace(
        circuit,
        max_pressure=np.full(circuit.size, 4 * highest),
        max_flow=per_edge,
        max_reverse_flow=per_edge,
        max_supply=per_supply,
    )
    return unlimited, replace(set_points, max_outlet=per_edge, least_inlet=-per_edge, least_supply=-per_supply)


def _with_valves_chosen(problem: Problem, floor: Floats) -> Ints:
    """Shut each valve that would join zones with no pressure in common, or short-circuit a machine."""
    circuit, direction = problem.circuit, problem.targets.direction.copy()
    machine = circuit.is_regulator | circuit.is_compressor
    zone, tail, head = circuit.parts(~machine & ~circuit.is_switch), circuit.edges.tail, circuit.edges.head
    for e in np.flatnonzero(circuit.is_switch & (direction != SHUT)):
        if zone[tail[e]] != zone[head[e]]:
            both = (zone == zone[tail[e]]) | (zone == zone[head[e]])
            shorted = machine & both[tail] & both[head] & (zone[tail] != zone[head])
            if shorted.any() or floor[both].max() > problem.ceiling[both].min():
                direction[e] = SHUT
            else:
                zone[both] = zone[tail[e]]
    return direction
