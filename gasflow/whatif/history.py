"""Pressure against time after one contingency. It holds network data: it is for the gas utility alone."""

from collections.abc import Collection
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.document import ATMOSPHERE_KPA, GasNetwork
from gasflow.network.operation import NORMAL, Contingency
from gasflow.results.coverage import coverage
from gasflow.results.models import Covered
from gasflow.transient.course import Course, TransientOptions
from gasflow.whatif.options import PRESSURE_MARGIN, Start
from gasflow.whatif.start import Sweep, prepare_sweep
from gasgrid_base.faults import refusal

_MOST_POINTS = 160


class NodeHistory(BaseModel):
    id: str
    pressure_kpa: list[float | None]


class PlantHistory(NodeHistory):
    node: str
    min_pressure_kpa: float
    minutes_to_trip: float | None = Field(description="null if it lasts to the horizon")


class TransientResult(Covered):
    contingency: str
    status: Literal["solved", "unsolved"]
    minutes: list[float]
    plants: list[PlantHistory]
    nodes: list[NodeHistory]
    linepack_m3: list[float] = Field(description="Without the gas in a pipe that has been shut off")
    leaked_m3: float
    mass_error: float = Field(description="The gas unaccounted for at the end, as a share of the first linepack")
    notes: list[str] = []


def one_contingency(network: GasNetwork, name: str) -> Contingency:
    found = [NORMAL] if name == NORMAL.id else list_contingencies(build_circuit(network), [name])
    if [each.id for each in found] != [name]:
        raise refusal("options", "contingency", "must name one, such as pipe:1-2")
    return found[0]


def simulate(
    network: GasNetwork,
    contingency: str,
    options: TransientOptions | None = None,
    *,
    start: Start = "optimum",
    pressure_margin: float = PRESSURE_MARGIN,
    accept: Collection[str] = (),
) -> TransientResult:
    """Pressure against time after one `contingency`, such as `pipe:1-2`, from where the what-if starts.

    `options` say how a pipe fails and how long is simulated; `accept` holds the codes of the gaps that you take on.
    `start` and `pressure_margin` are as for `what_if`.
    Returns each node's and plant's pressures, the linepack, and the minutes until each plant trips.
    Raises `InputError` for an unknown contingency, or if no supply holds a pressure.

    Example:
        minutes = {plant.id: plant.minutes_to_trip for plant in simulate(network, "pipe:1-2").plants}
    """
    chosen = one_contingency(network, contingency)
    sweep = prepare_sweep(build_circuit(network), start=start, pressure_margin=pressure_margin)
    return history(sweep, chosen, options or TransientOptions(), accept)


def history(
    sweep: Sweep, chosen: Contingency, options: TransientOptions, accept: Collection[str] = ()
) -> TransientResult:
    course, circuit, network = sweep.transient.run(chosen, options), sweep.circuit, sweep.circuit.stated
    shown = np.unique(np.linspace(0, len(course.minutes) - 1, _MOST_POINTS).round().astype(int))
    kpa = [[None if v != v else v for v in row] for row in circuit.kpa(course.pressure[shown]).T.round(2).tolist()]
    plants = [
        PlantHistory(
            id=plant.id,
            node=plant.node,
            pressure_kpa=kpa[circuit.junction[plant.node]],
            min_pressure_kpa=np.sqrt(trip) * circuit.pressure_unit,
            minutes_to_trip=minutes if np.isfinite(minutes) else None,
        )
        for plant, trip, minutes in zip(circuit.plants, circuit.trip_pressure, course.trip_minutes, strict=True)
    ]
    return TransientResult(
        **coverage(network, accept, int(chosen != NORMAL), sweep.start_gaps()),
        contingency=chosen.id,
        status="solved" if course.solved else "unsolved",
        minutes=course.minutes[shown].tolist(),
        plants=plants,
        nodes=[NodeHistory(id=node.id, pressure_kpa=kpa[circuit.junction[node.id]]) for node in network.nodes],
        linepack_m3=(course.linepack[shown] * circuit.flow_unit).tolist(),
        leaked_m3=course.leaked * circuit.flow_unit,
        mass_error=course.mass_error,
        notes=[*network.notes, *_explained(sweep, chosen, course)],
    )


def _explained(sweep: Sweep, contingency: Contingency, course: Course) -> list[str]:
    circuit, edges = sweep.circuit, sweep.circuit.edges
    notes = [] if course.solved else ["The solution ends early, and every plant counts as tripped from then."]
    emptied = (course.pressure <= (ATMOSPHERE_KPA / circuit.pressure_unit) ** 2)[:, circuit.offtake_at].any(axis=1)
    if emptied.any():
        notes.append(
            f"After {course.minutes[np.argmax(emptied)]:.0f} minutes a user's pressure is gone. Its demand is still "
            "drawn, as in steady flow, so later pressures elsewhere err on the low side."
        )
    working = contingency.in_service(circuit)
    zone = circuit.parts(working & ~edges.one_way)
    piped = zone[edges.tail[working & np.array([name.startswith("pipe:") for name in circuit.links], bool)]]
    for plant, at, minutes in zip(circuit.plants, circuit.plant_at, course.trip_minutes, strict=True):
        if minutes < 1 and zone[at] not in piped:
            notes.append(f"{plant.id} trips at once: no pipe is left that holds gas for node {plant.node}.")
    return notes
