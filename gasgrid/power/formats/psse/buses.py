"""Bus records, and finding the bus that a field names."""

import math
import re
from collections import defaultdict

from gasgrid.power.formats.case import Bus, BusBranch
from gasgrid.power.formats.psse.records import Record, to_number
from gasgrid_base.matlab import as_id

LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED_BUS = 1, 2, 3, 4
INNER_BAND = (0.5, 1.5)  # for a point that the file gives no band: a star point, or a line's open end

_NAME_WIDTH = 12
_NAME_AND_KV = re.compile(r"(.*?)\s+(\d+\.?\d*)")


class Buses:
    def __init__(self, case: BusBranch, records: list[Record]) -> None:
        self.by_number: dict[int, Bus] = {}
        self.types: dict[int, int] = {}
        self._by_name: defaultdict[str, list[int]] = defaultdict(list)
        # A flat start is no solution to compare with.
        self.solved = len({record.number("VA") for record in records}) > 1
        for record in records:
            case.faults.attempt(self._add, case, record)

    def _add(self, case: BusBranch, record: Record) -> None:
        value = to_number(record.text("I"))
        if value is None or value < 1 or not value.is_integer():
            raise record.refusal("I", "a bus number must be a whole number above zero")
        number = int(value)
        if number in self.by_number:
            raise record.refusal("I", "duplicate id")
        kind = record.code("IDE", (LOAD_BUS, GENERATOR_BUS, -GENERATOR_BUS, SWING_BUS, ISOLATED_BUS), LOAD_BUS)
        record.positive("NVHI", 1.1)
        low, high = record.limits("NVLO", "NVHI", (0.9, 1.1))
        bus = Bus(str(number), record.not_negative("BASKV"), low, high, kind != ISOLATED_BUS, kind == SWING_BUS)
        bus.shunt = record.pair("GL", "BL")
        bus.va_degree = record.number("VA")
        stored = record.number("VM", 1.0)
        bus.vm = stored if self.solved and stored > 0 else math.nan
        bus.area, bus.zone, bus.owner = (as_id(record.number(name, 1.0)) for name in ("AREA", "ZONE", "OWNER"))
        emergency = record.number("EVLO") or low, record.number("EVHI") or high
        if emergency[0] > emergency[1]:
            raise record.refusal("EVLO", f"{emergency[0]:g} is above EVHI, {emergency[1]:g}")
        if emergency != (low, high):
            bus.emergency_vm_min, bus.emergency_vm_max = emergency
        self.by_number[number] = bus
        self.types[number] = abs(kind)  # -2 is a generator bus that was at a reactive limit
        self._by_name[record.text("NAME").upper()].append(number)
        case.buses.append(bus)

    def find(self, record: Record, name: str) -> int:
        number = self.find_optional(record, name)
        if not number:
            raise record.refusal(name, "names no bus")
        return number

    def find_optional(self, record: Record, name: str) -> int:
        """0 where the field names none. A minus sign marks a metered end or a side, and is not part of the id."""
        text = record.text(name, "0").removeprefix("-")
        value = to_number(text)
        if value == 0:
            return 0
        if value is not None and value.is_integer() and int(value) in self.by_number:
            return int(value)
        matches = self._named(text.upper()) if value is None else set()
        if len(matches) > 1:
            raise record.refusal(name, f"{text!r} fits {len(matches)} buses; give the bus's number")
        if not matches:
            raise record.refusal(name, f"there is no bus {text}")
        return matches.pop()

    def _named(self, text: str) -> set[int]:
        """An extended name is twelve characters of name, and then the base voltage."""
        readings = [(text[:_NAME_WIDTH].strip(), text[_NAME_WIDTH:])]
        if parts := _NAME_AND_KV.fullmatch(text):
            readings.append((parts[1], parts[2]))
        matches = set(self._by_name.get(text, ()))
        for name, kv_text in readings:
            if (kv := to_number(kv_text)) is not None:
                candidates = self._by_name.get(name, ())
                matches |= {n for n in candidates if math.isclose(self.by_number[n].kv, kv, rel_tol=1e-3)}
        return matches
