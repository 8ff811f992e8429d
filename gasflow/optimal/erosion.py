"""How near each pipe is to its erosional velocity."""

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import State
from gasflow.optimal.tuning import FLOW_ALLOWANCE
from gasgrid_base.arrays import Bools, Floats


def erosion_share(circuit: Circuit, state: State) -> Floats:
    """Each pipe's speed at its low-pressure end over its erosional velocity; 0 where there is no pressure."""
    edges = circuit.edges
    lowest = np.minimum(state.pressure[edges.tail], state.pressure[edges.head])
    pressure = np.sqrt(np.where(lowest > 0, lowest, np.nan))
    z = np.maximum(1 + edges.gas_z_slope * pressure, 0.1)
    return np.nan_to_num(np.abs(state.flow) / (circuit.erosion * np.sqrt(pressure / z)))


def may_erode(circuit: Circuit, floor: Floats) -> Bools:
    """The pipes whose erosional flow, at the lowest squared pressures allowed, is within reach."""
    edges, root_pressure = circuit.edges, np.sqrt(np.sqrt(floor))
    erosional_flow = circuit.erosion * np.minimum(root_pressure[edges.tail], root_pressure[edges.head])
    drive = np.maximum(circuit.max_pressure[edges.tail], circuit.max_pressure[edges.head])
    driven = (drive / np.maximum(edges.resistance, 1e-30)) ** (1 / edges.exponent)
    taken = circuit.offtake.sum() - np.minimum(circuit.min_supply, 0).sum()
    rated = np.maximum(circuit.max_flow, circuit.max_reverse_flow)
    return np.asarray(erosional_flow < np.minimum(rated, FLOW_ALLOWANCE * np.minimum(driven, taken)))
