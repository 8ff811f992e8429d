"""A first draft of a coupling, from names alone. It is for a person to confirm, and no study ever takes one up."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from pydantic import BaseModel, Field

from gasgrid.power.grid.model import Model
from gasgrid_base.fields import words

_GENERIC = frozenset(words("plant power station compressor cs gas gt ccgt ocgt chp unit gen bus kv"))


class Guess(BaseModel):
    id: str
    bus: str | None = Field(None, description="null where the names suggest nothing, or several things")
    units: list[str] | None = None
    reason: str = ""


class GridUnit(BaseModel):
    id: str
    bus: str
    p_mw: float
    max_p_mw: float | None


class CouplingGuess(BaseModel):
    plants: list[Guess]
    stations: list[Guess]
    units: list[GridUnit] = Field(description="Those that a plant can be")
    buses: list[str] = Field(description="Those at which a station can draw")


def _own_words(name: str) -> set[str]:
    return {word for word in words(name) if word not in _GENERIC and not word.isdigit() and len(word) > 2}


def _alike(name: str, others: Iterable[str]) -> list[str]:
    """Those with the same name but for case and punctuation; failing that, those that hold all of its own words."""
    others, own = list(others), _own_words(name)
    same = [other for other in others if "".join(words(other)) == "".join(words(name))]
    return same or [other for other in others if own and own <= _own_words(other)]


def _by_bus(name: str, buses: Sequence[str]) -> Guess:
    if len(alike := _alike(name, buses)) == 1:
        return Guess(id=name, bus=alike[0], reason=f"Bus {alike[0]} has a like name.")
    if not alike and len(numbers := re.findall(r"\d+", name)) == 1 and (bus := numbers[0].lstrip("0")) in buses:
        return Guess(id=name, bus=bus, reason=f"Only the number in its name suggests bus {bus}.")
    return Guess(id=name)


def _plant(name: str, bus_of: dict[str, str]) -> Guess:
    alike = _alike(name, bus_of)
    if len({bus_of[unit] for unit in alike}) == 1:
        return Guess(id=name, bus=bus_of[alike[0]], units=alike, reason=f"Unit {', '.join(alike)} has a like name.")
    return _by_bus(name, list(dict.fromkeys(bus_of.values())))


def guess_coupling(model: Model, plants: Sequence[str], stations: Sequence[str]) -> CouplingGuess:
    found, base = model.units, model.base_mva
    units = [
        GridUnit(
            id=found.ids[u],
            bus=model.net_bus_ids[found.net_bus[u]],
            p_mw=base * found.p[u],
            max_p_mw=base * found.p_max[u] if np.isfinite(found.p_max[u]) else None,
        )
        for u in np.flatnonzero(found.generates)
    ]
    bus_of, buses = {unit.id: unit.bus for unit in units}, list(model.bus_position)
    return CouplingGuess(
        plants=[_plant(name, bus_of) for name in plants],
        stations=[_by_bus(name, buses) for name in stations],
        units=units,
        buses=buses,
    )
