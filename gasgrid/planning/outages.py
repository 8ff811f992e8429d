"""Whether a planned state survives an outage. Those that it does not survive are added to the model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import spsolve

from gasgrid.planning.blocks import power
from gasgrid.planning.blocks.frame import Frame, View
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.milp import Milp, known
from gasgrid.planning.model import Builds, Meshes, State, operate
from gasgrid.planning.power_side import PowerSide
from gasgrid.power.flow.angles import laplacian
from gasgrid_base.graphs import connected_parts

NEGLIGIBLE = 1e-6  # per unit
_THRIFT = 1e-4


@dataclass(frozen=True)
class Probe:
    """`cost` is that of the curtailment where outages are priced, and otherwise its amount; NaN if time ran out."""

    cost: float
    state: State | None = None  # where its gas is new, and so has yet to be checked


def outages_of(case: Case, view: View, builds: Builds, stage: int) -> list[str]:
    there, found = np.append(builds <= stage, True), []
    if (grid := case.power) and view.power:
        for name, event in grid.outages.items():
            options = [*grid.branch_option[list(event.branch_kept)], *grid.unit_option[list(event.lost)]]
            found += [name] * bool(there[options].all())
    if case.gas and view.gas in ("physics", "transport"):
        found += [name for name, edge in case.gas.outages.items() if there[case.gas.edge_option[edge]]]
    return found


def _holds_as_it_is(frame: Frame, grid: PowerSide, normal: State) -> bool:
    """One DC power flow, which settles most branch outages without a linear program."""
    net, size, kept = grid.model.network, grid.model.size, grid.kept(frame.moment.outage)
    kept *= frame.exists(grid.branch_option).constant
    injection = normal.shed.constant - power.load(frame, grid) + grid.model.by_bus(normal.output.constant)
    injection += np.bincount(net.unit_bus[grid.battery_unit], normal.stored.constant, size)
    injection -= normal.stations.constant if len(normal.stations) else 0
    part, b = connected_parts(size, net.tail[kept > 0], net.head[kept > 0]), grid.susceptance * kept
    if grid.outages[frame.moment.outage].lost or np.abs(np.bincount(part, injection)).max() > NEGLIGIBLE:
        return False
    matrix = laplacian(grid.model, b, ground=np.unique(part, return_index=True)[1])
    angle = spsolve(
        matrix, injection + np.bincount(net.tail, b * grid.shift, size) - np.bincount(net.head, b * grid.shift, size)
    )
    flow, (low, high) = b * (angle[net.tail] - angle[net.head] - grid.shift), grid.flow_range.T * kept
    return bool(((flow >= low - NEGLIGIBLE) & (flow <= high + NEGLIGIBLE)).all())


def probe(
    case: Case, view: View, meshes: Meshes, builds: Builds, moment: Moment, normal: State, seconds: float
) -> Probe:
    frame = Frame(Milp(), case, view, moment, known(builds <= moment.stage))
    if (grid := case.power) and moment.outage in grid.outages:
        if _holds_as_it_is(frame, grid, normal):
            return Probe(0.0)
        # A re-dispatch that burns no more gas at any plant needs nothing new of the gas network.
        if (
            view.gas
            and _least_curtailment(replace(frame, view=View(view.power, None)), meshes, normal, seconds).cost == 0
        ):
            return Probe(0.0)
    return _least_curtailment(replace(frame, milp=Milp()), meshes, normal, seconds)


def _least_curtailment(frame: Frame, meshes: Meshes, normal: State, seconds: float) -> Probe:
    milp, grid = frame.milp, frame.case.power
    state = operate(frame, meshes, normal, probing=True)
    unit = max([1.0 * (not frame.hours), *(np.abs(amount.weights).max(initial=0) for _, amount in milp.costs)])
    if frame.view.gas:
        milp.pay("thrift", state.fuel * (_THRIFT * unit))
    for units, _ in grid.plants.values() if grid and not frame.view.gas else ():
        milp.require(state.output[units].sum() <= normal.output[units].sum())
    solution = milp.solve(seconds, 1e-6)
    if solution.x is None:
        return Probe(np.inf if solution.bound == np.inf else np.nan)
    cost = milp.cost(solution.x, "outages")
    return Probe(cost * (cost > NEGLIGIBLE * unit), state.at(solution.x) if frame.view.gas else None)
