"""The quick way to show that a grid outage is survived: find a dispatch, and put it through a DC power flow."""

import numpy as np
from scipy.sparse.linalg import splu

from gasgrid.planning.blocks import power
from gasgrid.planning.blocks.frame import Frame
from gasgrid.planning.milp import Milp
from gasgrid.planning.model import State
from gasgrid.planning.power_side import PowerSide
from gasgrid.power.flow.angles import laplacian
from gasgrid_base.arrays import Bools, Floats
from gasgrid_base.graphs import connected_parts

NEGLIGIBLE = 1e-6  # per unit

_MOST_ROUNDS = 8
_NEAR_LIMIT = 0.9  # of a branch's range of flow: it is then monitored


class _DcFlow:
    """The grid as built, after the frame's outage. Shedding, batteries and stations stay as in normal operation."""

    def __init__(self, frame: Frame, grid: PowerSide, normal: State) -> None:
        self._net = net = grid.model.network
        self._size = size = grid.model.size
        kept = grid.kept(frame.moment.outage) * frame.exists(grid.branch_option).constant
        self._susceptance, self._shift = grid.susceptance * kept, grid.shift
        self.low, self.high = grid.flow_range.T * kept
        self.part = connected_parts(size, net.tail[kept > 0], net.head[kept > 0])
        self._factors = splu(laplacian(grid.model, self._susceptance, np.unique(self.part, return_index=True)[1]))
        self._others = normal.shed.constant - power.load(frame, grid)
        self._others += np.bincount(net.unit_bus[grid.battery_unit], normal.stored.constant, size)
        self._others -= normal.stations.constant if len(normal.stations) else 0

    def solve(self, output: Floats) -> tuple[Floats, Floats]:
        """Each branch's flow, and each part's surplus."""
        net, size, shifted = self._net, self._size, self._susceptance * self._shift
        injection = self._others + np.bincount(net.unit_bus, output, size)
        angle = self._factors.solve(
            injection + np.bincount(net.tail, shifted, size) - np.bincount(net.head, shifted, size)
        )
        surplus = np.bincount(self.part, injection).astype(float)
        return self._susceptance * (angle[net.tail] - angle[net.head]) - shifted, surplus

    def shift_factors(self, branches: Bools) -> Floats:
        """These branches by units."""
        net, each = self._net, np.arange(branches.sum())
        ends = np.zeros((self._size, len(each)))
        ends[net.tail[branches], each] += self._susceptance[branches]
        ends[net.head[branches], each] -= self._susceptance[branches]
        return np.asarray(self._factors.solve(ends)[net.unit_bus].T)


def survives_by_redispatch(frame: Frame, grid: PowerSide, normal: State) -> bool:
    """True is shown by a power flow within every limit. False proves nothing, since only units are moved."""
    dc = _DcFlow(frame, grid, normal)
    on = normal.on.constant * grid.spared(frame.moment.outage)
    low, high = (on * limit for limit in power.output_range(frame, grid))
    output, monitored = np.clip(normal.output.constant, low, high), np.zeros(len(dc.low), bool)
    # A re-dispatch that burns no more gas at any plant needs nothing new of the gas network.
    plants = [units for units, _ in grid.plants.values() if frame.view.gas]
    for _ in range(_MOST_ROUNDS):
        flow, surplus = dc.solve(output)
        overload = np.maximum(flow - dc.high, dc.low - flow)
        if max(overload.max(initial=0), np.abs(surplus).max()) <= NEGLIGIBLE:
            return True
        monitored |= overload > (_NEAR_LIMIT - 1) * (dc.high - dc.low) / 2
        milp = Milp()
        up, down = milp.variables(0, high - output), milp.variables(0, output - low)
        milp.pay("moves", up + down)
        moves = up - down
        milp.equate(moves.sum_by(dc.part[grid.model.network.unit_bus], len(surplus)), -surplus)
        milp.between(dc.low[monitored], dc.shift_factors(monitored) @ moves + flow[monitored], dc.high[monitored])
        milp.require(*((moves + output - normal.output)[units].sum() <= 0 for units in plants))
        if (x := milp.solve_small()) is None:
            break
        output = np.clip(output + moves.at(x), low, high)
    return False
