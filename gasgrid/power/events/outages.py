"""What can happen to the grid: outages of branches and units, and the gas side's scenarios."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gasgrid.exchange.impact import Column, Impact
from gasgrid.power.events.coupling import CoupledPlant, Coupling, unmapped
from gasgrid.power.events.islanding import NOWHERE, Islanding
from gasgrid.power.grid.identity import Element, Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.net import Grid
from gasgrid_base.arrays import Floats, Ints
from gasgrid_base.faults import Faults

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
    dark: Ints = field(default_factory=lambda: NOWHERE, compare=False)  # the buses that the lost branches cut off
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


def _bus_of(model: Model, element: str, reference: str, candidates: Ints | None, faults: Faults) -> int | None:
    """The net's index of the bus. Only one of the `candidates` can make the reference ambiguous."""

    def fits(bus: Element) -> bool:
        return model.net_bus_ids[bus[1]] in model.bus_position if candidates is None else bus[1] in candidates

    try:
        return model.buses.find(reference, fits)[1]
    except Unresolved as error:
        faults.add(element, "bus", str(error))
        return None


def _plant_units(model: Model, plant: CoupledPlant, faults: Faults) -> list[int]:
    units, element = model.units, f"plant {plant.id}"
    if (bus := _bus_of(model, element, plant.bus, units.net_bus[units.generates], faults)) is None:
        return []
    here: list[int] = np.flatnonzero((units.net_bus == bus) & units.generates).tolist()
    if not here:
        faults.add(element, "bus", f"bus {plant.bus} has no generating unit")
    if not plant.units:
        return here
    chosen = units.positions(plant.units)
    for name, found in zip(plant.units, chosen, strict=True):
        if found not in here:
            reason = f": {found}" if isinstance(found, Unresolved) else ""
            faults.add(element, "units", f"bus {plant.bus} has no unit {name!r}{reason}")
    return [u for u in here if u in chosen]


def tie(model: Model, coupling: Coupling, impact: Impact | None) -> Ties:
    faults, units = Faults(), model.units
    plant_units = {plant.id: _plant_units(model, plant, faults) for plant in coupling.plants}
    station_bus: dict[str, int] = {}
    for station in coupling.stations:
        if (bus := _bus_of(model, f"station {station.id}", station.bus, None, faults)) is None:
            continue
        if (position := model.bus_position.get(model.net_bus_ids[bus])) is None:
            faults.add(f"station {station.id}", "bus", f"bus {station.bus} is not energised")
        else:
            station_bus[station.id] = position
    ramp = np.zeros(len(units.ids))
    for each, found in zip(coupling.ramps, units.positions([each.id for each in coupling.ramps]), strict=True):
        if isinstance(found, Unresolved):
            faults.add(f"ramp {each.id}", "id", str(found))
        else:
            ramp[found] = each.mw_per_minute / model.base_mva
    if impact:
        faults.extend(unmapped(vars(impact), vars(coupling)))
    faults.raise_any()
    movable = (units.p_max > units.p_min) & ~units.keeps_power_factor & ~model.holds_angle
    per_mw = {s.id: complex(1, np.tan(np.arccos(s.power_factor))) / model.base_mva for s in coupling.stations}
    return Ties(coupling, plant_units, station_bus, per_mw, ramp * movable)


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


def outage_events(model: Model) -> list[Event]:
    """The outage of every branch, and of every unit that is running."""
    islanding, events = Islanding(model), []
    for name, branches in model.outage_groups.items():
        kept = {b: 1 - 1 / model.circuits[b] for b in branches}
        dark = NOWHERE if any(kept.values()) else islanding.dark_after(branches)
        events.append(Event(f"branch:{name}", branch_kept=kept, dark=dark))
    losable = np.flatnonzero(model.units.running & model.units.can_fail).tolist()
    return events + [Event(f"unit:{model.units.ids[u]}", lost={u: 1.0}) for u in losable]


def splits(model: Model, event: Event) -> bool:
    """A star point or an open end that goes dark with its own branches is no split."""
    return bool(len(event.dark) and model.listed_buses[event.dark].any())


def merged(events: Iterable[Event]) -> list[Event]:
    """One event for each distinct effect, carrying the ids of the rest."""
    groups: dict[object, list[Event]] = {}
    for event in events:
        groups.setdefault(event.effect, []).append(event)
    return [replace(first, also=tuple(other.id for other in rest)) for first, *rest in groups.values()]
