"""How a circuit is run (set points), what can happen to it (contingencies), and the state that results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.document import Compressor, Regulator
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults

FORWARD, SHUT, REVERSE = 1, 0, -1

PRESSURE_TOLERANCE = 1e-6
"""The share of its squared minimum pressure that a plant may lack without tripping."""

_NEARLY = 1e-4
_IDLE_FLOW = 1e-6

KINDS = {
    "pipes": "pipe",
    "compressors": "compressor",
    "supplies": "supply",
    "regulators": "regulator",
    "events": "event",
}


@dataclass(frozen=True)
class SetPoints:
    direction: Ints  # per edge
    gain: Floats  # per edge: the squared ratio in that direction
    outlet: Floats  # per edge: the squared pressure that a regulator holds, or infinity
    supply_pressure: Floats  # per supply: squared, or NaN where it holds its flow
    supply_flow: Floats
    served: Floats  # per offtake


@dataclass(frozen=True)
class State:
    """A steady state. Squared pressure is NaN where a junction is cut off, and negative where it has collapsed."""

    solved: bool
    pressure: Floats
    flow: Floats
    ratio: Floats
    power: Floats
    supply: Floats
    served: Floats


@dataclass(frozen=True)
class Contingency:
    id: str = "normal"
    edges: tuple[int, ...] = ()
    derates: Mapping[int, float] = field(default_factory=dict)  # supply -> share lost

    def in_service(self, circuit: Circuit) -> Bools:
        working = np.ones(len(circuit.links), bool)
        working[list(self.edges)] = False
        return working

    def supply_kept(self, circuit: Circuit) -> Floats:
        kept = np.ones(len(circuit.supplies))
        for supply, share in self.derates.items():
            kept[supply] -= share
        return kept


NORMAL = Contingency()


def given_set_points(circuit: Circuit) -> SetPoints:
    links, unit = circuit.links.values(), circuit.pressure_unit
    outlet = [link.outlet_pressure_kpa if isinstance(link, Regulator) else None for link in links]
    reverse = [isinstance(link, Compressor) and link.direction == "reverse" for link in links]
    shut = [not getattr(link, "open", True) for link in links]
    return SetPoints(
        direction=np.where(shut, SHUT, np.where(reverse, REVERSE, FORWARD)).astype(np.int64),
        gain=np.array([getattr(link, "ratio", 1.0) for link in links], float) ** 2,
        outlet=(np.array([held or np.inf for held in outlet], float) / unit) ** 2,
        supply_pressure=(np.array([s.pressure_kpa or np.nan for s in circuit.supplies], float) / unit) ** 2,
        supply_flow=np.array([s.flow_m3_per_day or 0.0 for s in circuit.supplies], float) / circuit.flow_unit,
        served=circuit.offtake,
    )


def beyond_station_limits(circuit: Circuit, state: State) -> tuple[Bools, Bools]:
    """Per edge: a working station whose inlet is below its minimum, and one whose outlet is above its maximum."""
    edges, limits, pressure = circuit.edges, circuit.station_limits, state.pressure
    throttling = circuit.is_regulator & (pressure[edges.tail] > pressure[edges.head] * (1 + _NEARLY))
    boosting = circuit.is_compressor & (state.ratio > 1 + _NEARLY)
    working = (state.flow > _IDLE_FLOW) & (boosting | throttling | ~edges.bypass)
    starved = (limits.min_inlet > 0) & (pressure[limits.inlet] < limits.min_inlet * (1 - _NEARLY))
    return working & starved, working & (pressure[limits.outlet] > limits.max_outlet * (1 + _NEARLY))


def list_contingencies(circuit: Circuit, wanted: Iterable[str]) -> list[Contingency]:
    """`wanted` holds kinds, such as `pipes`, and single ids, such as `pipe:1-2`."""
    edge = {name: e for e, name in enumerate(circuit.links)}
    supply = {f"supply:{each.id}": s for s, each in enumerate(circuit.supplies)}
    known = {name: Contingency(name, (e,)) for name, e in edge.items()}
    known |= {name: Contingency(name, derates={s: 1.0}) for name, s in supply.items()}
    for event in sorted(circuit.network.events, key=lambda each: each.id):
        derates = {supply[name]: 1.0 for name in event.outages if name in supply}
        for derate in event.derates:
            for s in {supply[f"supply:{name}"] for name in derate.supplies if f"supply:{name}" in supply}:
                derates[s] = 1 - (1 - derates.get(s, 0.0)) * (1 - derate.share)
        edges = tuple(sorted({edge[name] for name in event.outages if name in edge}))
        known[f"event:{event.id}"] = Contingency(f"event:{event.id}", edges, {s: d for s, d in derates.items() if d})
    chosen, faults = set(), Faults()
    for item in wanted:
        if item in KINDS:
            chosen |= {name for name in known if name.startswith(KINDS[item] + ":")}
        elif item in known:
            chosen.add(item)
        else:
            faults.add(
                "options", "contingencies", f"{item!r} is not one of {', '.join(KINDS)} or an element in service"
            )
    faults.raise_any()
    return [contingency for name, contingency in known.items() if name in chosen]
