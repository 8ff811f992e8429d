"""The second-order cone relaxation of the AC equations, on a part of the grid (Jabr 2006; Farivar and Low 2013).

Each bus has its squared voltage w, and each branch the power P + jQ and the squared current l at its from end.
Kirchhoff's and Ohm's laws are linear in these. Only P^2 + Q^2 = w l is relaxed, to <=, and the angles around loops are
left free. Buses beyond the part may give or take anything. So any state that survives the event is a solution here too.
"""

from typing import Any

import numpy as np
from scipy import sparse

from gasgrid.power.grid.criteria import Interfaces
from gasgrid.power.reasons.cone_program import ConeProgram
from gasgrid.power.reasons.envelope import Envelope
from gasgrid.power.screening.limits import Quantity
from gasgrid_base.arrays import Bools, Complexes, Floats, Ints

_MOST_LIMITS_NAMED = 3
_WORTH_NAMING = 0.05  # of the weightiest limit
_BRANCHES_TIGHTENED = 3
_LEAST_FALSE_LOSS, _ROUNDING = 1e-4, 1e-5  # per unit


def _times(factor: Floats | Complexes, rows: Any) -> Any:
    return sparse.diags_array(factor) @ rows


class Relaxation:
    """Each variable is held as the rows that pick it out, so that expressions are sums of matrices."""

    def __init__(self, after: Envelope, interfaces: Interfaces, part: Bools) -> None:
        net, self._after, self._program = after.network, after, ConeProgram()
        self._branches = branches = np.flatnonzero((after.branch_kept > 0) & (part[net.tail] | part[net.head]))
        ends = np.array([net.tail[branches], net.head[branches]])
        buses = np.union1d(np.flatnonzero(part), ends)
        at, inside = np.searchsorted(buses, ends), np.flatnonzero(part[buses])
        sizes = [len(buses), *[len(branches)] * 4, *[len(inside)] * 2]
        every = sparse.identity(sum(sizes), format="csr")
        w, *own, lacking_p, lacking_q = (every[k - n : k] for n, k in zip(sizes, np.cumsum(sizes), strict=True))
        self._w_from, self._p, self._q, self._current = w_from, p, q, current = own
        self._mismatch = np.asarray((lacking_p + lacking_q).sum(axis=0)).ravel()

        from_from, from_to, to_from, to_to = net.admittance[branches].T
        v_from, v_to = np.array([1 + 0 * from_to, 0 * from_to]), np.array([-from_from / from_to, 1 / from_to])
        i_to = to_from * v_from + to_to * v_to
        squares, currents = (w_from, self._product(v_to, v_to).real), (current, self._product(i_to, i_to).real)
        powers, across = (p + 1j * q, self._product(v_to, i_to)), self._product(v_from, v_to)
        carried = [_times(after.branch_kept[branches], each) for each in powers]
        leaving = sparse.identity(len(buses), format="csr")[at.ravel()].T.tocsr()[inside] @ sparse.vstack(carried)

        program, (low, high) = self._program, (after.vm[buses] ** 2).T
        program.cone([w_from + current, 2 * p, 2 * q, w_from - current], np.zeros(len(branches)))
        program.at_most(-w, -low, ("min_vm_pu", buses))
        program.at_most(w, high, ("max_vm_pu", buses))
        for end in (0, 1):
            _behind_the_tap(program, w[at[end]], squares[end], after.ratio[branches, end])
            _rated(program, after, branches, end, powers[end], currents[end], w[at[end]])
        _in_parallel(program, across, at, (after.ratio[branches] == 1).all(axis=(1, 2)))
        _angles(program, across, after.angle[branches], branches)
        _interfaces(program, after, interfaces, branches, carried)
        _balanced(program, leaving.real, w[inside], after.injection[buses[inside], 0], lacking_p)
        _balanced(program, leaving.imag, w[inside], after.injection[buses[inside], 1], lacking_q)

    def _product(self, one: Complexes, other: Complexes) -> Any:
        """Of two quantities that are each a V + b I at the from end; the second is conjugated."""
        (a, b), (c, d), power = one, other.conj(), self._p + 1j * self._q
        mixed = _times(a * d, power) + _times(b * c, power.conj())
        return _times(a * c, self._w_from) + mixed + _times(b * d, self._current)

    def contradiction(self) -> list[tuple[Quantity, int]] | None:
        """If some power would have to come from nowhere: the limits that weigh most in that. Otherwise None."""
        least = self._program.minimise(self._mismatch)
        if not least.bound > self._after.shortfall:
            return None
        weights = self._program.weights(least.duals)
        worth = max(_WORTH_NAMING * max(weights.values(), default=0), 1e-6)
        named = sorted((each for each in weights if weights[each] > worth), key=lambda each: -weights[each])
        return named[:_MOST_LIMITS_NAMED]

    def tighten(self) -> bool:
        """Cap the current of the branches that burn power which their flow does not account for. False if none does.

        The relaxation itself bounds their P and Q, and between those bounds a square lies under its chord.
        """
        after, within = self._after, (self._mismatch, self._after.shortfall)
        impedance = after.branch_kept[self._branches] / np.abs(after.network.admittance[self._branches, 1])
        if not np.isfinite((found := self._program.minimise(impedance @ self._current, within)).bound):
            return False
        w, p, q, current = (rows @ found.x for rows in (self._w_from, self._p, self._q, self._current))
        least_w = (after.vm[after.network.tail[self._branches], 0] / after.ratio[self._branches, 0, 1]) ** 2
        false_loss = impedance * (current - (p**2 + q**2) / np.maximum(w, 1e-9)) * (least_w > 0)
        worst = [b for b in np.argsort(-false_loss)[:_BRANCHES_TIGHTENED] if false_loss[b] > _LEAST_FALSE_LOSS]
        for b in worst:
            self._cap_current(b, least_w[b], within)
        return bool(worst)

    def _cap_current(self, branch: int, least_w: float, within: tuple[Floats, float]) -> None:
        rows, limit = least_w * self._current[[branch]], 0.0
        for flow in (self._p[[branch]], self._q[[branch]]):
            cost = flow.toarray().ravel()
            low, high = (way * (self._program.minimise(way * cost, within).bound - _ROUNDING) for way in (1, -1))
            if not np.isfinite([low, high]).all():
                return
            rows, limit = rows - (low + high) * flow, limit - low * high
        self._program.at_most(rows, limit)


def _balanced(program: ConeProgram, leaving: Any, w: Any, injection: Floats, lacking: Any) -> None:
    program.at_most(-lacking, 0)
    for side, way in enumerate((-1, 1)):
        constant, by_square = injection[:, :, side].T
        is_bounded = np.isfinite(by_square)
        beyond = way * (leaving - _times(np.where(is_bounded, by_square, 0), w))
        program.at_most(beyond - lacking, np.where(is_bounded, way * constant, np.inf))


def _behind_the_tap(program: ConeProgram, of_bus: Any, of_winding: Any, ratio: Floats) -> None:
    fixed = ratio[:, 0] == ratio[:, 1]
    lowest, highest = (of_bus - _times(ratio[:, side] ** 2, of_winding) for side in (0, 1))
    program.zero(lowest[fixed])
    program.at_most(-lowest[~fixed], 0)
    program.at_most(highest[~fixed], 0)


def _rated(program: ConeProgram, after: Envelope, branches: Ints, end: int, power: Any, current: Any, w: Any) -> None:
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


def _in_parallel(program: ConeProgram, across: Any, at: Ints, is_fixed: Bools) -> None:
    """Branches between the same two buses see the same voltages."""
    fixed = np.flatnonzero(is_fixed)
    _, first, group = np.unique(np.sort(at[:, fixed], axis=0), axis=1, return_index=True, return_inverse=True)
    leader = fixed[first[group]]
    others, leader = fixed[leader != fixed], leader[leader != fixed]
    same_way = np.where(at[0, others] == at[0, leader], 1.0, -1.0)
    program.zero(across.real[others] - across.real[leader])
    program.zero(across.imag[others] - _times(same_way, across.imag[leader]))


def _angles(program: ConeProgram, across: Any, limits: Floats, branches: Ints) -> None:
    """A range of less than half a turn is a convex wedge."""
    k = np.flatnonzero((np.abs(limits) < np.pi / 2).all(axis=1))
    for side, way in enumerate((-1, 1)):
        turned = _times(np.exp(-1j * limits[k, side]), across[k])
        program.at_most(way * turned.imag, 0, ("angle_degree", branches[k]))


def _interfaces(
    program: ConeProgram, after: Envelope, interfaces: Interfaces, branches: Ints, carried: list[Any]
) -> None:
    """Those whose live branches all touch the part."""
    for k in range(len(interfaces.ids)):
        members = np.flatnonzero((interfaces.interface == k) & (after.branch_kept[interfaces.branch] > 0))
        if len(members) and np.isin(interfaces.branch[members], branches).all():
            place = np.searchsorted(branches, interfaces.branch[members])
            total = sum(carried[end].real[[b]] for b, end in zip(place, interfaces.end[members], strict=True))
            for side, way in enumerate((-1, 1)):
                program.at_most(way * total, way * after.interface[k, side], ("interface_mw", np.array([k])))
