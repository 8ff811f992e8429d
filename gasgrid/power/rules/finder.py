"""Which of a net's elements a rule means, in service or not. Identity is never guessed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gasgrid.power.grid import identity
from gasgrid.power.grid.identity import Directory, Unresolved, as_text
from gasgrid.power.grid.net import UNIT_TABLES
from gasgrid.power.grid.rules import Element, Rules, Stated
from gasgrid.power.rules.branches import Branches
from gasgrid.power.rules.buses import Buses
from gasgrid_base.faults import Faults

_TABLES = {
    "unit": UNIT_TABLES[:-1],
    "load": ("load", "motor", "ward", "xward", "asymmetric_load"),
    "shunt": ("shunt",),
    "dc_link": ("dcline",),
}
_MOST_FAULTS = 100


@contextmanager
def reading(rule: Stated, label: str, faults: Faults) -> Iterator[None]:
    """What cannot be resolved inside becomes a fault, at the rule's line if it has one."""
    try:
        yield
    except Unresolved as error:
        faults.add(f"{rule.source}, {label}" if rule.source else label, "element", str(error))
        if len(faults) >= _MOST_FAULTS:
            faults.raise_any()


class _Equipment:
    """The units, loads, shunts or DC links."""

    def __init__(self, net: Any, kind: str) -> None:
        self.directory = Directory(net, _TABLES[kind], kind.replace("dc_", "DC "))
        self.at_bus: defaultdict[int, list[identity.Element]] = defaultdict(list)
        self.named: defaultdict[str, list[identity.Element]] = defaultdict(list)
        self.by_row: dict[int, identity.Element] = {}
        for table in _TABLES[kind]:
            for index, row in net[table].to_dict("index").items():
                if isinstance(row.get("branch_name"), str):  # a transformer's own admittance
                    continue
                for end in ("from_bus", "to_bus") if kind == "dc_link" else ("bus",):
                    self.at_bus[int(row[end])].append((table, index))
                self.named[as_text(row["name"]).casefold()].append((table, index))
                if (number := index if kind == "dc_link" else row.get("source_row")) is not None and number == number:
                    self.by_row[int(number) + 1] = (table, index)


class Finder:
    """Raises `Unresolved` for what the grid does not have, or has more than once."""

    def __init__(self, net: Any, rules: Rules) -> None:
        self._net, self.buses = net, Buses(net, rules.subsystems)
        self.branches = Branches(net, self.buses)
        self._equipment: dict[str, _Equipment] = {}

    def buses_of(self, element: Element) -> list[int]:
        """Of a bus, or those at which other equipment is meant."""
        if element.id:
            return [bus for bus in self.buses.whole(element.id) if self.buses.listed[bus]] or self.buses.whole(
                element.id
            )
        if element.circuit:
            raise Unresolved("a bus has no circuit")
        if element.row:
            if element.row > len(self._net.bus):
                raise Unresolved(f"the grid has no bus row {element.row}")
            return [int(self._net.bus.index[element.row - 1])]
        if element.buses:
            return [bus for name in element.buses for bus in self.buses.whole(name)]
        return np.flatnonzero(self.buses.region(element)).tolist()

    def equipment(self, element: Element) -> list[identity.Element]:
        kind = element.kind
        if kind not in self._equipment:
            self._equipment[kind] = _Equipment(self._net, kind)
        known = self._equipment[kind]
        if element.id:
            return self._parts(known, element.id) or [known.directory.find(element.id)]
        if element.row and kind in ("unit", "dc_link"):  # a load's or shunt's row is its bus's
            if element.row not in known.by_row:
                raise Unresolved(f"the grid has no {kind} row {element.row}")
            return [known.by_row[element.row]]
        if element.buses and element.circuit and kind != "dc_link":
            if len(element.buses) == 1 and (
                found := known.named.get(f"{element.buses[0]}-{element.circuit}".casefold())
            ):
                return found
            return self._only_one(known, element)
        at = [each for bus in self.buses_of(element.model_copy(update={"circuit": None})) for each in known.at_bus[bus]]
        if kind == "dc_link" and element.buses:
            at = [each for each in at if at.count(each) >= len(element.buses)]
        if element.buses and not at and kind != "load":  # a snapshot may leave out a load that draws nothing
            raise Unresolved(f"the grid has no {kind} at bus {' and '.join(element.buses)}")
        if kind == "dc_link" and element.circuit and len(set(at)) > 1:
            raise Unresolved("several DC links join these buses; give the id of one")
        return list(dict.fromkeys(at))

    def name(self, kind: str, found: identity.Element) -> str:
        """Of equipment that has been found."""
        return self._equipment[kind].directory.ids[found]

    def _parts(self, known: _Equipment, name: str) -> list[identity.Element]:
        """A case's load whose parts have opposite signs is several loads of one name, at one bus."""
        found = known.named.get(name.casefold(), [])
        is_split = "inner" in self._net.bus and len(found) > 1 and all(table == "load" for table, _ in found)
        return found if is_split and self._net.load["bus"][[index for _, index in found]].nunique() == 1 else []

    def _only_one(self, known: _Equipment, element: Element) -> list[identity.Element]:
        """Where the grid's format has no such ids, 1 can only mean the only one."""
        assert element.buses is not None
        at = known.at_bus[self.buses.one(element.buses[0])]
        names = [known.directory.ids[each] for each in at]
        if element.circuit == "1" and len(at) == 1 and not names[0].startswith(f"{element.buses[0]}-"):
            return at
        others = f"; those there are {', '.join(names[:6])}" if at else ""
        raise Unresolved(f"bus {element.buses[0]} has no {element.kind} {element.circuit!r}{others}")
