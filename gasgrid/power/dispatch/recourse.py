"""The re-dispatch before a slow loss, as further variables of the optimal power flow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from gasgrid.power.dispatch.engines import Security
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.redispatch import SETTLED, island_balance
from gasgrid.power.screening.rows import Row


def with_recourse(model: Model, rows: Sequence[Row], security: Security) -> Security:
    """Each slow loss gets its own re-dispatch as further variables, counted from the most that a unit can fall."""
    for recourse in dict.fromkeys(row.event.recourse for row in rows):
        if recourse is None:
            continue
        units = np.flatnonzero(recourse.reach)
        p_min, p_max = model.units.p_min[units], model.units.p_max[units]
        reach, balance = np.minimum(recourse.reach[units], p_max - p_min), island_balance(model, units)
        slopes, upper = np.zeros((len(security.upper), len(units))), security.upper.copy()
        for k, row in enumerate(rows):
            if row.event.recourse == recourse and row.event.moved is not None:
                slopes[k] = row.slope[units]
                upper[k] += slopes[k] @ (reach + row.event.moved[units])
        output, each = sparse.identity(security.rows.shape[1], format="csr")[units], sparse.identity(len(units))
        blocks = [[security.rows, slopes], [output, each], [-output, -each], [None, np.r_[balance, -balance]]]
        security = replace(
            security,
            rows=sparse.bmat([[b if b is None else sparse.csr_matrix(b) for b in line] for line in blocks]),
            upper=np.r_[upper, p_max + reach, -p_min - reach, np.r_[balance, -balance] @ reach + SETTLED],
            extra_high=np.r_[security.extra_high, 2 * reach],
            extra_price=np.r_[security.extra_price, 0 * reach],
        )
    return security
