"""One instance of the optimal gas flow: the bounds and prices that a contingency and a configuration set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.document import Compressor
from gasflow.network.limits import flow_limits_after, power_limits, supply_limits
from gasflow.network.operation import FORWARD, REVERSE, SHUT, Contingency, SetPoints
from gasflow.optimal.layout import Blocks, Point, Ranges
from gasflow.optimal.open_regulators import open_outlet_targets
from gasflow.optimal.tuning import (
    CURTAIL_ALL,
    NOISE,
    PRESSURE_SHORTFALL_PRICE,
    PRIORITY_RANGE,
    PRIORITY_STEP,
    PRO_RATA,
    TIE_BREAK,
)
from gasgrid_base.arrays import Bools, Floats, Ints

EITHER = 2
"""A direction that the solver may choose."""

_LEAST_PRESSURE = 1e-6
_HEADROOM = 4.0
_PAST_CEILING = 1.1
_TRIP_MARGIN = 1 + 2e-5  # or rounding alone would trip a plant that is supplied at just its minimum


@dataclass(frozen=True)
class Margin:
    """Plants are to stand this share above their trip pressure, with no user worse off than without it."""

    share: float
    pressure: Floats  # of the cheapest operation
    values: Blocks


@dataclass(frozen=True)
class Configuration:
    """The discrete choices."""

    direction: Ints  # per edge
    plant_off: Bools
    slack: float = 0.0  # how far an edge of free direction may go against its nature
    limited: frozenset[int] = frozenset()  # the stations that are held within their pressure limits
    bypassed: frozenset[int] = frozenset()  # the compressors that are held at ratio 1, where those do not apply
    supply_off: frozenset[int] = frozenset()  # the supplies that are shut in, so that the line may stand above them
    by_priority: bool = False  # curtailment prices are spread so far apart that their order alone decides
    margin: Margin | None = None


@dataclass(frozen=True)
class Instance:
    bounds: Ranges
    row_bounds: Ranges
    parameters: Blocks
    live: Bools  # per junction: gas can reach it
    active: Bools  # per edge
    floor: Floats


class Problem:
    """What every instance on a circuit shares. Ties are broken towards `targets`."""

    def __init__(self, circuit: Circuit, targets: SetPoints, normal_pressure: Floats | None = None) -> None:
        self.circuit, self.targets = circuit, targets
        machines = [link for link in circuit.links.values() if isinstance(link, Compressor)]
        self.machines = np.flatnonzero(circuit.is_compressor)
        self._min_log = np.log([m.min_ratio for m in machines])
        self.max_log_ratio = np.log([m.highest_ratio for m in machines])
        self._two_way = np.array([m.two_way for m in machines], bool)
        self.reversible = circuit.edges.bypass.copy()
        self.reversible[self.machines] |= self._two_way & (circuit.max_reverse_flow[self.machines] > 0)
        hourly = circuit.flow_unit / 24
        self.power_price = np.array([m.electricity_price_per_mwh * (m.drive == "electric") for m in machines], float)
        self.supply_price = np.array([s.price_per_m3 for s in circuit.supplies]) * hourly
        self.curtailment_price = circuit.curtailment_price * hourly * circuit.offtake
        self._top_price = max(
            circuit.curtailment_price.max(initial=0) * hourly, 2 * self.supply_price.max(initial=0), 1e-9
        )
        self.cost_unit = self._top_price / CURTAIL_ALL
        self._normal_pressure = np.full(circuit.size, np.nan) if normal_pressure is None else normal_pressure
        highest = [supply.max_pressure_kpa or supply.pressure_kpa or np.inf for supply in circuit.supplies]
        self.supply_ceiling = (np.array(highest, float) / circuit.pressure_unit) ** 2
        stated = np.r_[circuit.max_pressure, self.supply_ceiling / _HEADROOM]
        self.line_ceiling = np.minimum(circuit.max_pressure, _HEADROOM * stated[np.isfinite(stated)].max(initial=1.0))
        self.ceiling = self._ceiling(circuit.max_supply > 0)
        self._level = np.minimum(self.ceiling[circuit.edges.tail], self.ceiling[circuit.edges.head])
        self.unpriced = np.array([each.curtailment_price_per_m3 is None for each in circuit.offtakes], bool)

    def _ceiling(self, delivering: Bools) -> Floats:
        """A supply that delivers keeps its node at or below the pressure that it can give."""
        ceiling = self.line_ceiling.copy()
        np.minimum.at(ceiling, self.circuit.supply_at[delivering], self.supply_ceiling[delivering])
        return np.asarray(ceiling)

    def supply_range(self, contingency: Contingency) -> tuple[Floats, Floats]:
        return supply_limits(self.circuit, contingency, self.targets.supply_flow)

    def reached(self, contingency: Contingency, direction: Ints) -> Bools:
        """The junctions that gas can reach from a supply with the edges pointing this way."""
        circuit, edges = self.circuit, self.circuit.edges
        working, either = contingency.in_service(circuit), direction == EITHER
        working &= direction != SHUT
        forward = working & (direction != REVERSE) & (circuit.max_flow > 0)
        reverse = working & (~edges.one_way | (direction == REVERSE) | (either & self.reversible))
        return circuit.reach(circuit.supply_at[self.supply_range(contingency)[1] > 0], forward, reverse)

    def opened(self, contingency: Contingency, direction: Ints) -> Ints:
        """Turn the edges through which gas could reach junctions that it otherwise would not."""
        edges, direction = self.circuit.edges, direction.copy()
        usable = self.circuit.steered & contingency.in_service(self.circuit)
        while True:
            live = self.reached(contingency, direction)
            fed_from_head = usable & live[edges.head] & ~live[edges.tail]
            forward = (usable & live[edges.tail] & ~live[edges.head]) | (fed_from_head & ~edges.one_way)
            forward &= direction != FORWARD
            reverse = fed_from_head & self.reversible & (direction != REVERSE)
            # A second valve into the same place would join the two zones that they come from.
            forward &= ~self.circuit.is_switch | (np.cumsum(forward & self.circuit.is_switch) == 1)
            if not (forward | reverse).any():
                return direction
            direction[forward], direction[reverse] = FORWARD, REVERSE
            usable &= ~(forward | reverse)

    def floor(self, plant_off: Bools, ceiling: Floats | None = None) -> Floats:
        floor = self.circuit.min_pressure.copy()
        np.maximum.at(floor, self.circuit.plant_at[~plant_off], self.circuit.trip_pressure[~plant_off] * _TRIP_MARGIN)
        # A minimum that normal operation cannot meet is not asked of a contingency either.
        floor = np.where(self._normal_pressure < floor * (1 - 1e-4), self._normal_pressure * (1 - 1e-4), floor)
        return np.clip(floor, _LEAST_PRESSURE, self.ceiling if ceiling is None else ceiling)

    def _pressure_range(
        self, contingency: Contingency, choice: Configuration, forward: Bools, delivering: Bools
    ) -> tuple[Floats, Floats]:
        limits, ceiling = self.circuit.station_limits, self._ceiling(delivering)
        for e, restricted in contingency.restrictions.items():
            inside = self.circuit.edges.head[e]
            ceiling[inside] = min(ceiling[inside], restricted)
        floor = self.floor(choice.plant_off, ceiling)
        held = [e for e in choice.limited - choice.bypassed if forward[e] and e not in contingency.stopped]
        np.maximum.at(floor, limits.inlet[held], limits.min_inlet[held])
        np.minimum.at(ceiling, limits.outlet[held], limits.max_outlet[held])
        return np.minimum(floor, ceiling), ceiling

    def instance(self, contingency: Contingency, choice: Configuration, eroding: Ints, *, relaxed: bool) -> Instance:
        circuit, edges, machines = self.circuit, self.circuit.edges, self.machines
        live = self.reached(contingency, choice.direction)
        direction = choice.direction
        active = contingency.in_service(circuit) & live[edges.tail] & live[edges.head] & (direction != SHUT)
        active &= (edges.tail != edges.head) & (np.maximum(circuit.max_flow, circuit.max_reverse_flow) > 0)
        free = active & circuit.steered & (direction == EITHER)
        forward = active & (direction != REVERSE)
        reverse = active & (((direction != FORWARD) & self.reversible) | ~edges.one_way)

        throttles = (circuit.is_regulator & forward) | (circuit.is_switch & free)
        throttles[list(contingency.throttling)], reverse[list(contingency.throttling)] = True, False
        may_close = free & ~self.reversible & ~circuit.is_compressor
        most_reverse = np.where(self._two_way, -self.max_log_ratio, 0.0)
        least_log = np.select(
            [reverse[machines], free[machines], forward[machines]], [most_reverse, -np.log(10), self._min_log], 0.0
        )
        most_log = np.where(forward[machines], self.max_log_ratio, 0.0)
        most_log -= self._min_log * (reverse & ~forward & ~edges.bypass)[machines]

        max_power = power_limits(circuit, contingency, self.targets.power)
        bypassed = np.isin(machines, [*choice.bypassed, *contingency.stopped]) | (max_power[machines] <= 0)
        least_log, most_log = np.where(bypassed, 0.0, least_log), np.where(bypassed, 0.0, most_log)

        low, high = (limit * live[circuit.supply_at] for limit in np.minimum(self.supply_range(contingency), 1e19))
        shut_in = np.isin(np.arange(len(low)), list(choice.supply_off))
        floor, ceiling = self._pressure_range(contingency, choice, forward, (high > 0) & ~shut_in)
        floor = np.where(live, floor, 0.0)
        max_flow, max_reverse_flow = flow_limits_after(circuit, contingency)
        lost = ~live[circuit.offtake_at]
        lost[: len(choice.plant_off)] |= choice.plant_off
        bounds = {
            "pressure": (np.where(live, _LEAST_PRESSURE if relaxed else floor, 1.0), np.where(live, ceiling, 1.0)),
            "flow": (np.where(reverse, -max_reverse_flow, 0.0), np.where(forward, max_flow, 0.0)),
            "log_ratio": (least_log, most_log),
            "supply": (low, np.where(shut_in, np.maximum(low, 0), high)),
            "shortfall": (shut_in * np.maximum(low, 0), np.maximum(low, 0)),
            "curtailed": (1.0 * lost, 1.0 * (lost | (circuit.offtake > 0))),
            "pressure_shortfall": (0 * floor, 1.0 * live),
        }
        if choice.margin:
            bounds |= self._no_worse_than(choice.margin, bounds, floor)
            floor = np.minimum(np.maximum(floor, self._margin_floor(choice.margin) * live), ceiling)
        erosion = (np.full(len(eroding), -np.inf), np.where(active[eroding], 0.0, np.inf))
        slack = np.where(free, choice.slack * self._level, np.inf)
        row_bounds = {
            "balance": (np.where(live, 0.0, -np.inf), np.where(live, 0.0, np.inf)),
            "law": (np.where(active & ~may_close, 0.0, -np.inf), np.where(active & ~throttles, 0.0, np.inf)),
            "power": (np.full(len(machines), -np.inf), np.where(active & (max_power > 0), max_power, np.inf)[machines]),
            "inlet_erosion": erosion,
            "outlet_erosion": erosion,
            "direction": (-slack[circuit.steered], np.where(circuit.is_switch, slack, np.inf)[circuit.steered]),
            "pressure_shortfall": (np.where(live, 0.0, -np.inf), np.full(circuit.size, np.inf)),
        }
        parameters = self._prices(by_priority=choice.by_priority) | {
            "floor": floor,
            "sense": np.where(direction[machines] == REVERSE, -1.0, 1.0),
        }
        return Instance(bounds, row_bounds, parameters, live, active, floor)

    def _margin_floor(self, margin: Margin) -> Floats:
        circuit, floor = self.circuit, np.zeros(self.circuit.size)
        running = margin.values["curtailed"][: len(circuit.plants)] < 1 - NOISE
        np.maximum.at(floor, circuit.plant_at[running], circuit.trip_pressure[running] * (1 + margin.share) ** 2)
        return floor

    @staticmethod
    def _no_worse_than(margin: Margin, bounds: Ranges, floor: Floats) -> Ranges:
        """The margin may give way, but not the minima, the deliveries and the least takes that were kept without it."""
        lowest, highest = bounds["pressure"]
        kept = {"pressure": (np.maximum(lowest, np.fmin(floor, margin.pressure)), highest)}
        for name in ("curtailed", "shortfall"):
            least, most = bounds[name]
            kept[name] = (least, np.clip(margin.values[name], least, most))
        return kept

    def nearest_directions(self, point: Point) -> Ints:
        """Round a solution with free directions: of an edge's flow and its wrong-way pressure, the smaller is zero."""
        circuit, flow = self.circuit, point.values["flow"]
        fall, log_ratio = point.rows["law"] / self._level, np.zeros(len(flow))
        log_ratio[self.machines] = point.values["log_ratio"]
        wrong_forward = np.where(circuit.is_regulator, -fall, np.abs(fall)) - log_ratio
        wrong_reverse = np.abs(fall) + log_ratio
        return np.select(
            [
                self.reversible & (-flow > np.maximum(wrong_reverse, 1e-7)),
                circuit.steered & (wrong_forward > np.abs(flow)),
            ],
            [REVERSE, SHUT],
            FORWARD,
        )

    def _priority_weights(self) -> Floats:
        """They rise with the price, so a stated price keeps its place among the priorities."""
        price = np.log(np.maximum(self.circuit.curtailment_price, 1e-300))
        levels = np.unique(price[self.unpriced])
        step = min(np.log(PRIORITY_STEP), np.log(PRIORITY_RANGE) / max(len(levels) - 1, 1))
        return np.asarray(np.exp(np.interp(price, levels, step * np.arange(len(levels)))))

    @cached_property
    def _pressure_target(self) -> Floats:
        """Per junction, or 0 where there is none."""
        circuit, targets = self.circuit, self.targets
        held, holding = ~np.isnan(targets.supply_pressure), np.isfinite(targets.outlet)
        target = np.zeros(circuit.size)
        target[circuit.edges.head[holding]] = targets.outlet[holding]
        # An interior point stays clear of a bound that its target only touches.
        at_ceiling = targets.supply_pressure >= self.supply_ceiling
        at_ceiling &= self.supply_ceiling < self.line_ceiling[circuit.supply_at]
        target[circuit.supply_at[held]] = (targets.supply_pressure * np.where(at_ceiling, _PAST_CEILING, 1))[held]
        target = np.where(target > 0, target, open_outlet_targets(circuit, targets, target, self.ceiling))
        # Behind a regulator nothing else prefers one pressure to another, and IPOPT wanders on flat ground.
        return np.where(np.isnan(self._normal_pressure), target, self._normal_pressure)

    def _prices(self, *, by_priority: bool) -> Blocks:
        circuit, targets, pressure_target = self.circuit, self.targets, self._pressure_target
        held = ~np.isnan(targets.supply_pressure)
        weights = self._priority_weights() if by_priority else np.ones(len(circuit.offtakes))
        curtailment_price, top_weight = weights * self.curtailment_price / self.cost_unit, weights.max(initial=1.0)
        return {
            "power_price": self.power_price / self.cost_unit,
            "supply_price": self.supply_price / self.cost_unit,
            # A minimum take is kept wherever the gas can be put anywhere at all.
            "shortfall_price": (top_weight * self._top_price - self.supply_price) / self.cost_unit,
            "curtailed_price": curtailment_price,
            "pressure_shortfall_price": np.full(circuit.size, top_weight * PRESSURE_SHORTFALL_PRICE),
            "curtailed_pull": PRO_RATA * curtailment_price,
            "pressure_target": pressure_target,
            "pressure_pull": TIE_BREAK * (pressure_target > 0) / self.ceiling,
            "log_ratio_target": (targets.direction * np.log(targets.gain) / 2)[self.machines],
            "log_ratio_pull": np.full(len(self.machines), TIE_BREAK),
            "flow_pull": TIE_BREAK * circuit.steered,  # or gas circles through loops that have no loss
            "supply_target": targets.supply_flow,
            "supply_pull": TIE_BREAK * (~held | (targets.supply_flow != 0)),
        }
