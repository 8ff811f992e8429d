"""The case identification, and the system-wide data that follows it from revision 34."""

import re

from gasgrid.power.formats.psse.layouts import SYSTEM_WIDE, layout
from gasgrid.power.formats.psse.lines import Lines
from gasgrid.power.formats.psse.records import Record, parse, to_number
from gasgrid_base.faults import refusal
from gasgrid_base.fields import audit
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap, gap

REVISIONS = range(29, 36)

_SEPARATOR = r"(?:[ \t]*,[ \t]*|[ \t]+)"
_HEADER = re.compile(
    rf"\s*+(?:(?:@!|/)[^\n]*\n\s*+)*+(?:[01]{_SEPARATOR}|,[ \t]*)"
    rf"(?:\d[\d.]*(?:[eE][-+]?\d+)?(?:{_SEPARATOR}\d\d\b|[ \t,]*(?:/|\n))|,[ \t]*\d\d\b)"
)
# Before revision 30, the revision stood only in the comment: "PSS/E-29.0".
_REVISION_IN_COMMENT = re.compile(r"PSS\S{0,4}E[- ](\d\d)\b", re.IGNORECASE)
_KEYWORDS = ("GENERAL", "GAUSS", "NEWTON", "ADJUST", "TYSL", "SOLVER")
_SETTING = re.compile(r"\b(\w+)[ ,]*=[ ,]*([^ ,]+)")


def is_raw(file: File) -> bool:
    return _HEADER.match(file.text[:4000]) is not None


def read_header(lines: Lines) -> tuple[Record, int]:
    """The first record, and the file's revision."""
    line = lines.take()
    if line is None:
        raise refusal("line 1", "", "the file is empty")
    header = parse(layout("header", REVISIONS[-1]), line)
    if header.code("IC", (0, 1), 0) == 1:
        raise header.refusal("IC", "1 marks changes to another case; apply them, and save the whole case")
    commented = _REVISION_IN_COMMENT.search(line.comment)
    revision = header.integer("REV") or (int(commented[1]) if commented else 0)
    if revision not in REVISIONS:
        found = f"is {revision}" if revision else "is not stated"
        raise header.refusal("REV", f"{found}; only RAW revisions {REVISIONS[0]} to {REVISIONS[-1]} are read")
    lines.skip_title()
    lines.skip_title()
    return header, revision


def read_system_wide(lines: Lines) -> list[Gap]:
    """Many writers leave this section out. A bus record starts with a number, and these with a word."""
    first = lines.peek()
    if first is None or first.ends_file or not (first.ends_section or first.cells[0][:1].isalpha()):
        return []
    gaps: list[Gap] = []
    for line in lines.section("system-wide"):
        keyword = line.cells[0].upper()
        if keyword in _KEYWORDS:
            settings = {name.upper(): value for name, value in _SETTING.findall(",".join(line.cells[1:]))}
            cells = {name: value if (n := to_number(value)) is None else n for name, value in settings.items()}
            gaps += audit(SYSTEM_WIDE, "system-wide data", [("system-wide data", cells)])
        elif keyword.isdigit():
            raise refusal(f"line {line.number}, system-wide data", "", "the section needs a 0 to end it")
        elif keyword != "RATING":  # which only gives a rating its name
            gaps.append(gap("unknown-field", "system-wide data", f"Line {line.number}, {keyword}, was not used."))
    if (end := lines.peek()) and end.ends_section:
        lines.take()
    return gaps
