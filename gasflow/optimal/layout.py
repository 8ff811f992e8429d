"""The optimal gas flow's variables and rows: by name for the search, and as scaled vectors for the solvers."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from gasflow.network.circuit import Circuit
from gasgrid_base.arrays import Bools, Floats, Ints

Blocks = dict[str, Floats]
Ranges = dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class Point:
    """A solution, by block: the variables, the multipliers of their bounds, and the rows with theirs."""

    solved: bool
    objective: float
    values: Blocks
    bound_duals: Blocks
    rows: Blocks
    row_duals: Blocks


class Vector:
    """Named blocks, end to end. A solver sees each entry divided by its `scale`."""

    def __init__(self, scales: Blocks) -> None:
        self.sizes = {name: len(scale) for name, scale in scales.items()}
        self.scale = np.concatenate(list(scales.values()))
        ends = accumulate(self.sizes.values())
        self._slices = {
            name: slice(end - size, end) for (name, size), end in zip(self.sizes.items(), ends, strict=True)
        }

    def places(self, name: str) -> Ints:
        return np.arange(self._slices[name].start, self._slices[name].stop)

    def join(self, blocks: Blocks) -> Floats:
        """A block that is absent, or sized for another program, is zero."""
        vector = np.zeros(len(self.scale))
        for name, block in blocks.items():
            if len(block) == self.sizes.get(name):
                vector[self._slices[name]] = block
        return vector

    def split(self, vector: Floats) -> Blocks:
        return {name: vector[part] for name, part in self._slices.items()}

    def limits(self, ranges: Ranges) -> tuple[Floats, Floats]:
        """The lower and upper ones, scaled."""
        low, high = (self.join({name: pair[end] for name, pair in ranges.items()}) / self.scale for end in (0, 1))
        return low, high


class Layout:
    """`eroding` marks the pipes that get erosion rows. `relaxed` adds the rows that only a hard case needs."""

    def __init__(self, circuit: Circuit, eroding: Bools, *, relaxed: bool) -> None:
        self.eroding, self.relaxed = np.flatnonzero(eroding), relaxed
        self.machines = np.flatnonzero(circuit.is_compressor)
        self.undirected = np.flatnonzero(circuit.steered & relaxed)
        # One network can hold 100 bar and 1 bar, so a solver sees each pressure relative to its own limit.
        level = np.minimum(circuit.max_pressure, 1.0)
        edge_level = np.maximum(level[circuit.edges.tail], level[circuit.edges.head])
        self.variables = Vector(
            {
                "pressure": level,
                "flow": np.ones(len(circuit.links)),
                "log_ratio": np.ones(len(self.machines)),
                "supply": np.ones(len(circuit.supplies)),
                "shortfall": np.ones(len(circuit.supplies)),
                "curtailed": np.ones(len(circuit.offtakes)),
                "pressure_shortfall": np.ones(circuit.size if relaxed else 0),
            }
        )
        self.rows = Vector(
            {
                "balance": np.ones(circuit.size),
                "law": edge_level,
                "power": np.ones(len(self.machines)),
                "inlet_erosion": np.ones(len(self.eroding)),
                "outlet_erosion": np.ones(len(self.eroding)),
                "direction": edge_level[self.undirected],
                "pressure_shortfall": level if relaxed else np.ones(0),
            }
        )

    def scaled(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """Its variables, the multipliers of their bounds, and those of its rows."""
        variables, rows = self.variables, self.rows
        return (
            variables.join(point.values) / variables.scale,
            variables.join(point.bound_duals) * variables.scale,
            rows.join(point.row_duals) * rows.scale,
        )

    def point(
        self, values: Floats, bound_duals: Floats, rows: Floats, row_duals: Floats, *, objective: float, solved: bool
    ) -> Point:
        """From a solver's scaled vectors."""
        return Point(
            solved=solved,
            objective=objective,
            values=self.variables.split(values * self.variables.scale),
            bound_duals=self.variables.split(bound_duals / self.variables.scale),
            rows=self.rows.split(rows * self.rows.scale),
            row_duals=self.rows.split(row_duals / self.rows.scale),
        )
