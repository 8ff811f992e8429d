"""Which plants and stations run. Their pressure limits hold only while they do, so each is a yes-or-no choice."""

from dataclasses import replace

import numpy as np

from gasflow.network.operation import PRESSURE_TOLERANCE, SHUT, Contingency, beyond_station_limits
from gasflow.optimal.continuous import ContinuousSolver
from gasflow.optimal.optimum import Optimum, better
from gasflow.optimal.tuning import NOISE, WORTHWHILE


def commit(solver: ContinuousSolver, contingency: Contingency, best: Optimum) -> Optimum:
    """Few station limits ever bind, so each is imposed only once a solution breaks it."""
    while True:
        best = _commit_plants(solver, contingency, best)
        beyond = np.logical_or(*beyond_station_limits(solver.circuit, best.state))
        if not best.state.solved or not beyond.any():
            return best
        best = _limit_or_stop(solver, contingency, best, frozenset(np.flatnonzero(beyond).tolist()))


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
