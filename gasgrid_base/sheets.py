"""Tables as planners keep them, in CSV files and XLSX workbooks: reading, and writing so that text stays text."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, Literal

from gasgrid_base.faults import InputError, refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_COLUMNS, MAX_ELEMENTS, MAX_MATRIX_CELLS

Mark = Literal[".", ",", "unknown"]

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_PLAIN = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_TOTAL = re.compile(r"(?<![\w-])(?:(?:sub-?)?total[se]?|sum|summe|gesamt|insgesamt|totaal|итого)(?![\w-])|合计", re.I)
_INVISIBLE = " \t\u00a0\u200b\ufeff\n\r"


@dataclass(frozen=True)
class Sheet:
    name: str
    where: str
    rows: list[tuple[int, list[Any]]]  # by row number, without the empty ones; an empty cell is None
    decimal_mark: Mark = "."

    def number(self, cell: Any) -> float:
        """Raises ValueError, with the reason, rather than guess."""
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            return float(cell)
        readings = _readings(cell) if isinstance(cell, str) else {}
        if self.decimal_mark in readings:
            return readings[self.decimal_mark]
        if len(set(readings.values())) == 1 and self.decimal_mark == "unknown":
            return next(iter(readings.values()))
        if len(readings) == 2:
            raise ValueError(f"{cell!r} is ambiguous: the mark may be decimal or may group thousands; remove grouping")
        if readings:
            raise ValueError(f"{cell!r} does not use this table's decimal mark, {self.decimal_mark!r}")
        if isinstance(cell, str) and cell.startswith("="):
            raise ValueError("a formula with no stored value; open the workbook and save it again")
        raise ValueError(f"{str(cell)!r} is not a finite number")


def _readings(text: str) -> dict[str, float]:
    """What the text means under each decimal mark that fits it."""
    text, found = _SPACES.sub("", text).replace("\u2212", "-"), {}
    for mark, pattern in _PLAIN.items():
        if len(text) < 60 and pattern.fullmatch(text):
            value = float(text.replace("," if mark == "." else ".", "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def is_number_cell(cell: Any) -> bool:
    """Under either decimal mark."""
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def is_total(label: Any) -> bool:
    """Whether a row with this label says that it sums others: `Total`, `Subtotal north`, `Grand total:`."""
    return isinstance(label, str) and _TOTAL.search(label) is not None


def with_decimal_mark(sheet: Sheet, numeric_cells: Iterable[Any]) -> Sheet:
    """Settle the decimal mark by the cells that only one mark fits."""
    marks = {next(iter(r)) for cell in numeric_cells if isinstance(cell, str) and len(r := _readings(cell)) == 1}
    if len(marks) == 1:
        return replace(sheet, decimal_mark="." if "." in marks else ",")
    return replace(sheet, decimal_mark="unknown") if marks else sheet


def read_sheets(file: File, first_rows: int | None = None) -> list[Sheet]:
    """`first_rows` of each sheet are enough to tell what it holds."""
    return _read_workbook(file, first_rows) if file.is_workbook else [_read_csv(file, first_rows)]


def _kept(where: str, rows: Iterable[Sequence[Any]]) -> list[tuple[int, list[Any]]]:
    kept, cells = [], 0
    for number, row in enumerate(rows, 1):
        values = [cell.strip(_INVISIBLE) or None if isinstance(cell, str) else cell for cell in row]
        while values and values[-1] is None:
            values.pop()
        if values:
            kept.append((number, values))
        cells += len(row)
        if len(kept) > MAX_ELEMENTS + 10 or len(values) > MAX_COLUMNS or cells > MAX_MATRIX_CELLS or number > 2**20:
            raise refusal(where, "size", f"over the limit of {MAX_ELEMENTS:,} rows or {MAX_COLUMNS} columns")
    return kept


def _read_csv(file: File, first_rows: int | None) -> Sheet:
    text = file.text
    if stated := re.match(r'"?sep=(.)"?[^\n]*\n', text):
        delimiter, text = stated[1], "\n" + text[stated.end() :]
    else:
        delimiter = max(";\t,|", key=lambda candidate: _evenness(text[:20_000], candidate))
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = _kept(file.name, islice(reader, first_rows))
    except csv.Error as error:
        raise refusal(file.name, "", f"not a readable CSV file: {error}") from None
    rows = [(number, [_unguarded(cell) for cell in row]) for number, row in rows]
    return Sheet(PurePosixPath(file.name).stem, file.name, rows, "." if delimiter == "," else "unknown")


def _evenness(text: str, delimiter: str) -> tuple[int, int]:
    """How many lines this delimiter splits alike. A decimal comma splits the data but not the header."""
    try:
        widths = [len(row) for row in csv.reader(io.StringIO(text), delimiter=delimiter) if len(row) > 1][:50]
    except csv.Error:
        return 0, 0
    return len(widths), max(map(widths.count, widths), default=0)


def _read_workbook(file: File, first_rows: int | None) -> list[Sheet]:
    """Formulas give their stored values. One that has none stays a formula, so that it cannot pass as an empty cell."""
    import openpyxl  # slow to import, and most commands meet no workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=stored, keep_links=False)
                for stored in (True, False)
            )
            sheets = []
            for stored, written in zip(values.worksheets, formulas.worksheets, strict=True):
                for sheet in (stored, written):
                    sheet.reset_dimensions()
                pairs = zip(stored.iter_rows(), written.iter_rows(values_only=True), strict=True)
                rows = (
                    [f if c.value is None and c.data_type != "str" else c.value for c, f in zip(*pair, strict=True)]
                    for pair in islice(pairs, first_rows)
                )
                where = f"{file.name} sheet {stored.title}"
                sheets.append(Sheet(stored.title, where, _kept(where, rows), "unknown"))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged file
        raise refusal(file.name, "", f"not a readable workbook: {error}") from None


_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def _unguarded(cell: str | None) -> str | None:
    return cell[1:] if cell and cell[0] == "'" and _FORMULA_START.match(cell) else cell


def write_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which reading removes again."""
    stream = io.StringIO()
    guarded = ([f"'{c}" if isinstance(c, str) and _FORMULA_START.match(c) else c for c in row] for row in rows)
    csv.writer(stream).writerows(guarded)
    return stream.getvalue().encode("utf-8-sig")


def write_workbook(sheets: Mapping[str, Iterable[Sequence[Any]]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            cells = [WriteOnlyCell(sheet, value) for value in row]
            for cell, value in zip(cells, row, strict=True):
                if isinstance(value, str):
                    cell.data_type = "s"
            sheet.append(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
