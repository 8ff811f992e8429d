"""Reactive limits that vary with a unit's output."""

import json
from typing import Any

import numpy as np

from gasgrid.power.grid.costs import lower_hull
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import refusal


def read_curve(text: Any, element: str, base_mva: float) -> Floats:
    """Rows of output, least and most reactive power, in per unit."""
    try:
        points = np.array(json.loads(text), float)
    except (TypeError, ValueError, RecursionError, OverflowError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise refusal(element, "capability", "must be a list of [MW, least Mvar, most Mvar]")
    if (np.diff(points[:, 0]) <= 0).any() or (points[:, 1] > points[:, 2]).any():
        raise refusal(element, "capability", "its MW must rise, and its least Mvar may not be above its most")
    return np.asarray(points / base_mva)


def limits_at(curve: Floats, p: float) -> tuple[float, float]:
    return float(np.interp(p, curve[:, 0], curve[:, 1])), float(np.interp(p, curve[:, 0], curve[:, 2]))


def inner_lines(curve: Floats, p_min: float, p_max: float, side: int) -> Floats:
    """Rows of intercept and slope. What is within them all is within the curve's upper (1) or lower (-1) side.

    They are the curve itself where it bulges outwards. Where it has a dent, they are moved in by the dent's depth.
    """
    p = np.unique(np.r_[p_min, np.clip(curve[:, 0], p_min, p_max), p_max])
    q = side * np.interp(p, curve[:, 0], curve[:, 1 + (side > 0)])
    if len(p) == 1:
        return np.array([[side * q[0], 0.0]])
    hull = np.array(lower_hull(list(zip(p.tolist(), (-q).tolist(), strict=True)))) * [1, -1]
    dent = (np.interp(p, *hull.T) - q).max()
    slope = np.diff(hull[:, 1]) / np.diff(hull[:, 0])
    return np.asarray(side * np.column_stack([hull[:-1, 1] - slope * hull[:-1, 0] - dent, slope]))
