"""An event as the power flow takes it: what it leaves of branches, units and loads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gasgrid_base.arrays import Floats, Ints

NOWHERE: Ints = np.zeros(0, np.int64)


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


def merged(events: Iterable[Event]) -> list[Event]:
    """One event for each distinct effect, carrying the ids of the rest."""
    groups: dict[object, list[Event]] = {}
    for event in events:
        groups.setdefault(event.effect, []).append(event)
    return [replace(first, also=tuple(other.id for other in rest)) for first, *rest in groups.values()]
