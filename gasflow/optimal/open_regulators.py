"""Regulators that are set wide open. Throttling costs nothing, so an optimum would do it at random."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import SetPoints
from gasgrid_base.arrays import Floats

_BELOW = 1 - 1e-6


def open_outlet_targets(circuit: Circuit, given: SetPoints, set_pressure: Floats, ceiling: Floats) -> Floats:
    """Per junction: the highest pressure allowed behind such a regulator, if it can feed a plant; otherwise 0.

    `set_pressure` has the stated set points, and 0 elsewhere. None of them may be raised for the sake of a target, so
    there is no target where the gas can come from one that is below its ceiling.
    """
    edges, limits = circuit.edges, circuit.station_limits
    every, two_way = np.ones(len(circuit.links), bool), ~edges.one_way | edges.bypass
    can_be_raised = np.flatnonzero((set_pressure > 0) & (set_pressure < ceiling * _BELOW))
    behind_set_point = circuit.reach(can_be_raised, every, two_way)
    feeds_plant = circuit.reach(circuit.plant_at, two_way, every)
    wide_open = circuit.is_regulator & np.isinf(given.outlet) & (given.gain == 1)
    chosen = wide_open & feeds_plant[edges.head] & ~behind_set_point[edges.head]
    outlets = limits.outlet[chosen]
    target = np.zeros(circuit.size)
    np.maximum.at(target, outlets, np.minimum(ceiling[outlets], limits.max_outlet[chosen]))
    return target
