"""How flows and voltages answer to injections and outages. Each matrix is factorised once; rows come on demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gasgrid.power.flow import newton
from gasgrid.power.flow.angles import grounded_laplacian
from gasgrid.power.flow.equations import Terms
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.pandapower_internals import BRANCH
from gasgrid_base.arrays import Bools, Floats, Ints, compiled
from gasgrid_base.block_elimination import BlockPattern, substitute_transposed
from gasgrid_base.blocks import block, empty_blocks, store


def susceptances(model: Model) -> Floats:
    table = model.branch_table
    reactance = table[:, BRANCH.BR_X] * table[:, BRANCH.TAP]
    return np.asarray(1 / np.where(reactance == 0, table[:, BRANCH.BR_R], reactance))


class DcFactors:
    """PTDF and LODF of the DC model. An injection is taken out at its island's reference bus."""

    def __init__(self, model: Model) -> None:
        self._model, self._susceptance = model, susceptances(model)
        self._factors = grounded_laplacian(model, self._susceptance)

    def _transfers(self, branches: Sequence[int]) -> Floats:
        """The angles caused by one unit sent from each branch's from bus to its to bus: branches by buses."""
        net, chosen = self._model.network, np.arange(len(branches))
        sent = np.zeros((self._model.size, len(branches)))
        sent[net.tail[list(branches)], chosen] += 1
        sent[net.head[list(branches)], chosen] -= 1
        return np.asarray(self._factors.solve(sent)).T

    def flows(self, injection: Floats) -> Floats:
        angles = self._factors.solve(injection)
        return np.asarray(self._susceptance * (angles[self._model.network.tail] - angles[self._model.network.head]))

    def ptdf(self, monitored: Sequence[int]) -> Floats:
        """Monitored branches by buses."""
        return self._susceptance[list(monitored), None] * self._transfers(monitored)

    def lodf(self, lost: Sequence[int]) -> Floats:
        """All branches by lost branches; NaN for one whose loss splits the grid."""
        net, angles, chosen = self._model.network, self._transfers(lost), np.arange(len(lost))
        moved = self._susceptance[:, None] * (angles[:, net.tail] - angles[:, net.head]).T
        elsewhere = 1 - moved[list(lost), chosen]
        moved[list(lost), chosen] = -elsewhere
        return moved / np.where(np.abs(elsewhere) < 1e-8, np.nan, elsewhere)


class Response(NamedTuple):
    """A quantity's slopes, per bus: by injected active and reactive power, and by the voltage set point."""

    by_p: Floats
    by_q: Floats
    by_set_point: Floats


@compiled
def _solve_adjoint(
    pattern: BlockPattern,
    factors: Floats,
    island: Ints,
    reference: Ints,
    pick_up: Floats,
    gradient: Floats,
    scratch: Terms,
    slopes: Floats,
) -> None:
    """The second right-hand side is the reference angle, which the pick-up keeps where it is."""
    x, absorbed, weight = scratch.step, scratch.per_island[0], scratch.per_island[1]
    for n in range(len(x)):
        store(x, n, block(gradient[n, 0], gradient[n, 1], 0.0, 0.0))
    for i in range(len(reference)):
        x[reference[i], 2], absorbed[i], weight[i] = 1.0, 0.0, 0.0
    substitute_transposed(pattern, factors, x)
    for n in range(len(x)):
        if pick_up[n]:
            absorbed[island[n]] += x[n, 0] * pick_up[n]
            weight[island[n]] += x[n, 2] * pick_up[n]
    for n in range(len(x)):
        share = absorbed[island[n]] / weight[island[n]]
        slopes[0, n], slopes[1, n] = x[n, 0] - share * x[n, 2], x[n, 1] - share * x[n, 3]


class AcFactors:
    """Slopes at an AC solution, from its Jacobian. They include the pick-up and the reactive limits in force there."""

    def __init__(self, model: Model, state: AcState) -> None:
        self._model, self._now, self._situation, self._network = model, state.now, state.situation, state.network
        net, free = state.network, state.situation.regulated & (state.now.at_limit == 0)
        self._holding = free & (state.situation.group < 0)
        self._factors = empty_blocks(model.pattern.slots)
        work = newton.factorised(model, net, state.situation, state.now, self._factors)
        self._pick_up = work.terms.step[:, 1].copy()
        groups = np.unique(state.situation.group[free & ~self._holding])
        self._held = state.situation.held[groups]
        if len(groups):
            self._shares = (state.situation.group == groups[:, None]) * free * state.situation.group_share
            self._remote = np.array([self._adjoint(self._at(bus, 1.0)) for bus in self._held])
            self._grip = np.linalg.pinv(self._shares @ self._remote[:, 1].T)

    def _at(self, bus: int, slope: float) -> Floats:
        """The gradient of a quantity that follows one bus's voltage."""
        gradient = np.zeros((self._model.size, 2))
        gradient[bus, 1] = slope
        return gradient

    def _adjoint(self, gradient: Floats) -> Floats:
        """The slopes by each equation's mismatch, with the pick-up: a row for active and one for reactive power."""
        model, slopes = self._model, np.empty((2, self._model.size))
        island, reference, terms = model.network.island, self._situation.reference, newton.workspace(model).terms
        _solve_adjoint(model.block_pattern, self._factors, island, reference, self._pick_up, gradient, terms, slopes)
        return slopes

    def _response(self, gradient: Floats) -> Response:
        adjoint, by_target = self._adjoint(gradient), np.zeros(self._model.size)
        if len(self._held):
            by_target[self._held] = self._grip @ (self._shares @ adjoint[1])
            adjoint -= np.tensordot(by_target[self._held], self._remote, 1)
        by_p, second = adjoint
        by_set_point = (second * self._holding + by_target) / self._now.vm
        return Response(by_p * ~self._situation.holds_angle, second * ~self._holding, by_set_point)

    def voltage(self, bus: int) -> Response:
        return self._response(self._at(bus, self._now.vm[bus]))

    def angle(self, branch: int) -> Response:
        """Of the angle across the branch."""
        net, gradient = self._model.network, np.zeros((self._model.size, 2))
        gradient[[net.tail[branch], net.head[branch]], 0] = 1, -1
        return self._response(gradient)

    def _inflow(self, branches: Ints, ends: Ints, turn: complex = 1) -> Floats:
        """The gradient of the active power that enters these branches at these ends; or reactive, with `turn` -1j."""
        net, gradient = self._network, np.zeros((self._model.size, 2))
        v, kept = self._now.voltage, turn * self._situation.branch_kept[branches]
        near, far = (np.where(ends == end, net.tail[branches], net.head[branches]) for end in (0, 1))
        own = (kept * abs(v[near]) ** 2 * np.conj(net.admittance[branches, 3 * ends])).real
        across = kept * v[near] * np.conj(net.admittance[branches, 1 + ends] * v[far])
        np.add.at(gradient, far, np.array([across.imag, across.real]).T)
        np.add.at(gradient, near, np.array([-across.imag, across.real + 2 * own]).T)
        return gradient

    def _needed(self, at: Bools, turn: complex = 1) -> Response:
        """Of what these buses' branches, shunts and loads draw together, by the same `turn`."""
        net, vm = self._network, self._now.vm[at]
        ends, branches = np.nonzero([at[net.tail], at[net.head]])
        gradient, by_square = self._inflow(branches, ends, turn), np.conj(net.shunt[at]) + net.admittance_load[at]
        gradient[at, 1] += (turn * (2 * by_square * vm**2 + net.current_load[at] * vm)).real
        return self._response(gradient)

    def interface(self, branches: Ints, ends: Ints) -> Response:
        return self._response(self._inflow(branches, ends))

    def slack_output(self, bus: int) -> Response:
        """Of the active power that a bus needs in order to keep its angle."""
        response = self._needed(np.arange(self._model.size) == bus)
        response.by_p[bus] = -1
        return response

    def reactive_output(self, bus: int) -> Response:
        """Of the reactive power that a bus needs in order to keep its voltage."""
        response = self._needed(np.arange(self._model.size) == bus, -1j)
        response.by_q[bus] = -1
        return response

    def pick_up(self, island: int) -> Response:
        """Of what the island's units must make beyond their dispatch."""
        inside = self._network.island == island
        response = self._needed(inside)
        return response._replace(by_p=response.by_p - inside)

    def loading(self, branch: int) -> tuple[float, Response]:
        """The loading at the branch's heavier end, and its slopes."""
        net, now = self._network, self._now
        ends = np.array([net.tail[branch], net.head[branch]])
        parts = net.admittance[branch].reshape(2, 2) * now.voltage[ends]
        current = parts.sum(axis=1)
        loadings = (
            np.abs(current) * (1 if net.limits_current[branch] else now.vm[ends]) / self._situation.rating[branch]
        )
        end = int(np.argmax(loadings))
        relative = loadings[end] * parts[end] / (current[end] or 1)
        gradient = np.zeros((self._model.size, 2))
        np.add.at(gradient, ends, np.column_stack([-relative.imag, relative.real]))
        gradient[ends[end], 1] += 0 if net.limits_current[branch] else loadings[end]
        return float(loadings[end]), self._response(gradient)
