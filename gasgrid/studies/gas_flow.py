"""The steady flow study. It stands apart from the others, which load the optimiser."""

from gasflow import solve_flow
from gasflow.network.circuit import build_circuit
from gasflow.results.models import FlowResult
from gasflow.steady.flow import check_pressure_sources
from gasgrid.studies.gas_options import GasOptions, network_of
from gasgrid.studies.tasks import Run, Study, Task


def _flow(task: Task, options: GasOptions) -> Run:
    network = network_of(task, options)
    check_pressure_sources(build_circuit(network))
    return lambda workers, progress: solve_flow(network, accept=options.accept)


STUDIES = {"flow": Study(GasOptions, FlowResult, _flow)}
