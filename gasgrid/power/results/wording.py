"""Events and violations in the control room's words."""

from collections.abc import Iterable

import numpy as np

from gasgrid.power.events.present import NOW
from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import Model
from gasgrid.power.results.models import Violation
from gasgrid.power.rules.events import LISTED
from gasgrid.power.screening.problem import SecurityProblem
from gasgrid_base.faults import few

_BRANCH_KINDS = {"line": "line", "trafo": "transformer", "trafo3w": "transformer"}
_CONSEQUENCES = {
    "loading_percent": "{element} reaches {value:.0f}%",
    "min_vm_pu": "{element} falls to {value:.3f} pu",
    "max_vm_pu": "{element} rises to {value:.3f} pu",
    "vm_drop_pu": "{element} falls by {value:.3f} pu",
    "vm_rise_pu": "{element} rises by {value:.3f} pu",
    "interface_mw": "{element} carries {value:,.0f} MW, against a limit of {limit:,.0f}",
    "angle_degree": "the angle across {element} reaches {size:.0f} degrees",
    "voltage_collapse": "the voltage collapses near {element}",
    "headroom_mw": "the units are {size:,.0f} MW short",
    "footroom_mw": "the units cannot come down by the last {size:,.0f} MW",
    "imbalance_mw": "output and load differ by {size:,.0f} MW",
    "load_shed_mw": "{element} cannot be given {size:,.0f} MW of its load",
    "consequential_load_mw": "{size:,.0f} MW of load go dark",
    "min_p_mw": "{element} is at {value:,.1f} MW, under its minimum of {limit:,.1f}",
    "max_p_mw": "{element} is at {value:,.1f} MW, over its maximum of {limit:,.1f}",
    "min_q_mvar": "{element} is at {value:,.2f} Mvar, under its minimum of {limit:,.2f}",
    "max_q_mvar": "{element} is at {value:,.2f} Mvar, over its maximum of {limit:,.2f}",
}


def listed(names: list[str]) -> str:
    return few(names) if len(names) == 1 or len(names) > 6 else f"{', '.join(names[:-1])} and {names[-1]}"


def unit_name(model: Model, unit: int) -> str:
    """A converter goes by its link."""
    links = model.dc_links
    if model.units.is_converter[unit]:
        return f"dc_link:{links.ids[int(np.argmax((links.sending == unit) | (links.receiving == unit)))]}"
    return f"unit:{model.units.ids[unit]}"


class Wording:
    def __init__(self, problem: SecurityProblem, flow: PowerFlow) -> None:
        self._problem, self._flow = problem, flow
        self._kinds = {name: _BRANCH_KINDS.get(table) for (table, _), name in flow.model.branches.ids.items()}

    def element(self, name: str) -> str:
        """`branch:1-2` is line 1-2."""
        kind, _, own = name.partition(":")
        return f"{self._kinds.get(own) or kind if kind == 'branch' else kind.replace('dc_', 'DC ')} {own}"

    def consequence(self, violation: Violation) -> str:
        return _CONSEQUENCES[violation.quantity].format(
            element=self.element(violation.element),
            value=violation.value,
            size=abs(violation.value),
            limit=violation.limit,
        )

    def plants(self, event: Event, name: str) -> list[str]:
        """Those that lose fuel in it. A step of a slow loss takes only some of its scenario's."""
        column, ties = self._problem.gas.columns.get(name), self._problem.ties
        if column is None or ties is None:
            return []
        event = self._problem.gas.paired.get(name, (event,))[0]
        return [plant for plant in column.lost if not event.lost.keys().isdisjoint(ties.plant_units[plant])]

    def _listed(self, event: Event, label: str) -> str:
        model = self._flow.model
        names = [
            *(f"branch:{model.branch_ids[b]}" for b in event.branch_kept),
            *(unit_name(model, u) for u in event.lost),
        ]
        lost = [self.element(name) for name in dict.fromkeys(names)]
        parts = [f"{listed(lost)} {'are' if len(lost) > 1 else 'is'} lost"] if lost else []
        if event.extra_load:
            change = model.base_mva * sum(event.extra_load.values())
            parts.append(f"load changes by {change.real:+,.1f} MW and {change.imag:+,.1f} Mvar")
        if event.orders:
            steered = dict.fromkeys(self.element(unit_name(model, u)) for u in event.steered)
            parts.append(f"the output of {listed(list(steered))} changes")
        what = "; ".join(parts) or "nothing that is in service changes"
        return what if label == "+".join(names) else f"{label} occurs ({what})"

    def title(self, event: Event, name: str, others: Iterable[str] = ()) -> str:
        """What happens, to follow an "if". A gas event goes by its plants and MW, since its id says nothing.

        Its minutes are the fewest of its own and those of the `others` that strike all its plants.
        """
        if name == NORMAL.id:
            return "normal operation"
        if pair := self._problem.gas.paired.get(name):
            return " and ".join(self.title(each, each.id) for each in pair[::-1])
        if name.startswith(LISTED):
            return self._listed(event, name.removeprefix(LISTED))
        if not name.startswith("gas:"):
            return f"{self.element(name)} is lost"
        base, plants = self._flow.model.base_mva, self.plants(event, name)
        if not plants:
            change = base * sum(load.real for load in event.extra_load.values())
            return (
                f"compressor load changes by {change:+,.1f} MW" if event.extra_load else "a gas event changes nothing"
            )
        column, several = self._problem.gas.columns[name], len(plants) > 1
        mw = base * sum(share * self._flow.dispatch.p[unit] for unit, share in self._flow.damage(event).lost.items())
        shares = {column.lost[plant] for plant in plants}
        how_much = "" if shares == {1} else f"{min(shares):.0%} of " if len(shares) == 1 else "some of "
        verb = ("lack" if name == NOW else "lose") + "s" * (not several)
        rivals = (self._problem.gas.columns.get(other) for other in others)
        alike = [column, *(each for each in rivals if each and each.lost.keys() >= set(plants))]
        minutes = min(each.minutes.get(plant, 0) for each in alike for plant in plants)
        when = f", after at least {int(minutes):,} minutes" if minutes >= 1 else ""
        return f"{listed(plants)} {verb} {how_much}{'their' if several else 'its'} fuel ({mw:,.0f} MW{when})"
