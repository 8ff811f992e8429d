"""Vectors of linear expressions, and the mixed-integer program that HiGHS is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gasgrid_base.arrays import Floats, Ints

VIOLATION = "violation"
_VIOLATION_PRICE = 1e3  # times the largest cost


@dataclass(frozen=True, eq=False)
class Linear:
    """Entry i is constant[i] plus weights[i] times the variables in columns[i]. `a <= b` is a - b."""

    columns: Ints
    weights: Floats
    constant: Floats

    __array_ufunc__ = None  # so that an array on the left defers to us

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, index: Any) -> "Linear":
        return Linear(self.columns[index], self.weights[index], self.constant[index])

    def __add__(self, other: "Linear | ArrayLike") -> "Linear":
        other = other if isinstance(other, Linear) else known(other)
        total = self.constant + other.constant
        parts = [each if len(each) == len(total) else each[np.zeros(len(total), int)] for each in (self, other)]
        return Linear(np.hstack([p.columns for p in parts]), np.hstack([p.weights for p in parts]), total)

    def __mul__(self, factor: ArrayLike) -> "Linear":
        weights = self.weights * np.reshape(factor, (-1, 1))
        return Linear(np.broadcast_to(self.columns, weights.shape), weights, self.constant * np.asarray(factor, float))

    __radd__, __rmul__ = __add__, __mul__

    def __rmatmul__(self, matrix: Floats) -> "Linear":
        weights = (matrix[:, :, None] * self.weights).reshape(len(matrix), self.weights.size)
        return Linear(np.broadcast_to(self.columns.ravel(), weights.shape), weights, matrix @ self.constant)

    def __sub__(self, other: "Linear | ArrayLike") -> "Linear":
        return self + (other if isinstance(other, Linear) else known(other)) * -1

    def __rsub__(self, other: ArrayLike) -> "Linear":
        return self * -1 + other

    def __le__(self, other: "Linear | ArrayLike") -> "Linear":
        return self - other

    def __ge__(self, other: "Linear | ArrayLike") -> "Linear":
        return (self - other) * -1

    def sum(self) -> "Linear":
        return Linear(self.columns.reshape(1, -1), self.weights.reshape(1, -1), self.constant.sum(keepdims=True))

    def sum_by(self, group: Ints, size: int) -> "Linear":
        rows, terms = np.nonzero(self.weights)
        order = np.argsort(group[rows], kind="stable")
        rows, terms, into = rows[order], terms[order], group[rows][order]
        place = np.arange(len(into)) - np.searchsorted(into, into)
        columns = np.zeros((size, place.max(initial=-1) + 1), np.int64)
        weights = np.zeros(columns.shape)
        columns[into, place], weights[into, place] = self.columns[rows, terms], self.weights[rows, terms]
        return Linear(columns, weights, np.bincount(group, self.constant, size).astype(float))

    def at(self, x: Floats) -> Floats:
        return np.asarray(self.constant + (self.weights * x[self.columns]).sum(axis=1))


def known(values: ArrayLike) -> Linear:
    constant = np.atleast_1d(np.asarray(values, float))
    return Linear(np.zeros((len(constant), 0), np.int64), np.zeros((len(constant), 0)), constant)


def stack(parts: Sequence[Linear]) -> Linear:
    ends, width = np.cumsum([len(part) for part in parts]), max(part.columns.shape[1] for part in parts)
    columns, weights = np.zeros((ends[-1], width), np.int64), np.zeros((ends[-1], width))
    for part, end in zip(parts, ends, strict=True):
        place = slice(end - len(part), end), slice(part.columns.shape[1])
        columns[place], weights[place] = part.columns, part.weights
    return Linear(columns, weights, np.concatenate([part.constant for part in parts]))


@dataclass(frozen=True)
class Solution:
    """`x` is None where none was found; the bound is then infinite if none exists."""

    x: Floats | None
    objective: float
    bound: float


@dataclass(frozen=True)
class Effort:
    """For a caller that finds its own plans: without HiGHS's dearer heuristics, or its strong branching."""

    most_nodes: int = highspy.kHighsIInf
    rough_gap: float = 0.0  # a solution that beats the cutoff is good enough within this

    def apply(self, highs: Any, cutoff: float) -> None:
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        highs.setOptionValue("mip_pscost_minreliable", 0)
        highs.setOptionValue("mip_max_nodes", self.most_nodes)

        def stop_if_good_enough(event: Any) -> None:
            if event.data_out.mip_primal_bound < cutoff and event.data_out.mip_gap <= self.rough_gap:
                event.interrupt()

        if self.rough_gap:
            highs.cbMipInterrupt.subscribe(stop_if_good_enough)


class Milp:
    """With `soft`, what is only an aim can be missed at a high price, so that any plan has a measure."""

    def __init__(self, *, soft: bool = False) -> None:
        self._soft, self._size = soft, 0
        self._bounds: list[tuple[Floats, Floats, Any]] = []
        self._rows: list[tuple[Linear, Floats | float]] = []  # each at most zero, with its least value
        self.costs: list[tuple[str, Linear]] = []
        self._highs: Any = None
        self._scale = 1.0
        self.variables([0.0], 0.0)  # the column that padding points to

    def variables(self, low: ArrayLike, high: ArrayLike, *, integer: ArrayLike = False) -> Linear:
        least, most, whole = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float), np.asarray(integer))
        self._bounds.append((least, most, whole))
        self._size += len(least)
        return Linear(
            np.arange(self._size - len(least), self._size)[:, None], np.ones((len(least), 1)), np.zeros(len(least))
        )

    def binaries(self, count: int) -> Linear:
        return self.variables(np.zeros(count), 1, integer=True)

    def require(self, *at_most_zero: Linear) -> None:
        self._rows += [(each, -np.inf) for each in at_most_zero if len(each)]

    def equate(self, left: Linear, right: Linear | ArrayLike) -> None:
        self._rows.append((left - right, 0.0))

    def between(self, low: Floats, middle: Linear, high: Floats) -> None:
        self._rows.append((middle - high, low - high))

    def miss(self, count: int, *, either_way: bool = False) -> Linear:
        """By how much an aim is missed."""
        if not self._soft:
            return known(np.zeros(count))
        self.pay(VIOLATION, amount := self.variables(np.zeros(count), np.inf))
        return amount - self.miss(count) if either_way else amount

    def pay(self, kind: str, amounts: Linear) -> None:
        self.costs.append((kind, amounts.sum()))

    def cost(self, x: Floats, kind: str) -> float:
        return float(sum(amount.at(x)[0] for name, amount in self.costs if name == kind))

    def _load(self) -> Any:
        cost, offset = np.zeros(self._size), 0.0
        for _, amount in (each for each in self.costs if each[0] != VIOLATION):
            np.add.at(cost, amount.columns[0], amount.weights[0])
            offset += amount.constant[0]
        sizes = np.abs(cost[cost != 0]) if cost.any() else np.ones(1)
        for _, amount in (each for each in self.costs if each[0] == VIOLATION):
            cost[amount.columns[0]] = _VIOLATION_PRICE * sizes.max()
        self._scale = max(float(np.median(sizes)) / 100, sizes.max() / 1e6)
        places = [np.nonzero(rows.weights) for rows, _ in self._rows]
        firsts = np.cumsum([0, *(len(rows) for rows, _ in self._rows)])
        entries = [
            (rows.weights[at], at[0] + first, rows.columns[at])
            for (rows, _), at, first in zip(self._rows, places, firsts, strict=False)
        ]
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csc_matrix((values, (row, column)), (firsts[-1], self._size))
        low, high, whole = map(np.concatenate, zip(*self._bounds, strict=True))
        program = highspy.HighsLp()
        program.num_row_, program.num_col_ = matrix.shape
        program.col_cost_, program.offset_ = cost / self._scale, offset / self._scale
        program.col_lower_, program.col_upper_ = low, high
        program.row_lower_ = np.concatenate([least - rows.constant for rows, least in self._rows])
        program.row_upper_ = np.concatenate([-rows.constant for rows, _ in self._rows])
        program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
        program.a_matrix_.value_ = matrix.data
        if whole.any():
            program.integrality_ = [highspy.HighsVarType(int(each)) for each in whole]
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_allow_restart", False)  # on these models a restart costs more than it gains
        if highs.passModel(program) == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refused the planning model")
        return highs

    def solve_small(self) -> Floats | None:
        """For a linear program that takes less time to solve than to presolve."""
        self._highs = self._load()
        self._highs.setOptionValue("presolve", "off")
        return self.solve(np.inf, 0).x

    def slopes(self, fixed: Linear) -> Floats:
        """Of the last linear program's optimum, in these variables, which their bounds hold."""
        return np.asarray(np.array(self._highs.getSolution().col_dual)[fixed.columns[:, 0]] * self._scale)

    def relax_all_but(self, kept: Linear) -> None:
        """Only the variables in `kept` are still held to whole numbers."""
        low, high, whole = map(np.concatenate, zip(*self._bounds, strict=True))
        self._bounds = [(low, high, whole & np.isin(np.arange(self._size), kept.columns))]

    def relaxed(self, seconds: float) -> Solution:
        """With no variable held to whole numbers."""
        self.relax_all_but(known([]))
        return self.solve(seconds, 0)

    def solve(
        self,
        seconds: float,
        gap: float,
        *,
        fix: tuple[Linear, Floats] | None = None,
        hint: tuple[Linear, Floats] | None = None,
        cutoff: float = np.inf,
        watch: Callable[[float], None] | None = None,
        effort: Effort | None = None,
    ) -> Solution:
        """`fix` and `hint` are variables with values for them. `watch` is told the gap as it closes.

        What costs more than `cutoff` may be reported as having no solution.
        """
        highs = self._highs = self._highs or self._load()
        mixed = any(whole.any() for _, _, whole in self._bounds)
        if fix:
            highs.changeColsBounds(len(fix[1]), fix[0].columns[:, 0], fix[1], fix[1])
        if hint:
            highs.setSolution(len(hint[1]), hint[0].columns[:, 0].astype(np.int32), hint[1])
        if watch:
            highs.cbMipInterrupt.subscribe(lambda event: watch(event.data_out.mip_gap))
        # For a linear program HiGHS counts the time of every run so far.
        highs.setOptionValue("time_limit", max(seconds, 1e-3) + highs.getRunTime() * (not mixed))
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("objective_bound", cutoff / self._scale if mixed else np.inf)
        if effort:
            effort.apply(highs, cutoff / self._scale)
        highs.run()
        status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return Solution(None, np.inf, np.inf)
        bound = (
            info.mip_dual_bound if mixed else info.objective_function_value if status == statuses.kOptimal else -np.inf
        )
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(None, np.inf, bound * self._scale if np.isfinite(bound) else -np.inf)
        x = np.array(highs.getSolution().col_value)
        return Solution(x, info.objective_function_value * self._scale, bound * self._scale)
