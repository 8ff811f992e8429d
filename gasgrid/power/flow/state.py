"""A dispatch, and the AC state that it leads to."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gasgrid.power.flow.equations import Iterate, Situation
from gasgrid.power.flow.event import NOWHERE, Event
from gasgrid.power.grid.model import Network
from gasgrid_base.arrays import Complexes, Floats, Ints


@dataclass(frozen=True)
class Dispatch:
    """Per unit of generation: active power, and the voltage that it holds or, if it holds none, its reactive power."""

    p: Floats
    q: Floats
    vm: Floats


@dataclass(frozen=True)
class Damage:
    """What an event takes from one dispatch, with the units that trip or go dark because of it."""

    lost: Mapping[int, float] = field(default_factory=dict)  # unit -> the share of its output that is lost
    dark: Ints = field(default_factory=lambda: NOWHERE)
    blackout: Floats | None = None  # per island: its load, where no unit is left to hold a voltage

    @property
    def disconnected(self) -> list[int]:
        return [unit for unit, share in self.lost.items() if share == 1]


NO_DAMAGE = Damage()


@dataclass(frozen=True)
class AcState:
    """The solution at `reached` of the event: 1 for all of it, less where the voltage collapses before that."""

    event: Event
    damage: Damage
    reached: float
    situation: Situation
    now: Iterate
    network: Network  # with the taps, shunts and loads as they then are
    settings: Floats  # per regulator
    before: "AcState | None" = None  # normal operation, if this is after an event
    hunting: bool = False  # a regulator was stopped, because it would not come to rest

    @property
    def solved(self) -> bool:
        return self.reached == 1

    @property
    def voltage(self) -> Complexes:
        return self.now.voltage.copy()

    def end_power(self, branches: Ints, ends: Ints | int) -> Complexes:
        """What enters these branches at their from bus (0) or their to bus (1)."""
        net, buses = self.network, np.array([self.network.tail[branches], self.network.head[branches]])
        v, each = self.now.voltage[buses], np.arange(len(branches))
        current = net.admittance[branches, 2 * ends] * v[0] + net.admittance[branches, 2 * ends + 1] * v[1]
        return np.asarray(self.situation.branch_kept[branches] * v[ends, each] * np.conj(current))
