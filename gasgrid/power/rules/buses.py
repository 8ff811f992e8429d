"""Which of a net's buses a rule means."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gasgrid.power.grid.identity import Directory, Unresolved, as_text, inner_buses
from gasgrid.power.grid.rules import Element, Subsystem, Zone
from gasgrid_base.arrays import Bools

_KV_SLACK = 1e-6
_SECTION = " node "  # a RAW bus that open switches part has further buses, named "7 node 3"


class Buses:
    """Masks are by the net's bus index. Raises `Unresolved` for what the grid does not have."""

    def __init__(self, net: Any, subsystems: list[Subsystem]) -> None:
        self._net, self.directory = net, Directory(net, ["bus"], "bus")
        self._size = int(net.bus.index.max()) + 1
        self._stated = {each.id.casefold(): each for each in subsystems}
        self._members: dict[str, Bools] = {}
        self.listed = self._mask(net.bus.index[~inner_buses(net)])

    def _mask(self, indices: Any) -> Bools:
        mask = np.zeros(self._size, bool)
        mask[indices] = True
        return mask

    def name(self, index: int) -> str:
        return self.directory.ids["bus", index]

    @cached_property
    def _sections(self) -> dict[str, list[int]]:
        sections = defaultdict(list)
        for (_, index), name in self.directory.ids.items() if "inner" in self._net.bus else ():
            if _SECTION in name:
                sections[name.partition(_SECTION)[0]].append(index)
        return sections

    @cached_property
    def _names(self) -> set[str]:
        return set(self.directory.ids.values())

    def one(self, reference: str) -> int:
        return self.directory.find(reference)[1]

    def whole(self, reference: str) -> list[int]:
        """The bus with all its sections."""
        sections = self._sections.get(reference, [])
        if sections and reference not in self._names:  # it is parted, and no section keeps its plain number
            return sections
        return [self.one(reference), *sections]

    def labelled(self, field: str, labels: list[str]) -> Bools:
        """The buses in any of these areas, zones or owners."""
        stated = np.array([as_text(cell) for cell in self._net.bus.get(field, ())], str)
        for label in labels:
            if label not in stated:
                raise Unresolved(f"the grid has no bus in {field} {label!r}")
        return self._mask(self._net.bus.index[np.isin(stated, labels)])

    def _within(self, values: Any, ranges: list[tuple[Any, Any]]) -> Bools:
        inside = [(values >= min(ends) - _KV_SLACK) & (values <= max(ends) + _KV_SLACK) for ends in ranges]
        return self._mask(self._net.bus.index[np.any(inside, axis=0)] if ranges else [])

    def _numbers(self, field: str | None = None) -> Any:
        """Of the buses themselves, or of their areas, zones or owners."""
        if field and field not in self._net.bus:
            raise Unresolved(f"the grid's buses have no {field}")
        own = (self.name(index).partition(_SECTION)[0] for index in self._net.bus.index)
        names = map(as_text, self._net.bus[field]) if field else own
        return np.array([float(name) if name.isdecimal() else np.nan for name in names])

    def _zone(self, zone: Zone) -> Bools:
        conditions: list[tuple[Any, Callable[[Any], Bools]]] = [
            (zone.buses, lambda names: self._mask([bus for name in names for bus in self.whole(name)])),
            (zone.bus_ranges, lambda ranges: self._within(self._numbers(), ranges)),
            (zone.kv_ranges, lambda ranges: self._within(self._net.bus["vn_kv"].to_numpy(float), ranges)),
            (zone.areas, lambda labels: self.labelled("area", labels)),
            (zone.zones, lambda labels: self.labelled("zone", labels)),
            (zone.owners, lambda labels: self.labelled("owner", labels)),
            (zone.area_ranges, lambda ranges: self._within(self._numbers("area"), ranges)),
            (zone.zone_ranges, lambda ranges: self._within(self._numbers("zone"), ranges)),
            (zone.owner_ranges, lambda ranges: self._within(self._numbers("owner"), ranges)),
        ]
        met = [select(given) for given, select in conditions if given is not None]
        return np.asarray(np.all([self.listed, *met], axis=0))

    def subsystem(self, name: str) -> Bools:
        if (stated := self._stated.get(name.casefold())) is None:
            raise Unresolved(f"there is no subsystem {name!r}; give the file that defines it")
        if stated.id not in self._members:
            none = self._mask([])
            inside, outside = (np.any([none, *map(self._zone, z)], axis=0) for z in (stated.parts, stated.without))
            if not (inside & ~outside).any():
                raise Unresolved(f"the subsystem {name!r} holds no bus of this grid")
            self._members[stated.id] = inside & ~outside
        return self._members[stated.id]

    def region(self, element: Element) -> Bools:
        """The element's subsystem or area, or else the whole grid."""
        if element.subsystem:
            return self.subsystem(element.subsystem)
        return self.labelled("area", [element.area]) & self.listed if element.area else self.listed
