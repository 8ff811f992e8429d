"""The lines of a RAW file, split into cells by commas or blanks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gasgrid_base.faults import InputError, refusal

QUOTES = "'\""
# A quote closes only before a separator, so that 'O'BRIEN' stays one name. The empty match is a field left out.
_CELL = re.compile(r"""('.{0,200}?'(?=[\s,/]|$)|".{0,200}?"(?=[\s,/]|$)|/.*|[^\s,/]+|(?=,))\s*,?\s*""")
_LONGEST_LINE = 10_000


class Line(NamedTuple):
    number: int
    cells: list[str]  # with their quotes
    comment: str

    @property
    def ends_section(self) -> bool:
        return self.cells[0] == "0"

    @property
    def ends_file(self) -> bool:
        return self.cells[0] in ("Q", "q") and len(self.cells) == 1


def split(number: int, text: str) -> Line:
    if len(text) > _LONGEST_LINE:
        raise refusal(f"line {number}", "", f"longer than the limit of {_LONGEST_LINE:,} characters")
    if "\x1b" in text:
        raise refusal(
            f"line {number}", "", "holds a terminal's escape codes; give the file itself, not a screen's copy"
        )
    cells = _CELL.findall(text.strip())
    comment = cells.pop() if cells and cells[-1].startswith("/") else ""
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells, comment)


class Lines:
    """A cursor over the file."""

    def __init__(self, text: str) -> None:
        rows = enumerate(text.split("\n"), 1)
        self._rows = ((number, row) for number, row in rows if not row.lstrip().startswith("@!"))
        self._ahead: Line | None = None
        self.last_number = 1

    def skip_title(self) -> None:
        """A title is free text, and may be blank."""
        next(self._rows, None)

    def peek(self) -> Line | None:
        while self._ahead is None and (row := next(self._rows, None)):
            line = split(*row)
            self._ahead = line if line.cells else None
        return self._ahead

    def take(self) -> Line | None:
        line = self.peek()
        self._ahead = None
        if line:
            self.last_number = line.number
        return line

    def continuation(self, what: str) -> Line:
        """The next line of a record. It may begin with a zero, which only alone is taken for a section's end."""
        line = self.take()
        if line is None or line.ends_file or line.cells == ["0"]:
            raise self.cut_short(f"a record of {what} data")
        return line

    def section(self, what: str) -> Iterator[Line]:
        """The first line of each record, up to the section's end, which is left to be taken."""
        while line := self.peek():
            if line.ends_section or line.ends_file:
                return
            self.take()
            yield line
        raise self.cut_short(f"the {what} data")

    def cut_short(self, where: str) -> InputError:
        return refusal(f"line {self.last_number}", "", f"the data ends inside {where}; the file may be cut short")
