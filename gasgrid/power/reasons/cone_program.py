"""A second-order cone program that is built block by block, and solved by Clarabel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from gasgrid.power.screening.limits import Quantity
from gasgrid_base.arrays import Floats, Ints

Named = tuple[Quantity, Ints]
"""Which limit each row of a block is: the quantity, and each one's element."""

_ROUGHLY, _DUAL_RESIDUAL = 1e-3, 1e-7  # what comes off a bound that the solver could not refine, if its duals hold


class Minimum(NamedTuple):
    bound: float  # from the duals, so no solution is lower; infinite if there is none
    x: Floats
    duals: Floats


class ConeProgram:
    """Blocks of `rows @ x + constant`, each in its cone."""

    def __init__(self) -> None:
        self._rows: list[Any] = []
        self._constants: list[Floats] = []
        self._cones: list[Any] = []
        self._named: list[tuple[Quantity, Ints, Ints, Floats]] = []  # with the elements' rows and their limits' sizes
        self._height = 0

    def _add(self, rows: Any, constant: Floats, cones: list[Any]) -> Ints:
        self._rows.append(rows)
        self._constants.append(constant)
        self._cones += cones if len(constant) else []
        self._height += len(constant)
        return np.arange(self._height - len(constant), self._height)

    def zero(self, rows: Any) -> None:
        self._add(rows, np.zeros(rows.shape[0]), [clarabel.ZeroConeT(rows.shape[0])])

    def at_most(self, rows: Any, limit: Floats | float, name: Named | None = None) -> None:
        limits = np.zeros(rows.shape[0]) + limit
        finite = np.flatnonzero(np.isfinite(limits))
        placed = self._add(-rows[finite], limits[finite], [clarabel.NonnegativeConeT(len(finite))])
        if name:
            self._named.append((name[0], name[1][finite], placed, np.abs(limits[finite])))

    def cone(self, parts: Sequence[Any], radius: Floats, name: Named | None = None) -> None:
        """The length of the other parts is at most the first plus `radius`."""
        count, depth = len(radius), len(parts)
        interleaved = sparse.vstack(parts, "csr")[np.arange(count * depth).reshape(depth, count).T.ravel()]
        placed = self._add(interleaved, np.kron(radius, np.eye(depth)[0]), [clarabel.SecondOrderConeT(depth)] * count)
        if name:
            self._named.append((name[0], name[1], placed[::depth], radius))

    def minimise(self, cost: Floats, within: tuple[Floats, float] | None = None) -> Minimum:
        """`within` is one more row and its limit. The bound is minus infinity if the solver does not finish."""
        self._rows = [sparse.vstack(self._rows, "csr")]
        rows, constants, cones = self._rows, self._constants, self._cones
        if within:
            rows, constants = [*rows, sparse.csr_array(-within[0][None])], [*constants, np.array([within[1]])]
            cones = [*cones, clarabel.NonnegativeConeT(1)]
        matrix, settings = sparse.csc_matrix(-sparse.vstack(rows)), clarabel.DefaultSettings()
        matrix.eliminate_zeros()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, 80
        no_squares = sparse.csc_matrix((len(cost), len(cost)))
        answer = clarabel.DefaultSolver(no_squares, cost, matrix, np.concatenate(constants), cones, settings).solve()
        bounds = {
            "Solved": answer.obj_val_dual,
            "AlmostSolved": answer.obj_val_dual - _ROUGHLY if answer.r_dual < _DUAL_RESIDUAL else -np.inf,
            "PrimalInfeasible": np.inf,
        }
        return Minimum(bounds.get(str(answer.status), -np.inf), np.array(answer.x), np.array(answer.z))

    def weights(self, duals: Floats) -> dict[tuple[Quantity, int], float]:
        """By limit: what the minimum would fall by, if it gave by its own size."""
        found: dict[tuple[Quantity, int], float] = {}
        for quantity, elements, placed, sizes in self._named:
            for element, weight in zip(elements.tolist(), duals[placed] * np.where(sizes > 0, sizes, 1), strict=True):
                found[quantity, element] = found.get((quantity, element), 0) + weight
        return found
