"""The optimal gas flow for the compiled interior-point method. It is the program of `ipopt_model`, row for row."""

from dataclasses import dataclass

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.optimal import derivatives, kkt
from gasflow.optimal.derivatives import FLOW, INLET, LOG_RATIO, OUTLET, Rows
from gasflow.optimal.interior_point import Bounds, Iterate, Objective, Settings, minimise
from gasflow.optimal.layout import Blocks, Layout, Point, Ranges
from gasgrid_base.arrays import Floats, Ints

_EXACT = Settings(
    150, least_barrier=1e-9, row_tolerance=1e-8, dual_tolerance=1e-5, patience=20, damping=100.0, give=1e-10
)
# A solution with free directions is only rounded, so it need not be exact.
_ROUGH = Settings(100, least_barrier=1e-7, row_tolerance=1e-6, dual_tolerance=1e-2, patience=0, damping=1.0, give=1e-8)
_LEAN_ITERATIONS = 70  # a lean program that needs more is mostly infeasible, and the relaxed one takes over
_LAST_ITERATIONS = 400
_MOST_PUSH = 0.1
_UNBOUNDED = 1e18


@dataclass(frozen=True)
class _Entry:
    """How a start is moved inside its bounds. The more gas it leaves unbalanced, the more room the steps need."""

    push: float
    push_per_imbalance: float
    barrier: float
    largest_dual: float
    barrier_per_imbalance: float = 0.01


_WARM, _COLD = _Entry(1e-6, 1.0, 1e-5, np.inf), _Entry(1e-3, 1.0, 1e-3, 0.0)
_FREED, _DEEP = _Entry(1e-3, 10.0, 1e-3, 100.0), _Entry(3e-2, 1.0, 1e-1, 0.0)


class CompiledProgram:
    """It is built once, and holds nothing of any one solve, so threads can share it."""

    def __init__(self, circuit: Circuit, layout: Layout) -> None:
        self._circuit, self.layout = circuit, layout
        edges, machines = circuit.edges, layout.machines
        variable, row = layout.variables.places, layout.rows.places
        flow, balance = variable("flow"), row("balance")
        of_edge = np.column_stack([variable("pressure")[edges.tail], variable("pressure")[edges.head], flow, flow])
        of_edge[machines, LOG_RATIO] = variable("log_ratio")

        terms = [
            (derivatives.POWER, machines, balance[edges.tail[machines]]),  # fuel, at whichever end is the suction
            (derivatives.POWER, machines, balance[edges.head[machines]]),
            (derivatives.POWER, machines, row("power")),
            (derivatives.LAW, np.arange(len(flow)), row("law")),
            (derivatives.INLET_EROSION, layout.eroding, row("inlet_erosion")),
            (derivatives.OUTLET_EROSION, layout.eroding, row("outlet_erosion")),
            (derivatives.DIRECTION, layout.undirected, row("direction")),
        ]
        kind = np.concatenate([np.full(len(at), kind) for kind, at, _ in terms])
        edge, term_row = (np.concatenate([term[part] for term in terms]) for part in (1, 2))
        term_columns = of_edge[edge]
        for erosion, far_end in ((derivatives.INLET_EROSION, OUTLET), (derivatives.OUTLET_EROSION, INLET)):
            term_columns[kind == erosion, far_end] = term_columns[kind == erosion, FLOW]

        floors = row("pressure_shortfall")
        linear: list[tuple[Ints, Ints, Floats | float]] = [
            (balance[circuit.supply_at], variable("supply"), 1.0),
            (balance[circuit.supply_at], variable("shortfall"), -1.0),
            (balance[circuit.offtake_at], variable("curtailed"), circuit.offtake),
            (balance[edges.head], flow, 1.0),
            (balance[edges.tail], flow, -1.0),
            (floors, variable("pressure")[: len(floors)], 1.0),
            (floors, variable("pressure_shortfall"), 0.0),
        ]
        self._rows = Rows(
            edges=edges,
            erosion=circuit.erosion,
            sense=np.zeros(len(flow)),
            variables=of_edge.astype(np.uint32),
            scale=layout.variables.scale,
            kind=kind,
            edge=edge.astype(np.uint32),
            weight=1 / layout.rows.scale[term_row],
            constant=layout.rows.join({"balance": -circuit.by_junction(circuit.offtake_at, circuit.offtake)}),
            linear=np.concatenate([np.broadcast_to(value, len(at)) for at, _, value in linear]),
            row=np.concatenate([np.repeat(term_row, 4), *(at for at, _, _ in linear)]).astype(np.uint32),
            column=np.concatenate([term_columns.ravel(), *(at for _, at, _ in linear)]).astype(np.uint32),
        )
        count = len(layout.variables.scale)
        equations, unknowns = count + self._rows.row.astype(np.int64), self._rows.column.astype(np.int64)
        self._plan = kkt.plan(count + len(layout.rows.scale), equations, unknowns)

    def solve(
        self, bounds: Ranges, row_bounds: Ranges, parameters: Blocks, start: Point, *, warm: bool, rough: bool
    ) -> Point:
        layout, rows, objective = self.layout, self._rows_with(parameters), self._objective(parameters)
        settings = _ROUGH if rough else _EXACT if layout.relaxed else _EXACT._replace(most_iterations=_LEAN_ITERATIONS)
        (low, high), (row_low, row_high) = layout.variables.limits(bounds), layout.rows.limits(row_bounds)
        count, ranges = len(low), (np.concatenate([low, row_low]), np.concatenate([high, row_high]))
        limits = _finite_bounds(*ranges, settings.give)
        attempts = [(_COLD if not warm else _FREED if rough else _WARM, settings)]
        if layout.relaxed and not rough:  # its minima can give, so a failure is more likely the start's
            attempts.append((_DEEP, settings._replace(most_iterations=_LAST_ITERATIONS)))
        for entry, settings in attempts:
            now = self._inside(rows, ranges, limits, start, entry)
            if solved := minimise(rows, self._plan, objective, limits, now, settings):
                break

        x = np.clip(now.v[:count], low, high)
        values = _values(rows, x)
        v = np.concatenate([x, values])
        cost = np.sum(objective.price * v + objective.pull * (v - objective.target) ** 2)
        bound_duals = np.bincount(limits.at, -limits.side * now.bound_duals, len(v))[:count].astype(float)
        return layout.point(x, bound_duals, values, now.row_duals, objective=float(cost), solved=solved)

    def _inside(
        self, rows: Rows, ranges: tuple[Floats, Floats], limits: Bounds, start: Point, entry: _Entry
    ) -> Iterate:
        (low, high), (x, _, row_duals) = ranges, self.layout.scaled(start)
        count, junctions = len(x), self._circuit.size
        balance = _values(rows, np.clip(x, low[:count], high[:count]))[:junctions]
        imbalance = np.abs(balance[low[count : count + junctions] == 0]).sum()
        push = min(entry.push + entry.push_per_imbalance * imbalance, _MOST_PUSH) * np.minimum(high - low, 1.0)
        low, high = low + push, high - push
        x = np.clip(x, low[:count], high[:count])
        v = np.clip(np.concatenate([x, _values(rows, x)]), low, high)
        row_duals[np.isinf(low[count:]) & np.isinf(high[count:])] = 0.0
        distance = limits.side * (v[limits.at] - limits.limit)
        barrier = entry.barrier + entry.barrier_per_imbalance * imbalance
        return Iterate(v, np.clip(row_duals, -entry.largest_dual, entry.largest_dual), barrier / distance)

    def _rows_with(self, parameters: Blocks) -> Rows:
        layout, rows, machines = self.layout, self._rows, self.layout.machines
        sense, weight, linear, constant = (
            rows.sense.copy(),
            rows.weight.copy(),
            rows.linear.copy(),
            rows.constant.copy(),
        )
        sense[machines] = parameters["sense"]
        fuel = self._circuit.edges.fuel[machines]
        weight[: 2 * len(machines)] = np.concatenate([-fuel * (sense[machines] > 0), -fuel * (sense[machines] < 0)])
        if layout.relaxed:
            floor = parameters["floor"] / layout.rows.scale[-self._circuit.size :]
            linear[-len(floor) :], constant[-len(floor) :] = floor, -floor
        return rows._replace(sense=sense, weight=weight, linear=linear, constant=constant)

    def _objective(self, parameters: Blocks) -> Objective:
        variables, rows = self.layout.variables, self.layout.rows
        price, pull, target = (
            variables.join({name: parameters.get(f"{name}_{term}", np.zeros(0)) for name in variables.sizes})
            for term in ("price", "pull", "target")
        )
        nothing = np.zeros(len(rows.scale))
        return Objective(
            price=np.concatenate([price * variables.scale, rows.join({"power": parameters["power_price"]})]),
            pull=np.concatenate([pull * variables.scale**2, nothing]),
            target=np.concatenate([target / variables.scale, nothing]),
        )


def _values(rows: Rows, x: Floats) -> Floats:
    values = np.empty(len(rows.constant))
    derivatives.evaluate(rows, x, np.zeros(len(values)), values, np.empty(len(rows.row)), np.empty(len(x)))
    return values


def _finite_bounds(low: Floats, high: Floats, give: float) -> Bounds:
    moves = high > low
    lower, upper = np.flatnonzero(moves & (low > -_UNBOUNDED)), np.flatnonzero(moves & (high < _UNBOUNDED))
    return Bounds(
        at=np.concatenate([lower, upper]).astype(np.uint32),
        side=np.repeat([1.0, -1.0], [len(lower), len(upper)]),
        limit=np.concatenate([low[lower] - give, high[upper] + give]),
        moves=moves.astype(float),
    )
