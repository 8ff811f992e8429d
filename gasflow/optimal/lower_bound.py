"""A lower bound on curtailment, from a linear program that every operation within the limits satisfies.

Each row holds whatever the directions, and whichever plants, stations and supplies run. The rows touch the physics at
the operation that was found, so where that one is the best of a convex problem, the bound meets it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix

from gasflow.network import physics
from gasflow.network.circuit import SMOOTHING
from gasflow.network.limits import flow_limits_after
from gasflow.network.operation import NORMAL, Contingency, State
from gasflow.optimal.bounds import EITHER, Problem
from gasflow.optimal.erosion import erosion_share
from gasflow.optimal.flow_ranges import bridge_limits
from gasflow.optimal.linear_program import LinearProgram
from gasflow.optimal.tuning import NEAR_EROSION, NOISE
from gasgrid_base.arrays import Bools, Floats, Ints

_EASE = 1e-7  # of each limit, for the tolerance to which solutions keep it
_NEGLIGIBLE = 1e-9  # of all offtake
_TANGENT = np.sqrt(2) - 1  # the line from x|x| at -1 touches it here
_AS_TIGHT = 1.01


class CurtailmentBound:
    """`normal` is the operation before the contingencies, if there is one."""

    def __init__(self, problem: Problem, normal: State | None) -> None:
        self._problem, self._circuit, self._normal = problem, problem.circuit, normal

    def beside(self, found: State, contingency: Contingency) -> float:
        """No operation curtails a smaller share of all offtake, if it keeps minimum pressures as well as `found`."""
        circuit, reached = self._circuit, self._reached(contingency)
        cut_off, curtailed = float(circuit.offtake[~reached[circuit.offtake_at]].sum()), self._curtailed(found)
        if curtailed <= cut_off + _NEGLIGIBLE:
            return cut_off
        relaxation = _Relaxation(self._problem, contingency, found, reached)
        # Most outages leave alone what normal operation curtails, and then its multipliers serve as well as their own.
        if self._normal_proof:
            duals, normal_gap = self._normal_proof
            least = max(cut_off, relaxation.least_curtailment(duals))
            if curtailed - least <= _AS_TIGHT * normal_gap + NOISE:
                return least
        return max(cut_off, relaxation.least_curtailment(relaxation.best_duals()))

    @cached_property
    def _normal_proof(self) -> tuple[Floats, float] | None:
        """If normal operation curtails: the multipliers that bound that, and how much they leave unproven."""
        if self._normal is None or self._curtailed(self._normal) <= NOISE:
            return None
        relaxation = _Relaxation(self._problem, NORMAL, self._normal, self._reached(NORMAL))
        duals = relaxation.best_duals()
        return duals, self._curtailed(self._normal) - relaxation.least_curtailment(duals)

    def _reached(self, contingency: Contingency) -> Bools:
        return self._problem.reached(contingency, np.full(len(self._circuit.links), EITHER))

    def _curtailed(self, state: State) -> float:
        return float((self._circuit.offtake - state.served).sum())


@dataclass(frozen=True)
class _Way:
    """Every edge, seen along one of its two directions."""

    sign: float
    inlet: Ints
    outlet: Ints
    most: Floats
    most_against: Floats


class _Relaxation:
    """Its columns are the squared pressures, the flows, and then each supply's flow and each junction's offtake."""

    def __init__(self, problem: Problem, contingency: Contingency, found: State, reached: Bools) -> None:
        circuit, edges = problem.circuit, problem.circuit.edges
        self._problem, self._circuit, self._found = problem, circuit, found
        self._in_use = contingency.in_service(circuit) & reached[edges.tail] & reached[edges.head]
        self._in_use &= (edges.tail != edges.head) & (np.maximum(circuit.max_flow, circuit.max_reverse_flow) > 0)
        self._can_shut = circuit.steered.copy()
        self._can_shut[list(contingency.restrictions)] = True
        self._gain = np.ones(len(circuit.links))
        self._gain[problem.machines] = np.exp(2 * problem.max_log_ratio)
        self._gain[list(contingency.stopped)] = 1.0

        least_supply, self._most_supply = problem.supply_range(contingency)
        self._least_supply = np.minimum(least_supply, 0)
        self._wanted = circuit.by_junction(circuit.offtake_at, circuit.offtake)
        burns = np.flatnonzero(edges.fuel > 0)
        most_fuel = np.tile(edges.fuel[burns] * edges.max_power[burns], 2)
        self._most_fuel = circuit.by_junction(np.r_[edges.tail[burns], edges.head[burns]], most_fuel)
        self._takes = self._wanted + self._most_fuel - circuit.by_junction(circuit.supply_at, self._least_supply)

        # With only one supply, to shut it in is to curtail everything.
        ceiling = problem.ceiling if (circuit.max_supply > 0).sum() == 1 else problem.line_ceiling
        self._ceiling = np.fmax(ceiling, found.pressure) * (1 + _EASE)
        for e, restricted in contingency.restrictions.items():
            self._ceiling[edges.head[e]] = min(self._ceiling[edges.head[e]], restricted * (1 + _EASE))
        self._floor = np.minimum(circuit.min_pressure, np.nan_to_num(found.pressure)) * (1 - _EASE)
        self._eroded = erosion_share(circuit, found)
        self._erosion = circuit.erosion * np.maximum(self._eroded, 1) * (1 + _EASE)
        self._ways = self._flow_ranges(contingency)

        self._flow = circuit.size + np.arange(len(circuit.links))
        self._supply = circuit.size + len(self._flow) + np.arange(len(circuit.supplies))
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._least: list[Floats] = []
        self._present: list[Bools] = []  # of all the rows that a program on this circuit can have
        self._program = self._build(reached)

    def best_duals(self) -> Floats:
        present = np.concatenate(self._present)
        duals = np.zeros(len(present))
        duals[present] = self._program.best_duals()
        return duals

    def least_curtailment(self, duals: Floats) -> float:
        """A bound for any multipliers, such as another contingency's."""
        least = float(self._wanted.sum()) - self._program.limit(duals[np.concatenate(self._present)])
        return least if least > 0 else 0.0

    def _build(self, reached: Bools) -> LinearProgram:
        circuit, edges, count = self._circuit, self._circuit.edges, self._circuit.size
        first_served = count + len(self._flow) + len(self._supply)
        junctions = np.arange(count)
        for at, columns, sign in (
            (edges.head, self._flow, 1.0),
            (edges.tail, self._flow, -1.0),
            (circuit.supply_at, self._supply, 1.0),
            (junctions, first_served + junctions, -1.0),
        ):
            self._entries.append((at, columns, np.full(len(at), sign)))
        self._least.append(np.zeros(count))
        self._present.append(np.ones(count, bool))
        for way in self._ways:
            self._add_friction(way)
            self._add_stations(way)
            self._add_erosion(way)
        self._add_supply_pressures()

        forward, least = self._ways[0], np.concatenate(self._least)
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_matrix((value, (row, column)), (len(least), first_served + count)).tocsc()
        return LinearProgram(
            np.r_[np.zeros(first_served), np.ones(count)],
            (
                np.r_[self._floor, -forward.most_against, self._least_supply, np.zeros(count)],
                np.r_[self._ceiling, forward.most, self._most_supply, self._wanted * reached],
            ),
            matrix,
            (least, np.r_[self._most_fuel, np.full(len(least) - count, np.inf)]),
        )

    def _z_range(self, slope: Floats | float) -> tuple[Floats, Floats]:
        tail, head = self._circuit.edges.tail, self._circuit.edges.head
        ends = np.minimum(self._floor[tail], self._floor[head]), np.maximum(self._ceiling[tail], self._ceiling[head])
        z = np.maximum(1 + slope * np.sqrt(ends), 1e-3)
        return z.min(axis=0), z.max(axis=0)

    def _flow_ranges(self, contingency: Contingency) -> tuple[_Way, _Way]:
        circuit, edges = self._circuit, self._circuit.edges
        gives = circuit.by_junction(circuit.supply_at, self._most_supply)
        most = np.minimum(
            flow_limits_after(circuit, contingency), bridge_limits(circuit, self._in_use, gives, self._takes)
        )
        most[1, edges.one_way & ~self._problem.reversible] = 0.0
        highest = np.sqrt(np.minimum(self._ceiling[edges.tail], self._ceiling[edges.head]))
        eroding = self._erosion * np.sqrt(highest / np.maximum(1 + edges.gas_z_slope * highest, 1e-3))
        forward, reverse = np.minimum(most, eroding)
        return _Way(1.0, edges.tail, edges.head, forward, reverse), _Way(-1.0, edges.head, edges.tail, reverse, forward)

    def _add(self, chosen: Bools, least: Floats, *terms: tuple[Ints, Floats]) -> None:
        """For each chosen element, the row `sum(weight * column) >= least`."""
        rows = sum(map(len, self._least)) + np.arange(chosen.sum())
        self._entries += [(rows, columns[chosen], weights[chosen]) for columns, weights in terms]
        self._least.append(least[chosen])
        self._present.append(chosen)

    def _add_friction(self, way: _Way) -> None:
        """The fall of pressure is at least a line that lies under the law, for every flow in range and every Z."""
        edges, (least_z, most_z) = self._circuit.edges, self._z_range(self._circuit.edges.z_slope)
        chosen = self._in_use & ~self._can_shut & np.isfinite(way.most_against) & (way.most > 0)
        against = np.where(chosen, way.most_against, 0.0)
        law = (edges.laminar, edges.resistance, edges.exponent, SMOOTHING)
        touching = np.maximum(way.sign * self._found.flow, _TANGENT * against)
        drop, slope = (least_z * part for part in physics.friction_drop(touching, *law))
        by_inlet, by_outlet, by_drop = np.array(
            [physics.pipe_balance(0.0, 0.0, 0.0, z, way.sign * edges.climb)[1:4] for z in (least_z, most_z)]
        ).swapaxes(0, 1)
        steepest = most_z * (-by_drop / [least_z, most_z]).max(axis=0)
        fixed_loss = edges.fixed_loss * (np.sqrt(self._ceiling[way.inlet]) + np.sqrt(self._ceiling[way.outlet]))
        rise = steepest * (physics.friction_drop(against, *law)[0] + fixed_loss * (against > 0))
        # The law is convex for flow this way and concave against it, so the line can only cross it at these places.
        least = np.minimum(drop - slope * touching, slope * against - rise)
        least = np.minimum(least, np.where(against > 0, -steepest * fixed_loss, 0.0))
        terms = (way.inlet, by_inlet.max(axis=0)), (way.outlet, by_outlet.max(axis=0)), (self._flow, -way.sign * slope)
        self._add(chosen, least - _EASE * self._ceiling[way.inlet], *terms)

    def _add_stations(self, way: _Way) -> None:
        """Shut, it allows any pressures; with flow, no more than its ratio. The row is the hull of the two."""
        excess = self._ceiling[way.outlet] - self._gain * self._floor[way.inlet]
        chosen = self._in_use & self._can_shut & (excess > 0) & (way.most > _NEGLIGIBLE) & np.isfinite(way.most)
        per_flow = excess / np.where(chosen, way.most, 1.0)
        terms = (way.inlet, self._gain), (way.outlet, -np.ones(len(excess))), (self._flow, -way.sign * per_flow)
        self._add(chosen, -excess - _EASE, *terms)

    def _add_erosion(self, way: _Way) -> None:
        """While Z is over a half, the erosional flow is concave in squared pressure, and so under its tangent."""
        chosen = self._in_use & (self._eroded > NEAR_EROSION) & (way.sign * self._found.flow > 0)
        pressure = np.where(chosen, self._found.pressure[way.outlet], 1.0)
        slope = self._circuit.edges.gas_z_slope
        chosen &= (self._z_range(slope)[0] >= 0.5) & (slope <= 0)
        z = np.maximum(1 + slope * np.sqrt(pressure), 0.5)
        limit = np.where(chosen, self._erosion, 0.0) * np.sqrt(np.sqrt(pressure) / z)
        per_pressure = limit / (4 * z * pressure)
        terms = (way.outlet, per_pressure), (self._flow, np.full(len(limit), -way.sign))
        self._add(chosen, per_pressure * pressure - limit, *terms)

    def _add_supply_pressures(self) -> None:
        """A supply is shut in, or its junction is no higher than it can deliver. Again the row is the hull."""
        at = self._circuit.supply_at
        most = np.minimum(self._most_supply, self._takes.sum())
        excess = self._ceiling[at] - self._problem.supply_ceiling * (1 + _EASE)
        chosen = (excess > 0) & (most > _NEGLIGIBLE) & np.isfinite(most)
        per_flow = excess / np.where(chosen, most, 1.0)
        self._add(chosen, -self._ceiling[at], (at, -np.ones(len(at))), (self._supply, -per_flow))
