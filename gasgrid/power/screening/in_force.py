"""The dispatch in force: the one that is given, less the fuel that plants lack already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gasgrid.power.events.present import with_fuel_left
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.situation import slack_units
from gasgrid.power.options import DcLinkSetPoint, UnitSetPoint
from gasgrid.power.screening.given_set_points import dispatch_breaches, given_flow, judge_given
from gasgrid.power.screening.limits import Outcome, judge
from gasgrid.power.screening.problem import SecurityProblem


@dataclass(frozen=True)
class InForce:
    given: PowerFlow  # before the loss
    flow: PowerFlow
    outcomes: list[Outcome]  # normal operation; then the loss itself, if the grid does not get through it
    otherwise: "InForce | None" = None  # where it is not known which units made up the loss, the other possibility

    @property
    def holds(self) -> bool:
        """Whether there is a state from which to judge events."""
        return len(self.outcomes) == 1


def in_force(
    problem: SecurityProblem, set_points: Sequence[UnitSetPoint] | None, links: Sequence[DcLinkSetPoint] | None = None
) -> InForce | None:
    """None if even the given dispatch has no AC solution.

    The other units pick up what is lost, as after any event. In a file's own dispatch the slack does if it can, as it
    would with those plants off in the file.
    """
    given = given_flow(problem.fuelled_model, set_points, links or ())
    if given.normal is None:
        return None
    if problem.loss_now is None:
        return InForce(given, given, [judge_given(given)])
    state = given.after(problem.loss_now)
    outcome = judge(given.model, state, problem.emergency)
    if state.solved and not state.now.shortfall.any():
        model = with_fuel_left(given.model, problem.loss_now, given.dispatch.p)
        left = replace(given.dispatch, p=state.now.p * model.units.running, q=given.dispatch.q * model.units.running)
        flow = PowerFlow(model, left, state, unlimited=given.unlimited_buses[model.network.unit_bus])
        if flow.normal:
            # Set points that did not meet the load are as wrong as they were.
            unbalanced = [breach for breach in dispatch_breaches(given) if breach.quantity == "imbalance_mw"]
            shared = InForce(given, flow, [judge_given(flow).plus(model, unbalanced)])
            if set_points is None and (alone := _on_the_slack(given, flow, problem.loss_now)):
                return InForce(given, alone, [judge_given(alone).plus(model, unbalanced)], shared)
            return shared
    return InForce(given, given, [judge_given(given), outcome])


def _on_the_slack(given: PowerFlow, shared: PowerFlow, loss: Event) -> PowerFlow | None:
    """The same loss, made up by the slack alone. None if that is past its limits, or it lacks fuel itself."""
    model, slack = shared.model, slack_units(given.model)
    if slack[list(loss.lost)].any() or shared.normal is None:
        return None
    before = replace(shared.dispatch, p=np.minimum(given.dispatch.p, shared.dispatch.p) * model.units.running)
    unlimited = given.unlimited_buses[model.network.unit_bus]
    state = PowerFlow(model, before, shared.normal, slack_only=True, unlimited=unlimited).normal
    if state is None or (state.now.p > model.units.p_max)[slack].any():
        return None
    flow = PowerFlow(model, replace(before, p=state.now.p), state, unlimited=unlimited)
    return flow if flow.normal else None
