"""A network as arrays for the solvers.

Nodes joined without loss become one junction, which halves real networks and removes the loops in which the flow
split is undetermined. Elements are sorted by id, so no result depends on their order in a file. Pressures are divided
by `pressure_unit` and then squared; flows are divided by `flow_unit`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gasflow.network import physics
from gasflow.network.curtailment import curtailment_prices
from gasflow.network.document import (
    ATMOSPHERE_KPA,
    Compressor,
    Demand,
    GasNetwork,
    Link,
    Node,
    Pipe,
    Plant,
    Regulator,
    Resistor,
    Supply,
    Valve,
)
from gasflow.network.stations import with_pipe_ends, with_station_piping
from gasflow.network.validation import LINK_TABLES
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.documents import singular
from gasgrid_base.elimination import Pattern, analyse
from gasgrid_base.graphs import connected_parts, spread

LOSSLESS = 1e-7
"""The resistance of an edge that has none, which decides how parallel ones share their flow."""

SMOOTHING = 1e-7
RAMP = 1e-4

Element = TypeVar("Element", Node, Supply, Demand, Plant)


class Edges(NamedTuple):
    """One entry per edge. An edge with no use for a field has zero there."""

    tail: Ints
    head: Ints
    laminar: Floats
    resistance: Floats
    exponent: Floats
    climb: Floats
    z_slope: Floats  # relative to Z at zero pressure, which the other coefficients already hold
    fixed_loss: Floats
    one_way: Bools  # it has states: every compressor, regulator and check valve
    bypass: Bools
    work: Floats
    fuel: Floats  # flow burnt per MW
    max_power: Floats
    work_exponent: float
    gas_z_slope: float


class StationLimits(NamedTuple):
    """One entry per edge: the junctions outside a station's piping, and the squared pressures allowed there."""

    inlet: Ints
    outlet: Ints
    min_inlet: Floats
    max_outlet: Floats
    min_suction: Floats  # the same limits at the machine itself, inside the piping's fixed losses
    max_discharge: Floats


@dataclass(frozen=True)
class Circuit:
    stated: GasNetwork  # as it was given, and as results list it
    network: GasNetwork  # with its stations' piping
    pressure_unit: float
    flow_unit: float
    nodes: list[Node]
    junction: dict[str, int]
    min_pressure: Floats
    max_pressure: Floats
    links: dict[str, Link]  # the edges in order, by `kind:id`
    merged: dict[str, Link]  # lossless links inside a junction
    edges: Edges
    pattern: Pattern
    max_flow: Floats
    max_reverse_flow: Floats
    erosion: Floats
    is_compressor: Bools
    is_regulator: Bools
    is_switch: Bools
    station_limits: StationLimits
    supplies: list[Supply]
    supply_at: Ints
    min_supply: Floats
    max_supply: Floats
    offtakes: list[Demand]  # the plants, then the demands
    offtake_at: Ints
    offtake: Floats
    curtailment_price: Floats
    trip_pressure: Floats  # per plant

    @property
    def size(self) -> int:
        return len(self.min_pressure)

    @property
    def plants(self) -> list[Demand]:
        return self.offtakes[: len(self.trip_pressure)]

    @property
    def plant_at(self) -> Ints:
        return self.offtake_at[: len(self.trip_pressure)]

    @property
    def steered(self) -> Bools:
        """The edges whose direction the optimiser chooses. For a valve, forward means open."""
        return self.edges.one_way | self.is_switch

    def kpa(self, squared: Floats) -> Floats:
        return np.sqrt(np.where(squared > 0, squared, np.nan)) * self.pressure_unit

    def by_junction(self, at: Ints, values: Floats) -> Floats:
        return np.bincount(at, values, self.size).astype(float)

    def parts(self, using: Bools) -> Ints:
        """Each junction's connected part, over these edges."""
        return connected_parts(self.size, self.edges.tail[using], self.edges.head[using])

    def reach(self, sources: Ints, forward: Bools, reverse: Bools) -> Bools:
        """The junctions that gas can reach from these, along the edges that may carry it each way."""
        reached = np.zeros(self.size, bool)
        reached[sources] = True
        spread(self.edges.tail, self.edges.head, forward, reverse, reached)
        return reached


def _working(elements: Sequence[Element]) -> list[Element]:
    return sorted((each for each in elements if getattr(each, "in_service", True)), key=lambda each: each.id)


def _or_unlimited(limit: float | None) -> float:
    return np.inf if limit is None else limit


def flow_limits(link: Link) -> tuple[float, float]:
    reverse = link.max_reverse_flow_m3_per_day
    forward = _or_unlimited(link.max_flow_m3_per_day)
    return forward, forward if reverse is None else reverse


def supply_range(supply: Supply, horizon_hours: float) -> tuple[float, float]:
    low = supply.min_flow_m3_per_day
    if low is None:
        low = min(supply.flow_m3_per_day or 0.0, 0.0)
    high = supply.max_flow_m3_per_day
    if high is None:
        high = np.inf if supply.pressure_kpa else max(supply.flow_m3_per_day or 0.0, low, 0.0)
    high = min(high, _or_unlimited(supply.inventory_m3) * 24 / horizon_hours)
    return min(low, high), high


def build_circuit(network: GasNetwork) -> Circuit:
    given, network = network, with_pipe_ends(with_station_piping(network))
    nodes, supplies, plants = _working(network.nodes), _working(network.supplies), _working(network.plants)
    offtakes: list[Demand] = [*plants, *_working(network.demands)]
    throughput = sum(each.flow_m3_per_day for each in offtakes)
    stated = [s.pressure_kpa or 0 for s in supplies] + [n.min_pressure_kpa for n in nodes]
    pressure_unit = max(*stated, 1.0) if any(s.pressure_kpa for s in supplies) else _highest_limit(nodes)
    flow_unit = throughput or 1e6

    links, merged = _split_links(network, throughput)
    position = {node.id: index for index, node in enumerate(nodes)}
    group = connected_parts(
        len(nodes), [position[m.from_node] for m in merged.values()], [position[m.to_node] for m in merged.values()]
    )
    junction = dict(zip(position, group.tolist(), strict=True))
    size = int(group.max()) + 1
    min_pressure, max_pressure = np.zeros(size), np.full(size, np.inf)
    np.maximum.at(min_pressure, group, [node.min_pressure_kpa for node in nodes])
    np.minimum.at(max_pressure, group, [_or_unlimited(node.max_pressure_kpa) for node in nodes])

    edges = _edges(network, list(links.values()), junction, pressure_unit, flow_unit)
    limits = np.array([flow_limits(link) for link in links.values()]).reshape(-1, 2) / flow_unit
    ranges = np.array([supply_range(s, network.horizon_hours) for s in supplies]).reshape(-1, 2) / flow_unit
    erosion = [
        physics.erosion_coefficient(network.gas, link.diameter_mm, network.erosional_constant)
        if isinstance(link, Pipe)
        else np.inf
        for link in links.values()
    ]
    trips = [
        nodes[position[p.node]].min_pressure_kpa if p.min_pressure_kpa is None else p.min_pressure_kpa for p in plants
    ]
    return Circuit(
        stated=given,
        network=network,
        pressure_unit=pressure_unit,
        flow_unit=flow_unit,
        nodes=nodes,
        junction=junction,
        min_pressure=(min_pressure / pressure_unit) ** 2,
        max_pressure=(max_pressure / pressure_unit) ** 2,
        links=links,
        merged=merged,
        edges=edges,
        pattern=analyse(size, edges.tail, edges.head, by_level=True),
        max_flow=limits[:, 0],
        max_reverse_flow=limits[:, 1],
        erosion=np.array(erosion) * np.sqrt(pressure_unit / network.gas.compressibility) / flow_unit,
        is_compressor=np.array([isinstance(link, Compressor) for link in links.values()], bool),
        is_regulator=np.array([isinstance(link, Regulator) for link in links.values()], bool),
        is_switch=np.array([_is_switch(link) for link in links.values()], bool),
        station_limits=_station_limits(given, links, junction, pressure_unit),
        supplies=supplies,
        supply_at=np.array([junction[s.node] for s in supplies], np.int64),
        min_supply=ranges[:, 0],
        max_supply=ranges[:, 1],
        offtakes=offtakes,
        offtake_at=np.array([junction[each.node] for each in offtakes], np.int64),
        offtake=np.array([each.flow_m3_per_day for each in offtakes], float) / flow_unit,
        curtailment_price=curtailment_prices(offtakes, supplies),
        trip_pressure=(np.array(trips, float) / pressure_unit) ** 2,
    )


def _station_limits(
    network: GasNetwork, links: dict[str, Link], junction: dict[str, int], pressure_unit: float
) -> StationLimits:
    stations: dict[str, Link] = {f"compressor:{each.id}": each for each in network.compressors}
    stations |= {f"regulator:{each.id}": each for each in network.regulators}
    outer = [stations.get(name, link) for name, link in links.items()]
    lowest = [getattr(link, "min_inlet_pressure_kpa", None) or 0.0 for link in outer]
    highest = [getattr(link, "max_outlet_pressure_kpa", None) or np.inf for link in outer]
    inlet_loss = np.array([getattr(link, "inlet_loss_kpa", None) or 0.0 for link in outer], float)
    outlet_loss = np.array([getattr(link, "outlet_loss_kpa", None) or 0.0 for link in outer], float)
    return StationLimits(
        inlet=np.array([junction[link.from_node] for link in outer], np.int64),
        outlet=np.array([junction[link.to_node] for link in outer], np.int64),
        min_inlet=(np.array(lowest, float) / pressure_unit) ** 2,
        max_outlet=(np.array(highest, float) / pressure_unit) ** 2,
        min_suction=np.where(
            lowest - inlet_loss > ATMOSPHERE_KPA, ((lowest - inlet_loss) / pressure_unit) ** 2, -np.inf
        ),
        max_discharge=((highest + outlet_loss) / pressure_unit) ** 2,
    )


def _highest_limit(nodes: list[Node]) -> float:
    return max(max(node.max_pressure_kpa or 0, node.min_pressure_kpa, 1.0) for node in nodes)


def _is_switch(link: Link) -> bool:
    return isinstance(link, Valve) and link.switchable


def _split_links(network: GasNetwork, throughput: float) -> tuple[dict[str, Link], dict[str, Link]]:
    """A lossless link stays an edge only if it can be switched or lost, or its flow limit can bind."""
    losable = {outage for event in network.events for outage in event.outages}
    losable |= {f"short_pipe:{link.id}" for link in network.short_pipes if "\t" in link.id}  # a restricted pipe's ends
    links: dict[str, Link] = {}
    merged: dict[str, Link] = {}
    for table in LINK_TABLES:
        for link in sorted(getattr(network, table), key=lambda each: each.id):
            if link.in_service and (getattr(link, "open", True) or _is_switch(link)):
                name = f"{singular(table)}:{link.id}"
                plain = table in ("valves", "short_pipes") and min(flow_limits(link)) > throughput
                (merged if plain and name not in losable and not _is_switch(link) else links)[name] = link
    return links, merged


def _edges(
    network: GasNetwork, links: list[Link], junction: dict[str, int], pressure_unit: float, flow_unit: float
) -> Edges:
    gas, count = network.gas, len(links)
    z, z_slope = gas.compressibility, gas.compressibility_slope_per_kpa * pressure_unit / gas.compressibility
    elevation = {node.id: node.elevation_m for node in network.nodes}
    edges = Edges(
        tail=np.array([junction[link.from_node] for link in links], np.int64),
        head=np.array([junction[link.to_node] for link in links], np.int64),
        laminar=np.full(count, LOSSLESS),
        resistance=np.zeros(count),
        exponent=np.full(count, 2.0),
        climb=np.zeros(count),
        z_slope=np.zeros(count),
        fixed_loss=np.zeros(count),
        one_way=np.array([isinstance(e, Compressor | Regulator) or flow_limits(e)[1] == 0 for e in links], bool),
        bypass=np.array([getattr(e, "bypass", False) and flow_limits(e)[1] > 0 for e in links], bool),
        work=np.zeros(count),
        fuel=np.zeros(count),
        max_power=np.full(count, np.inf),
        work_exponent=1 - 1 / gas.heat_capacity_ratio,
        gas_z_slope=z_slope,
    )
    for e, link in enumerate(links):
        friction = None
        if isinstance(link, Pipe):
            friction = physics.pipe_friction(link, gas, network.pipe_law)
            if edges.tail[e] != edges.head[e]:
                edges.climb[e] = physics.climb(gas, elevation[link.to_node] - elevation[link.from_node]) / z
        elif isinstance(link, Resistor):
            edges.fixed_loss[e] = (link.pressure_loss_kpa or 0) / pressure_unit
            if link.drag_factor and link.diameter_mm:
                friction = physics.Friction(physics.drag(gas, link.drag_factor, link.diameter_mm))
        elif isinstance(link, Compressor):
            edges.work[e] = physics.power_coefficient(gas, link.efficiency) * z * flow_unit
            edges.max_power[e] = _or_unlimited(link.max_power_mw)
            if link.drive == "gas":
                edges.fuel[e] = physics.fuel_per_mw(gas, link.drive_efficiency) / flow_unit
        if friction:
            edges.laminar[e] = z * friction.laminar * flow_unit / pressure_unit**2
            edges.resistance[e] = z * friction.resistance * flow_unit**friction.exponent / pressure_unit**2
            edges.exponent[e], edges.z_slope[e] = friction.exponent, z_slope
    return edges
