"""The dispatch in force: the one that is given, less the fuel that plants lack already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gasgrid.power.events.present import with_fuel_left
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.screening.given_set_points import dispatch_breaches, given_flow, judge_given
from gasgrid.power.screening.limits import Outcome, judge
from gasgrid.power.screening.problem import SecurityProblem


@dataclass(frozen=True)
class InForce:
    given: PowerFlow  # before the loss
    flow: PowerFlow
    outcomes: list[Outcome]  # normal operation; then the loss itself, if the grid does not get through it

    @property
    def holds(self) -> bool:
        """Whether there is a state from which to judge events."""
        return len(self.outcomes) == 1


def in_force(problem: SecurityProblem, set_points: Sequence[UnitSetPoint] | None) -> InForce | None:
    """None if even the given dispatch has no AC solution. The other units pick up what is lost, as after any event."""
    given = given_flow(problem.fuelled_model, set_points)
    if given.normal is None:
        return None
    if problem.loss_now is None:
        return InForce(given, given, [judge_given(given)])
    state = given.after(problem.loss_now)
    outcome = judge(given.model, state, problem.emergency)
    if state.solved and not state.now.shortfall.any():
        model = with_fuel_left(given.model, problem.loss_now, given.dispatch.p)
        left = replace(given.dispatch, p=state.now.p * model.units.running, q=given.dispatch.q * model.units.running)
        flow = PowerFlow(model, left, state.now, unlimited=given.unlimited_buses[model.network.unit_bus])
        if flow.normal:
            # Set points that did not meet the load are as wrong as they were.
            unbalanced = [breach for breach in dispatch_breaches(given) if breach.quantity == "imbalance_mw"]
            return InForce(given, flow, [judge_given(flow).plus(unbalanced)])
    return InForce(given, given, [judge_given(given), outcome])
