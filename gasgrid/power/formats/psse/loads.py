"""Loads and fixed shunts."""

from gasgrid.power.formats.case import Load, Shunt
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record


def read_load(reading: Reading, record: Record) -> None:
    number, own, bus, on = reading.attach(record, "L", "STATUS")
    load = Load(f"{number}-{own}", bus.name, on, record.pair("PL", "QL"), record.pair("IP", "IQ"))
    load.admittance_load = record.pair("YP", "YQ").conjugate()  # YQ alone is negative for an inductive load
    reading.case.loads.append(load)
    generation = record.pair("DGENP", "DGENQ")
    if record.code("DGENF", (0, 1), 0):
        load.load -= generation
    if on and generation and "DGENF" not in record.cells:
        message = "It has distributed generation, but no DGENF to say whether that runs. It was taken to be off."
        reading.add_gap("distributed-generation", record, message)


def read_fixed_shunt(reading: Reading, record: Record) -> None:
    number, own, bus, on = reading.attach(record, "F", "STATUS")
    reading.case.shunts.append(Shunt(f"{number}-{own}", bus.name, on, record.pair("GL", "BL")))
