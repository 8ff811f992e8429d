"""Set points and limits as the compiled solvers take them, in normal operation and after a contingency."""

from copy import copy
from typing import NamedTuple

import numpy as np

from gasflow.network.circuit import Circuit, Edges
from gasflow.network.limits import flow_limits_after, power_limits, supply_limits
from gasflow.network.operation import NORMAL, REVERSE, SHUT, Contingency, SetPoints
from gasflow.steady.outcome import SupplyShares
from gasflow.steady.states import FULLY, OFF, OPEN, OUT, PARTLY, SETTING, STEP, Controls, Records
from gasgrid_base.arrays import Floats, Ints

_UNLIMITED_FLOW = 1e6  # times all offtake: beyond any flow, yet small enough to add to one
_PACKED_PRESSURE = 2.0  # times the highest that the network states: where a supply backs off if nothing else says


class Setup(NamedTuple):
    edges: Edges  # pointing the way they are set to run
    controls: Controls
    shares: SupplyShares


class ControlPlan:
    """Every setup has the same steps, so one's iterate is a start for another."""

    def __init__(self, circuit: Circuit, set_points: SetPoints, resting_pressure: Floats | None) -> None:
        self._circuit, self._set_points = circuit, set_points
        edges, self._reverse = circuit.edges, set_points.direction == REVERSE
        tail, head = np.where(self._reverse, [edges.head, edges.tail], [edges.tail, edges.head])
        self._edges = edges._replace(tail=tail, head=head)
        self.open = np.where((set_points.direction == SHUT) | ((tail == head) & edges.one_way), OUT, OPEN)
        self._station, self._twin = self._parallel_units()
        self._holds = ~np.isnan(set_points.supply_pressure)
        self._steps, self._step_of = self._supply_steps()
        if resting_pressure is None:
            resting_pressure = np.minimum(circuit.max_pressure, 1.0)
        self._resting_pressure = resting_pressure
        self._normal = self._setup(NORMAL)

    def around(self, set_points: SetPoints, resting_pressure: Floats) -> "ControlPlan":
        """The same plan, now that the normal flows, powers and pressures are known."""
        plan = copy(self)
        plan._set_points, plan._resting_pressure = set_points, resting_pressure
        plan._normal = self._normal._replace(controls=self._normal.controls._replace(resting_pressure=resting_pressure))
        return plan

    def setup(self, contingency: Contingency) -> Setup:
        return self._setup(contingency) if contingency.is_partial else self._normal

    def first_steps(self) -> Ints:
        """At each junction the supply with the highest set pressure holds it, and all above that is given."""
        states, at = np.full(len(self._steps), FULLY), self._steps["junction"]
        held = np.unique(self._step_of[1, self._holds])
        for k in held[np.unique(at[held], return_index=True)[1]]:
            states[(at == at[k]) & (np.arange(len(at)) > k)] = OFF
            states[k] = PARTLY
        return states

    def _parallel_units(self) -> tuple[Ints, Ints]:
        """Per edge: a label that it shares with those between the same junctions, and the next compressor there."""
        circuit, limits = self._circuit, self._circuit.station_limits
        inlet, outlet = np.where(self._reverse, [limits.outlet, limits.inlet], [limits.inlet, limits.outlet])
        station, twin = np.unique(inlet * circuit.size + outlet, return_inverse=True)[1], np.arange(len(inlet))
        for label in np.flatnonzero(np.bincount(station[circuit.is_compressor]) > 1):
            units = np.flatnonzero(circuit.is_compressor & (station == label))
            twin[units] = np.roll(units, 1)
        return station, twin

    def _supply_steps(self) -> tuple[Records, Ints]:
        circuit, at, holds = self._circuit, self._circuit.supply_at, self._holds
        held = self._set_points.supply_pressure
        stated = circuit.max_pressure[np.isfinite(circuit.max_pressure)]
        back_off = np.minimum(circuit.max_pressure, _PACKED_PRESSURE**2 * stated.max(initial=1.0))
        np.maximum.at(back_off, at[holds], held[holds])
        own = [supply.max_pressure_kpa or np.inf for supply in circuit.supplies]
        back_off = np.fmax(np.minimum(back_off[at], (np.array(own, float) / circuit.pressure_unit) ** 2), held)
        # At one pressure, a supply that holds it yields before one that holds its flow.
        keys = np.c_[np.r_[at, at], -np.r_[back_off, np.where(holds, held, back_off)], np.r_[0 * holds, holds]]
        distinct, step_of = np.unique(keys, axis=0, return_inverse=True)
        steps = np.zeros(len(distinct), STEP)
        steps["junction"], steps["pressure"] = distinct[:, 0], -distinct[:, 1]
        return steps, step_of.reshape(2, -1).astype(np.int64)

    def _setup(self, contingency: Contingency) -> Setup:
        circuit, set_points = self._circuit, self._set_points
        low, high = supply_limits(circuit, contingency, set_points.supply_flow)
        low = np.maximum(np.minimum(low, set_points.least_supply), -_UNLIMITED_FLOW)
        flow = np.minimum(set_points.supply_flow * contingency.supply_kept(circuit), high)
        low, high = np.where(self._holds, low, flow), np.where(self._holds, high, flow)
        base = np.minimum(low, 0)
        flows = np.array([low - base, np.minimum(high, _UNLIMITED_FLOW) - low])
        steps = self._steps.copy()
        steps["flow"] = np.bincount(self._step_of.ravel(), flows.ravel(), len(steps))
        share = flows / np.maximum(steps["flow"][self._step_of], 1e-300)
        taken = circuit.by_junction(circuit.offtake_at, set_points.served)
        injection = circuit.by_junction(circuit.supply_at, base) - taken
        settings = self._settings(contingency)
        controls = Controls(settings, steps, injection, self._resting_pressure)
        shares = SupplyShares(base, self._step_of, share)
        return Setup(self._with_bypasses(contingency, settings["gain"]), controls, shares)

    def _settings(self, contingency: Contingency) -> Records:
        circuit, set_points, edges = self._circuit, self._set_points, self._edges
        settings = np.zeros(len(edges.tail), SETTING)
        settings["twin"] = self._twin
        settings["max_power"] = power_limits(circuit, contingency, set_points.power)
        # A machine whose ends are one junction cannot change the pressure.
        stopped = (edges.tail == edges.head) | (settings["max_power"] <= 0)
        stopped[list(contingency.stopped)] = True
        settings["gain"] = np.where(stopped, 1.0, set_points.gain)
        settings["least_gain"] = np.minimum(set_points.least_gain, settings["gain"])
        settings["outlet"], settings["least_inlet"] = set_points.outlet, set_points.least_inlet

        # A station's pressure limits hold while it works, and not while gas passes it by.
        idle = (settings["gain"] == 1) & (circuit.is_compressor | np.isinf(set_points.outlet))
        passed_by = idle & (edges.bypass | (settings["least_gain"] == 1))
        passed_by[list(contingency.stopped)] = True
        settings["outlet"] = np.minimum(settings["outlet"], set_points.max_outlet)
        settings["outlet"][passed_by], settings["least_inlet"][passed_by] = np.inf, -np.inf
        settings["outlet"][list(contingency.restrictions)] = list(contingency.restrictions.values())

        forward, reverse = flow_limits_after(circuit, contingency)
        is_station = circuit.is_compressor | circuit.is_regulator
        settings["max_flow"] = np.where(is_station, np.where(self._reverse, reverse, forward), np.inf)
        settings["max_reverse_flow"] = np.where(is_station, np.where(self._reverse, forward, reverse), np.inf)
        return settings

    def _with_bypasses(self, contingency: Contingency, gain: Floats) -> Edges:
        """A stronger twin keeps a bypass shut, and the ends of a restricted pipe become regulators with one."""
        edges, strongest = self._edges, np.ones(len(gain))
        np.maximum.at(strongest, self._station, np.where(self.open == OPEN, gain, 1.0))
        outrun = strongest[self._station] > np.maximum(gain, 1.0) * (1 + 1e-5)
        restricted = np.zeros(len(gain), bool)
        restricted[list(contingency.restrictions)] = True
        return edges._replace(one_way=edges.one_way | restricted, bypass=(edges.bypass & ~outrun) | restricted)
