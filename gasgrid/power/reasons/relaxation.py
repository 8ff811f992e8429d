"""The second-order cone relaxation of the AC equations, on a part of the grid (Jabr 2006; Farivar and Low 2013).

Each bus has its squared voltage w, and each branch the power P + jQ and the squared current l at its from end. Kirchhoff's
and Ohm's laws are linear in these. Only P^2 + Q^2 = w l is relaxed, to <=, and the angles around loops are left free.
Buses beyond the part may give or take anything. So whatever state a dispatch leads to is a solution here too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from gasgrid.power.grid.criteria import Interfaces
from gasgrid.power.reasons.envelope import Envelope
from gasgrid.power.screening.limits import Quantity
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints

_ROUGHLY, _DUAL_RESIDUAL = 1e-3, 1e-7  # what is taken off a bound that the solver could not refine, if it is feasible
_MOST_LIMITS_NAMED = 3
_WORTH_NAMING = 0.05  # of the weightiest limit


@dataclass(frozen=True)
class Mismatch:
    """The least power, in per unit, that would have to come from nowhere; and the limits that weigh most in that."""

    least: float
    limits: list[tuple[Quantity, int]]


@dataclass
class _Program:
    """Blocks of `rows @ x + constant`, each in its cone."""

    rows: list[Any] = field(default_factory=list)
    constants: list[Floats] = field(default_factory=list)
    cones: list[Any] = field(default_factory=list)
    named: list[tuple[Quantity, Ints, Ints, Floats]] = field(default_factory=list)  # elements, their rows and sizes
    height: int = 0

    def _add(self, rows: Any, constant: Floats, cones: list[Any]) -> Ints:
        self.rows.append(rows)
        self.constants.append(constant)
        self.cones += cones if len(constant) else []
        self.height += len(constant)
        return np.arange(self.height - len(constant), self.height)

    def zero(self, rows: Any, constant: Floats | float = 0.0) -> None:
        self._add(rows, np.zeros(rows.shape[0]) + constant, [clarabel.ZeroConeT(rows.shape[0])])

    def at_most(self, rows: Any, limit: Floats | float, name: tuple[Quantity, Ints] | None = None) -> None:
        limits = np.zeros(rows.shape[0]) + limit
        finite = np.flatnonzero(np.isfinite(limits))
        placed = self._add(-rows[finite], limits[finite], [clarabel.NonnegativeConeT(len(finite))])
        if name:
            self.named.append((name[0], name[1][finite], placed, np.abs(limits[finite])))

    def cone(self, parts: Sequence[Any], radius: Floats, name: tuple[Quantity, Ints] | None = None) -> None:
        """The length of the other parts is at most the first plus `radius`."""
        count, depth = len(radius), len(parts)
        interleaved = sparse.vstack(parts, "csr")[np.arange(count * depth).reshape(depth, count).T.ravel()]
        placed = self._add(interleaved, np.kron(radius, np.eye(depth)[0]), [clarabel.SecondOrderConeT(depth)] * count)
        if name:
            self.named.append((name[0], name[1], placed[::depth], radius))


def _times(factor: Floats | Complexes, rows: Any) -> Any:
    return sparse.diags_array(factor) @ rows


def least_mismatch(after: Envelope, interfaces: Interfaces, part: Bools) -> Mismatch | None:
    """None if the solver does not finish. The value is its dual bound."""
    net = after.network
    branches = np.flatnonzero((after.branch_kept > 0) & (part[net.tail] | part[net.head]))
    ends = np.array([net.tail[branches], net.head[branches]])
    buses = np.union1d(np.flatnonzero(part), ends)
    at, inside = np.searchsorted(buses, ends), np.flatnonzero(part[buses])
    sizes = [len(buses), *[len(branches)] * 4, *[len(inside)] * 2]
    every = sparse.identity(sum(sizes), format="csr")
    w, w_from, p, q, current, *missing = (every[k - n : k] for n, k in zip(sizes, np.cumsum(sizes), strict=True))

    def product(one: Complexes, other: Complexes) -> Any:
        """Of two quantities that are each a V + b I at the from end; the second is conjugated."""
        (a, b), (c, d) = one, other.conj()
        return _times(a * c, w_from) + _times(a * d, p + 1j * q) + _times(b * c, p - 1j * q) + _times(b * d, current)

    from_from, from_to, to_from, to_to = net.admittance[branches].T
    v_from, v_to = np.array([1 + 0 * from_to, 0 * from_to]), np.array([-from_from / from_to, 1 / from_to])
    i_to = to_from * v_from + to_to * v_to
    squares, currents = (w_from, product(v_to, v_to).real), (current, product(i_to, i_to).real)
    powers, across = (p + 1j * q, product(v_to, i_to)), product(v_from, v_to)

    program, (low, high) = _Program(), (after.vm[buses] ** 2).T
    program.cone([w_from + current, 2 * p, 2 * q, w_from - current], np.zeros(len(branches)))
    program.at_most(-w, -low, ("min_vm_pu", buses))
    program.at_most(w, high, ("max_vm_pu", buses))
    for end in (0, 1):
        _behind_the_tap(program, w[at[end]], squares[end], after.ratio[branches, end])
        _rated(program, after, branches, end, powers[end], currents[end], w[at[end]])
    _in_parallel(program, across, at, (after.ratio[branches] == 1).all(axis=(1, 2)))
    _angles(program, across, after.angle[branches], branches)
    carried = [_times(after.branch_kept[branches], each) for each in powers]
    _interfaces(program, after, interfaces, branches, carried)
    leaving = sparse.identity(len(buses), format="csr")[at.ravel()].T.tocsr() @ sparse.vstack(carried)
    for kind, (flow, lacking) in enumerate(zip((leaving.real, leaving.imag), missing, strict=True)):
        program.at_most(-lacking, 0)
        for side, way in enumerate((-1, 1)):
            constant, by_square = after.injection[buses[inside], kind, :, side].T
            limit = np.where(np.isfinite(by_square), way * constant, np.inf)
            slope = np.where(np.isfinite(by_square), by_square, 0)
            program.at_most(way * (flow[inside] - _times(slope, w[inside])) - lacking, limit)
    return _solved(program, np.asarray(sparse.vstack(missing).sum(axis=0)).ravel())


def _behind_the_tap(program: _Program, of_bus: Any, of_winding: Any, ratio: Floats) -> None:
    fixed = ratio[:, 0] == ratio[:, 1]
    lowest, highest = (of_bus - _times(ratio[:, side] ** 2, of_winding) for side in (0, 1))
    program.zero(lowest[fixed])
    program.at_most(-lowest[~fixed], 0)
    program.at_most(highest[~fixed], 0)


def _rated(program: _Program, after: Envelope, branches: Ints, end: int, power: Any, current: Any, w: Any) -> None:
    """A limit on power also limits the current, which the relaxation could otherwise raise to burn what it likes."""
    net = after.network
    rating, by_current = net.rating[branches, end], net.limits_current[branches]
    low, high = (after.vm[(net.tail, net.head)[end][branches]] ** 2).T
    program.at_most(current[by_current], rating[by_current] ** 2, ("loading_percent", branches[by_current]))
    k = np.flatnonzero(~by_current & np.isfinite(rating))
    program.cone([0 * w[k], power.real[k], power.imag[k]], rating[k], ("loading_percent", branches[k]))
    k = k[low[k] > 0]
    # 1 / w lies under its chord across the band.
    chord = _times(rating[k] ** 2 / (low[k] * high[k]), w[k])
    limit = rating[k] ** 2 * (1 / low[k] + 1 / high[k])
    program.at_most(current[k] + chord, limit, ("loading_percent", branches[k]))


def _in_parallel(program: _Program, across: Any, at: Ints, is_fixed: Bools) -> None:
    """Branches between the same two buses see the same voltages."""
    fixed = np.flatnonzero(is_fixed)
    _, first, group = np.unique(np.sort(at[:, fixed], axis=0), axis=1, return_index=True, return_inverse=True)
    leader = fixed[first[group]]
    others, leader = fixed[leader != fixed], leader[leader != fixed]
    same_way = np.where(at[0, others] == at[0, leader], 1.0, -1.0)
    program.zero(across.real[others] - across.real[leader])
    program.zero(across.imag[others] - _times(same_way, across.imag[leader]))


def _angles(program: _Program, across: Any, limits: Floats, branches: Ints) -> None:
    """A range of less than half a turn is a convex wedge."""
    k = np.flatnonzero((np.abs(limits) < np.pi / 2).all(axis=1))
    for side, way in enumerate((-1, 1)):
        turned = _times(np.exp(-1j * limits[k, side]), across[k])
        program.at_most(way * turned.imag, 0, ("angle_degree", branches[k]))


def _interfaces(program: _Program, after: Envelope, interfaces: Interfaces, branches: Ints, carried: list[Any]) -> None:
    """Those whose live branches all touch the part."""
    for k in range(len(interfaces.ids)):
        members = np.flatnonzero((interfaces.interface == k) & (after.branch_kept[interfaces.branch] > 0))
        if len(members) and np.isin(interfaces.branch[members], branches).all():
            place = np.searchsorted(branches, interfaces.branch[members])
            total = sum(carried[end].real[[b]] for b, end in zip(place, interfaces.end[members], strict=True))
            for side, way in enumerate((-1, 1)):
                program.at_most(way * total, way * after.interface[k, side], ("interface_mw", np.array([k])))


def _solved(program: _Program, cost: Floats) -> Mismatch | None:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 80
    rows = sparse.csc_matrix(-sparse.vstack(program.rows))
    rows.eliminate_zeros()
    nothing = sparse.csc_matrix((len(cost), len(cost)))
    answer = clarabel.DefaultSolver(
        nothing, cost, rows, np.concatenate(program.constants), program.cones, settings
    ).solve()
    status = clarabel.SolverStatus
    bounds = {
        str(status.Solved): answer.obj_val_dual,
        str(status.AlmostSolved): answer.obj_val_dual - _ROUGHLY if answer.r_dual < _DUAL_RESIDUAL else 0.0,
        str(status.PrimalInfeasible): np.inf,
    }
    if (least := bounds.get(str(answer.status))) is None:
        return None
    weights: dict[tuple[Quantity, int], float] = {}
    duals = np.array(answer.z)
    for quantity, elements, placed, sizes in program.named:
        for element, weight in zip(elements.tolist(), duals[placed] * np.where(sizes > 0, sizes, 1), strict=True):
            weights[quantity, element] = weights.get((quantity, element), 0) + weight
    worth = max(_WORTH_NAMING * max(weights.values(), default=0), 1e-6)
    named = sorted((each for each in weights if weights[each] > worth), key=lambda each: -weights[each])
    return Mismatch(least, named[:_MOST_LIMITS_NAMED])
