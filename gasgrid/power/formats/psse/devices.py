"""FACTS and GNE devices, and multi-terminal DC lines.

A STATCOM is modelled. Each of the others is a gap while in service, and its scheduled power stands in as fixed load.
"""

from typing import NamedTuple

from gasgrid.power.formats.case import Unit
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.regulation import held_voltage, reactive_share
from gasgrid.power.formats.psse.substations import terminal

_BLOCKED, _POWER, _CURRENT = 0, 1, 2  # MDC
_OUT, _NORMAL = 0, 1  # a FACTS device's MODE
_UNLIMITED_MVA = 9999.0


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
    mode = record.integer("MODE", _NORMAL)
    sending, receiving = reading.buses.find(record, "I"), reading.buses.find_optional(record, "J")
    if not receiving and mode in (_OUT, _NORMAL):
        _read_statcom(reading, record, sending, on=mode == _NORMAL)
    elif mode != _OUT:
        arriving = record.pair("PDES", "QDES") if mode == _NORMAL else 0j
        schedule = [_Draw(sending, arriving.real)]
        if receiving:
            schedule.append(_Draw(receiving, -arriving))
        _stand_in(reading, record, "facts", "A", schedule)


def _read_statcom(reading: Reading, record: Record, number: int, *, on: bool) -> None:
    """SHMX limits its current, so its Mvar go with the voltage."""
    name = reading.identify(record, "NAME", record.layout.kind, ())
    end = terminal(number, "A", name)
    bus = reading.connect(record, end, on=on)
    on = on and bus.on and end not in reading.substations.cut_off
    most = record.not_negative("SHMX", _UNLIMITED_MVA)
    unit = Unit(
        name, bus.name, on, p=0.0, q=0.0, vm=record.number("VSET", 1.0), p_min=0.0, p_max=0.0, q_min=-most, q_max=most
    )
    unit.q_exponent, unit.reactive_share = 1, reactive_share(record)
    reading.case.units.append(unit)
    if on:
        unit.regulated_bus, unit.vm = held_voltage(reading, record, "FCREG", number, bus, record.positive("VSET", 1.0))
        reading.audit(record)


def read_gne_device(reading: Reading, record: Record) -> None:
    if record.is_on("STATUS"):
        reading.add_gap("gne-device", record, "Its model is not in the file, so it is left out.")
