"""How a circuit is run (set points), what can happen to it (contingencies), and the state that results."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.document import Compressor, Link
from gasgrid_base.arrays import Bools, Floats, Ints

FORWARD, SHUT, REVERSE = 1, 0, -1

PRESSURE_TOLERANCE = 1e-6
"""The share of its squared minimum pressure that a plant may lack without tripping."""

_NEARLY = 1e-4
_IDLE_FLOW = 1e-6


@dataclass(frozen=True)
class SetPoints:
    direction: Ints  # per edge
    gain: Floats  # per edge: the squared ratio in that direction; the highest, if it holds its outlet pressure
    least_gain: Floats  # per edge: to which a compressor backs off; 0 where the edge can throttle
    outlet: Floats  # per edge: the squared pressure that a station holds, or infinity
    max_outlet: Floats  # per edge: the limits that it works within, at the machine itself
    least_inlet: Floats
    power: Floats  # per edge: the normal power, once it is known
    supply_pressure: Floats  # per supply: squared, or NaN where it holds its flow
    supply_flow: Floats
    least_supply: Floats
    served: Floats  # per offtake

    PER_EDGE = ("direction", "gain", "least_gain", "outlet", "max_outlet", "least_inlet", "power")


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
    at_limit: Bools | None = None  # per edge, in steady flow: a limit keeps the station from its set point


@dataclass(frozen=True)
class Contingency:
    id: str = "normal"
    edges: tuple[int, ...] = ()
    derates: Mapping[int, float] = field(default_factory=dict)  # supply -> share lost
    stopped: tuple[int, ...] = ()  # lost compressors, whose bypass stays
    power_derates: Mapping[int, float] = field(default_factory=dict)  # compressor -> share lost
    lost_units: Mapping[int, float] = field(default_factory=dict)  # compressor -> share of its machines
    restrictions: Mapping[int, float] = field(default_factory=dict)  # a pipe's end -> highest squared pressure inside
    throttling: tuple[int, ...] = ()  # for the optimiser: the ends at which gas enters a restricted pipe

    @property
    def is_partial(self) -> bool:
        """Whether it changes a limit or a set point, beyond taking edges out."""
        return bool(self.derates or self.stopped or self.power_derates or self.lost_units or self.restrictions)

    @property
    def struck_edges(self) -> list[int]:
        return [*self.edges, *self.stopped, *self.power_derates, *self.lost_units, *self.restrictions]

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
    links, unit, limits = circuit.links.values(), circuit.pressure_unit, circuit.station_limits
    outlet = [getattr(link, "outlet_pressure_kpa", None) or np.inf for link in links]
    reverse = np.array([isinstance(link, Compressor) and link.direction == "reverse" for link in links], bool)
    shut = [not getattr(link, "open", True) for link in links]
    least_ratio, ratio = np.array([_ratio_range(link) for link in links], float).reshape(-1, 2).T
    # Without a bypass, a compressor that cannot keep its pressure limits even at ratio 1 must hold the gas back.
    limited = (limits.min_inlet > 0) | np.isfinite(limits.max_outlet)
    least_ratio = np.where(limited & circuit.is_compressor, circuit.edges.bypass, least_ratio)
    return SetPoints(
        direction=np.where(shut, SHUT, np.where(reverse, REVERSE, FORWARD)).astype(np.int64),
        gain=ratio**2,
        least_gain=least_ratio**2,
        outlet=(np.array(outlet, float) / unit) ** 2,
        max_outlet=np.where(reverse, np.inf, limits.max_discharge),
        least_inlet=np.where(reverse, -np.inf, limits.min_suction),
        power=np.zeros(len(links)),
        supply_pressure=(np.array([s.pressure_kpa or np.nan for s in circuit.supplies], float) / unit) ** 2,
        supply_flow=np.array([s.flow_m3_per_day or 0.0 for s in circuit.supplies], float) / circuit.flow_unit,
        least_supply=circuit.min_supply,
        served=circuit.offtake,
    )


def _ratio_range(link: Link) -> tuple[float, float]:
    if not isinstance(link, Compressor):
        return 0.0, getattr(link, "ratio", 1.0)
    return (link.min_ratio, link.highest_ratio) if link.outlet_pressure_kpa else (1.0, link.ratio)


def beyond_station_limits(circuit: Circuit, state: State) -> tuple[Bools, Bools]:
    """Per edge: a working station whose inlet is below its minimum, and one whose outlet is above its maximum."""
    edges, limits, pressure = circuit.edges, circuit.station_limits, state.pressure
    throttling = circuit.is_regulator & (pressure[edges.tail] > pressure[edges.head] * (1 + _NEARLY))
    boosting = circuit.is_compressor & (state.ratio > 1 + _NEARLY)
    working = (state.flow > _IDLE_FLOW) & (boosting | throttling | ~edges.bypass)
    starved = (limits.min_inlet > 0) & (pressure[limits.inlet] < limits.min_inlet * (1 - _NEARLY))
    return working & starved, working & (pressure[limits.outlet] > limits.max_outlet * (1 + _NEARLY))


def plants_within_margin(circuit: Circuit, state: State, share: float) -> Bools:
    """The running plants that are less than this share above their trip pressure."""
    running = state.served[: len(circuit.plant_at)] > 0
    return running & (state.pressure[circuit.plant_at] < circuit.trip_pressure * (1 + share) ** 2 * (1 - _NEARLY))
