"""The operating point from which every contingency starts."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

from gasflow.network.circuit import Circuit
from gasflow.network.operation import SetPoints, State, given_set_points
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.search import Optimiser
from gasflow.optimal.set_points import set_points_of
from gasflow.results.effects import Effects
from gasflow.results.models import NetworkState, OptimumResult
from gasflow.steady.flow import FlowSolver, check_pressure_sources
from gasflow.transient.course import Transient
from gasflow.whatif.intact import given_result, normal_optimum, optimum_result
from gasflow.whatif.options import PRESSURE_MARGIN, Start
from gasgrid_base.faults import refusal
from gasgrid_base.gaps import Gap, gap


@dataclass
class Sweep:
    """A circuit at its normal operating point. Every contingency starts from there, so none depends on another."""

    circuit: Circuit
    set_points: SetPoints
    normal: Optimum | None = None  # None to start from the set points alone
    detail: bool = False
    token: str = field(default_factory=secrets.token_hex)

    @cached_property
    def flow(self) -> FlowSolver:
        guess = self.normal.state if self.normal and self.normal.state.solved else None
        return FlowSolver(self.circuit, self.set_points, guess)

    @cached_property
    def transient(self) -> Transient:
        return Transient(self.circuit, self.set_points, self.flow.normal)

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.circuit, self.set_points, self.normal_state())

    @cached_property
    def optimum(self) -> Optimum:
        """Re-dispatch needs one to start its search from, wherever the contingencies start."""
        return self.normal or Optimiser(self.circuit, self.set_points).solve()

    def redispatcher(self) -> Optimiser:
        at_optimum = self.normal and self.normal.state.solved
        return Optimiser(self.circuit, self.set_points if at_optimum else self.flow.set_points, self.optimum)

    def normal_state(self) -> State:
        return self.normal.state if self.normal and self.normal.state.solved else self.flow.normal

    def normal_result(self, accept: Collection[str]) -> OptimumResult:
        if self.normal is None:
            return given_result(self.circuit, self.flow.normal, accept)
        return optimum_result(self.circuit, self.normal, accept)

    def start_gaps(self) -> list[Gap]:
        """A network with no gas at all has a state, in which every plant is cut off."""
        state = self.normal_state()
        if state.solved and not (state.pressure <= 0).any():
            return []
        tried = "no optimum was found, and " if self.normal else "there is "
        message = f"Events have no state to start from: {tried}no steady flow at the set points."
        return [gap("no-normal-state", "network", message)]


def prepare_sweep(
    circuit: Circuit,
    *,
    start: Start = "optimum",
    pressure_margin: float = PRESSURE_MARGIN,
    detail: bool = False,
    warm_start: NetworkState | None = None,
) -> Sweep:
    """At the optimum; or at the given set points, if asked or where no optimum is found.

    `warm_start` is the `normal` of an earlier what-if, or an optimal flow, of this network under any overlays. It can
    be stored as JSON and read back as an `OptimumResult`. It is only where the search starts: the optimum is solved and
    checked on this circuit, and no contingency's answer is carried over. A stale or foreign one costs time alone.
    """
    if start not in ("optimum", "given"):
        raise refusal("options", "start", "must be optimum or given")
    check_pressure_sources(circuit, in_service=False)
    given = given_set_points(circuit)
    if start == "given":
        return Sweep(circuit, given, None, detail)
    normal = normal_optimum(circuit, pressure_margin, warm_start)
    return Sweep(circuit, set_points_of(circuit, normal, given) if normal.state.solved else given, normal, detail)
