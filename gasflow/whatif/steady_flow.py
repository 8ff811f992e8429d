"""Steady flow in an intact network."""

from collections.abc import Collection

from gasflow.network.circuit import build_circuit
from gasflow.network.document import GasNetwork
from gasflow.network.operation import given_set_points
from gasflow.results.coverage import coverage
from gasflow.results.describe import describe, flow_status
from gasflow.results.models import FlowResult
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
