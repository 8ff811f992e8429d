"""The optimal flow in an intact network."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit, build_circuit
from gasflow.network.document import GasNetwork
from gasflow.network.operation import NORMAL, State, given_set_points, plants_within_margin
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.search import Optimiser
from gasflow.results.coverage import coverage
from gasflow.results.describe import describe
from gasflow.results.models import NetworkState, OptimumResult
from gasflow.whatif.options import PRESSURE_MARGIN
from gasflow.whatif.warm_start import state_of
from gasgrid_base.faults import refusal


def optimize(
    network: GasNetwork,
    *,
    pressure_margin: float = PRESSURE_MARGIN,
    accept: Collection[str] = (),
    warm_start: NetworkState | None = None,
) -> OptimumResult:
    """The cheapest operation within the network's limits, curtailing what cannot be delivered.

    Each plant is kept `pressure_margin`, a share, above its trip pressure where that curtails nothing. `accept` holds
    the codes of the gaps that you take on. `warm_start` is an earlier result for this network, from which the search
    starts; a stale one costs time alone.

    Returns the state, its cost and each node's price. The optimum is local, so a lower bound stands beside its
    curtailment. Where none is found `status` is `unsolved`. Raises `InputError` for a margin that is not from 0 to 1.

    Example:
        cost = optimize(network).cost_per_hour
    """
    circuit = build_circuit(network)
    return optimum_result(circuit, normal_optimum(circuit, pressure_margin, warm_start), accept)


def normal_optimum(circuit: Circuit, pressure_margin: float, warm_start: NetworkState | None = None) -> Optimum:
    if not 0 <= pressure_margin <= 1:
        raise refusal("options", "pressure_margin", "is a share, from 0 to 1")
    optimiser = Optimiser(circuit, given_set_points(circuit))
    previous = state_of(circuit, warm_start) if warm_start else None
    found = optimiser.solve(pressure_margin=pressure_margin, previous=previous)
    return replace(found, least_curtailment=optimiser.least_curtailment(NORMAL, found)) if found.state.solved else found


def curtailed_m3_per_day(circuit: Circuit, state: State) -> float | None:
    return float((circuit.offtake - state.served).sum() * circuit.flow_unit) if state.solved else None


def least_curtailed_m3_per_day(circuit: Circuit, state: State, share: float | None) -> float | None:
    """Within the solvers' tolerances a bound can lie a hair above what was found, and then the two are equal."""
    curtailed = curtailed_m3_per_day(circuit, state)
    return None if share is None or curtailed is None else min(share * circuit.flow_unit, curtailed)


def optimum_result(circuit: Circuit, found: Optimum, accept: Collection[str] = ()) -> OptimumResult:
    within = plants_within_margin(circuit, found.state, found.pressure_margin) & found.state.solved
    return OptimumResult(
        **vars(describe(circuit, found.state, NORMAL, found.price_per_m3)),
        **coverage(circuit.stated, accept),
        status="optimal" if found.state.solved else "unsolved",
        cost_per_hour=found.cost_per_hour if found.state.solved else None,
        curtailed_m3_per_day=curtailed_m3_per_day(circuit, found.state),
        least_curtailed_m3_per_day=least_curtailed_m3_per_day(circuit, found.state, found.least_curtailment),
        pressure_margin=found.pressure_margin,
        margin_cost_per_hour=found.margin_cost_per_hour,
        plants_within_margin=[circuit.plants[p].id for p in np.flatnonzero(within)],
        notes=circuit.stated.notes,
    )


def given_result(circuit: Circuit, state: State, accept: Collection[str]) -> OptimumResult:
    """Steady flow at the given set points, in the place of a what-if's optimum."""
    return OptimumResult(
        **vars(describe(circuit, state)),
        **coverage(circuit.stated, accept),
        status="given" if state.solved else "unsolved",
        cost_per_hour=None,
        curtailed_m3_per_day=curtailed_m3_per_day(circuit, state),
        notes=circuit.stated.notes,
    )
