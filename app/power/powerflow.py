"""The AC state of a dispatch, in normal operation and after an event, with no operator action."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import splu

from app.power import newton
from app.power.events import NORMAL, Event
from app.power.internals import BRANCH
from app.power.model import Model
from app.power.newton import Iterate, Situation
from gasgrid_base.arrays import Complexes, Floats, Ints

_SMALLEST_STRIDE = 1 / 20
# An optimum can have every unit just at its reactive limit. Rounding then leaves none to hold the voltage.
_REACTIVE_GIVE = 1e-5


@dataclass(frozen=True)
class Dispatch:
    """Per unit of generation: active power, and the voltage that it holds or, if it holds none, its reactive power."""

    p: Floats
    q: Floats
    vm: Floats


@dataclass(frozen=True)
class AcState:
    """The solution at `reached` of the event: 1 for all of it, less where the voltage collapses before that."""

    event: Event
    reached: float
    situation: Situation
    now: Iterate

    @property
    def solved(self) -> bool:
        return self.reached == 1


class PowerFlow:
    """`normal` is None if even normal operation has no solution."""

    def __init__(
        self, model: Model, dispatch: Dispatch, voltage: Complexes | None = None, *, slack_only: bool = False
    ) -> None:
        """With `slack_only`, the slack units take the whole imbalance, as in a plain power flow."""
        self.model, self.dispatch = model, dispatch
        units, net = model.units, model.network
        self._p_min, self._p_max = np.minimum(units.p_min, dispatch.p), np.maximum(units.p_max, dispatch.p)
        self._share = np.maximum(units.p_max, 0.0)
        if slack_only:
            self._share = 1.0 * (units.regulates & np.isin(net.unit_bus, net.reference))
            self._p_min, self._p_max = (np.full(len(dispatch.p), way * np.inf) for way in (-1, 1))
        self._set_point = np.ones(model.size)
        self._set_point[net.unit_bus[units.regulates]] = dispatch.vm[units.regulates]
        for give, guess in product((0.0, _REACTIVE_GIVE), self._guesses(voltage)):
            self._give = give
            self._intact = self._situation(NORMAL, 1.0)
            self.normal = self._attempt(NORMAL, 1.0, guess)
            if self.normal:
                break

    def _guesses(self, voltage: Complexes | None) -> list[Iterate]:
        size, units, islands = self.model.size, len(self.dispatch.p), len(self.model.network.reference)
        starts = [] if voltage is None else [(np.abs(voltage), np.angle(voltage))]
        starts += (
            []
            if starts
            else [(self._set_point, dc_angles(self.model, self.dispatch.p)), (self._set_point, np.zeros(size))]
        )
        blank = (np.zeros(size, np.int64), np.zeros(islands), np.zeros(units), np.zeros(units), np.zeros(islands))
        return [Iterate(vm, va, *blank, np.zeros(size, complex)) for vm, va in starts]

    def _situation(self, event: Event, extent: float) -> Situation:
        model, units = self.model, self.model.units
        kept, share, branch_kept = np.ones(len(units.ids)), self._share.copy(), np.ones(len(model.branch_ids))
        for unit, lost in event.lost.items():
            kept[unit], share[unit] = 1 - lost * extent, 0.0
        for branch, remains in event.branch_kept.items():
            # Flow leaves a branch only as its admittance nears zero, so the last steps must be the finest.
            branch_kept[branch] = remains + (1 - remains) * (1 - extent) ** 2
        if event is not NORMAL and not event.lost and not event.extra_load and event.moved is None:
            return self._intact._replace(branch_kept=branch_kept)
        connected = np.ones(len(kept))
        connected[[unit for unit, lost in event.lost.items() if lost == 1]] = 1 - extent
        holding = connected * units.regulates
        demand = model.load - 1j * model.by_bus(self.dispatch.q * connected * ~units.regulates)
        for bus, extra in event.extra_load.items():
            demand[bus] += extra * extent
        return Situation(
            branch_kept=branch_kept,
            demand=demand,
            output=(self.dispatch.p if event.moved is None else self.dispatch.p + event.moved * extent) * kept,
            share=share,
            p_min=self._p_min,
            p_max=self._p_max,
            regulated=model.by_bus(holding) > 0,
            set_point=self._set_point,
            q_min=model.by_bus(units.q_min * holding) - self._give,
            q_max=model.by_bus(units.q_max * holding) + self._give,
        )

    def _attempt(self, event: Event, extent: float, start: Iterate) -> AcState | None:
        situation, now = self._situation(event, extent), Iterate._make(part.copy() for part in start)
        now.at_limit[~situation.regulated] = 0
        solved = newton.solve(self.model.network, self.model.pattern, situation, now)
        return AcState(event, extent, situation, now) if solved else None

    def after(self, event: Event) -> AcState:
        """Where the whole event has no solution from the normal state, it is applied bit by bit, as far as it goes."""
        assert self.normal is not None
        state = AcState(event, 0.0, self.normal.situation, self.normal.now)
        stride = 1.0
        while not state.solved and stride >= _SMALLEST_STRIDE:
            start = state.now if state.reached else state.now._replace(at_limit=0 * state.now.at_limit)
            if further := self._attempt(event, min(state.reached + stride, 1.0), start):
                state = further
            stride /= 2 if not further or stride > 1 - state.reached > 0 else 1
        return state

    def reactive_power(self, state: AcState) -> Floats:
        """Per unit. Units that hold one bus's voltage stand at the same point of their ranges."""
        model, units, at = self.model, self.model.units, self.model.network.unit_bus
        made, low, high = (state.now.power + state.situation.demand).imag, state.situation.q_min, state.situation.q_max
        position = (made - low)[at] / np.maximum(high - low, 1e-12)[at]
        shared = np.where(
            model.by_bus(units.regulates)[at] > 1, units.q_min + position * (units.q_max - units.q_min), made[at]
        )
        return np.where(units.regulates, shared, self.dispatch.q)


def dc_angles(model: Model, p: Floats | None) -> Floats:
    """A first guess, with no flow if `p` is None. A flat one fails across transformers that shift by 150 degrees."""
    net, power = model.network, np.zeros(model.size)
    weight, shift = np.abs(net.admittance[:, 1]), np.radians(model.branch_table[:, BRANCH.SHIFT])
    if p is not None:
        power, taken = model.by_bus(p) - model.load.real, np.abs(model.load.real) + 1e-9
        power -= taken * (np.bincount(net.island, power) / np.bincount(net.island, taken))[net.island]
    power += np.bincount(net.tail, weight * shift, model.size) - np.bincount(net.head, weight * shift, model.size)
    return np.asarray(grounded_laplacian(model, weight).solve(power))


def laplacian(model: Model, weight: Floats, ground: Ints) -> Any:
    """The DC matrix, tied to ground at the given buses, where any imbalance then leaves."""
    tail, head = model.network.tail, model.network.head
    rows, columns = np.r_[tail, head, tail, head, ground], np.r_[tail, head, head, tail, ground]
    entries = np.r_[weight, weight, -weight, -weight, np.ones(len(ground))]
    return coo_matrix((entries, (rows, columns)), (model.size, model.size)).tocsc()


def grounded_laplacian(model: Model, weight: Floats) -> Any:
    """Factorised, and grounded at each reference bus."""
    return splu(laplacian(model, weight, model.network.reference))
