"""What a result covers: its gaps, and the counts of what was judged."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.document import GasNetwork
from gasflow.network.operation import State, beyond_station_limits
from gasflow.network.validation import LINK_TABLES
from gasflow.results.describe import tripped_plants
from gasflow.results.models import ContingencyResult, Judged
from gasgrid_base.faults import few
from gasgrid_base.gaps import Gap, gap, reviewed

_NOTICEABLE_FLOW = 1e-4  # of all offtake


def coverage(
    network: GasNetwork, accept: Collection[str], events: int = 0, found: Iterable[Gap] = ()
) -> dict[str, Any]:
    """The fields of `Covered`. `found` are the gaps that the study itself came upon."""
    judged = Judged(
        nodes=len(network.nodes),
        links=sum(link.in_service for table in LINK_TABLES for link in getattr(network, table)),
        plants=sum(plant.in_service for plant in network.plants),
        events=events,
    )
    codes = [accept] if isinstance(accept, str) else accept
    return {"gaps": reviewed([*network.gaps, *found], codes), "judged": judged}


def beyond_limits(circuit: Circuit, state: State) -> list[str]:
    """Stations that work below their least inlet pressure, and pressure references that give gas they do not have.

    The flow solver holds set points regardless, which flatters any plant that survives in the same part.
    """
    if not state.solved or not circuit.plants:
        return []
    starved = beyond_station_limits(circuit, state)[0]
    invented = (circuit.max_supply == 0) & (state.supply > _NOTICEABLE_FLOW)
    if not starved.any() and not invented.any():
        return []
    part = circuit.parts(state.flow != 0)
    matters = np.isin(part, part[circuit.plant_at[~tripped_plants(circuit, state)]])
    names = list(circuit.links)
    stations = [names[e] for e in np.flatnonzero(starved & matters[circuit.edges.head])]
    return stations + [
        f"supply:{circuit.supplies[s].id}" for s in np.flatnonzero(invented & matters[circuit.supply_at])
    ]


def limit_gaps(results: Sequence[ContingencyResult]) -> Iterator[Gap]:
    events: dict[str, list[str]] = {}
    for result in results:
        for element in result.pre.beyond_limits if result.pre else ():
            events.setdefault(element, []).append(result.id)
    for element, names in events.items():
        yield limit_gap(element, names)


def limit_gap(element: str, events: Sequence[str]) -> Gap:
    if element.startswith("supply:"):
        return gap("supply-without-gas", element, f"It has no gas, yet is taken to give some after {few(events)}.")
    return gap("station-limit", element, f"It is taken to work on below its least inlet pressure after {few(events)}.")
