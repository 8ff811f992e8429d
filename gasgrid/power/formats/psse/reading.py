"""The case while it is being read: what the readers of all kinds of equipment share."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from gasgrid.power.formats.case import Branch, Bus, BusBranch
from gasgrid.power.formats.psse.buses import Buses
from gasgrid.power.formats.psse.records import Record
from gasgrid.power.formats.psse.sections import RawFile
from gasgrid.power.formats.psse.substations import Substations, Terminal, terminal
from gasgrid_base.gaps import gap

_LONGEST_ID = 40


class Attached(NamedTuple):
    number: int
    id: str
    bus: Bus  # or the section of it
    on: bool  # it is in service, and so is its bus


class Reading:
    def __init__(self, raw: RawFile) -> None:
        self.raw = raw
        self.case = BusBranch(raw.header.positive("SBASE", 100.0), notes=list(raw.notes), gaps=list(raw.gaps))
        self.buses = Buses(self.case, raw.records["bus"])
        self.case.faults.raise_any()  # or all that is connected to a faulty bus would be blamed too
        self.substations = Substations(self.case, self.buses, raw.records["substation"])
        self.between: defaultdict[frozenset[int], list[Branch]] = defaultdict(list)  # by their buses' numbers
        self._first_lines: dict[Hashable, int] = {}
        self._names: Counter[tuple[str, str]] = Counter()

    def identify(self, record: Record, name: str, family: str, buses: Iterable[int]) -> str:
        """The id in this field, which must be the only one of its family at these buses."""
        own = record.text(name, "1")
        if len(own) > _LONGEST_ID or not own.isprintable():
            raise record.refusal(name, f"an id has at most {_LONGEST_ID} printable characters")
        first = self._first_lines.setdefault((family, frozenset(buses), own.upper()), record.line)
        if first != record.line:
            raise record.refusal(name, f"duplicate id; line {first} has it too")
        return own

    def connect(self, record: Record, end: Terminal, *, on: bool) -> Bus:
        """The bus, or the section of it, at which this terminal ends."""
        if place := self.substations.places.get(end):
            return place
        bus = self.buses.by_number[end.bus]
        if on and bus.on and end.bus in self.substations.sections:
            message = f"Open switches part bus {end.bus}, and no terminal says where this is. It was put at {bus.name}."
            self.add_gap("substation-terminal", record, message)
        return bus

    def attach(self, record: Record, equipment: str, status: str) -> Attached:
        """For equipment with one terminal."""
        number = self.buses.find(record, "I")
        own = self.identify(record, "ID", equipment, [number])
        on = record.is_on(status)
        bus = self.connect(record, terminal(number, equipment, own), on=on)
        if on and bus.on:
            self.audit(record)
        return Attached(number, own, bus, on and bus.on)

    def unique(self, kind: str, name: str) -> str:
        """The second and later of its kind with this name become `name#2` and so on."""
        self._names[kind, name] += 1
        count = self._names[kind, name]
        return name if count == 1 else f"{name}#{count}"

    def rates_by_current(self, flag: str) -> bool:
        """The header says whether ratings are MVA, or currents expressed as MVA at 1 pu."""
        return self.raw.header.number(flag) > 0

    def add_branch(self, record: Record, branch: Branch) -> None:
        """For a branch with two ends."""
        self.case.branches.append(branch)
        if self.raw.records["multi-section line"]:
            self.between[frozenset(self.buses.find(record, end) for end in "IJ")].append(branch)
        if branch.on:
            self.audit(record)

    def audit(self, record: Record) -> None:
        for line in (record, *record.parts):
            self.case.gaps += line.gaps()

    def add_gap(self, code: str, record: Record, message: str) -> None:
        self.case.gaps.append(gap(code, record.element, message))
