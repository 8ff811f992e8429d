"""The grid events that the rules ask for: their list, or else the generated outages less those excluded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations
from math import comb

from gasgrid.power.events.islanding import Islanding
from gasgrid.power.events.outages import outage_events
from gasgrid.power.flow.event import Event
from gasgrid.power.grid.criteria import Tolerances
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.rules import Change, Element, Label, Rules
from gasgrid.power.rules.changes import Draws, EventBuilder
from gasgrid.power.rules.finder import reading
from gasgrid.power.rules.placed import Placed
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.limits import MAX_EVENTS

LISTED = "list:"
_EVERY_EVENT = "*"


@dataclass(frozen=True)
class GridEvents:
    events: list[Event]
    with_gas: list[Event] = field(default_factory=list)
    excluded: int = 0


def check_length(count: int) -> None:
    if count > MAX_EVENTS:
        raise refusal("rules", "contingencies", f"they make {count:,} events, more than the limit of {MAX_EVENTS:,}")


class _Lister:
    def __init__(self, placed: Placed, rules: Rules, faults: Faults) -> None:
        self._placed, self._rules, self._faults = placed, rules, faults
        self._draws, self._islanding = Draws(placed), Islanding(placed.model)
        self.left_out: set[str] = set()
        for number, rule in enumerate(rules.excluded):
            with reading(rule, f"excluded[{number}]", faults):
                self.left_out.update(self.singles(rule.element))

    def singles(self, element: Element) -> list[str]:
        """The name of each one's outage, of those in service."""
        placed, model = self._placed, self._placed.model
        if element.kind == "branch":
            names = [each.name for each in placed.finder.branches.find(element) if placed.branches_of(each)]
        elif element.kind == "unit":
            names = [model.units.ids[u] for u in placed.units(element)]
        elif element.kind == "bus":
            names = [
                placed.finder.buses.name(bus) for bus in placed.finder.buses_of(element) if placed.energised([bus])
            ]
        elif element.kind == "dc_link":
            names = [model.dc_links.ids[k] for k in placed.dc_links(element)]
        else:
            names = [
                placed.finder.name(element.kind, each) for each in self._draws.of(placed.finder.equipment(element))
            ]
        return [f"{element.kind}:{name}" for name in dict.fromkeys(names)]

    def opening(self, name: str, outages: Sequence[str]) -> Event:
        builder = EventBuilder(self._placed, self._draws, self._islanding)
        for outage in outages:
            builder.apply(Change.model_validate({"element": outage}))
        return builder.event(name)

    def stated(self) -> Iterator[Event]:
        for contingency in self._rules.contingencies:
            builder = EventBuilder(self._placed, self._draws, self._islanding)
            for change in contingency.changes:
                with reading(change if change.source else contingency, f"contingency {contingency.id}", self._faults):
                    builder.apply(change)
            yield builder.event(LISTED + contingency.id)

    def sets(self) -> tuple[list[tuple[list[str], int]], int]:
        """Each outage set's elements and order; and how many events the exclusions take from them."""
        sets, excluded = [], 0
        for number, rule in enumerate(self._rules.outage_sets):
            with reading(rule, f"outage_sets[{number}]", self._faults):
                names = self.singles(rule.element)
                sets.append(([name for name in names if name not in self.left_out], int(rule.order)))
                excluded += comb(len(names), rule.order) - comb(len(sets[-1][0]), rule.order)
        return sets, excluded

    def _is_several_circuits(self, outage: str) -> bool:
        """One line of a pandapower net can stand for several in parallel."""
        element = Element.model_validate(outage)
        return element.kind == "branch" and bool(
            (self._placed.model.circuits[self._placed.branches(element)] > 1).any()
        )

    def listed(self) -> tuple[list[Event], int]:
        sets, excluded = self.sets()
        check_length(len(self._rules.contingencies) + sum(comb(len(names), order) for names, order in sets))
        events = {event.id: event for event in self.stated()}
        for names, order in sets:
            twins = [(name, name) for name in names if order == 2 and self._is_several_circuits(name)]
            for outages in chain(combinations(names, order), twins):
                event = self.opening(LISTED + "+".join(outages), outages)
                if events.setdefault(event.id, event).effect != event.effect:
                    self._faults.add(
                        f"contingency {event.id.removeprefix(LISTED)}",
                        "id",
                        "an outage set makes another event of this name",
                    )
        return list(events.values()), excluded

    def named(self, label: Label, events: Mapping[str, Event]) -> list[Event]:
        """The event of this name. An outage that is not among the events is made; one out of service is none."""
        if label.event == _EVERY_EVENT:
            return list(events.values())
        if found := events.get(LISTED + label.event) or events.get(label.event):
            return [found]
        try:
            outages = label.event.removeprefix(LISTED).split("+")
            names = [name for outage in outages for name in self.singles(_single(outage))]
        except ValueError as error:
            cause = f": {error}" if isinstance(error, Unresolved) else ""
            raise Unresolved(f"there is no event {label.event!r}{cause}") from None
        name = "+".join(names)
        return [events.get(LISTED + name) or events.get(name) or self.opening(name, names)] if names else []


def _single(outage: str) -> Element:
    if not (element := Element.model_validate(outage)).id:
        raise ValueError(outage)
    return element


def grid_events(placed: Placed, rules: Rules, accepted: Mapping[str, Tolerances], faults: Faults) -> GridEvents:
    """`accepted` is by the name that the rules give an event."""
    lister = _Lister(placed, rules, faults)
    if rules.has_list:
        found, excluded = lister.listed()
    else:
        generated = outage_events(placed.model)
        found = [event for event in generated if event.id not in lister.left_out]
        excluded = len(generated) - len(found)
    events, tolerances = {event.id: event for event in found}, dict[str, Tolerances]()
    sources = {rule.event: rule.source for rule in rules.accepted}
    for name, own in accepted.items():
        with reading(label := Label(event=name, source=sources[name]), "accepted", faults):
            for event in lister.named(label, events):
                tolerances[event.id] = {**tolerances.get(event.id, {}), **own}
    chosen: dict[str, dict[str, Event]] = {"with_gas": {}, "excluded_events": {}}
    for table, named in chosen.items():
        for number, label in enumerate(getattr(rules, table)):
            with reading(label, f"{table}[{number}]", faults):
                named |= {event.id: event for event in lister.named(label, events)}

    def remaining(among: Mapping[str, Event]) -> list[Event]:
        kept = (event for name, event in among.items() if name not in chosen["excluded_events"])
        return [replace(event, accepted=tolerances[event.id]) if event.id in tolerances else event for event in kept]

    found = remaining(events)
    return GridEvents(found, remaining(chosen["with_gas"]), excluded + len(events) - len(found))
