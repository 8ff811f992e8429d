"""PSS/E's unit inertia and governor file, `.inl`.

Its column R is a droop in PSS/E, and a participation factor in the files of ARPA-E's Grid Optimization Competition.
"""

from gasgrid.power.formats.psse.layouts import Layout
from gasgrid.power.formats.psse.lines import Line, Lines
from gasgrid.power.formats.psse.records import Record, parse, to_number
from gasgrid.power.formats.rules.draft import Draft, check_lines, in_file, stated
from gasgrid.power.grid.rules import Response, Rules
from gasgrid_base.faults import InputError, refusal
from gasgrid_base.fields import MODELLED, NoEffect, fields
from gasgrid_base.files import File
from gasgrid_base.gaps import gap
from gasgrid_base.limits import MAX_ELEMENTS

_FIELDS = fields(
    ("I ID", MODELLED),
    ("H", NoEffect("inertia acts in the first seconds, and the state after them is judged")),
    ("PMAX PMIN", NoEffect("unused beside a participation factor; beside a droop, they are in its gap")),
    ("R", MODELLED),
    ("D", NoEffect("unused beside a participation factor; beside a droop, it is in its gap")),
)
_LAYOUT = Layout("machine", _FIELDS, tuple(_FIELDS), frozenset(_FIELDS))
_USUAL_DROOPS = (0.01, 0.1)


def starts_as_inl(text: str) -> bool:
    """A RAW file's first line is much the same, but a title follows it."""
    lines = Lines(text)
    first, second = lines.take(), lines.take()
    if not (first and second and _is_record(first)):
        return False
    return _is_record(second) or (second.cells == ["0"] and len(first.cells) == len(_FIELDS))


def _is_record(line: Line) -> bool:
    bus, numbers = line.cells[0], line.cells[2:]
    return bus.isdigit() and bus != "0" and len(numbers) in (4, 5) and None not in map(to_number, numbers)


def read_inl(file: File) -> Rules:
    check_lines(file)
    draft = Draft(file)
    try:
        records = _records(Lines(file.text))
        values = [record.not_negative("R", None) for record in records]
    except InputError as error:
        raise in_file(draft.name, error) from None
    low, high = _USUAL_DROOPS
    are_droops = any(values) and all(low <= value <= high for value in values if value)
    if are_droops:
        message = (
            f"Every R lies between {low} and {high}, so it was read as a droop and not as a participation factor. "
            "The units keep the case's limits: PMAX, PMIN and D are not used."
        )
        draft.add("gaps", gap("droop-or-participation", draft.name, message))
    for record, value in zip(records, values, strict=True):
        element = {"kind": "unit", "buses": [int(record.text("I"))], "circuit": record.text("ID", "1")}
        share = {"droop" if are_droops and value else "participation": value}
        draft.add("response", stated(Response, draft.line(record.line), element=element, **share))
        draft.tables["gaps"] += record.gaps()
    return draft.finish()


def _records(lines: Lines) -> list[Record]:
    by_unit: dict[tuple[int, str], Record] = {}
    for line in lines.section("machine"):
        record = parse(_LAYOUT, line)
        bus = record.text("I")
        if not (bus.isascii() and bus.isdigit() and len(bus) < 10):
            raise record.refusal("I", "must be a bus number")
        first = by_unit.setdefault((int(bus), record.text("ID", "1").upper()), record)
        if first is not record:
            raise record.refusal("ID", f"duplicate id; line {first.line} has it too")
        if len(by_unit) > MAX_ELEMENTS:
            raise refusal(f"line {line.number}", "size", f"more than the limit of {MAX_ELEMENTS:,} machines")
    while rest := lines.take():
        if not (rest.cells == ["0"] or rest.ends_file):
            raise refusal(f"line {rest.number}", "", "stands after the 0 that ends the file")
    return list(by_unit.values())
