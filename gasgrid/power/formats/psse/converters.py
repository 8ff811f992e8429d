"""DC links, FACTS and GNE devices. Each in service is a gap; its scheduled power stands in as fixed load.

Each reader works out the device's schedule, and `_stand_in` alone decides what the case gets for it.
"""

import math
from typing import NamedTuple

from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.substations import terminal

_BLOCKED, _POWER, _CURRENT = 0, 1, 2  # MDC
_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_POWER = 0, 1, 2  # a voltage-source converter's TYPE
_HOLDS_SERIES_FLOW = 1  # a FACTS device's MODE


class _Draw(NamedTuple):
    """What a device takes from the AC grid at one bus."""

    bus: int
    mva: complex


def _stand_in(reading: Reading, record: Record, code: str, equipment: str, schedule: list[_Draw]) -> None:
    name = reading.identify(record, "NAME", record.layout.kind, ())
    buses = [reading.connect(record, terminal(draw.bus, equipment, name), on=True) for draw in schedule]
    if not any(bus.on for bus in buses):
        return
    message = "It is not modelled."
    if all(bus.on for bus in buses) and any(draw.mva for draw in schedule):
        for bus, draw in zip(buses, schedule, strict=True):
            bus.load += draw.mva
        loads = ", ".join(f"{draw.mva.real:.1f} MW at bus {draw.bus}" for draw in schedule)
        message += f" Its controls, its own Mvar and its outage are left out, and fixed loads stand in: {loads}."
    reading.add_gap(code, record, message)


def read_two_terminal_line(reading: Reading, record: Record) -> None:
    mode = record.code("MDC", (_BLOCKED, _POWER, _CURRENT), _BLOCKED)
    if mode == _BLOCKED:
        return
    rectifier, inverter = (reading.buses.find(part, "IBUS") for part in record.parts)
    sent, received = _two_terminal_powers(record, mode)
    _stand_in(reading, record, "dc-link", "D", [_Draw(rectifier, sent), _Draw(inverter, -received)])


def _two_terminal_powers(record: Record, mode: int) -> tuple[float, float]:
    """MW at the rectifier and at the inverter, with VSCHD at the inverter. A negative SETVL is the inverter's MW."""
    demand, ohm, kv = record.number("SETVL"), record.not_negative("RDC"), record.number("VSCHD")
    if kv < 1e-3:
        return (abs(demand), abs(demand)) if mode == _POWER else (0.0, 0.0)
    if mode == _CURRENT:
        kiloamps = abs(demand) / 1000
    elif demand < 0:
        kiloamps = -demand / kv
    else:  # the root of demand = (kv + ohm * kiloamps) * kiloamps
        kiloamps = 2 * demand / (kv + math.sqrt(kv**2 + 4 * ohm * demand))
    return (kv + ohm * kiloamps) * kiloamps, kv * kiloamps


def read_vsc_line(reading: Reading, record: Record) -> None:
    types = [part.code("TYPE", (_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_POWER), _HOLDS_DC_VOLTAGE) for part in record.parts]
    if not record.is_on("MDC") or not any(types):
        return
    fed = 0.0  # into the AC grid, by the converter that holds its power
    if sorted(types) == [_HOLDS_DC_VOLTAGE, _HOLDS_POWER]:
        fed = record.parts[types.index(_HOLDS_POWER)].number("DCSET")
    schedule = [
        _Draw(reading.buses.find(part, "IBUS"), -fed if kind == _HOLDS_POWER else fed)
        for part, kind in zip(record.parts, types, strict=True)
    ]
    _stand_in(reading, record, "dc-link", "V", schedule)


def read_multi_terminal_line(reading: Reading, record: Record) -> None:
    """The converter at VCONV holds the DC voltage, which is its SETVL, and takes what the others leave."""
    mode = record.code("MDC", (_BLOCKED, _POWER, _CURRENT), _BLOCKED)
    if mode == _BLOCKED:
        return
    if not record.parts:
        raise record.refusal("NCONV", "a line in service needs converters")
    settings = [(reading.buses.find(part, "IBUS"), part.number("SETVL")) for part in record.parts]
    balancing = reading.buses.find_optional(record, "VCONV")
    kv = [setting for bus, setting in settings if bus == balancing]
    # With a second pole, some other SETVL is a voltage too, and the poles' shares are not known.
    if len(kv) != 1 or reading.buses.find_optional(record, "VCONVN"):
        schedule = [_Draw(bus, 0.0) for bus, _ in settings]
    else:
        mw_per_setting = 1.0 if mode == _POWER else kv[0] / 1000
        schedule = [_Draw(bus, setting * mw_per_setting) for bus, setting in settings if bus != balancing]
        schedule.append(_Draw(balancing, -sum(draw.mva for draw in schedule)))
    _stand_in(reading, record, "dc-link", "N", schedule)


def read_facts_device(reading: Reading, record: Record) -> None:
    mode = record.integer("MODE", 1)
    if mode == _OUT:
        return
    sending, receiving = reading.buses.find(record, "I"), reading.buses.find_optional(record, "J")
    arriving = record.pair("PDES", "QDES") if receiving and mode == _HOLDS_SERIES_FLOW else 0j
    schedule = [_Draw(sending, arriving.real)]
    if receiving:
        schedule.append(_Draw(receiving, -arriving))
    _stand_in(reading, record, "facts", "A", schedule)


def read_gne_device(reading: Reading, record: Record) -> None:
    if record.is_on("STATUS"):
        reading.add_gap("gne-device", record, "Its model is not in the file, so it is left out.")
