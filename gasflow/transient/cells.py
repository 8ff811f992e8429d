"""A circuit whose pipes are cut into cells. Each cell obeys its pipe's steady law, and the gas is held at its ends."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gasflow.network import physics
from gasflow.network.circuit import Circuit, Edges, StationLimits
from gasflow.network.document import Pipe
from gasflow.network.operation import FORWARD, SetPoints, State
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.elimination import analyse

_CELL_KM = 2.0
_MOST_CELLS = 4000  # beyond the two that every pipe has
_STATION_M3 = 1.0  # every junction holds at least this volume, so its pressure is always defined


@dataclass(frozen=True)
class Cells:
    """The given circuit's junctions and edges keep their places; a pipe's own edge is its first cell."""

    circuit: Circuit
    set_points: SetPoints
    guess: State
    parent: Ints  # per edge
    volume_m3: Floats  # per edge

    def capacity(self, working: Bools) -> Floats:
        """Per junction: the gas that it holds for each unit of pressure, in days of the unit flow."""
        circuit, gas = self.circuit, self.circuit.network.gas
        halves = sum(circuit.by_junction(end, self.volume_m3 * working / 2) for end in circuit.edges[:2])
        per_kpa = physics.linepack_per_kpa(gas, halves + _STATION_M3) / gas.compressibility
        return np.asarray(per_kpa * circuit.pressure_unit / circuit.flow_unit)

    def middle(self, edge: int) -> int:
        """The junction halfway along a pipe."""
        cells = np.flatnonzero(self.parent == edge)
        return int(self.circuit.edges.tail[cells[len(cells) // 2]])


def cut_into_cells(circuit: Circuit, set_points: SetPoints, normal: State, fineness: float) -> Cells:
    edges, pipes = circuit.edges, [link if isinstance(link, Pipe) else None for link in circuit.links.values()]
    km = np.array([pipe.length_km if pipe else 0.0 for pipe in pipes])
    area = np.array([physics.area_m2(pipe.diameter_mm) if pipe else 0.0 for pipe in pipes])
    cell_km = max(_CELL_KM, km.sum() / _MOST_CELLS)
    count = np.maximum(2 * np.ceil(km / cell_km / 2) * math.ceil(fineness), 1).astype(np.int64)
    added = np.repeat(np.arange(len(km)), count - 1)
    parent, own = np.r_[np.arange(len(km)), added], len(km)
    first = np.cumsum(count - 1) - (count - 1)
    along = np.arange(len(added)) - first[added] + 1
    inner = circuit.size + np.arange(len(added))  # each added cell starts at a new junction
    tail = np.r_[edges.tail, inner]
    head = np.r_[
        np.where(count > 1, circuit.size + first, edges.head),
        np.where(along < count[added] - 1, inner + 1, edges.head[added]),
    ]
    per_edge = {name: value[parent] for name, value in edges._asdict().items() if isinstance(value, np.ndarray)}
    per_edge |= {name: per_edge[name] / count[parent] for name in ("laminar", "resistance", "climb")}
    per_edge["one_way"][own:] = False
    fine: Edges = edges._replace(**per_edge | {"tail": tail, "head": head})  # type: ignore[arg-type]

    def extended(values: np.ndarray, filler: float) -> np.ndarray:
        return np.append(values, np.full(len(added), filler, values.dtype))

    per_cell = {name: getattr(set_points, name)[parent] for name in SetPoints.PER_EDGE}
    per_cell["direction"] = extended(set_points.direction, FORWARD)
    start, end = (normal.pressure[ends[added]] for ends in (edges.tail, edges.head))
    return Cells(
        circuit=replace(
            circuit,
            min_pressure=extended(circuit.min_pressure, 0),
            max_pressure=extended(circuit.max_pressure, np.inf),
            edges=fine,
            max_flow=circuit.max_flow[parent],
            max_reverse_flow=circuit.max_reverse_flow[parent],
            is_compressor=circuit.is_compressor[parent],
            is_regulator=circuit.is_regulator[parent],
            station_limits=StationLimits(*(values[parent] for values in circuit.station_limits)),  # type: ignore[arg-type]
            pattern=analyse(circuit.size + len(added), tail, head, by_level=True),
        ),
        set_points=replace(set_points, **per_cell),
        guess=replace(
            normal,
            pressure=np.r_[normal.pressure, start + (end - start) * along / count[added]],
            flow=normal.flow[parent],
        ),
        parent=parent,
        volume_m3=(1e3 * km * area / count)[parent],
    )
