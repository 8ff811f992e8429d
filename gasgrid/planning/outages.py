"""Whether a planned state survives an outage. Those that it does not survive are added to the model."""

from dataclasses import dataclass, replace

import numpy as np

from gasgrid.planning.blocks.frame import Frame, View
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.milp import Milp, known
from gasgrid.planning.model import Builds, Meshes, State, operate
from gasgrid.planning.redispatch import NEGLIGIBLE, survives_by_redispatch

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


def survives_on_the_grid(case: Case, view: View, builds: Builds, moment: Moment, normal: State) -> bool:
    """True settles a grid outage. The others need a probe."""
    if not (case.power and moment.outage in case.power.outages):
        return False
    frame = Frame(Milp(), case, view, moment, known(builds <= moment.stage))
    return survives_by_redispatch(frame, case.power, normal)


def probe(
    case: Case, view: View, meshes: Meshes, builds: Builds, moment: Moment, normal: State, seconds: float
) -> Probe:
    frame = Frame(Milp(), case, view, moment, known(builds <= moment.stage))
    # A re-dispatch that burns no more gas at any plant needs nothing new of the gas network.
    if view.gas and case.power and moment.outage in case.power.outages:
        without_gas = replace(frame, view=View(view.power, None))
        if _least_curtailment(without_gas, meshes, normal, seconds).cost == 0:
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
