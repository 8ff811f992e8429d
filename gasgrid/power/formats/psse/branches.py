"""Lines, system switching devices, and the grouping of lines into one of several sections."""

from itertools import pairwise

from gasgrid.power.formats.case import Branch, Bus, Switch
from gasgrid.power.formats.psse.reading import Reading
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.substations import NEGLIGIBLE_REACTANCE, terminal

_LEAST_REACTANCE = 1e-6


def solvable(z: complex) -> complex:
    """A branch of no impedance gets a tiny one. Merging its buses would lose its flow, and so its rating."""
    return z if abs(z) >= _LEAST_REACTANCE else 1j * _LEAST_REACTANCE


def ends(reading: Reading, record: Record, fields: str, *, on: bool) -> tuple[str, list[Bus]]:
    """A branch's id, and the buses at its two or three ends."""
    numbers = [reading.buses.find(record, name) for name in fields]
    if len(set(numbers)) < len(numbers):
        raise record.refusal(fields[-1], "two of its ends are at the same bus")
    circuit = reading.identify(record, "CKT", record.layout.kind, numbers)
    if on:  # a line and a transformer may share an id while one stands in for the other
        reading.identify(record, "CKT", "branch in service", numbers)
    equipment = "3" if len(numbers) == 3 else "B"
    terminals = [terminal(number, equipment, circuit, set(numbers) - {number}) for number in numbers]
    name = reading.unique("branch", "-".join([*map(str, numbers), circuit]))
    return name, [reading.connect(record, end, on=on) for end in terminals]


def read_branch(reading: Reading, record: Record) -> None:
    on = record.is_on("STAT")
    name, (tail, head) = ends(reading, record, "IJ", on=on)
    charging = 0.5j * record.number("B")
    branch = Branch(
        name=name,
        from_bus=tail.name,
        to_bus=head.name,
        on=on and tail.on and head.on,
        z=solvable(complex(record.number("R"), record.number("X", None))),
        y_from=charging + record.pair("GI", "BI"),
        y_to=charging + record.pair("GJ", "BJ"),
        ratings=record.ratings(),
        rated_by_current=reading.rates_by_current("NXFRAT"),
    )
    reading.add_branch(record, branch)


def read_switching_device(reading: Reading, record: Record) -> None:
    closed = record.code("STAT", (0, 1, 2), 1) != 0  # 2 is stuck closed
    name, (tail, head) = ends(reading, record, "IJ", on=closed)
    closed = closed and tail.on and head.on
    reactance, ratings = record.number("X"), record.ratings()
    if any(ratings) or abs(reactance) > NEGLIGIBLE_REACTANCE:
        branch = Branch(name, tail.name, head.name, closed, solvable(1j * reactance), ratings=ratings)
        branch.rated_by_current = reading.rates_by_current("NXFRAT")
        reading.add_branch(record, branch)
        return
    reading.case.switches.append(Switch(name, tail.name, head.name, closed))
    if closed:
        reading.audit(record)


def read_multi_section_line(reading: Reading, record: Record) -> None:
    """Its sections have no breakers between them, so they are lost together."""
    tail, head = reading.buses.find(record, "I"), reading.buses.find(record, "J")
    own = reading.identify(record, "ID", "multi-section line", [tail, head])
    inner = [number for n in range(1, 10) if (number := reading.buses.find_optional(record, f"DUM{n}"))]
    sections = [reading.between[frozenset(pair)] for pair in pairwise([tail, *inner, head])]
    if any(len(found) != 1 or found[0].group for found in sections):
        message = "Its buses are not joined by one free branch each, so its sections are lost one at a time."
        reading.add_gap("multi-section-line", record, message)
        return
    reading.audit(record)
    for (section,) in sections:
        section.group = f"{tail}-{head}-{own}"
