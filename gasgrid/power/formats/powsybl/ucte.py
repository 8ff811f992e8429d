"""What a UCTE file holds beyond the library's tables."""

from collections.abc import Iterator

from gasgrid.power.formats.powsybl.findings import Findings
from gasgrid_base.faults import refusal
from gasgrid_base.fields import MODELLED, UNKNOWN_FIELD, Fields, NoEffect, Unmodelled, fields
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.limits import MAX_ELEMENTS

BLOCKS: Fields = fields(
    ("N Z L T R", MODELLED),
    ("C", NoEffect("comments")),
    ("E", NoEffect("scheduled exchanges, which follow from the dispatch")),
    ("TT", Unmodelled("tap-table", "Its table of taps is not used: the values of ##T and ##R are.")),
)

# Columns of a record.
_ID, _STATUS, _CURRENT_LIMIT = slice(0, 19), slice(20, 21), slice(45, 51)
_RATIO_STEP, _ANGLE_STEP = slice(20, 25), slice(39, 44)
_CLOSED_COUPLER = "2"


def review(file: File) -> Findings:
    lines = file.text.lstrip().splitlines()
    if len(lines) > 4 * MAX_ELEMENTS:
        raise refusal(file.name, "size", f"more than the limit of {4 * MAX_ELEMENTS:,} lines")
    found, block = Findings(), "C"
    for line in lines:
        if line.startswith("##"):
            block = "TT" if line.startswith("##TT") else line[2:3]
        elif line.strip():
            found.gaps += _gaps(block, line)
    return found


def _gaps(block: str, line: str) -> Iterator[Gap]:
    treatment, element = BLOCKS.get(block), f"branch {line[_ID].strip()}"
    if treatment is None:
        yield gap(UNKNOWN_FIELD, f"##{block}", "The block is not known, so it was not used.")
    elif isinstance(treatment, Unmodelled):
        yield gap(treatment.code, element, treatment.message)
    elif block == "L" and line[_STATUS] == _CLOSED_COUPLER and _is_given(line[_CURRENT_LIMIT]):
        yield gap("dropped-limit", element, "It is a busbar coupler, whose current is not judged.")
    elif block == "R" and _is_given(line[_RATIO_STEP]) and _is_given(line[_ANGLE_STEP]):
        yield gap("tap-table", element, "Its ratio tap and its angle tap are taken as two transformers in series.")


def _is_given(cell: str) -> bool:
    return bool(cell.strip(" 0."))
