"""The two calculations on an intact network."""

from collections.abc import Collection

from gasflow.network.circuit import Circuit, build_circuit
from gasflow.network.document import GasNetwork
from gasflow.network.operation import NORMAL, given_set_points
from gasflow.optimal.optimum import Optimum
from gasflow.optimal.search import Optimiser
from gasflow.results.coverage import coverage
from gasflow.results.describe import describe, flow_status
from gasflow.results.models import FlowResult, OptimumResult
from gasflow.steady.flow import FlowSolver, check_pressure_sources


def solve_flow(network: GasNetwork, *, accept: Collection[str] = ()) -> FlowResult:
    """Steady flow at the network's own set points. `accept` holds the codes of the gaps that you take on.

    Returns every pressure and flow, and the limits that they break. Check `status`: too much demand is `collapsed`.
    Raises `InputError` if no supply holds a pressure, or two hold different ones in one place.

    Example:
        kpa = {node.id: node.pressure_kpa for node in solve_flow(network).nodes}
    """
    circuit = build_circuit(network)
    check_pressure_sources(circuit)
    state = FlowSolver(circuit, given_set_points(circuit)).normal
    return FlowResult(
        **vars(describe(circuit, state)), **coverage(network, accept), status=flow_status(state), notes=network.notes
    )


def optimize(network: GasNetwork, *, accept: Collection[str] = ()) -> OptimumResult:
    """The cheapest operation within the network's limits, curtailing what cannot be delivered.

    `accept` holds the codes of the gaps that you take on. Returns the state, its cost and each node's price. The
    optimum is local. Where none is found, `status` is `unsolved`, and nothing is raised.

    Example:
        cost = optimize(network).cost_per_hour
    """
    circuit = build_circuit(network)
    return optimum_result(circuit, Optimiser(circuit, given_set_points(circuit)).solve(), accept)


def curtailed_m3_per_day(circuit: Circuit, found: Optimum) -> float | None:
    return float((circuit.offtake - found.state.served).sum() * circuit.flow_unit) if found.state.solved else None


def optimum_result(circuit: Circuit, found: Optimum, accept: Collection[str] = ()) -> OptimumResult:
    return OptimumResult(
        **vars(describe(circuit, found.state, NORMAL, found.price_per_m3)),
        **coverage(circuit.stated, accept),
        status="optimal" if found.state.solved else "unsolved",
        cost_per_hour=found.cost_per_hour if found.state.solved else None,
        curtailed_m3_per_day=curtailed_m3_per_day(circuit, found),
        notes=circuit.stated.notes,
    )
