"""Derivatives of a sum of many small, alike terms, assembled as in a finite-element code.

CasADi differentiates one term; its values are then mapped over all of them and added into place. That builds in
milliseconds, where colouring the whole Jacobian takes seconds, and far longer once dense rows are added.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from scipy.sparse import csc_matrix

from gasgrid_base.arrays import Floats, Ints

Term = Callable[[Sequence[Any], Sequence[Any]], list[Any]]
"""From one element's variables and data to its results."""


def constant(matrix: Any) -> Any:
    matrix = csc_matrix(matrix)
    matrix.sum_duplicates()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data) if matrix.nnz else ca.DM(pattern)


def _assembled(values: Any, rows: Ints, columns: Ints, keep: Any, shape: tuple[int, int]) -> Any:
    """The sparse matrix with each kept value added at its row and column."""
    sources = np.flatnonzero(keep)
    places, slot = np.unique(columns.ravel()[sources] * shape[0] + rows.ravel()[sources], return_inverse=True)
    adding = csc_matrix((np.ones(len(sources)), (slot, sources)), (len(places), rows.size))
    starts = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (places % shape[0]).tolist())
    return ca.MX(pattern, ca.densify(ca.mtimes(constant(adding), ca.vec(values))))


def summed_terms(
    term: Term,
    variables: Ints,
    data: Floats,
    rows: Ints,
    x: Any,
    multipliers: Any,
) -> tuple[Any, Any, Any]:
    """Values, Jacobian and upper Hessian of the Lagrangian.

    Element k reads x[variables[k]] and data[k], and adds its results to rows[k]; a row of -1 drops that result.
    """
    (count, inputs), outputs, size, height = variables.shape, rows.shape[1], x.numel(), multipliers.numel()
    if count == 0:
        return ca.MX(height, 1), ca.MX(height, size), ca.MX(size, size)
    z, c, weight = ca.SX.sym("z", inputs), ca.SX.sym("c", data.shape[1]), ca.SX.sym("weight", outputs)
    value = ca.vertcat(*term(ca.vertsplit(z), ca.vertsplit(c)))
    padded = ca.vertcat(multipliers, 0)[np.where(rows < 0, height, rows).ravel().tolist()]
    arguments = [
        ca.reshape(x[variables.ravel().tolist()], inputs, count),
        ca.DM(data.T),
        ca.reshape(padded, outputs, count),
    ]

    def over_all(expression: Any, used: int) -> Any:
        function = ca.Function("term", [z, c, weight][:used], [ca.vec(ca.densify(expression))], {"cse": True})
        return function.map(count)(*arguments[:used])

    by_row, by_column = np.broadcast_arrays(rows[:, None, :], variables[:, :, None])
    first, second = np.broadcast_arrays(variables[:, None, :], variables[:, :, None])
    return (
        _assembled(over_all(value, 2), rows, 0 * rows, rows >= 0, (height, 1)),
        _assembled(over_all(ca.jacobian(value, z), 2), by_row, by_column, by_row >= 0, (height, size)),
        _assembled(over_all(ca.hessian(ca.dot(weight, value), z)[0], 3), first, second, first <= second, (size, size)),
    )
