"""Which bus a device regulates, where it may name another than its own."""

import math
from typing import Any

from gasgrid.power.formats.case import Bus
from gasgrid.power.formats.psse.buses import GENERATOR_BUS, LOAD_BUS
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.grid.net import VoltageControl

MOST_POSITIONS = 10_000  # of a tap changer or a switched shunt that is moved


def sections(reading: Reading, number: int, node: int) -> list[Bus]:
    """What a bus and node may mean. There are several if open switches part the bus, and the node is not given."""
    if bus := reading.substations.at_node.get((number, node)):
        return [bus]
    return reading.substations.sections.get(number, [reading.buses.by_number[number]])


def regulated_sections(reading: Reading, record: Record, field: str, number: int, own: Bus) -> list[Bus]:
    """For a device at bus `number`, in its section `own`. It takes its own bus in place of a swing or isolated one."""
    target, node = reading.buses.find_optional(record, field) or number, record.integer("NREG")
    if reading.buses.types[target] not in (LOAD_BUS, GENERATOR_BUS) or (target == number and not node):
        return [own]
    return sections(reading, target, node)


def held_voltage(
    reading: Reading, record: Record, field: str, number: int, own: Bus, vm: float
) -> tuple[str | None, float]:
    """For a device with the set point `vm`: the other bus that it holds, if any, and at what."""
    found = [own] if own.swing else regulated_sections(reading, record, field, number, own)
    if len(found) == 1:
        return None if found[0] is own else found[0].name, vm
    instead = vm if math.isnan(own.vm) else own.vm  # which held the other bus in the file's own solution
    message = f"It regulates a parted bus, and no node says which section. It holds its own bus at {instead:g} pu."
    reading.add_gap("remote-voltage-control", record, message)
    return None, instead


def reactive_share(record: Record) -> float:
    """RMPCT, as a share. Some writers put 0 for its default."""
    percent = record.number("RMPCT")
    return percent / 100 if percent > 0 else 1.0


def add_control(reading: Reading, element: str, buses: list[Bus], band: tuple[float, float], **device: Any) -> None:
    """`device` is the rest of a `VoltageControl`. It is held where it is if the bus that it watches is in doubt."""
    low, high = sorted(band)
    if len(buses) > 1:
        device |= {"shunt": None, "tap": None}
    for bus in buses:
        if bus.on:
            control = VoltageControl(element=element, bus=bus.name, low_pu=low, high_pu=high, **device)
            reading.case.controls.append(control)
