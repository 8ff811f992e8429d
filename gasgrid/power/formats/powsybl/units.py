"""Generators, batteries and static var compensators, and the generation that stands for a neighbour."""

import math

from gasgrid.power.formats.case import Bus, Unit
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.reading import Reading, Row, stated
from gasgrid.power.grid.units import UNLIMITED_MW

Curve = list[tuple[float, float, float]]

_CIM_CLASS = "CGMES.originalClass"
_SAME_VOLTAGE_PU = 1e-4
_PLAUSIBLE_PU = (0.5, 1.5)


class Units:
    def __init__(self, reading: Reading, buses: Buses, boundary_points: dict[str, Bus]) -> None:
        self._reading, self._buses = reading, buses
        self._curves = reading.grouped("REACTIVE_CAPABILITY_CURVE_POINT")
        self._set_points = self._solved_set_points()  # by the node that is held
        self.by_id: dict[str, Unit] = {}
        classes = {row["id"]: row["value"] for row in reading.tables["PROPERTIES"] if row["key"] == _CIM_CLASS}
        for row in reading.tables["GENERATOR"]:
            self._read_generator(row, is_equivalent=classes.get(row["id"]) == "EquivalentInjection")
        regulation = reading.by_id("voltageRegulation")
        for row in reading.tables["BATTERY"]:
            self._read_battery(row, regulation.get(row["id"]))
        for row in reading.tables["STATIC_VAR_COMPENSATOR"]:
            self._read_compensator(row)
        lines = reading.by_id("BOUNDARY_LINE")
        for row in reading.tables["BOUNDARY_LINE_GENERATION"]:
            if point := boundary_points.get(row["id"]):
                self._read_neighbour(lines[row["id"]] | row, point)
        self._share_reactive_power()
        for row in reading.tables["activePowerControl"]:
            if unit := self.by_id.get(row["id"]):  # the range within which a dispatch or a pick-up may move it
                unit.p_min = max(unit.p_min, min(unit.p, stated(row["min_target_p"], -math.inf)))
                unit.p_max = min(unit.p_max, max(unit.p, stated(row["max_target_p"], math.inf)))

    def reactive_limits(self, row: Row) -> tuple[float, float, Curve]:
        """The least and most Mvar at any output, and the capability curve if there is one."""
        curve = sorted((point["p"], point["min_q"], point["max_q"]) for point in self._curves[row["id"]])
        low = min((point[1] for point in curve), default=stated(row.get("min_q", math.nan), -math.inf))
        high = max((point[2] for point in curve), default=stated(row.get("max_q", math.nan), math.inf))
        return _bounded(low), _bounded(high), [(_bounded(p), _bounded(a), _bounded(b)) for p, a, b in curve]

    def set_point(self, identity: str, own: Bus, held: Bus | None, kv: float) -> tuple[float, str | None] | None:
        """The voltage that it holds, and the bus if that is not its own. None if it can hold none."""
        if held is None:
            self._reading.add_gap(
                "remote-voltage-control", identity, "What it regulates is cut off, so it keeps its Mvar."
            )
            return None
        vm = kv / held.kv
        if not _PLAUSIBLE_PU[0] <= vm <= _PLAUSIBLE_PU[1]:
            message = f"Its target, {kv:g} kV at a bus of {held.kv:g} kV, is not believed. It keeps its Mvar."
            self._reading.add_gap("voltage-set-point", identity, message)
            return None
        first = self._set_points.setdefault(self._buses.node_of.get(held.name, held.name), vm)
        if abs(first - vm) > _SAME_VOLTAGE_PU:
            message = f"It would hold bus {held.name} at {vm:g} pu, and another at {first:g} pu, which is taken."
            self._reading.add_gap("voltage-set-point", identity, message)
        return first, None if self._buses.are_joined(own, held) else held.name

    def _solved_set_points(self) -> dict[str, float]:
        """Where generators disagree on a bus's voltage, the stored solution tells which of them held it."""
        found = {}
        for row in self._reading.tables["GENERATOR"]:
            held = self._buses.of_node(row["regulated_bus_id"])
            regulates = row["voltage_regulator_on"] and self._reading.is_on(row)
            if held and regulates and abs(row["target_v"] / held.kv - held.vm) < _SAME_VOLTAGE_PU:
                found[row["regulated_bus_id"]] = row["target_v"] / held.kv
        return found

    def _read_generator(self, row: Row, *, is_equivalent: bool) -> None:
        unit = self._add(row, self._reading.names[row["id"]], self._buses.at(row))
        unit.mva = row["rated_s"]
        if row["voltage_regulator_on"]:
            self._regulate(
                row, unit, self._buses.at(row), self._buses.of_node(row["regulated_bus_id"]), row["target_v"]
            )
        if is_equivalent:  # of a neighbour's grid: it has no range, and so keeps its schedule
            unit.p_min, unit.p_max = -UNLIMITED_MW, UNLIMITED_MW
            if not unit.regulates:
                unit.q_min, unit.q_max, unit.capability = unit.q, unit.q, []

    def _read_battery(self, row: Row, regulation: Row | None) -> None:
        bus = self._buses.at(row)
        unit = self._add(row, self._reading.names[row["id"]], bus)
        if regulation and regulation["voltage_regulator_on"]:
            if unit.on and regulation["regulated_element_id"] not in ("", row["id"]):
                self._reading.add_gap(
                    "remote-voltage-control", row["id"], "It regulates another bus, but keeps its Mvar."
                )
            else:
                self._regulate(row, unit, bus, bus, regulation["target_v"])

    def _read_compensator(self, row: Row) -> None:
        """Its set point of Mvar is what it draws."""
        bus, mode = self._buses.at(row), row["regulation_mode"] if row["regulating"] else "OFF"
        low, high = (self._reading.number(row, limit) * bus.kv**2 for limit in ("b_min", "b_max"))
        q = -stated(row["target_q"]) if mode == "REACTIVE_POWER" else 0.0
        as_unit = {"target_p": 0.0, "min_p": 0.0, "max_p": 0.0, "target_q": q, "min_q": low, "max_q": high}
        unit = self._add(row | as_unit, self._reading.names[row["id"]], bus)
        if mode == "VOLTAGE":
            self._regulate(row, unit, bus, self._buses.of_node(row["regulated_bus_id"]), row["target_v"])
        if unit.regulates:
            unit.q_exponent = 2
        else:
            unit.q = unit.q_min = unit.q_max = min(max(q, low), high) if q else 0.0

    def _read_neighbour(self, row: Row, point: Bus) -> None:
        """What lies beyond a boundary is not the operator's to dispatch."""
        p, q = stated(row["target_p"]), stated(row["target_q"])
        if not (p or q or row["voltage_regulator_on"]):
            return
        unit = self._add(row | {"target_p": p, "min_p": p, "max_p": p}, point.name, point)
        if row["voltage_regulator_on"]:
            self._regulate(row, unit, point, point, row["target_v"])
        if not unit.regulates:
            unit.q_min, unit.q_max, unit.capability = q, q, []

    def _add(self, row: Row, name: str, bus: Bus) -> Unit:
        q_min, q_max, curve = self.reactive_limits(row)
        unit = Unit(
            name=name,
            bus=bus.name,
            on=self._reading.is_on(row),
            p=self._reading.number(row, "target_p"),
            q=stated(row["target_q"]),
            vm=1.0,
            p_min=_bounded(stated(row["min_p"], -math.inf)),
            p_max=_bounded(stated(row["max_p"], math.inf)),
            q_min=q_min,
            q_max=q_max,
            regulates=False,
            capability=curve,
        )
        self._reading.case.units.append(unit)
        self.by_id[row["id"]] = unit
        return unit

    def _regulate(self, row: Row, unit: Unit, own: Bus, held: Bus | None, kv: float) -> None:
        if unit.on and (found := self.set_point(row["id"], own, held, kv)):
            unit.regulates = True
            unit.vm, unit.regulated_bus = found

    def _share_reactive_power(self) -> None:
        """Units that hold one bus share by the file's percentages if each has one, and else by their ranges."""
        percent = {row["generator_id"]: row["q_percent"] for row in self._reading.tables["coordinatedReactiveControl"]}
        holding: dict[str, dict[str, Unit]] = {}
        for identity, unit in self.by_id.items():
            if unit.regulates:
                held = unit.regulated_bus or unit.bus
                holding.setdefault(self._buses.node_of.get(held, held), {})[identity] = unit
        for units in holding.values():
            by_percent = all(percent.get(identity, 0) > 0 for identity in units)
            for identity, unit in units.items():
                unit.reactive_share = percent[identity] if by_percent else (unit.q_max - unit.q_min) or 1.0


def _bounded(mw: float) -> float:
    return min(max(mw, -UNLIMITED_MW), UNLIMITED_MW)
