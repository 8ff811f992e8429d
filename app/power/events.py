"""What can happen to the grid: outages of branches and units, and the gas side's scenarios."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import networkx as nx
import numpy as np

from app.exchange.impact import Column, Impact
from app.power.coupling import Coupling, unmapped
from app.power.grid import Grid
from app.power.model import Model
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults
from gasgrid_base.graphs import connected_parts

Mode = Literal["opf", "opf+gas", "scopf", "scopf+gas"]


@dataclass(frozen=True)
class Recourse:
    """The steps of a slow loss share one re-dispatch. Two are equal when they pose the same problem."""

    minutes: float  # in which units can move
    effects: tuple[object, ...]
    reach: Floats = field(compare=False)  # per unit


@dataclass(frozen=True)
class Event:
    id: str
    branch_kept: Mapping[int, float] = field(default_factory=dict)  # the share of each branch that remains
    lost: Mapping[int, float] = field(default_factory=dict)  # unit -> the share of its output that is lost
    extra_load: Mapping[int, complex] = field(default_factory=dict)
    also: tuple[str, ...] = ()  # the ids of identical events
    recourse: Recourse | None = None
    moved: Floats | None = field(default=None, compare=False)  # per unit: the re-dispatch that was found for it

    @property
    def effect(self) -> tuple[object, ...]:
        return *(frozenset(part.items()) for part in (self.branch_kept, self.lost, self.extra_load)), self.recourse

    @property
    def ids(self) -> tuple[str, ...]:
        return self.id, *self.also


NORMAL = Event("normal")


@dataclass(frozen=True)
class Ties:
    """A coupling resolved against a grid."""

    coupling: Coupling
    plant_units: dict[str, list[int]]
    station_bus: dict[str, int]
    station_load: dict[str, complex]  # in per unit, for each MW
    ramp: Floats  # per unit, in a minute


def tie(model: Model, coupling: Coupling, impact: Impact | None) -> Ties:
    faults, units = Faults(), model.units
    index = {name: bus for bus, name in model.net_bus_ids.items()}
    if not any(name.isdigit() for name in index):  # with no numbers among the names, a number can only be an index
        index |= {str(bus): bus for bus in model.net_bus_ids}
    plant_units: dict[str, list[int]] = {}
    for plant in coupling.plants:
        if plant.bus not in index:
            faults.add(f"plant {plant.id}", "bus", f"the grid has no bus {plant.bus!r}")
            continue
        here = {units.ids[u]: int(u) for u in np.flatnonzero((units.net_bus == index[plant.bus]) & units.generates)}
        for unknown in sorted(set(plant.units or ()) - here.keys()):
            faults.add(f"plant {plant.id}", "units", f"bus {plant.bus} has no unit {unknown!r}")
        if not here:
            faults.add(f"plant {plant.id}", "bus", f"bus {plant.bus} has no generating unit")
        plant_units[plant.id] = [u for name, u in here.items() if not plant.units or name in plant.units]
    station_bus: dict[str, int] = {}
    for station in coupling.stations:
        if station.bus not in index:
            faults.add(f"station {station.id}", "bus", f"the grid has no bus {station.bus!r}")
        elif (position := model.bus_position.get(model.net_bus_ids[index[station.bus]])) is None:
            faults.add(f"station {station.id}", "bus", f"bus {station.bus} is not energised")
        else:
            station_bus[station.id] = position
    ramp, place = np.zeros(len(units.ids)), {name: u for u, name in enumerate(units.ids)}
    for each in coupling.ramps:
        if each.id in place:
            ramp[place[each.id]] = each.mw_per_minute / model.base_mva
        else:
            faults.add(f"ramp {each.id}", "id", "the grid has no such unit")
    if impact:
        faults.extend(unmapped(vars(impact), vars(coupling)))
    faults.raise_any()
    per_mw = {s.id: complex(1, np.tan(np.arccos(s.power_factor))) / model.base_mva for s in coupling.stations}
    return Ties(coupling, plant_units, station_bus, per_mw, ramp * (units.p_max > units.p_min))


def station_loads(grid: Grid, ties: Ties, impact: Impact) -> dict[str, tuple[int, complex]]:
    """The normal loads that the grid does not hold yet, by the name that a saved grid gives them."""
    included, saved = {s.id for s in ties.coupling.stations if s.included_in_load}, set(grid.net.load["name"])
    return {
        name: (ties.station_bus[station], mw * ties.station_load[station])
        for station, mw in zip(impact.stations, impact.e0_mw, strict=True)
        if station not in included and (name := f"gasgrid station {station}") not in saved
    }


def gas_event(name: str, ties: Ties, shares: Mapping[str, float], change_mw: Mapping[str, float]) -> Event:
    """These shares of plants are lost, and these stations' loads change."""
    lost: dict[int, float] = {}
    for plant, share in shares.items():
        for unit in ties.plant_units[plant] if share else ():
            lost[unit] = max(lost.get(unit, 0.0), share)
    extra: dict[int, complex] = {}
    for station, mw in change_mw.items():
        bus = ties.station_bus[station]
        extra[bus] = extra.get(bus, 0) + mw * ties.station_load[station]
    return Event(name, lost=lost, extra_load=extra)


def event_name(column: Column) -> str:
    return f"gas:{column.scenario}:{column.stage}"


def gas_events(ties: Ties, impact: Impact) -> list[Event]:
    return [gas_event(event_name(column), ties, column.lost, column.change_mw) for column in impact.columns()]


def outage_events(model: Model) -> tuple[list[Event], list[Event]]:
    """Every unit and branch outage that leaves the grid whole; then the branch outages that split it."""
    net = model.network
    graph = nx.MultiGraph(list(zip(net.tail.tolist(), net.head.tolist(), strict=True)))
    bridges = {frozenset(ends) for ends in nx.bridges(graph)}
    whole: list[Event] = []
    splitting: list[Event] = []
    for name, branches in model.outage_groups.items():
        if len(branches) == 1:
            b = branches[0]
            kept = {b: 1 - 1 / model.circuits[b]}
            splits = model.circuits[b] <= 1 and frozenset((net.tail[b], net.head[b])) in bridges
        else:  # one winding stays, carrying nothing, so that the star point keeps a voltage
            kept = dict.fromkeys(branches[1:], 0.0)
            rest = np.delete(np.arange(len(net.tail)), branches[1:])
            splits = connected_parts(model.size, net.tail[rest], net.head[rest]).max() > net.island.max()
        (splitting if splits else whole).append(Event(f"branch:{name}", branch_kept=kept))
    units = model.units
    losable = [u for u in np.flatnonzero(units.running).tolist() if units.sources[u][0] != "load"]
    return whole + [Event(f"unit:{units.ids[u]}", lost={u: 1.0}) for u in losable], splitting


def merged(events: Iterable[Event]) -> list[Event]:
    """One event for each distinct effect, carrying the ids of the rest."""
    groups: dict[object, list[Event]] = {}
    for event in events:
        groups.setdefault(event.effect, []).append(event)
    return [replace(first, also=tuple(other.id for other in rest)) for first, *rest in groups.values()]
