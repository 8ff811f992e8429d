"""What a state means for the power side: each plant's fuel, and each electric station's load."""

from typing import Any

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.document import Compressor
from gasflow.network.operation import Contingency, SetPoints, State
from gasflow.results.causes import UNSOLVED, Diagnosis
from gasflow.results.describe import tripped_plants
from gasgrid_base.arrays import Bools, Floats

_MOST_NODES_NAMED = 10
_ABOVE = (1 + 1e-5) ** 2  # an optimum's set points give back its pressures only so exactly


class Effects:
    def __init__(self, circuit: Circuit, set_points: SetPoints, normal: State) -> None:
        self._circuit, self._set_points, self._normal = circuit, set_points, normal
        self._plants = [plant.id for plant in circuit.plants]
        self._wanted = circuit.offtake[: len(self._plants)]
        self._trip_kpa = np.sqrt(circuit.trip_pressure) * circuit.pressure_unit
        stations: dict[str, list[int]] = {}
        for e, link in enumerate(circuit.links.values()):
            if isinstance(link, Compressor) and link.drive == "electric":
                stations.setdefault(link.station or link.id, []).append(e)
        self._stations = dict(sorted(stations.items()))
        limited = sorted((node.id, node.max_pressure_kpa) for node in circuit.stated.nodes if node.max_pressure_kpa)
        self._limited_nodes = [name for name, _ in limited]
        self._limited_at = np.array([circuit.junction[name] for name in self._limited_nodes], np.int64)
        self._max_kpa = np.array([kpa for _, kpa in limited], float)
        self._too_high = (self._max_kpa / circuit.pressure_unit) ** 2 * _ABOVE

    def station_power(self, power: Floats) -> dict[str, float]:
        by_edge = power.tolist() if self._stations else []
        return {station: sum(by_edge[e] for e in edges) for station, edges in self._stations.items()}

    def of(self, contingency: Contingency, state: State, *, redispatched: bool) -> dict[str, Any]:
        """The fields that both stages share."""
        if not state.solved:
            share, power = self._worst_case(contingency)
            losses = self._losses(share)
            causes = dict.fromkeys(losses["lost_share"], UNSOLVED)
            return losses | {"power_mw": self.station_power(power), "causes": causes}
        plants = self._at_plants(contingency, state, redispatched=redispatched)
        return plants | {"power_mw": self.station_power(state.power), "above_maximum_kpa": self._above_maximum(state)}

    def lacking_fuel(self) -> dict[str, float]:
        """The share that each plant lacks in normal operation: curtailed, cut off or below its trip pressure."""
        if not self._normal.solved:
            return {}
        share = self._share_lost(self._normal, tripped_plants(self._circuit, self._normal))
        return dict(self._losses(share)["lost_share"])

    def _share_lost(self, state: State, tripped: Bools) -> Floats:
        unserved = self._wanted - state.served[: len(self._plants)]
        return np.maximum(tripped, unserved / np.maximum(self._wanted, 1e-300))

    def _losses(self, share: Floats) -> dict[str, Any]:
        lost = {self._plants[p]: float(share[p]) for p in np.flatnonzero(share)}
        return {
            "tripped": [plant for plant, part in lost.items() if part == 1],
            "lost_share": lost,
            "fuel_lost_m3_per_day": float(share @ self._wanted) * self._circuit.flow_unit,
        }

    def _at_plants(self, contingency: Contingency, state: State, *, redispatched: bool) -> dict[str, Any]:
        circuit, plants = self._circuit, self._plants
        if not plants:
            return {"tripped": [], "lost_share": {}, "fuel_lost_m3_per_day": 0.0, "causes": {}, "margin_kpa": {}}
        tripped = tripped_plants(circuit, state)
        share = self._share_lost(state, tripped)
        diagnosis = Diagnosis(circuit, self._set_points, contingency, state)
        causes = {
            plants[p]: diagnosis.after_redispatch(p, share[p])
            if redispatched
            else diagnosis.before_redispatch(p, tripped=tripped[p])
            for p in np.flatnonzero(share).tolist()
        }
        margin = np.maximum(circuit.kpa(state.pressure[circuit.plant_at]) - self._trip_kpa, 0)
        margins = {plants[p]: float(margin[p]) for p in np.flatnonzero(share < 1)}
        return self._losses(share) | {"causes": causes, "margin_kpa": margins}

    def _above_maximum(self, state: State) -> dict[str, float]:
        pressure = state.pressure[self._limited_at]
        above = (pressure > self._too_high).nonzero()[0]
        if not len(above):
            return {}
        excess = np.sqrt(pressure[above]) * self._circuit.pressure_unit - self._max_kpa[above]
        worst = (-excess).argsort(kind="stable")[:_MOST_NODES_NAMED]
        return {
            self._limited_nodes[k]: kpa for k, kpa in zip(above[worst].tolist(), excess[worst].tolist(), strict=True)
        }

    def _worst_case(self, contingency: Contingency) -> tuple[Floats, Floats]:
        """Every plant joined to the lost elements is lost, and every compressor there runs flat out."""
        circuit, edges = self._circuit, self._circuit.edges
        part = circuit.parts(np.ones(len(circuit.links), bool))
        struck = part[np.r_[edges.tail[contingency.struck_edges], circuit.supply_at[list(contingency.derates)]]]
        normal = np.nan_to_num(self._normal.power)
        flat_out = np.where(np.isfinite(edges.max_power), edges.max_power, np.maximum(2 * normal, 1.0))
        lost = np.isin(part[circuit.plant_at], struck)
        return lost.astype(float), np.where(np.isin(part[edges.tail], struck), flat_out, normal)
