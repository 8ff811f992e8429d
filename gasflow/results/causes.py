"""Why a plant loses its fuel. This names equipment, so it is never published."""

from functools import cached_property

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.limits import supply_limits
from gasflow.network.operation import SHUT, Contingency, SetPoints, State
from gasflow.results.models import Cause
from gasgrid_base.arrays import Bools
from gasgrid_base.faults import few

_FLOWING = 1e-6

UNSOLVED = Cause(kind="unsolved", message="no solution was found, so the worst is assumed")


class Diagnosis:
    """One state's losses."""

    def __init__(self, circuit: Circuit, set_points: SetPoints, contingency: Contingency, state: State) -> None:
        self._circuit, self._set_points, self._contingency, self._state = circuit, set_points, contingency, state

    def before_redispatch(self, plant: int, *, tripped: bool) -> Cause:
        at = self._circuit.plant_at[plant]
        if not tripped:
            return Cause(kind="curtailed", message="curtailed in normal operation already")
        if np.isnan(self._state.pressure[at]):
            if supplies := [name for name, reach in self._supplies_left.items() if reach[at]]:
                message = f"too little gas is left, with {few(supplies)} at the limit"
                return Cause(kind="supply_limit", elements=supplies, message=message)
            return Cause(kind="cut_off", message="cut off from every supply")
        shortfall = self._shortfall_kpa(plant)
        message = "its pressure collapses" if shortfall is None else f"{shortfall:,.1f} kPa below its minimum"
        limited = [name for name, reach in self._at_limit.items() if reach[at]]
        if not limited:
            return Cause(kind="low_pressure", shortfall_kpa=shortfall, message=message)
        return Cause(
            kind="supply_limit" if limited[0].startswith("supply:") else "station_limit",
            shortfall_kpa=shortfall,
            elements=limited,
            message=f"{message}, with {few(limited)} at the limit",
        )

    def after_redispatch(self, plant: int, share: float) -> Cause:
        if np.isnan(self._state.pressure[self._circuit.plant_at[plant]]):
            return Cause(kind="cut_off", message="cut off from every supply")
        shortfall = self._shortfall_kpa(plant)
        if shortfall and shortfall > 0 and share == 1:
            message = f"shut down, and {shortfall:,.1f} kPa below its minimum"
            return Cause(kind="curtailed", shortfall_kpa=shortfall, message=message)
        return Cause(kind="curtailed", message=f"curtailed by {100 * share:.3g}%")

    def _shortfall_kpa(self, plant: int) -> float | None:
        circuit = self._circuit
        squared = self._state.pressure[circuit.plant_at[plant]]
        if squared <= 0:
            return None
        return float((np.sqrt(circuit.trip_pressure[plant]) - np.sqrt(squared)) * circuit.pressure_unit)

    @cached_property
    def _supplies_left(self) -> dict[str, Bools]:
        """Those that still give gas in a part that has drained, and the junctions that each can reach."""
        circuit, set_points, edges = self._circuit, self._set_points, self._circuit.edges
        working = self._contingency.in_service(circuit) & (set_points.direction != SHUT)
        either = ~edges.one_way | edges.bypass
        forward = working & (either | (set_points.direction > 0))
        reverse = working & (either | (set_points.direction < 0))
        high = supply_limits(circuit, self._contingency, set_points.supply_flow)[1]
        giving = (high > 0) & (~np.isnan(set_points.supply_pressure) | (set_points.supply_flow > _FLOWING))
        return {
            f"supply:{circuit.supplies[s].id}": circuit.reach(circuit.supply_at[[s]], forward, reverse)
            for s in np.flatnonzero(giving & np.isnan(self._state.pressure[circuit.supply_at]))
        }

    @cached_property
    def _at_limit(self) -> dict[str, Bools]:
        """The stations and supplies that a limit keeps from their set points, and the junctions downstream of each."""
        circuit, state, set_points = self._circuit, self._state, self._set_points
        assert state.at_limit is not None
        names, edges = list(circuit.links), circuit.edges
        outlets = np.where(state.flow < -_FLOWING, edges.tail, edges.head)
        sources = {names[e]: outlets[e] for e in np.flatnonzero(state.at_limit)}
        below_set_point = state.pressure[circuit.supply_at] < set_points.supply_pressure * (1 - _FLOWING)
        for s in np.flatnonzero(below_set_point & (state.supply > _FLOWING)):
            sources[f"supply:{circuit.supplies[s].id}"] = circuit.supply_at[s]
        forward, reverse = state.flow > _FLOWING, state.flow < -_FLOWING
        return {name: circuit.reach(np.array([at]), forward, reverse) for name, at in sources.items()}
