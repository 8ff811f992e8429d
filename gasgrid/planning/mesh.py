"""Where the gas physics is cut into straight pieces, for one operating state.

The pieces enclose the true curves, so the model never rules out a flow that is possible, and its bound is a bound.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from gasflow.network import physics
from gasflow.network.circuit import SMOOTHING
from gasgrid.planning.gas_side import GasSide
from gasgrid_base.arrays import Floats, Ints

Side = tuple[int, int]
"""An edge, and 0 for forward or 1 for back."""

_FIRST_TANGENTS = 0.62 ** np.arange(8)  # shares of the most flow
_FIRST_RATIOS = (1.02, 1.1, 1.25)
_APART = 2e-5


def _add(points: list[float], value: float) -> bool:
    if new := value > 1e-7 and all(abs(value - point) > _APART * value for point in points):
        points.append(value)
    return new


@dataclass
class Mesh:
    gas: GasSide
    level: Floats  # per junction: the pressure at which Z is taken
    tangents: defaultdict[Side, list[float]] = field(default_factory=lambda: defaultdict(list))
    breaks: defaultdict[Side, list[float]] = field(default_factory=lambda: defaultdict(list))  # flows, or log ratios
    eroding: defaultdict[tuple[int, int], list[float]] = field(default_factory=lambda: defaultdict(list))
    failures: int = 0

    @classmethod
    def first(cls, gas: GasSide) -> "Mesh":
        return cls(gas, np.sqrt((gas.floor + 2 * gas.problem.ceiling) / 3))

    def tangent_points(self, side: Side, most: float) -> list[float]:
        return [*(most * _FIRST_TANGENTS), *self.tangents[side]]

    def pieces(self, side: Side, least: float, most: float, *, costly: bool = False) -> list[tuple[float, float]]:
        inner = [*self.breaks[side], *(np.log(_FIRST_RATIOS) if costly else ())]
        points = [least, *sorted(point for point in inner if least < point < most), most]
        return list(pairwise(points))

    def law(self, edge: Ints) -> tuple[Floats, Floats, Floats]:
        """The weights of the inlet's and the outlet's squared pressure and of the friction drop, which add to zero."""
        edges = self.gas.circuit.edges
        z = (
            1
            + edges.z_slope[edge] * physics.mean_pressure(self.level[edges.tail[edge]], self.level[edges.head[edge]])[0]
        )
        _, by_inlet, by_outlet, by_drop, _ = physics.pipe_balance(0.0, 0.0, 0.0, z, edges.climb[edge])
        return by_inlet, by_outlet, by_drop

    def drop(self, edge: Ints, flow: Floats) -> tuple[Floats, Floats]:
        """With its slope, for a flow that is not negative."""
        edges = self.gas.circuit.edges
        drop, slope = physics.friction_drop(
            flow, edges.laminar[edge], edges.resistance[edge], edges.exponent[edge], SMOOTHING
        )
        return drop + edges.fixed_loss[edge] * (self.level[edges.tail[edge]] + self.level[edges.head[edge]]), slope

    def work(self, edge: Ints, inlet: Ints, log_ratio: Floats) -> Floats:
        edges = self.gas.circuit.edges
        z = 1 + edges.gas_z_slope * self.level[inlet]
        return np.asarray(physics.compression_work(edges.work[edge], edges.work_exponent, z, log_ratio))

    def refine(self, pressure: Floats, flow: Floats, power: Floats, true: tuple[Floats, Floats] | None) -> bool:
        """Cut finer where the model's state leaves the curves. `true` is the nonlinear solver's flows and ratios."""
        circuit, edges, self.failures = self.gas.circuit, self.gas.circuit.edges, self.failures + 1
        moving, size = np.flatnonzero(np.abs(flow) > 1e-8), np.abs(flow)
        side = {int(e): (int(e), int(flow[e] < 0)) for e in moving}
        by_inlet, by_outlet, by_drop = self.law(moving)
        allowed = np.sign(flow[moving]) * (
            by_inlet * pressure[edges.tail[moving]] + by_outlet * pressure[edges.head[moving]]
        )
        excess = dict(zip(side, allowed + by_drop * self.drop(moving, size[moving])[0], strict=True))
        pipes, changed = [e for e in side if not self.gas.gated[e]], False
        for e in pipes:
            changed |= excess[e] < -1e-7 and _add(self.tangents[side[e]], size[e])
            for end in (int(edges.tail[e]), int(edges.head[e])):
                if size[e] > (1 + 1e-6) * self.erosion_limit(np.array([e]), pressure[[end]])[0]:
                    changed |= _add(self.eroding[e, end], pressure[end])
        for e in np.flatnonzero(~self.gas.gated & (edges.resistance > 0)).tolist() if true else ():
            assert true is not None
            _add(self.tangents[e, int(true[0][e] < 0)], abs(true[0][e]))
        # Tangents cost nothing, but each new piece costs a binary variable.
        if not changed or self.failures > 2:
            for e in sorted(pipes, key=lambda e: -excess[e])[:5]:
                changed |= excess[e] > 1e-6 and _add(self.breaks[side[e]], size[e])
        for e in (e for e in side if circuit.is_compressor[e]):
            inlet, outlet = (edges.tail[e], edges.head[e])[:: 1 - 2 * side[e][1]]
            used = np.log(pressure[outlet] / pressure[inlet]) / 2
            if abs(power[e] - size[e] * self.work(np.array([e]), np.array([inlet]), np.array([used]))[0]) > 1e-5:
                paid = max((low for low, _ in self.pieces(side[e], 0, used * (1 - _APART), costly=True)), default=0.0)
                needed = [np.log(true[1][e]) * 0.998] if true and self.failures <= 2 else []
                for point in (*needed, *np.linspace(paid, used, 4)[1:3]):
                    changed |= _add(self.breaks[side[e]], point)
        if edges.gas_z_slope or edges.fixed_loss.any():
            moved = np.abs(np.sqrt(pressure) - self.level).max() > 1e-4 and self.failures <= 12
            self.level, changed = (
                (self.level + 3 * np.sqrt(pressure)) / 4 if moved else self.level,
                changed or bool(moved),
            )
        return changed

    def erosion_limit(self, edge: Ints, squared: Floats) -> Floats:
        circuit, pressure = self.gas.circuit, np.sqrt(squared)
        return np.asarray(circuit.erosion[edge] * np.sqrt(pressure / (1 + circuit.edges.gas_z_slope * pressure)))
