"""The linear ties between units' outputs: fixed power factors, DC links and capability curves."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gasgrid.power.grid.capability import inner_lines
from gasgrid.power.grid.model import Model
from gasgrid_base.arrays import Floats


class UnitRows(NamedTuple):
    """low <= matrix @ [p, q] <= high."""

    matrix: Any
    low: Floats
    high: Floats


def unit_rows(model: Model) -> UnitRows:
    units, links, count = model.units, model.dc_links, len(model.units.ids)
    rows: list[tuple[dict[int, float], float, float]] = []
    for u in np.flatnonzero(units.keeps_power_factor & units.running).tolist():
        rows.append(({count + u: 1, u: -units.q_per_p[u]}, 0, 0))
    for k in np.flatnonzero(units.running[links.sending]):
        rows.append(
            ({links.receiving[k]: 1, links.sending[k]: 1 - links.loss_share[k]}, -links.loss[k], -links.loss[k])
        )
    for u, curve in units.curves.items():
        for side in (-1, 1) if units.running[u] else ():
            for intercept, slope in inner_lines(curve, units.p_min[u], units.p_max[u], side):
                rows.append(({count + u: side, u: -side * slope}, -np.inf, side * intercept))
    matrix = sparse.dok_matrix((len(rows), 2 * count))
    for number, (slopes, _, _) in enumerate(rows):
        for variable, slope in slopes.items():
            matrix[number, variable] = slope
    low, high = np.array([row[1:] for row in rows], float).reshape(-1, 2).T
    return UnitRows(matrix.tocoo(), low, high)
