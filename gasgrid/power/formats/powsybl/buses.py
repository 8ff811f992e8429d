"""Buses, and the switches between them.

The library numbers the buses of a substation anew whenever a switch moves. Here each is named after what is on it.
"""

from collections import defaultdict
from dataclasses import replace

from gasgrid.power.formats.case import Bus, Switch
from gasgrid.power.formats.powsybl.names import choose
from gasgrid.power.formats.powsybl.reading import FAMILIES, Reading, Row, stated


class Buses:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._case = reading, reading.case
        self._levels, self._substations = reading.by_id("VOLTAGE_LEVEL"), reading.by_id("SUBSTATION")
        self._level_names = choose({level: self._level_candidates(row) for level, row in self._levels.items()})
        self._taken: set[str] = set()
        self._by_id: dict[str, Bus] = {}
        self._by_level: dict[str, Bus] = {}
        self._by_node: dict[str, Bus] = {}
        self.node_of: dict[str, str] = {}  # by a bus's name: what closed switches make it a part of
        self.file_ids: dict[str, str] = {}  # by a bus's name, where the file has an id for it
        self._add_buses()
        self._add_switches()
        for row in reading.tables["BUS"]:  # what a state estimator could not assign to any equipment
            self._by_node[row["id"]].load += complex(stated(row["fictitious_p0"]), stated(row["fictitious_q0"]))

    def at(self, row: Row, side: str = "") -> Bus:
        """Where this terminal is, or would be if it were connected."""
        bus = self._by_id.get(row[f"bus_breaker_bus{side}_id"])
        return bus or self._by_level[row[f"voltage_level{side}_id"]]

    def of_node(self, node: str) -> Bus | None:
        """One bus of those that the library's bus view has as this one."""
        return self._by_node.get(node)

    def are_joined(self, one: Bus, other: Bus) -> bool:
        return self.node_of.get(one.name, one.name) == self.node_of.get(other.name, other.name)

    def add_inner(self, name: str, like: Bus, kv: float | None = None) -> Bus:
        """A star point, an open end or a boundary point, whose voltage is not judged."""
        bus = Bus(name, kv or like.kv, 0.0, 2.0, inner=True, area=like.area, zone=like.zone, owner=like.owner)
        return self._add(bus)

    def add_twin(self, name: str, bus: Bus) -> Bus:
        """A second name for a bus."""
        twin = self._add(replace(bus, name=name, load=0j))
        self.node_of[twin.name] = self.node_of.get(bus.name, bus.name)
        self._case.switches.append(Switch(f"{twin.name} joint", bus.name, twin.name, on=True))
        return twin

    def _add(self, bus: Bus) -> Bus:
        while bus.name in self._taken:
            bus.name += "'"
        self._taken.add(bus.name)
        self._case.buses.append(bus)
        return bus

    def _level_candidates(self, level: Row) -> list[str]:
        name, substation = self._reading.given_name(level), self._substations.get(level["substation_id"])
        return [name, f"{self._reading.given_name(substation)} {name}"] if name and substation else [name]

    def _add_buses(self) -> None:
        """Busbars come first and by name, since a result calls buses that are joined after the first of them."""
        rows = self._reading.by_id("BUS_FROM_BUS_BREAKER_VIEW")
        anchors = self._anchors(rows)
        for name, identity, bus_id in anchors:
            if bus_id in self._by_id:
                self.file_ids[self.add_twin(name, self._by_id[bus_id]).name] = identity
            else:
                self.file_ids[self._add_bus(name, rows[bus_id]).name] = identity
        for bus_id, name in sorted(self._feeder_names(rows).items(), key=lambda item: item[1]):
            self._add_bus(name, rows[bus_id])

    def _anchors(self, rows: dict[str, Row]) -> list[tuple[str, str, str]]:
        """The busbars, and the buses that the file itself lists: each one's name and id, and the library's bus."""
        listed = [
            row for row in rows.values() if self._levels[row["voltage_level_id"]]["topology_kind"] == "BUS_BREAKER"
        ]
        busbars = [row for row in self._reading.tables["BUSBAR_SECTION"] if row["bus_breaker_bus_id"] in rows]
        candidates = {}
        for row in (*listed, *busbars):
            name = self._reading.given_name(row)
            candidates[row["id"]] = [name, f"{self._level_names[row['voltage_level_id']]}/{name}"] if name else []
        names = choose(candidates)
        return sorted(
            (names[row["id"]], row["id"], row.get("bus_breaker_bus_id", row["id"])) for row in (*listed, *busbars)
        )

    def _feeder_names(self, rows: dict[str, Row]) -> dict[str, str]:
        """A bus with no busbar is its voltage level's and its first equipment's; failing that, its first switch's."""
        attached: defaultdict[str, list[tuple[bool, str]]] = defaultdict(list)
        for table in (table for members in FAMILIES.values() for table in members):
            for row in self._reading.tables[table]:
                for side in ("", "1", "2", "3"):
                    if bus_id := row.get(f"bus_breaker_bus{side}_id"):
                        is_switch, name = table == "SWITCH", self._reading.names[row["id"]]
                        attached[bus_id].append((is_switch, f"{name}/{side}" if is_switch else name))
        return {
            bus_id: f"{self._level_names[row['voltage_level_id']][:90]}/{min(attached[bus_id])[1][-100:]}"
            if attached[bus_id]
            else bus_id
            for bus_id, row in rows.items()
            if bus_id not in self._by_id and (attached[bus_id] or row["voltage_level_id"] not in self._by_level)
        }

    def _add_bus(self, name: str, row: Row) -> Bus:
        level = self._levels[row["voltage_level_id"]]
        kv, substation = level["nominal_v"], self._substations.get(level["substation_id"], {})
        bus = Bus(
            name=name,
            kv=kv,
            vm_min=level["low_voltage_limit"] / kv,
            vm_max=level["high_voltage_limit"] / kv,
            vm=row["v_mag"] / kv,
            va_degree=stated(row["v_angle"]),
            area=substation.get("country") or None,
            zone=substation.get("geo_tags") or None,
            owner=substation.get("TSO") or None,
        )
        self._by_id[row["id"]] = self._add(bus)
        self._by_level.setdefault(level["id"], bus)
        if row["bus_id"]:
            self.node_of[bus.name] = row["bus_id"]
            self._by_node.setdefault(row["bus_id"], bus)
        return bus

    def _add_switches(self) -> None:
        """Those that the file retains. The library has already joined what the others join."""
        for row in self._reading.tables["SWITCH"]:
            one, other = (self._by_id.get(row[f"bus_breaker_bus{side}_id"]) for side in "12")
            if one and other and one is not other:
                self._case.switches.append(
                    Switch(self._reading.names[row["id"]], one.name, other.name, not row["open"])
                )
