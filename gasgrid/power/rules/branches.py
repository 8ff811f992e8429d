"""Which of a net's branches a rule means."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Any

from gasgrid.power.grid import identity
from gasgrid.power.grid.identity import Directory, Unresolved
from gasgrid.power.grid.net import BRANCH_TABLES
from gasgrid.power.grid.rules import Element
from gasgrid.power.rules.buses import Buses
from gasgrid_base.faults import few

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "switch": ("bus", "element"),
}


@dataclass
class Circuit:
    """What is switched as one: a branch, all windings of a transformer, all sections of a line, or a bus coupler."""

    name: str
    parts: list[identity.Element] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)  # the net's buses at which it can be metered, its from bus first


class Branches:
    """Raises `Unresolved` for what the grid does not have, or has more than once."""

    def __init__(self, net: Any, buses: Buses) -> None:
        self._buses, self._directory = buses, Directory(net, BRANCH_TABLES, "branch")
        self._single: dict[identity.Element, Circuit] = {}
        self._whole: dict[str, Circuit] = {}
        self._by_row: dict[int, Circuit] = {}
        for table in BRANCH_TABLES:
            for index, row in net[table].filter([*_ENDS[table], "outage_group", "source_row"]).to_dict("index").items():
                self._add((table, index), row)
        for circuit in self._whole.values():
            circuit.ends = [bus for bus in circuit.ends if circuit.ends.count(bus) == 1] or circuit.ends
        self._origins = identity.origins(net, [*BRANCH_TABLES, "switch"])
        couplers, names = net.switch[net.switch["et"] == "b"], Directory(net, ["switch"], "switch").ids
        self._couplers = [
            Circuit(names["switch", index], [("switch", index)], [int(bus), int(other)])
            for index, bus, other in zip(couplers.index, couplers["bus"], couplers["element"], strict=True)
        ]

    def _add(self, part: identity.Element, row: dict[str, Any]) -> None:
        name, ends = self._directory.ids[part], [int(row[end]) for end in _ENDS[part[0]]]
        self._single[part] = Circuit(name, [part], ends)
        group = row["outage_group"] if isinstance(row.get("outage_group"), str) else name
        whole = self._whole.setdefault(group, Circuit(group))
        whole.parts.append(part)
        whole.ends += ends
        if (number := row.get("source_row")) is not None and number == number:
            self._by_row[int(number) + 1] = self._single[part]

    @cached_property
    def _everything(self) -> list[Circuit]:
        grouped = [single for single in self._single.values() if single.name not in self._whole]
        return [*self._whole.values(), *grouped, *self._couplers]

    @cached_property
    def _holding(self) -> dict[identity.Element, Circuit]:
        return {part: circuit for circuit in (*self._whole.values(), *self._couplers) for part in circuit.parts}

    @cached_property
    def _by_name(self) -> dict[str, list[Circuit]]:
        named = defaultdict(list)
        for circuit in self._everything:
            named[circuit.name.casefold()].append(circuit)
        return named

    @cached_property
    def _by_ends(self) -> dict[frozenset[int], list[Circuit]]:
        between = defaultdict(list)
        for circuit in self._everything:
            between[frozenset(circuit.ends)].append(circuit)
        return between

    def find(self, element: Element) -> list[Circuit]:
        if element.id:
            return [self._named(element.id)]
        if element.row:
            if element.row not in self._by_row:
                raise Unresolved(f"the grid has no branch row {element.row}")
            return [self._by_row[element.row]]
        if element.buses:
            found = self._between(element.buses, element.circuit)
            return [self._winding(found[0], element.buses[0])] if element.winding else found
        inside = self._buses.region(element)
        if not element.ties:
            return [each for each in self._whole.values() if inside[each.ends].all()]
        beyond = (self._buses.subsystem(element.toward) if element.toward else self._buses.listed) & ~inside
        return [
            each
            for each in (*self._whole.values(), *self._couplers)
            if inside[each.ends].any() and beyond[each.ends].any()
        ]

    def _winding(self, transformer: Circuit, bus: str) -> Circuit:
        at = set(self._buses.whole(bus))
        windings = [self._single[part] for part in transformer.parts if not at.isdisjoint(self._single[part].ends)]
        if len(transformer.parts) < 3 or len(windings) != 1:
            raise Unresolved(f"the grid does not hold the windings of {transformer.name} apart")
        return windings[0]

    def _named(self, name: str) -> Circuit:
        if name in self._whole and len(self._whole[name].parts) > 1:
            return self._whole[name]
        couplers = [each for each in self._by_name.get(name.casefold(), ()) if each.parts[0][0] == "switch"]
        if len(couplers) == 1 and name not in self._whole:
            return couplers[0]
        if name.casefold() not in self._by_name and (parts := self._origins.get(identity.as_origin(name))):
            return self._holding[parts[0]]
        return self._single[self._directory.find(name)]

    def _between(self, names: list[str], circuit: str | None) -> list[Circuit]:
        """A RAW file's branches are named by their buses and circuit. Others have no circuits to tell them apart."""
        if len(names) == 1:
            at = set(self._buses.whole(names[0]))
            return [each for each in self._whole.values() if not at.isdisjoint(each.ends)]
        for order in permutations(names) if circuit else ():
            if len(found := self._by_name.get("-".join([*order, str(circuit)]).casefold(), ())) == 1:
                return list(found)
        found = self._by_ends.get(frozenset(map(self._buses.one, names)), [])
        has_circuits = any(
            each.name.startswith("-".join(order) + "-") for each in found for order in permutations(names)
        )
        if len(found) == 1 and (circuit is None or (circuit == "1" and not has_circuits)):
            return found
        which = f"between buses {' and '.join(names)}" + (f" with circuit {circuit!r}" if circuit else "")
        others = f"; those there are {few([each.name for each in found])}" if found else ""
        cause = "cannot tell which is the" if len(found) > 1 and not (circuit and has_circuits) else "has no"
        raise Unresolved(f"the grid {cause} branch {which}{others}")

    def couplers_at(self, buses: set[int]) -> list[Circuit]:
        return [each for each in self._couplers if not buses.isdisjoint(each.ends)]
