"""A coupling resolved against a grid: which units each plant is, and where each station draws its load."""

from dataclasses import dataclass

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid.power.events.coupling import CoupledPlant, Coupling, unmapped
from gasgrid.power.grid.identity import Element, Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.net import Grid
from gasgrid_base.arrays import Floats, Ints
from gasgrid_base.faults import Faults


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
