"""From a rule's element to its places in the solvers' arrays. What is out of service has none."""

import copy
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gasgrid.power.grid import identity
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.net import Grid, column
from gasgrid.power.grid.rules import Element, Rules
from gasgrid.power.rules.branches import Circuit
from gasgrid.power.rules.finder import Finder

_COUPLER_PU = 1e-6  # on 100 MVA


def with_couplers(grid: Grid, rules: Rules, finder: Finder) -> Grid:
    """A closed switch makes two buses one. Those that the rules open or meter become branches instead."""
    switches = grid.net.switch
    fused = (switches["et"] == "b") & switches["closed"] & ~(column(switches, "z_ohm", 0.0) > 0)
    if not fused.any():
        return grid
    changes = [change for each in rules.contingencies for change in each.changes]
    members = [member for each in rules.interfaces for member in each.branches]
    circuits: list[Circuit] = []
    for rule in (*changes, *rules.outage_sets, *members, *rules.branch_limits):
        element = rule.element  # type: ignore[attr-defined]
        try:
            if element.kind == "bus":
                circuits += finder.branches.couplers_at(set(finder.buses_of(element)))
            elif element.kind == "branch":
                circuits += finder.branches.find(element)
        except Unresolved:  # it is reported when its rule is applied
            continue
    chosen = sorted({index for each in circuits for table, index in each.parts if table == "switch" and fused[index]})
    if not chosen:
        return grid
    net = copy.deepcopy(grid.net)
    net.switch.loc[chosen, "z_ohm"] = _COUPLER_PU * net.bus["vn_kv"][switches["bus"][chosen]].to_numpy() ** 2 / 100
    return replace(grid, net=net)


class Placed:
    """Raises `Unresolved` for what the grid does not have, or a rule cannot be about."""

    def __init__(self, grid: Grid, model: Model, finder: Finder) -> None:
        self.net, self.model, self.finder = grid.net, model, finder
        self._branches: defaultdict[identity.Element, list[int]] = defaultdict(list)
        for b, (table, index, _) in enumerate(model.branch_sources):
            self._branches[table, index].append(b)
        self._windings = {
            name: b for b, name in enumerate(model.branch_ids) if model.branch_sources[b][0] in ("trafo3w", "switch")
        }
        self._units = {source: u for u, source in enumerate(model.units.sources)}
        self._links = {source: k for k, source in enumerate(model.dc_links.directory.ids)}

    def branches_of(self, circuit: Circuit) -> list[int]:
        return [b for part in circuit.parts for b in self._branches[part]]

    def branches(self, element: Element) -> list[int]:
        _expect(element, "branch")
        if element.id in self._windings:
            return [self._windings[element.id]]
        return [b for circuit in self.finder.branches.find(element) for b in self.branches_of(circuit)]

    def energised(self, net_buses: list[int]) -> list[int]:
        position = self.model.net_bus_position[net_buses]
        return np.unique(position[position >= 0]).tolist()  # type: ignore[no-any-return]

    def buses(self, element: Element) -> list[int]:
        _expect(element, "bus")
        return self.energised(self.finder.buses_of(element))

    def running(self, sources: list[identity.Element]) -> list[int]:
        return [u for source in sources if (u := self._units.get(source)) is not None and self.model.units.running[u]]

    def units(self, element: Element) -> list[int]:
        _expect(element, "unit")
        return self.running(self.finder.equipment(element))

    def dc_links(self, element: Element) -> list[int]:
        links = [self._links[source] for source in self.finder.equipment(element)]
        return [k for k in links if self.model.units.running[self.model.dc_links.sending[k]]]


def _expect(element: Element, kind: str) -> None:
    if element.kind != kind:
        raise Unresolved(f"this rule is about a {kind}, not a {element.kind}")
