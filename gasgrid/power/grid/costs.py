"""The units' costs, from a net's polynomial and piecewise-linear tables."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gasgrid.power.grid.identity import Element
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults, few
from gasgrid_base.gaps import Gap, gap

REACTIVE_COSTS = "reactive-costs"
"""The code of a gap that can change a dispatch, but not the verdict on a given one."""

_ROUNDING = 1e-3  # of a curve's range: how far its points may lie above a convex one


@dataclass(frozen=True)
class Costs:
    """In $/h, of output in per unit."""

    polynomial: Floats  # per unit; columns: constant, linear, quadratic
    segment_unit: Ints  # a piecewise-linear cost is the largest of its unit's lines
    segment: Floats  # columns: intercept, slope

    def per_hour(self, p: Floats) -> Floats:
        lines = np.full(len(p), -np.inf)
        np.maximum.at(lines, self.segment_unit, self.segment[:, 0] + self.segment[:, 1] * p[self.segment_unit])
        constant, linear, quadratic = self.polynomial.T
        return np.asarray(constant + linear * p + quadratic * p * p + np.nan_to_num(lines, neginf=0))


def reactive_cost_gap(element: str) -> Gap:
    return gap(REACTIVE_COSTS, element, "Its cost of reactive power is left out of the optimum.")


def read_costs(
    net: Any, sources: list[Element], ids: list[str], movable: Bools, notes: list[str], gaps: list[Gap]
) -> Costs:
    place, base, faults = {source: u for u, source in enumerate(sources)}, net.sn_mva, Faults()
    polynomial, priced = np.zeros((len(ids), 3)), np.zeros(len(ids), bool)
    segments: list[tuple[int, float, float]] = []
    for table in ("poly_cost", "pwl_cost"):
        for row in net[table].to_dict("records"):
            if (u := place.get((row["et"], row["element"]))) is None:
                continue
            sign = -1 if row["et"] in ("storage", "load") else 1
            reactive = np.nan_to_num(
                [row.get(term, 0) for term in ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")]
            )
            if row.get("power_type") == "q" or reactive.any():
                gaps.append(reactive_cost_gap(f"unit {ids[u]}"))
            if table == "poly_cost":
                terms = np.nan_to_num([row["cp0_eur"], row["cp1_eur_per_mw"], row["cp2_eur_per_mw2"]])
                polynomial[u] += terms * [1, sign * base, base**2]
                priced[u] = True
            elif row.get("power_type") != "q":
                if (lines := _lines(row["points"])) is None:
                    faults.add(f"unit {ids[u]}", "points", "a piecewise-linear cost must be contiguous and convex")
                segments += [(u, intercept, slope * sign * base) for intercept, slope in lines or ()]
                priced[u] = True
    faults.raise_any()
    if not priced.any():
        polynomial[:, 1] = base * np.array([not table.startswith("dcline") for table, _ in sources])
        notes.append("The grid states no costs, so every MWh costs 1 and a dispatch minimises losses.")
    elif free := [ids[u] for u in np.flatnonzero(movable & ~priced)]:
        notes.append(f"These units state no cost and run for free: {few(free)}.")
    pieces = np.array(segments).reshape(-1, 3)
    return Costs(polynomial, pieces[:, 0].astype(np.int64), pieces[:, 1:])


def _lines(pieces: list[list[float]]) -> list[tuple[float, float]] | None:
    """Intercepts and slopes from pandapower's [from, to, slope] pieces. Its first piece passes through the origin."""
    start, _, first_slope = pieces[0]
    points = [(start, start * first_slope)]
    for start, end, slope in pieces:
        if abs(start - points[-1][0]) > 1e-6 or end < start:
            return None
        if end > points[-1][0]:
            points.append((end, points[-1][1] + slope * (end - start)))
    hull = lower_hull(points)
    mw, cost = np.array(points).T
    if (cost - np.interp(mw, *np.array(hull).T)).max() > _ROUNDING * np.ptp(cost):
        return None
    slopes = [_slope(left, right) for left, right in pairwise(hull)] or [first_slope]
    return [(y - slope * x, slope) for (x, y), slope in zip(hull, slopes, strict=False)]


def lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
