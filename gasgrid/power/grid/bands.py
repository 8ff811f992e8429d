"""The band in which each bus's voltage must stay, in normal operation and after an event.

`buses` are the net's energised ones. Inner buses, which pandapower adds for star points and open ends, have no band.
"""

from typing import Any

import numpy as np

from gasgrid.power.grid.criteria import VoltageCriteria
from gasgrid.power.grid.net import Rating, column
from gasgrid.power.grid.pandapower_internals import Case
from gasgrid_base.arrays import Floats

DEFAULT_BAND = (0.9, 1.1)


def _stated(buses: Any) -> tuple[Floats, Floats]:
    low, high = column(buses, "min_vm_pu", np.nan), column(buses, "max_vm_pu", np.nan)
    # pandapower fills an unstated band with 0 and 2 as soon as any bus has one.
    low[low == 0], high[high == 2] = np.nan, np.nan
    return low, high


def _filled(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return np.nan_to_num(low, nan=DEFAULT_BAND[0]), np.nan_to_num(high, nan=DEFAULT_BAND[1])


def _narrowest(buses: Any, case: Case, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Per bus of the solvers, of those that switches fuse into it."""
    vm_min, vm_max = np.zeros(len(case.bus)), np.full(len(case.bus), 2.0)
    np.maximum.at(vm_min, case.bus_position[buses.index], low)
    np.minimum.at(vm_max, case.bus_position[buses.index], high)
    return vm_min, vm_max


def normal_bands(buses: Any, case: Case, notes: list[str]) -> tuple[Floats, Floats]:
    low, high = _stated(buses)
    if unstated := int(np.isnan(low + high).sum()):
        notes.append(f"{unstated} buses state no voltage band, so {DEFAULT_BAND[0]} to {DEFAULT_BAND[1]} pu is used.")
    return _narrowest(buses, case, *_filled(low, high))


def emergency_bands(buses: Any, case: Case, rating: Rating, notes: list[str]) -> VoltageCriteria:
    """The file's wider bands come into force with its emergency ratings. A narrower one always is."""
    normal_low, normal_high = _filled(*_stated(buses))
    low, high = column(buses, "emergency_min_vm_pu", normal_low), column(buses, "emergency_max_vm_pu", normal_high)
    if rating == "a":
        if (low < normal_low).any() or (high > normal_high).any():
            notes.append("The file's wider voltage bands apply after an event only with `emergency_rating` b or c.")
        low, high = np.maximum(low, normal_low), np.minimum(high, normal_high)
    return VoltageCriteria(np.ones(len(case.bus), bool), *_narrowest(buses, case, low, high))
