"""One record: a line's cells under their fields' names, and errors that say where they stand."""

from collections.abc import Collection
from dataclasses import dataclass, field

from gasgrid.power.formats.psse.layouts import TEXT, Layout
from gasgrid.power.formats.psse.lines import QUOTES, Line
from gasgrid_base.faults import InputError, refusal
from gasgrid_base.fields import audit
from gasgrid_base.gaps import Gap

LARGEST = 1e12
_SMALLEST_DIVISOR = 1e-9
_ID_FIELDS = ("IS", "I", "J", "K", "NI", "NJ", "ID", "CKT")
_NAMED_KINDS = ("two-terminal DC line", "VSC DC line", "multi-terminal DC line", "FACTS device", "GNE device")


@dataclass(slots=True)
class Record:
    layout: Layout
    line: int
    cells: dict[str, float | str]  # without those that were left out
    whole: "Record | None" = None  # the first line of the record that this one continues
    parts: list["Record"] = field(default_factory=list)

    @property
    def element(self) -> str:
        """Such as `load 3-1`, by the file's own cells."""
        kind = self.layout.kind
        if self.whole and self.whole.layout.kind != "substation":
            return self.whole.element
        if kind in _NAMED_KINDS:
            return f"{kind} {self.text('NAME')}"
        cells = [self.cells[name] for name in _ID_FIELDS if name in self.cells]
        ids = [f"{cell:g}" if isinstance(cell, float) else cell.lstrip("-") for cell in cells if cell != "0"]
        own = f"{kind} {'-'.join(ids)}".strip()
        return f"{own} of {self.whole.element}" if self.whole else own

    def refusal(self, name: str, message: str) -> InputError:
        return refusal(f"line {self.line}, {self.element}", name, message)

    def gaps(self) -> list[Gap]:
        """Its fields that are unknown, or not modelled and not neutral."""
        if self.layout.settled.issuperset(self.cells):
            return []
        return list(audit(self.layout.table, f"{self.layout.kind} data", [(self.element, self.cells)]))

    def text(self, name: str, default: str = "") -> str:
        return str(self.cells.get(name, default))

    def number(self, name: str, default: float | None = 0.0) -> float:
        """With None for its default, the field must be given."""
        value = self.cells.get(name, default)
        if value is None:
            raise self.refusal(name, "is missing, and has no default")
        return float(value)

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))

    def positive(self, name: str, default: float | None) -> float:
        value = self.number(name, default)
        if value < _SMALLEST_DIVISOR:
            raise self.refusal(name, f"{value:g} must be above zero")
        return value

    def not_negative(self, name: str, default: float | None = 0.0) -> float:
        value = self.number(name, default)
        if value < 0:
            raise self.refusal(name, f"{value:g} is negative")
        return value

    def integer(self, name: str, default: int | None = 0) -> int:
        value = self.number(name, default)
        if not value.is_integer():
            raise self.refusal(name, f"{value:g} is not a whole number")
        return int(value)

    def code(self, name: str, allowed: Collection[int], default: int) -> int:
        value = self.integer(name, default)
        if value not in allowed:
            raise self.refusal(name, f"{value} is not one of {', '.join(map(str, allowed))}")
        return value

    def is_on(self, name: str) -> bool:
        return self.code(name, (0, 1), 1) == 1

    def limits(self, low: str, high: str, defaults: tuple[float, float]) -> tuple[float, float]:
        least, most = self.number(low, defaults[0]), self.number(high, defaults[1])
        if least > most:
            raise self.refusal(low, f"{least:g} is above {high}, {most:g}")
        return least, most

    def ratings(self) -> tuple[float, float, float]:
        return self.not_negative("RATE1"), self.not_negative("RATE2"), self.not_negative("RATE3")


def to_number(cell: str) -> float | None:
    """None unless it is a number of a sane size. Fortran writes 1.5D-3."""
    try:
        value = float(cell)
    except ValueError:
        try:
            value = float(cell.upper().replace("D", "E"))
        except ValueError:
            return None
    return value if -LARGEST <= value <= LARGEST and "_" not in cell else None


def parse(layout: Layout, line: Line, whole: Record | None = None) -> Record:
    """Cells beyond the layout are kept under their position, for the audit to find."""
    record = Record(layout, line.number, {}, whole)
    cells = record.cells
    for name, cell in zip(layout.names, line.cells, strict=False):
        if not cell:
            continue
        if name not in TEXT:
            if (value := to_number(cell)) is None:
                raise record.refusal(name, f"{cell[:40]} is not a number between -{LARGEST:g} and {LARGEST:g}")
            cells[name] = value
        elif cell[0] not in QUOTES:
            cells[name] = cell
        elif len(cell) < 2 or cell[-1] != cell[0]:
            raise record.refusal(name, "its quote is never closed")
        elif text := cell[1:-1].strip():
            cells[name] = text
    known = len(layout.names)
    for position, cell in enumerate(line.cells[known:], known + 1):
        cells[f"position {position}"] = cell.strip(QUOTES)
    return record
