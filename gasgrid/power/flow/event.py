"""An event as the power flow takes it: what it leaves of branches, units and loads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gasgrid.power.grid.criteria import Tolerances
from gasgrid_base.arrays import Floats, Ints

NOWHERE: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Recourse:
    """The steps of a slow loss share one re-dispatch. Two are equal when they pose the same problem."""

    minutes: float  # in which units can move
    effects: tuple[object, ...]
    reach: Floats = field(compare=False)  # per unit


class Order(NamedTuple):
    """These units are told to keep a share of their output together, and to add to it. They take no pick-up."""

    units: tuple[int, ...]
    kept: float
    added: float


@dataclass(frozen=True)
class Event:
    id: str
    branch_kept: Mapping[int, float] = field(default_factory=dict)  # the share of each branch that remains
    lost: Mapping[int, float] = field(default_factory=dict)  # unit -> the share of its output that is lost
    extra_load: Mapping[int, complex] = field(default_factory=dict)
    # Per bus, the parts of `extra_load` that follow the voltage, and its square. A lost shunt is one of the latter.
    extra_parts: Mapping[int, tuple[complex, complex]] = field(default_factory=dict)
    shunts_out: tuple[int, ...] = ()  # by the net's index
    orders: tuple[Order, ...] = ()
    accepted: Tolerances = field(default_factory=dict)
    dark: Ints = field(default_factory=lambda: NOWHERE, compare=False)  # the buses that the lost branches cut off
    also: tuple[str, ...] = ()  # the ids of identical events
    recourse: Recourse | None = None
    moved: Floats | None = field(default=None, compare=False)  # per unit: the re-dispatch that was found for it

    @property
    def effect(self) -> tuple[object, ...]:
        parts = self.branch_kept, self.lost, self.extra_load, self.extra_parts, self.accepted
        return (
            *(frozenset(part.items()) if part else None for part in parts),
            self.shunts_out,
            self.orders,
            self.recourse,
        )

    @property
    def steered(self) -> list[int]:
        return [unit for order in self.orders for unit in order.units]

    @property
    def only_opens_branches(self) -> bool:
        return not (self.lost or self.extra_load or self.orders) and self.moved is None

    @property
    def ids(self) -> tuple[str, ...]:
        return self.id, *self.also


NORMAL = Event("normal")


def together(name: str, outage: Event, gas: Event) -> Event:
    """An outage, and a loss of fuel with its change of load."""
    lost = {unit: max(outage.lost.get(unit, 0), gas.lost.get(unit, 0)) for unit in (*gas.lost, *outage.lost)}
    buses = (*outage.extra_load, *gas.extra_load)
    extra_load = {bus: outage.extra_load.get(bus, 0) + gas.extra_load.get(bus, 0) for bus in buses}
    return replace(outage, id=name, also=(), lost=lost, extra_load=extra_load)


def merged(events: Iterable[Event]) -> list[Event]:
    """One event for each distinct effect, carrying the ids of the rest."""
    groups: dict[object, list[Event]] = {}
    for event in events:
        groups.setdefault(event.effect, []).append(event)
    return [
        replace(first, also=tuple(other.id for other in rest)) if rest or first.also else first
        for first, *rest in groups.values()
    ]
