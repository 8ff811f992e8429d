"""The grid as the planning model sees it: DC branches and units, each with the option that builds it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from gasgrid.planning.catalogue import Option
from gasgrid.planning.document import Plan, UnitFacts
from gasgrid.planning.networks import expanded_grid, fuel_curve
from gasgrid.power.events.coupling import Coupling, FuelCurve
from gasgrid.power.events.outages import outage_events
from gasgrid.power.events.ties import Ties, tie
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.factors import susceptances
from gasgrid.power.grid.model import Model, build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.grid.pandapower_internals import BRANCH
from gasgrid.power.grid.units import UNLIMITED_MW
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults, few
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.graphs import connected_parts

ALWAYS = -1
"""In place of an option: the element exists, or is never retired."""


@dataclass(frozen=True)
class PowerSide:
    """In per unit."""

    model: Model
    susceptance: Floats
    shift: Floats
    flow_range: Floats  # per branch: the least and the most
    branch_option: Ints
    facts: list[UnitFacts]
    unit_option: Ints
    retirement: Ints
    p_min: Floats
    p_max: Floats
    batteries: Ints  # their options
    battery_unit: Ints
    plants: dict[str, tuple[list[int], FuelCurve]]
    ties: Ties | None
    outages: dict[str, Event]
    gaps: list[Gap]

    def kept(self, outage: str) -> Floats:
        kept = np.ones(len(self.shift))
        for branch, share in self.outages[outage].branch_kept.items() if outage in self.outages else ():
            kept[branch] = share
        return kept

    def spared(self, outage: str) -> Bools:
        """Per unit: it is not what is lost."""
        spared = np.ones(len(self.p_max), bool)
        spared[list(self.outages[outage].lost) if outage in self.outages else []] = False
        return spared

    def stranded(self, outage: str) -> Bools:
        """Per unit: the outage parts it from the bulk of its existing grid. A DC link keeps its schedule."""
        net, size, old = self.model.network, self.model.size, self.branch_option == ALWAYS
        before, after = (
            connected_parts(size, net.tail[on], net.head[on]) for on in (old, old & (self.kept(outage) > 0))
        )
        np.maximum.at(bulk := np.zeros(size), before, np.bincount(after)[after])
        is_parted = np.asarray(np.bincount(after)[after] < bulk[before])[net.unit_bus]
        return is_parted & ~self.model.units.is_converter

    def widest_angles(self, outage: str) -> Floats:
        """Across each candidate branch, if it is not built: along existing branches, or else the longest path."""
        net, size, new = self.model.network, self.model.size, self.branch_option != ALWAYS
        if not new.any():
            return np.zeros(0)
        span = np.abs(self.flow_range).max(axis=1) / np.abs(self.susceptance) + np.abs(self.shift)
        usable = np.flatnonzero(~new & (self.kept(outage) > 0))
        order = usable[np.argsort(span[usable])]
        first = order[np.unique(net.tail[order] * size + net.head[order], return_index=True)[1]]
        graph = coo_matrix((span[first], (net.tail[first], net.head[first])), (size, size))
        starts, row = np.unique(net.tail[new], return_inverse=True)
        corridor = np.unique(
            np.minimum(net.tail, net.head) * size + np.maximum(net.tail, net.head), return_inverse=True
        )[1]
        np.maximum.at(widest := np.zeros(len(span)), corridor, span)
        longest = np.sort(widest)[::-1][: size - 1].sum()
        return np.asarray(np.minimum(dijkstra(graph, False, starts)[row, net.head[new]], longest))


def power_side(grid: Grid, plan: Plan, options: list[Option], coupling: Coupling | None, fixed: bool) -> PowerSide:
    full = expanded_grid(grid, [option for option in options if option.kind != "retirement"])
    model, faults, net = build_model(full), Faults(), full.net
    units = model.units
    loaded = net.load.bus[net.load.in_service & net.bus.in_service[net.load.bus].to_numpy()]
    if dark := sorted({model.net_bus_ids[bus] for bus in loaded} - model.bus_position.keys()):
        faults.add("grid", "load", f"even with every candidate, no generator reaches these buses: {few(dark)}")

    def option_of(ids: list[str], *kinds: str) -> Ints:
        place = {option.id: k for k, option in enumerate(options) if option.kind in kinds}
        return np.array([place.get(name, ALWAYS) for name in ids], np.int64)

    unit_option, battery_option = option_of(units.ids, "unit"), option_of(units.ids, "battery")
    stated: dict[str, UnitFacts] = {each.id: each for each in plan.existing_units}
    for name in sorted(stated.keys() - {units.ids[u] for u in np.flatnonzero(unit_option == ALWAYS)}):
        faults.add(f"existing_unit {name}", "id", "the grid has no such unit")
    stated |= {option.id: option.candidate for option in options if option.kind == "unit"}
    ties = faults.attempt(tie, model, coupling, None) if coupling else None
    faults.raise_any()
    plants = {
        plant.id: ([u for u in ties.plant_units[plant.id] if unit_option[u] == ALWAYS], plant.fuel or FuelCurve())
        for plant in (ties.coupling.plants if ties else ())
        if ties
    }
    plants |= {
        options[k].id: ([u], fuel_curve(options[k]))
        for u, k in enumerate(unit_option)
        if k != ALWAYS and options[k].candidate.gas_node
    }
    growth = max(s.power_demand for s in plan.stages) * max(period.power_demand for period in plan.periods)
    charging = sum(option.size.mw for option in options if option.kind == "battery") / model.base_mva
    transfers = np.abs(units.p[units.is_converter]).sum()
    # No unit or branch needs more.
    most = 2 * (max(growth, 1) * np.abs(model.load.real).sum() + charging + transfers) + 1
    unlimited = units.p_max * model.base_mva > UNLIMITED_MW / 2
    held = ~units.generates | (fixed & (unit_option == ALWAYS) & ~unlimited)
    susceptance, shift = susceptances(model), np.radians(model.branch_table[:, BRANCH.SHIFT])
    rating = np.minimum(model.network.rating.min(axis=1), most)
    by_angle = np.sort(susceptance[:, None] * (model.angle_limits - shift[:, None]))
    branch_option = option_of(model.branch_ids, "line")
    return PowerSide(
        model=model,
        susceptance=susceptance,
        shift=shift,
        flow_range=np.c_[np.maximum(-rating, by_angle[:, 0]), np.minimum(rating, by_angle[:, 1])],
        branch_option=branch_option,
        facts=[stated.get(name) or UnitFacts(id=name) for name in units.ids],
        unit_option=unit_option,
        retirement=option_of(units.ids, "retirement"),
        p_min=np.where(held, units.p, np.maximum(units.p_min, -most)),
        p_max=np.where(held, units.p, np.where(unlimited, most, units.p_max)),
        batteries=battery_option[battery_option != ALWAYS],
        battery_unit=np.flatnonzero(battery_option != ALWAYS),
        plants=plants,
        ties=ties,
        outages=_outages(model, plan, options),
        gaps=list(_gaps(model, grid, plan)),
    )


def _gaps(model: Model, grid: Grid, plan: Plan) -> Iterator[Gap]:
    """A plan shares output out by itself, so an island needs no slack."""
    yield from (each for each in model.gaps if each.code != "island-without-slack")
    units, links = model.units, model.dc_links
    for name, u in zip(links.ids, links.sending, strict=True):
        if units.p_min[u] < units.p_max[u]:
            yield gap("dc-link-planning", f"DC link {name}", "The plan holds it at its schedule, though it could move.")
        if units.running[u] and plan.security == "n-1":
            yield gap("dc-link-planning", f"DC link {name}", "The plan is not made to withstand its loss.")
    if grid.rules:
        message = "The plan is made without the grid's rules, such as its interfaces. The AC screening applies them."
        yield gap("rules-planning", "rules", message)


def _outages(model: Model, plan: Plan, options: list[Option]) -> dict[str, Event]:
    """Of candidates that are alike, the first stands for all, unless each outage has its price."""
    kinds = {"branches": "branch", "units": "unit"}
    wanted = [kinds[name] for name in plan.outages if name in kinds and plan.security == "n-1"]
    alike = [later for earlier, later in pairwise(options) if later.candidate is earlier.candidate]
    covered = {f"unit:{option.id}" for option in options if option.kind == "battery"}
    if not plan.outage_hours_per_year:
        covered |= {option.element for option in alike}
    # Of a three-winding transformer one winding stays, carrying nothing, so that its star point keeps a supply.
    events = [
        replace(event, branch_kept=dict(list(event.branch_kept.items())[1:])) if len(event.branch_kept) > 1 else event
        for event in (outage_events(model) if wanted else [])
    ]
    return {event.id: event for event in events if event.id.partition(":")[0] in wanted and event.id not in covered}
