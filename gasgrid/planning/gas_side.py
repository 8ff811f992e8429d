"""The gas network as the planning model sees it: the circuit, its limits, and the option that builds each edge."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from gasflow import GasNetwork
from gasflow.network.circuit import Circuit, build_circuit
from gasflow.network.operation import given_set_points
from gasflow.optimal.bounds import Problem
from gasgrid.planning.catalogue import Option
from gasgrid.planning.document import Plan
from gasgrid.planning.networks import expanded_gas
from gasgrid.planning.power_side import ALWAYS
from gasgrid.power.events.coupling import Coupling
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import Faults

_FUEL_ALLOWANCE = 1.2  # on all offtake, for what compressors burn


@dataclass(frozen=True)
class GasSide:
    """In the circuit's units."""

    circuit: Circuit
    problem: Problem
    floor: Floats  # per junction, without the plants' own minima
    edge_option: Ints
    gated: Bools  # per edge: it sets a ratio of pressures, where the others obey a law of friction
    coupled: Bools  # per offtake: the grid decides what it burns
    station_of: list[str | None]  # per edge: the station, if the grid feeds it
    power_price: Floats  # per edge; 0 where the grid's load already holds it
    outages: dict[str, int]
    bridges: list[tuple[Ints, Bools, Bools]]  # parallel edges, the junctions beyond them, and those before

    def flow_limits(self, most_taken: Floats) -> Floats:
        """Per edge, forward and back: no more than it is rated for, the pressures can drive, or can be taken."""
        circuit, edges, ceiling = self.circuit, self.circuit.edges, self.problem.ceiling
        taken = circuit.by_junction(circuit.offtake_at, most_taken)
        taken += circuit.by_junction(circuit.supply_at, np.maximum(-circuit.min_supply, 0))
        given = circuit.by_junction(circuit.supply_at, circuit.max_supply)
        burnt = (_FUEL_ALLOWANCE - 1) * taken.sum()
        backward = np.where(~edges.one_way | self.problem.reversible, circuit.max_reverse_flow, 0)
        limits = np.minimum(np.c_[circuit.max_flow, backward], taken.sum() + burnt)
        burns = circuit.by_junction(edges.tail, edges.fuel) + circuit.by_junction(edges.head, edges.fuel) > 0
        for parallel, beyond, before in self.bridges:
            for source, sink in ((before, beyond), (beyond, before)):
                most = min(given[source].sum(), taken[sink].sum() + burnt * burns[sink].any())
                back = source[edges.head[parallel]].astype(int)
                limits[parallel, back] = np.minimum(limits[parallel, back], most)
        lowest_z = np.minimum(1, 1 + edges.z_slope * np.sqrt(ceiling.max())).clip(0.1)
        for way, (inlet, outlet, up) in enumerate(((edges.tail, edges.head, 1), (edges.head, edges.tail, -1))):
            lift = np.exp(up * edges.climb)
            drive = np.maximum(ceiling[inlet] / lift - self.floor[outlet] * lift, 0) / lowest_z
            with np.errstate(divide="ignore", invalid="ignore"):
                driven = np.where(edges.resistance > 0, (drive / edges.resistance) ** (1 / edges.exponent), np.inf)
            limits[:, way] = np.minimum(limits[:, way], driven)
        return np.asarray(limits)


def gas_side(network: GasNetwork, plan: Plan, options: list[Option], coupling: Coupling | None) -> GasSide:
    circuit, faults = build_circuit(expanded_gas(network, options)), Faults()
    problem, links = Problem(circuit, given_set_points(circuit)), circuit.links
    burners = {o.id for o in options if o.kind == "unit" and o.candidate.gas_node}
    for plant in coupling.plants if coupling else ():
        if plant.id not in {each.id for each in network.plants if each.in_service}:
            faults.add(
                f"plant {plant.id}", "id", "the coupling names it, and the gas network has no such plant in service"
            )
        burners.add(plant.id)
    for name in (
        sorted(plan.market.bids_per_m3.keys() - burners - {unit.id for unit in plan.units}) if plan.market else ()
    ):
        faults.add("plan", "market.bids_per_m3", f"there is no coupled plant or new unit {name!r}")
    faults.raise_any()
    place = {option.element: k for k, option in enumerate(options) if option.on_gas_side}
    stations = {station.id: station for station in coupling.stations} if coupling else {}
    fed = [
        stations.get(getattr(link, "station", None) or link.id) if getattr(link, "drive", "") == "electric" else None
        for link in links.values()
    ]
    price = np.zeros(len(links))
    price[problem.machines] = problem.power_price
    wanted = tuple(f"{kind[:-1]}:" for kind in plan.outages if plan.security == "n-1")
    gated = circuit.is_compressor | circuit.is_regulator | circuit.is_switch
    return GasSide(
        circuit=circuit,
        problem=problem,
        floor=problem.floor(np.ones(len(circuit.plants), bool)),
        edge_option=np.array([place.get(name, ALWAYS) for name in links], np.int64),
        gated=gated,
        coupled=np.array([k < len(circuit.plants) and e.id in burners for k, e in enumerate(circuit.offtakes)], bool),
        station_of=[station.id if station and not station.included_in_load else None for station in fed],
        power_price=price * [not (station and station.included_in_load) for station in fed],
        outages={name: e for e, name in enumerate(links) if name.startswith(wanted)},
        bridges=_bridges(circuit, gated),
    )


def _bridges(circuit: Circuit, gated: Bools) -> list[tuple[Ints, Bools, Bools]]:
    """Gas can circle through a compressor and back along a pipe beside it, so such a pair bounds nothing."""
    tail, head, found = circuit.edges.tail, circuit.edges.head, []
    for a, b in nx.bridges(nx.Graph(zip(tail.tolist(), head.tolist(), strict=True))):
        parallel = ((tail == a) & (head == b)) | ((tail == b) & (head == a))
        if len(set(gated[parallel])) == 1:
            part = circuit.parts(~parallel)
            found.append((np.flatnonzero(parallel), part == part[b], part == part[a]))
    return found
