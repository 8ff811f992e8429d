"""A RAW file's text as records, section by section."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from gasgrid.power.formats.psse.header import read_header, read_system_wide
from gasgrid.power.formats.psse.layouts import layout
from gasgrid.power.formats.psse.lines import QUOTES, Line, Lines
from gasgrid.power.formats.psse.records import Record, parse, to_number
from gasgrid_base.faults import refusal
from gasgrid_base.gaps import Gap, gap

# In the order of revision 35: each section, the first revision to have it, and what "BEGIN ... DATA" calls it.
_SECTIONS = {
    "bus": (29, r"BUS"),
    "load": (29, r"LOAD"),
    "fixed shunt": (31, r"FIXED (BUS )?SHUNT"),
    "machine": (29, r"GENERATOR"),
    "branch": (29, r"(NON.?TRANSFORMER )?BRANCH"),
    "switching device": (34, r"(SYSTEM )?SWITCHING DEVICE"),
    "transformer": (29, r"TRANSFORMER"),
    "area": (29, r"AREA.*"),
    "two-terminal DC line": (29, r"(TWO|2).?TERM.*"),
    "VSC DC line": (29, r"(VSC|VOLTAGE.SOURCE).*"),
    "impedance correction": (29, r".*(IMPEDANCE|CORRECTION).*"),
    "multi-terminal DC line": (29, r"MULTI.?TERM.*"),
    "multi-section line": (29, r"MULTI.?SEC.*"),
    "zone": (29, r"ZONE.*"),
    "inter-area transfer": (29, r"INTER.?AREA.*"),
    "owner": (29, r"OWNER.*"),
    "FACTS device": (29, r"FACTS.*"),
    "switched shunt": (29, r"SWITCHED.SHUNT.*"),
    "GNE device": (32, r"GNE.*"),
    "induction machine": (33, r"INDUCTION.*"),
    "substation": (34, r"SUBSTATION"),
}
_HEADING = re.compile(r"\bBEGIN (?:OF )?(.{1,60}?) DATA\b")
_TERMINALS = {"B": "branch terminal", "2": "branch terminal", "3": "winding terminal"}
_MOST_CELLS_BEFORE_34 = {"branch": 24, "winding": 17}


@dataclass
class RawFile:
    header: Record
    revision: int
    records: defaultdict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    corrections: dict[int, list[tuple[float, complex]]] = field(default_factory=dict)  # by table: (T, factor)
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_sections(text: str) -> RawFile:
    lines = Lines(text)
    raw = RawFile(*read_header(lines))
    if raw.revision >= 34:
        raw.gaps += read_system_wide(lines)
    _Parser(raw, lines).read()
    return raw


def _order(revision: int) -> list[str]:
    order = [kind for kind, (since, _) in _SECTIONS.items() if since <= revision]
    if revision < 31:
        order.remove("switched shunt")
        order.insert(order.index("impedance correction"), "switched shunt")
    return order


class _Parser:
    def __init__(self, raw: RawFile, lines: Lines) -> None:
        self.raw = raw
        self.lines = lines
        self.has_three_ratings = False  # some writers put revision 33's branch records under a later header

    def read(self) -> None:
        to_come = _order(self.raw.revision)
        heading = ""
        while (first := self.lines.peek()) and not first.ends_file:
            kind = self._identify(heading, to_come, first)
            if kind in to_come:
                del to_come[: to_come.index(kind) + 1]
            self._read_section(kind, heading, first)
            if (end := self.lines.peek()) and end.ends_section:
                self.lines.take()
                found = _HEADING.search(" ".join(end.comment.upper().split()))
                heading = found[1] if found else ""
        self._check_end(to_come)

    def _identify(self, heading: str, to_come: list[str], first: Line) -> str | None:
        """A section is known by its place. But writers leave some out, and then only its heading tells."""
        by_place = to_come[0] if to_come else None
        named = next((kind for kind, (_, words) in _SECTIONS.items() if re.fullmatch(words, heading)), None)
        if named is None:
            return None if heading and "transformer" not in to_come else by_place
        if self.raw.records[named]:
            return by_place
        if named != by_place and not first.ends_section:
            self.raw.notes.append(f"The section at line {first.number} was read as {named} data, as its heading says.")
        return named

    def _read_section(self, kind: str | None, heading: str, first: Line) -> None:
        if kind is None:
            if count := sum(1 for _ in self.lines.section("last")):
                message = f"Its {count} lines, from line {first.number}, are of no known section and were not used."
                self.raw.gaps.append(gap("unknown-section", f"{heading.lower() or 'unnamed'} data", message))
            return
        for line in self.lines.section(kind):
            if kind == "impedance correction":
                self._read_correction(line)
            else:
                self.raw.records[kind].append(self._read_record(kind, line))

    def _check_end(self, to_come: list[str]) -> None:
        if self.lines.take():
            rest = self.lines.take()
            while rest and (rest.ends_section or rest.ends_file):
                rest = self.lines.take()
            if rest:
                message = f"Line {rest.number} and on stand after the Q that ends the data, and were not used."
                self.raw.gaps.append(gap("unknown-section", "data after Q", message))
        elif "transformer" in to_come:
            raise self.lines.cut_short(f"the {to_come[0]} data")
        elif to_come:
            message = f"The file ends without a Q before its {to_come[0]} data, so it may be cut short."
            self.raw.gaps.append(gap("cut-short", f"line {self.lines.last_number}", message))

    def _parse(self, kind: str, line: Line, whole: Record | None = None) -> Record:
        revision = self.raw.revision
        if revision >= 34 and len(line.cells) <= _MOST_CELLS_BEFORE_34.get(kind, 0):
            if kind == "branch" and len(line.cells) > 6 and to_number(line.cells[6]) is not None:
                self.has_three_ratings = True  # a rating stands where the name should
                revision = 33
            elif kind == "winding" and self.has_three_ratings:
                revision = 33
        return parse(layout(kind, revision), line, whole)

    def _continue(self, record: Record, *kinds: str) -> None:
        for kind in kinds:
            record.parts.append(self._parse(kind, self.lines.continuation(record.layout.kind), record))

    def _read_record(self, kind: str, line: Line) -> Record:
        if kind == "GNE device":
            return self._read_gne(line)
        record = self._parse(kind, line)
        if kind == "transformer" and to_number(record.text("K", "0")) == 0:
            self._continue(record, "impedances", "winding", "second winding")
        elif kind == "transformer":
            self._continue(record, "impedances", "winding", "winding", "winding")
        elif kind == "two-terminal DC line":
            self._continue(record, "two-terminal converter", "two-terminal converter")
        elif kind == "VSC DC line":
            self._continue(record, "VSC converter", "VSC converter")
        elif kind == "multi-terminal DC line":
            for _ in range(record.integer("NCONV", None)):
                self._continue(record, "multi-terminal converter")
            for _ in range(record.integer("NDCBS", None) + record.integer("NDCLN", None)):
                self.lines.continuation(kind)
        elif kind == "substation":
            self._read_substation(record)
        return record

    def _read_substation(self, substation: Record) -> None:
        for kind in ("node", "substation switch", "terminal"):
            for line in self.lines.section(kind):
                equipment = line.cells[2].strip(QUOTES + " ") if kind == "terminal" and len(line.cells) > 2 else ""
                substation.parts.append(self._parse(_TERMINALS.get(equipment, kind), line, substation))
            if (end := self.lines.take()) is None or end.ends_file:
                raise self.lines.cut_short(f"the {kind} data of a substation")

    def _read_gne(self, line: Line) -> Record:
        """NAME, MODEL, NTERM, the buses, three counts, STATUS, OWNER, NMETR, and as many values as were counted."""
        cells = list(line.cells)

        def count_at(position: int) -> int:
            while len(cells) <= position:
                cells.extend(self.lines.continuation("GNE device").cells)
            if not cells[position].isdecimal() or len(cells[position]) > 4:
                raise refusal(f"line {line.number}, GNE device {cells[0]}", f"position {position + 1}", "not a count")
            return int(cells[position])

        # Some writers put it all on one line, after two buses whatever NTERM says.
        counts_at = max(3 + count_at(2), len(cells) - 6)
        values = sum(count_at(counts_at + offset) for offset in range(3))
        status = count_at(counts_at + 3)
        values -= max(len(cells) - (counts_at + 6), 0)
        while values > 0:
            more = self.lines.take()  # a lone 0 may be a value here
            if more is None:
                raise self.lines.cut_short("a record of GNE device data")
            values -= len(more.cells)
        return self._parse("GNE device", line._replace(cells=[cells[0], str(min(status, 1))]))

    def _read_correction(self, line: Line) -> None:
        """Points of T and F. From revision 34 F is complex, and the table runs on until a point of zeros."""
        element = f"line {line.number}, impedance correction table {line.cells[0]}"
        width = 3 if self.raw.revision >= 34 else 2
        cells = list(line.cells)
        full_line = len(cells) > 6 * width
        while width == 3 and full_line and any(to_number(cell or "0") for cell in cells[-width:]):
            if (ahead := self.lines.peek()) and ahead.cells == ["0"]:
                break
            more = self.lines.continuation("impedance correction").cells
            cells += more
            full_line = len(more) >= 6 * width
        numbers = [to_number(cell or "0") for cell in cells]
        if None in numbers:
            raise refusal(element, f"position {numbers.index(None) + 1}", "is not a number")
        table, *values = [number or 0.0 for number in numbers]
        values += [0.0] * (-len(values) % width)
        points = [(values[at], complex(*values[at + 1 : at + width])) for at in range(0, len(values), width)]
        points = sorted((point for point in points if point[1]), key=lambda point: point[0])
        if int(table) in self.raw.corrections:
            raise refusal(element, "I", "duplicate id")
        self.raw.corrections[int(table)] = points
