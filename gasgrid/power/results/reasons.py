"""Each remaining event's reason, in the grid's own names."""

from collections.abc import Mapping

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.grid.model import Model
from gasgrid.power.reasons.explain import Reason
from gasgrid.power.results.describe import element_name
from gasgrid.power.results.findings import dark_load_breaches
from gasgrid.power.results.models import DispatchResult, EventResult
from gasgrid.power.results.wording import listed
from gasgrid.power.screening.limits import Quantity, sorted_out
from gasgrid.power.screening.problem import SecurityProblem

_MOST_CONFLICTS, _SPELT_OUT = 20, 3
_LIMITS = {
    "loading_percent": "{} within its rating",
    "min_vm_pu": "{} above its lowest voltage",
    "max_vm_pu": "{} below its highest voltage",
}


def _limit(model: Model, quantity: Quantity, element: int) -> str:
    name = element_name(model, quantity, element).replace(":", " ", 1)
    return _LIMITS.get(quantity, "{} within its limits").format(name)


def _darkens_too_much(problem: SecurityProblem, event: Event) -> bool:
    """Even with every flexible load at its least."""
    model, most = problem.model, problem.options.max_consequential_load_mw
    counting, _ = sorted_out(model, event, dark_load_breaches(model, model.units.p_max, event, most))
    return bool(counting)


def _give(event: EventResult, reason: Reason, model: Model, titles: Mapping[str, str]) -> None:
    event.reason = "undecided"
    if reason.cause == "blackout":
        event.reason, event.explanation = "unavoidable", "It leaves load with no unit that can hold a voltage."
    elif reason.cause == "limits" and not reason.limits:
        event.reason, event.explanation = "unavoidable", "The units that remain cannot balance the load."
    elif reason.cause == "limits":
        kept = listed([_limit(model, *each) for each in reason.limits]) + " at the same time" * (len(reason.limits) > 1)
        event.reason, event.explanation = "unavoidable", f"No dispatch keeps {kept}, with the other limits met."
    elif reason.conflicts:
        named = [titles[name] for name in reason.conflicts[:_SPELT_OUT]]
        more = ", among others" * (len(reason.conflicts) > _SPELT_OUT)
        event.reason, event.conflicts_with = "conflicting", reason.conflicts[:_MOST_CONFLICTS]
        event.explanation = f"It can be secured alone, but then the grid does worse if {'; or if '.join(named)}{more}."
    elif reason.alone:
        event.explanation = "It can be secured alone. What that does to the other events was not established."
    elif reason.cause == "open":
        event.explanation = "No dispatch was found that survives it, and none was proved impossible."
    else:
        event.explanation = "It was not looked into: the time, or the number of events that are, ran out."


def add_reasons(result: DispatchResult, problem: SecurityProblem, reasons: Mapping[str, Reason]) -> None:
    events = {name: event for event in (NORMAL, *problem.events) for name in event.ids}
    titles = {event.id: event.title or event.id for event in result.events}
    for name in (name for name, reason in reasons.items() if reason.cause in ("limits", "blackout")):
        titles[name] += " (which fails anyway)"
    for described in (each for each in result.events if each.status in ("violated", "collapsed")):
        event = events[described.id]
        if _darkens_too_much(problem, event):
            described.reason, described.explanation = "unavoidable", "It cuts off more load than is allowed."
        elif event.id in reasons:
            _give(described, reasons[event.id], problem.model, titles)
        else:
            described.reason = "undecided"
            described.explanation = "It cuts off too much flexible load. The search does not lower that load for it."
