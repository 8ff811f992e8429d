"""One step in the controls alone: a small dense program in which the network appears only through its slopes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.elastic_qp import ElasticQp, solve_by_parts
from gasgrid.power.dispatch.engines.unit_rows import unit_rows
from gasgrid.power.dispatch.normal_rows import NormalRows
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.rows import MonitoredLimit, Row
from gasgrid_base.arrays import Bools, Floats, Ints

_FIXED = 1e-9
_TIE_HOLDS = 1e-6


@dataclass(frozen=True)
class SoftRows:
    """Each row's excess is at most its `upper`, or else pays its price in $/h."""

    rows: list[Row]
    upper: Floats
    prices: Floats

    def binding_at(self, controls: Floats) -> "SoftRows":
        """Those that are just met, each held to no more than it has there."""
        excess = np.array([row.predicted(controls) for row in self.rows])
        kept = np.flatnonzero(np.abs(excess - self.upper) < tuning.NEARLY_BINDING)
        return SoftRows([self.rows[k] for k in kept], np.maximum(excess, self.upper)[kept], self.prices[kept])


@dataclass(frozen=True)
class Step:
    controls: Floats
    prices: Floats  # in $/h: of the rows in the order given, the balances, the reactive limits and the other limits


class _Columns(NamedTuple):
    """The program's variables, each a part of a control's range. A unit has one for each piece of its cost."""

    control: Ints
    low: Floats
    high: Floats
    slope: Floats


class _Block(NamedTuple):
    """Rows of the program: slopes @ change <= room, or == room."""

    slopes: Floats
    room: Floats
    price: Floats
    is_equality: Bools


def _columns(model: Model, region: TrustRegion) -> _Columns:
    costs, free = model.units.costs, (region.ranges > 0) & (region.high - region.low > _FIXED)
    smooth = np.setdiff1d(np.flatnonzero(free), costs.segment_unit)
    pieces = [(control, region.low[control], region.high[control], 0.0) for control in smooth]
    for unit in np.unique(costs.segment_unit[free[costs.segment_unit]]):
        lines = costs.segment[costs.segment_unit == unit]
        slopes, first = np.unique(lines[:, 1], return_index=True)
        crossings = -np.diff(lines[first, 0]) / np.diff(slopes)
        corners = np.clip(np.r_[-np.inf, crossings, np.inf], region.low[unit], region.high[unit])
        pieces += [
            (unit, low, high, slope)
            for (low, high), slope in zip(pairwise(corners), slopes, strict=True)
            if high - low > _FIXED
        ]
    control, *rest = np.array(pieces).reshape(-1, 4).T
    return _Columns(control.astype(np.int64), *rest)


class ControlSteps:
    """`cost_scale` is the $/h that count as one."""

    def __init__(self, model: Model, region: TrustRegion, cost_scale: float) -> None:
        self._model, self._region, self._cost_scale = model, region, cost_scale
        self._columns, ties, count = _columns(model, region), unit_rows(model), len(model.units.ids)
        matrix = ties.matrix.tocsr()
        # The reactive power of a unit that holds a voltage is no control. The power flow keeps it on its curve.
        mine = np.flatnonzero(abs(matrix[:, count:]) @ model.units.regulates == 0)
        self._ties = np.c_[matrix[mine].toarray(), np.zeros((len(mine), model.size))]
        self._tie_limits, self._tie_is_equality = ties.high[mine], (ties.low == ties.high)[mine]
        self._binding: set[MonitoredLimit] = set()  # in the last step

    def step(
        self, centre: Floats, wanted: SoftRows, normal: NormalRows, damping: Floats, *, saves_cost: bool = True
    ) -> Step | None:
        """None if nothing can move, or the units' ties cannot be kept."""
        columns, size = self._columns, self._region.ranges[self._columns.control]
        if not len(columns.control):
            return None
        start = centre.copy()
        start[columns.control] = np.clip(centre, self._region.low, self._region.high)[columns.control]
        blocks = [
            self._block(start, wanted.rows, wanted.upper, wanted.prices / self._cost_scale),
            self._block(start, normal.balances, 0.0, tuning.BALANCE_PRICE, is_equality=True),
            self._block(start, normal.reactive + normal.limits, -tuning.AIM_INSIDE, tuning.NORMAL_PRICE),
            self._tie_block(start),
        ]
        slopes, room, price, is_equality = map(np.concatenate, zip(*blocks, strict=True))
        marginal, curvature = self._marginal_costs(start)
        filled = np.clip(start[columns.control], columns.low, columns.high)
        program = ElasticQp(
            cost=marginal * size * saves_cost,
            curvature=curvature * size**2 + damping[columns.control],
            low=np.maximum((columns.low - filled) / size, -tuning.LONGEST_STEP),
            high=np.minimum((columns.high - filled) / size, tuning.LONGEST_STEP),
            rows=slopes * size,
            upper=room,
            price=price,
            is_equality=is_equality,
        )
        limits = [row.monitored for row in (*wanted.rows, *normal.balances, *normal.reactive, *normal.limits)]
        likely = np.r_[[limit in self._binding for limit in limits], np.ones(len(self._ties), bool)].astype(bool)
        x, multipliers = solution = solve_by_parts(program, likely)
        binding = {limit for limit, binds in zip(limits, solution.binds, strict=False) if binds}
        self._binding = binding if saves_cost else self._binding | binding
        controls = start + np.bincount(columns.control, x * size, len(start))
        off = self._ties @ controls - self._tie_limits
        if not np.isfinite(x).all() or (np.where(self._tie_is_equality, np.abs(off), off) > _TIE_HOLDS).any():
            return None
        return Step(controls, self._cost_scale * multipliers[: len(limits)])

    def _block(
        self, start: Floats, rows: list[Row], upper: Floats | float, price: Floats | float, *, is_equality: bool = False
    ) -> _Block:
        control, count = self._columns.control, len(rows)
        slopes = np.array([row.slope[control] for row in rows]).reshape(count, len(control))
        room = upper - np.array([row.predicted(start) for row in rows])
        return _Block(slopes, room, np.broadcast_to(price, count), np.full(count, is_equality))

    def _tie_block(self, start: Floats) -> _Block:
        room, price = self._tie_limits - self._ties @ start, np.full(len(self._ties), tuning.BALANCE_PRICE)
        return _Block(self._ties[:, self._columns.control], room, price, self._tie_is_equality)

    def _marginal_costs(self, controls: Floats) -> tuple[Floats, Floats]:
        """Per column, the slope and the curvature."""
        polynomial, control = np.zeros((len(controls), 3)), self._columns.control
        polynomial[: len(self._model.units.ids)] = self._model.units.costs.polynomial
        _, linear, square = polynomial[control].T
        marginal = linear + 2 * square * controls[control] + self._columns.slope
        return marginal / self._cost_scale, 2 * np.maximum(square, 0) / self._cost_scale
