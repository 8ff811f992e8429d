"""Lines, transformers and the lines to a boundary, as pi sections in per unit.

The library has each as an ideal transformer at side 1, then its admittance, then its impedance, in the ohms of side 2.
"""

from typing import NamedTuple

from gasgrid.power.formats.case import Branch, Bus
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.limits import End, Limits
from gasgrid.power.formats.powsybl.reading import BASE_MVA, Reading, Row

SIDES = {"1": "ONE", "2": "TWO", "3": "THREE"}
_LEAST_PU = 1e-6  # of impedance. As a switch, a branch with none would lose its rating and its outage


class Winding(NamedTuple):
    """A branch that can have tap changers."""

    branch: Branch
    from_bus: Bus
    to_bus: Bus


class Branches:
    def __init__(self, reading: Reading, buses: Buses) -> None:
        self._reading, self._buses, self._limits = reading, buses, Limits(reading)
        self.windings: dict[tuple[str, str], Winding] = {}  # by transformer and side, which is "" for two windings
        self.boundary_points: dict[str, Bus] = {}  # by the id of each line that ends at one, and has no other half
        for row in reading.tables["LINE"]:
            self._read_line(row)
        for row in reading.tables["TWO_WINDINGS_TRANSFORMER"]:
            self._read_transformer(row)
        for row in reading.tables["THREE_WINDINGS_TRANSFORMER"]:
            self._read_three_windings(row)
        halves = reading.by_id("BOUNDARY_LINE")
        for row in reading.tables["TIE_LINE"]:
            self._read_tie_line(row, [halves.pop(row[f"boundary_line{side}_id"]) for side in "12"])
        for row in halves.values():
            self._read_boundary_line(row)

    def _read_line(self, row: Row) -> None:
        branch, _, _ = self._two_ended(row, self._pair(row, "r", "x"), self._pair(row, "g1", "b1"))
        branch.y_to = self._pair(row, "g2", "b2") * _base_ohm(self._buses.at(row, "2"))

    def _read_transformer(self, row: Row) -> None:
        winding = self._two_ended(row, *self._at_tap(row, ""))
        self._turn(winding.branch, row, "")
        self.windings[row["id"], ""] = winding

    def _two_ended(self, row: Row, ohm: complex, siemens: complex) -> Winding:
        name, on = self._reading.names[row["id"]], any(self._reading.is_on(row, side) for side in "12")
        one, other = (self._end(row, side, on=on) for side in "12")
        if one is other:
            other = self._buses.add_twin(f"{name} end 2", other)
        branch = self._add(name, one, other, ohm, siemens, on=on)
        self._limits.rate(branch, [End(row["id"], "ONE", one), End(row["id"], "TWO", other)])
        return Winding(branch, one, other)

    def _read_three_windings(self, row: Row) -> None:
        name, on = self._reading.names[row["id"]], any(self._reading.is_on(row, side) for side in SIDES)
        star = self._buses.add_inner(f"{name} star", self._buses.at(row, "1"), row["rated_u0"])
        for side, word in SIDES.items():
            bus = self._end(row, side, on=on)
            branch = self._add(f"{name}/{side}", bus, star, *self._at_tap(row, side), on=on)
            branch.group = name
            self._turn(branch, row, side)
            self._limits.rate(branch, [End(row["id"], word, bus)])
            self.windings[row["id"], word] = Winding(branch, bus, star)

    def _read_tie_line(self, row: Row, halves: list[Row]) -> None:
        name, on = self._reading.names[row["id"]], any(map(self._reading.is_on, halves))
        point = self._buses.add_inner(f"{name} boundary", self._buses.at(halves[0]))
        for half in halves:
            self._add_half(half, point, on=on).group = name

    def _read_boundary_line(self, row: Row) -> None:
        point = self._buses.add_inner(f"{self._reading.names[row['id']]} boundary", self._buses.at(row))
        point.on = self._reading.is_on(row)
        self._add_half(row, point, on=point.on)
        self.boundary_points[row["id"]] = point

    def _add_half(self, row: Row, point: Bus, *, on: bool) -> Branch:
        bus, name = self._end(row, "", on=on), self._reading.names[row["id"]]
        branch = self._add(name, bus, point, self._pair(row, "r", "x"), self._pair(row, "g", "b"), on=on)
        self._limits.rate(branch, [End(row["id"], "NONE", bus)])
        return branch

    def _end(self, row: Row, side: str, *, on: bool) -> Bus:
        """A branch that is open at one end is still charged from the other."""
        bus = self._buses.at(row, side)
        if on and not self._reading.is_on(row, side):
            return self._buses.add_inner(f"{self._reading.names[row['id']]} open end {side}".strip(), bus)
        return bus

    def _add(self, name: str, from_bus: Bus, to_bus: Bus, ohm: complex, siemens: complex, *, on: bool) -> Branch:
        z = ohm / _base_ohm(to_bus)
        if abs(z) < _LEAST_PU:
            z = 1j * _LEAST_PU
        y_from, tap = siemens * _base_ohm(to_bus), to_bus.kv / from_bus.kv
        branch = Branch(name, from_bus.name, to_bus.name, on, z, y_from, tap=tap)
        self._reading.case.branches.append(branch)
        return branch

    def _turn(self, branch: Branch, row: Row, side: str) -> None:
        """rho and alpha lead from side 1 inwards, and a case's tap and shift the other way."""
        rho = self._reading.number(row, f"rho{side}")
        if rho <= 0:
            self._reading.case.faults.add(self._reading.label(row["id"]), f"rho{side}", f"{rho:g} is not positive")
            return
        branch.tap /= rho
        branch.shift_degree = -self._reading.number(row, f"alpha{side}")

    def _at_tap(self, row: Row, side: str) -> tuple[complex, complex]:
        r, x, g, b = (f"{part}{side}_at_current_tap" for part in "rxgb")
        return self._pair(row, r, x), self._pair(row, g, b)

    def _pair(self, row: Row, real: str, imaginary: str) -> complex:
        return complex(self._reading.number(row, real), self._reading.number(row, imaginary))


def _base_ohm(bus: Bus) -> float:
    return bus.kv**2 / BASE_MVA
