"""Loads, and fixed and switched shunts."""

from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record

_LOCKED, _STEPPED, _CONTINUOUS = 0, 1, 2
_ROUNDING_MVAR = 1e-3


def read_load(reading: Reading, record: Record) -> None:
    if not (bus := reading.bus_in_service(record, "L", "STATUS")):
        return
    bus.load += record.pair("PL", "QL")
    bus.current_load += record.pair("IP", "IQ")
    bus.admittance_load += record.pair("YP", "YQ").conjugate()  # YQ alone is negative for an inductive load
    generation = record.pair("DGENP", "DGENQ")
    if record.code("DGENF", (0, 1), 0):
        bus.load -= generation
    if generation and "DGENF" not in record.cells:
        message = "It has distributed generation, but no DGENF to say whether that runs. It was taken to be off."
        reading.add_gap("distributed-generation", record, message)


def read_fixed_shunt(reading: Reading, record: Record) -> None:
    if bus := reading.bus_in_service(record, "F", "STATUS"):
        bus.shunt += record.pair("GL", "BL")


def read_switched_shunt(reading: Reading, record: Record) -> None:
    if not (bus := reading.bus_in_service(record, "S", "STAT")):
        return
    present = record.number("BINIT")
    bus.shunt += 1j * present
    mode = record.code("MODSW", range(7), _STEPPED)
    if mode == _LOCKED:
        return
    if mode not in (_STEPPED, _CONTINUOUS):
        reading.add_gap("shunt-control", record, f"MODSW is {mode}: it follows another device, but is held at BINIT.")
        return
    blocks = [record.integer(f"N{n}") * record.number(f"B{n}") for n in range(1, 9) if record.is_on(f"S{n}")]
    least = sum(block for block in blocks if block < 0)
    most = sum(block for block in blocks if block > 0)
    reading.monitored(
        record.element,
        reading.buses.find_optional(record, "SWREG") or reading.buses.find(record, "I"),
        (record.number("VSWLO", 1.0), record.number("VSWHI", 1.0)),
        can_raise=present < most - _ROUNDING_MVAR,
        can_lower=present > least + _ROUNDING_MVAR,
    )
