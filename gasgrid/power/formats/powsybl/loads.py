"""Loads, and what is drawn at a boundary."""

from gasgrid.power.formats.case import Bus, Load
from gasgrid.power.formats.powsybl.buses import Buses
from gasgrid.power.formats.powsybl.findings import CONSTANT_POWER
from gasgrid.power.formats.powsybl.reading import Reading, Row


def read_loads(reading: Reading, buses: Buses, boundary_points: dict[str, Bus]) -> None:
    for row in reading.tables["LOAD"]:
        _add(reading, row, reading.names[row["id"]], buses.at(row))
    for row in reading.tables["BOUNDARY_LINE"]:
        if point := boundary_points.get(row["id"]):
            _add(reading, row, point.name, point)


def _add(reading: Reading, row: Row, name: str, bus: Bus) -> None:
    p, q = reading.number(row, "p0"), reading.number(row, "q0")
    of_p, of_q = reading.findings.load_shares.get(row["id"], (CONSTANT_POWER, CONSTANT_POWER))
    parts = [complex(p * p_share, q * q_share) for p_share, q_share in zip(of_p, of_q, strict=True)]
    reading.case.loads.append(Load(name, bus.name, reading.is_on(row), *parts))
