"""Node-breaker data: the sections into which open switches part a bus, and the section at which each terminal ends."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from gasgrid.power.formats.case import Bus, BusBranch, Switch
from gasgrid.power.formats.psse.buses import INNER_BAND, Buses
from gasgrid.power.formats.psse.records import Record
from gasgrid_base.gaps import gap

if TYPE_CHECKING:
    from networkx import Graph

NEGLIGIBLE_REACTANCE = 1e-4  # pu; PSS/E's own default threshold for a zero impedance

_EQUIPMENT = "LFMSIDVNAB23"


class Terminal(NamedTuple):
    bus: int
    equipment: str  # the format's letter: L for a load, M for a machine, B for a branch, and so on
    id: str
    far_buses: frozenset[int]


def terminal(bus: int, equipment: str, name: str, far_buses: Iterable[int] = ()) -> Terminal:
    # Lines and two-winding transformers share their circuit ids, and writers mix up their letters.
    return Terminal(bus, "B" if equipment == "2" else equipment, name.upper(), frozenset(far_buses))


@dataclass
class _Section:
    """Nodes of one bus that closed switches join."""

    nodes: set[int]
    on: bool
    terminals: list[Terminal] = field(default_factory=list)
    ties: int = 0  # closed switches to other buses

    @property
    def connections(self) -> int:
        return len(self.terminals) + self.ties


class Substations:
    def __init__(self, case: BusBranch, buses: Buses, records: list[Record]) -> None:
        self._case = case
        self._buses = buses
        self._described: set[int] = set()
        self.places: dict[Terminal, Bus] = {}
        self.sections: dict[int, list[Bus]] = {}  # of each parted bus: those that join equipment, the largest first
        self.at_node: dict[tuple[int, int], Bus] = {}  # by bus number and node
        self.cut_off: set[Terminal] = set()  # those that nothing else is joined to
        for record in records:
            case.faults.attempt(self._add, record)

    def _add(self, substation: Record) -> None:
        import networkx as nx  # slow to import, and most cases have no substations

        parts: defaultdict[str, list[Record]] = defaultdict(list)
        for part in substation.parts:
            parts["terminal" if "terminal" in part.layout.kind else part.layout.kind].append(part)
        for record in (substation, *parts["node"], *parts["terminal"]):
            self._case.gaps += record.gaps()
        graph = nx.Graph()
        self._read_nodes(graph, parts["node"])
        ties = self._close_switches(graph, parts["substation switch"])
        section_of: dict[int, _Section] = {}
        by_bus: defaultdict[int, list[_Section]] = defaultdict(list)
        for nodes in nx.connected_components(graph):
            first = graph.nodes[min(nodes)]
            section = _Section(nodes, first["on"])
            section_of |= dict.fromkeys(nodes, section)
            by_bus[first["bus"]].append(section)
        for _, *ends in ties:
            for node in ends:
                section_of[node].ties += 1
        self._attach_terminals(graph, parts["terminal"], section_of)
        bus_of: dict[int, Bus] = {}
        for number, sections in by_bus.items():
            parted = self._part(number, sections)
            bus_of |= parted
            self.at_node |= {(number, node): bus for node, bus in parted.items()}
        for name, tail, head in ties:
            self._case.switches.append(Switch(name, bus_of[tail].name, bus_of[head].name, True))

    def _read_nodes(self, graph: "Graph", records: list[Record]) -> None:
        for record in records:
            node, bus = record.integer("NI", None), self._buses.find(record, "I")
            if node in graph:
                raise record.refusal("NI", "duplicate id")
            if bus in self._described:
                raise record.refusal("I", f"bus {bus} is in another substation too")
            graph.add_node(node, bus=bus, on=record.is_on("STATUS"))
        self._described.update(bus for _, bus in graph.nodes(data="bus"))

    def _close_switches(self, graph: "Graph", records: list[Record]) -> list[tuple[str, int, int]]:
        """Joins the nodes of one bus. Returns the switches that tie two buses, with their nodes."""
        ties = []
        for record in records:
            tail, head = _node(graph, record, "NI"), _node(graph, record, "NJ")
            if not (record.is_on("STATUS") and graph.nodes[tail]["on"] and graph.nodes[head]["on"]):
                continue
            self._case.gaps += record.gaps()
            if abs(record.number("X")) > NEGLIGIBLE_REACTANCE:
                self._case.gaps.append(gap("substation-switch", record.element, "Its reactance is left out."))
            if graph.nodes[tail]["bus"] == graph.nodes[head]["bus"]:
                graph.add_edge(tail, head)
            else:
                ties.append((record.element, tail, head))
        return ties

    def _attach_terminals(self, graph: "Graph", records: list[Record], section_of: dict[int, _Section]) -> None:
        seen: set[Terminal] = set()
        for record in records:
            node, bus = _node(graph, record, "NI"), self._buses.find(record, "I")
            if graph.nodes[node]["bus"] != bus:
                raise record.refusal("NI", f"node {node} is not a node of bus {bus}")
            equipment = record.text("EQUIPMENT").upper()
            if len(equipment) != 1 or equipment not in _EQUIPMENT:
                raise record.refusal("EQUIPMENT", f"{equipment!r} is not one of {', '.join(_EQUIPMENT)}")
            far_buses = [self._buses.find(record, name) for name in "JK" if name in record.layout.table]
            end = terminal(bus, equipment, record.text("ID", "1"), far_buses)
            if end in seen:
                raise record.refusal("ID", "this equipment has a terminal at this bus already")
            seen.add(end)
            section_of[node].terminals.append(end)

    def _part(self, number: int, sections: list[_Section]) -> dict[int, Bus]:
        """Makes a bus of each section that is in use. Returns them by node."""
        whole = self._buses.by_number[number]
        main, *others = sorted(sections, key=lambda each: (not each.on, -each.connections, min(each.nodes)))
        whole.on = whole.on and main.on
        made = [(main, whole)] + [(each, _new_bus(whole, each)) for each in others if each.connections]
        self._case.buses += [bus for _, bus in made[1:]]
        live = [(section, bus) for section, bus in made if bus is whole or (section.on and section.connections > 1)]
        if len(live) > 1:
            # No section keeps the plain number, so that a coupling cannot mean one of them unawares.
            whole.name = _name(whole, main)
            whole.vm = math.nan
            _move_swing(whole, live)
        if others:
            self.sections[number] = [bus for _, bus in live]
        for section, bus in made:
            self.places |= dict.fromkeys(section.terminals, bus)
            if bus is not whole and section.connections == 1:
                self.cut_off.update(section.terminals)
        return {node: bus for section, bus in made for node in section.nodes}


def _node(graph: "Graph", record: Record, name: str) -> int:
    node = record.integer(name, None)
    if node not in graph:
        raise record.refusal(name, f"the substation has no node {node}")
    return node


def _name(whole: Bus, section: _Section) -> str:
    return f"{whole.name} node {min(section.nodes)}"


def _new_bus(whole: Bus, section: _Section) -> Bus:
    bus = replace(whole, name=_name(whole, section), on=whole.on and section.on, swing=False, vm=math.nan)
    if section.connections == 1 and any(end.far_buses for end in section.terminals):
        bus.inner = True
        bus.vm_min, bus.vm_max = INNER_BAND
        bus.emergency_vm_min = bus.emergency_vm_max = math.nan
    return bus


def _move_swing(whole: Bus, live: list[tuple[_Section, Bus]]) -> None:
    """The swing goes with the machines."""
    with_machines = [bus for section, bus in live if any(end.equipment == "M" for end in section.terminals)]
    if whole.swing and with_machines:
        whole.swing = False
        with_machines[0].swing = True
