"""How far the controls may move from where the rows were made: each unit's p, each unit's q, each bus's vm."""

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.grid.model import Model
from gasgrid_base.arrays import Floats

_LOWEST_VOLTAGE = 0.5


class TrustRegion:
    """It starts wide open. `least_output` replaces the units' minimum outputs."""

    def __init__(self, model: Model, least_output: Floats | None = None) -> None:
        units = model.units
        vm_low, vm_high = np.maximum(model.vm_min, _LOWEST_VOLTAGE), model.vm_max.copy()
        fixed = model.remote.unit_target[units.holds_set_voltage]
        vm_low[fixed] = vm_high[fixed] = units.vm[units.holds_set_voltage]
        p_low = units.p_min if least_output is None else least_output
        self.low = np.r_[p_low, units.q_min, np.minimum(vm_low, vm_high)]
        self.high = np.r_[units.p_max, units.q_max, vm_high]

        total_load = np.abs(model.load).sum()
        p_range = np.minimum(units.p_max - p_low, total_load)
        q_range = np.minimum(units.q_max - units.q_min, total_load) * ~units.regulates
        vm_range = tuning.VOLTAGE_RANGE * np.isin(np.arange(model.size), model.remote.unit_target[units.regulates])
        self.ranges = np.r_[p_range, q_range, vm_range]  # zero for what follows from the others
        self.radius = 1.0

    def bounds(self, centre: Floats) -> tuple[Floats, Floats]:
        confined = (self.ranges > 0) & (self.radius < 1)
        reach = np.where(confined, self.radius * self.ranges, np.inf)
        centre = np.clip(centre, self.low, self.high)
        return np.maximum(self.low, centre - reach), np.minimum(self.high, centre + reach)

    @property
    def is_exhausted(self) -> bool:
        return self.radius < tuning.LEAST_RADIUS

    def halve(self) -> None:
        self.radius /= 2

    def shrink_to(self, step: Floats) -> None:
        length = float(np.max(np.abs(step) * (self.ranges > 0) / np.maximum(self.ranges, 1e-9)))
        self.radius = tuning.SHRINK * max(min(self.radius, length), tuning.FASTEST_SHRINK * self.radius)

    def reopen(self) -> None:
        self.radius = min(max(tuning.REOPEN * self.radius, tuning.SMALLEST_REOPENING), tuning.LARGEST_REOPENING)
