"""A linear program that is asked only for a limit on its maximum. Any multipliers give one, by weak duality."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csc_matrix

from gasgrid_base.arrays import Floats

_ROUNDING = 1e-9
_OPTIONS = {"output_flag": False, "dual_feasibility_tolerance": _ROUNDING}


@dataclass(frozen=True)
class LinearProgram:
    """Maximise `gain @ x`, with x within `bounds` and `matrix @ x` within `row_bounds`."""

    gain: Floats
    bounds: tuple[Floats, Floats]
    matrix: csc_matrix
    row_bounds: tuple[Floats, Floats]

    def best_duals(self) -> Floats:
        """The multipliers that give the lowest limit; or zeros, if HiGHS does not find them."""
        program = highspy.HighsLp()
        program.num_row_, program.num_col_ = self.matrix.shape
        program.col_cost_ = -self.gain
        program.col_lower_, program.col_upper_ = self.bounds
        program.row_lower_, program.row_upper_ = self.row_bounds
        matrix = program.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = self.matrix.indptr, self.matrix.indices, self.matrix.data
        highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.passModel(program)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.zeros(self.matrix.shape[0])
        return -np.array(highs.getSolution().row_dual)

    def limit(self, duals: Floats) -> float:
        """`gain @ x` is `duals @ (matrix @ x)` plus a remainder, and neither can pass what its bounds allow."""
        return _most(duals, *self.row_bounds) + _most(self.gain - self.matrix.T @ duals, *self.bounds)


def _most(weights: Floats, low: Floats, high: Floats) -> float:
    ends = np.where(weights > 0, high, low)
    counted = np.isfinite(ends) | (np.abs(weights) > _ROUNDING)
    return float(np.sum(weights[counted] * ends[counted]))
