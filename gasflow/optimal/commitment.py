"""Which plants, stations and supplies run. Each is a yes-or-no choice: its pressure limit holds only if it runs."""

from dataclasses import replace

import numpy as np

from gasflow.network.operation import PRESSURE_TOLERANCE, SHUT, Contingency, beyond_station_limits
from gasflow.optimal.continuous import ContinuousSolver
from gasflow.optimal.optimum import Optimum, better
from gasflow.optimal.tuning import NOISE, TURNING_PRICE, WORTHWHILE


def commit(solver: ContinuousSolver, contingency: Contingency, best: Optimum) -> Optimum:
    """Few station limits ever bind, so each is imposed only once a solution breaks it."""
    while True:
        best = _commit_plants(solver, contingency, best)
        beyond = np.logical_or(*beyond_station_limits(solver.circuit, best.state))
        beyond[list(contingency.stopped)] = False
        if not best.state.solved or not beyond.any():
            return best
        best = _limit_or_stop(solver, contingency, best, frozenset(np.flatnonzero(beyond).tolist()))


def shut_in_supplies(solver: ContinuousSolver, contingency: Contingency, best: Optimum) -> Optimum:
    """A supply that holds the line down to its own pressure is shut in, where that costs less than its gas is worth."""
    problem, at = solver.problem, solver.circuit.supply_at
    has_gas = problem.supply_range(contingency)[1] > 0
    untried = has_gas & (problem.supply_ceiling < problem.line_ceiling[at])
    too_weak = problem.floor(best.choice.plant_off, problem.line_ceiling)[at] > problem.supply_ceiling
    while best.state.solved:
        at_ceiling = best.state.pressure[at] > problem.supply_ceiling * (1 - 1e-4)
        worth = np.where(too_weak, np.inf, best.point.bound_duals["pressure"][at])
        worth = np.where(untried & (at_ceiling | too_weak), worth, 0.0)
        if not (worth > TURNING_PRICE).any():
            break
        binding = (worth > 0) & (at == at[np.argmax(worth)])
        untried &= ~binding
        off = best.choice.supply_off | frozenset(np.flatnonzero(binding).tolist())
        if len(off) == has_gas.sum():
            continue
        trial = solver.solve(contingency, replace(best.choice, supply_off=off), best.point, warm=True)
        # A plant that the supply holds below its minimum costs nothing until it has been turned off.
        if commit(solver, contingency, trial).merit < commit(solver, contingency, best).merit - WORTHWHILE:
            best = trial
    return best


def _limit_or_stop(
    solver: ContinuousSolver, contingency: Contingency, found: Optimum, stations: frozenset[int]
) -> Optimum:
    """Hold these stations to their limits, or stop them: whichever costs less. One held in vain is stopped."""
    choice, circuit = found.choice, solver.circuit
    in_vain = stations & choice.limited
    held = None
    if not in_vain:
        held = solver.solve(contingency, replace(choice, limited=choice.limited | stations), found.point, warm=True)
        if held.merit <= found.merit + WORTHWHILE:
            return held
    stopping = in_vain or stations
    bypassed = {e for e in stopping - choice.bypassed if circuit.is_compressor[e] and circuit.edges.bypass[e]}
    direction = choice.direction.copy()
    direction[list(stopping - bypassed)] = SHUT
    choice = replace(choice, direction=direction, bypassed=choice.bypassed | bypassed)
    stopped = solver.solve(contingency, choice, found.point, warm=True)
    best = better(held, stopped) if held else stopped
    if best.state.solved:
        return best
    return solver.attempt(contingency, best.choice, found.point, relaxed=True, warm=False)


def _commit_plants(solver: ContinuousSolver, contingency: Contingency, best: Optimum) -> Optimum:
    """A plant below its minimum pressure is off, and so is one whose minimum costs more than its fuel is worth."""
    circuit, tried = solver.circuit, best.choice.plant_off.copy()
    at, trip = circuit.plant_at, circuit.trip_pressure
    while best.state.solved:
        pressure, off = best.state.pressure[at], best.choice.plant_off
        below = ~off & (pressure < trip * (1 - PRESSURE_TOLERANCE))
        curtailing = ((circuit.offtake - best.state.served) * best.instance.live[circuit.offtake_at]).sum() > NOISE
        binding = ~tried & (trip > circuit.min_pressure[at]) & (pressure < trip * (1 + 1e-4)) & curtailing
        if not (below | binding).any():
            break
        candidate = below if below.any() else binding & (np.cumsum(binding) == 1)
        tried |= candidate
        choice = replace(best.choice, plant_off=off | candidate)
        trial = solver.solve(contingency, choice, best.point, warm=True)
        if below.any() and not trial.state.solved:
            trial = solver.attempt(contingency, choice, best.point, relaxed=True, warm=False)
        if below.any() or trial.merit < best.merit:
            best = trial
    return best
