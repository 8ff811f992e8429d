"""Short hand-kept lists, in CSV or XLSX, as the rows of a document. No cell is passed over unless it is a remark."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gasgrid_base.documents import singular
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.fields import is_free_text, words
from gasgrid_base.files import File
from gasgrid_base.sheets import Sheet, read_sheets, with_decimal_mark

Row = dict[str, Any]

_HEADER_WITHIN = 20  # rows, below any title
_YES = {"true", "yes", "y", "1", "x", "wahr", "ja", "vrai", "oui"}
_NO = {"false", "no", "n", "0", "falsch", "nein", "faux", "non"}
_ABSENT = {"-", "n/a", "null"}


def text(sheet: Sheet, cell: Any) -> str:
    if not isinstance(cell, str | int | float):
        raise ValueError(f"the spreadsheet has turned this name into the date {cell}; format the column as text")
    # Programs that keep every number as a float write the bus called 7 as 7.0.
    return re.sub(r"^(\d+)\.0$", r"\1", str(cell)).replace("\u00a0", " ")


def flag(sheet: Sheet, cell: Any) -> bool:
    if (word := text(sheet, cell).casefold()) not in _YES | _NO:
        raise ValueError(f"{cell!r} is neither yes nor no")
    return word in _YES


@dataclass(frozen=True)
class Column:
    """`read` raises ValueError, with the reason, for a cell that it cannot take."""

    field: str
    read: Callable[[Sheet, Any], Any] = text
    is_numeric: bool = False


@dataclass(frozen=True)
class Layout:
    """A row belongs to the table that its `kind` cell names; or else its id's header, as in `Plant`; or its sheet."""

    tables: Mapping[str, str]  # by each word for one of a table's rows
    column: Callable[[str], Column | None]  # by header; it raises ValueError for one that needs mending
    expected: str  # the columns, as messages give them

    def table_named(self, name: object) -> str | None:
        found = {self.tables[word] for each in words(name) if (word := singular(each)) in self.tables}
        return found.pop() if len(found) == 1 else None

    def table_of_ids(self, header: object) -> str | None:
        rest = [word for word in words(header) if word not in ("id", "name", "power", "gas")]
        return self.table_named(header) if rest and all(singular(word) in self.tables for word in rest) else None


def read_records(file: File, layout: Layout) -> dict[str, list[Row]]:
    """The rows of each table, with only the fields that they state. Raises `InputError` with every fault."""
    faults, tables = Faults(), {table: list[Row]() for table in layout.tables.values()}
    for sheet in read_sheets(file):
        headers = (at for at, (_, row) in enumerate(sheet.rows[:_HEADER_WITHIN]) if _is_header(row, layout))
        if (at := next(headers, None)) is not None:
            for table, record in _records(sheet, at, layout, faults):
                tables[table].append(record)
        elif not file.is_workbook or not is_free_text(sheet.name, [cell for _, row in sheet.rows for cell in row]):
            faults.add(sheet.where, "id", f"no header row was found; give JSON, or a table with {layout.expected}")
    faults.raise_any()
    if not any(tables.values()):
        raise refusal(file.name, "id", f"it lists nothing; give a table with {layout.expected}")
    return tables


def _is_id(header: object, layout: Layout) -> bool:
    return words(header) in (["id"], ["name"]) or layout.table_of_ids(header) is not None


def _is_header(row: list[Any], layout: Layout) -> bool:
    def is_known(cell: Any) -> bool:
        try:
            return layout.column(str(cell)) is not None
        except ValueError:
            return True

    cells = [cell for cell in row if isinstance(cell, str)]
    return any(_is_id(cell, layout) for cell in cells) and any(map(is_known, cells))


def _columns(
    sheet: Sheet, header: list[Any], rows: list[list[Any]], layout: Layout, faults: Faults
) -> dict[int, Column]:
    """By position. The first header that can stand for the id does, so a `Name` beside an `ID` is a remark."""
    ids = [at for at, title in enumerate(header) if _is_id(title, layout)]
    columns = {min(ids, key=lambda at: words(header[at]) == ["name"]): Column("id")}
    for at, title in enumerate(header):
        if at in columns:
            continue
        try:
            column = Column("kind") if words(title) in (["kind"], ["type"]) else layout.column(str(title))
        except ValueError as error:
            faults.add(sheet.where, str(title), str(error))
            continue
        cells = [row[at] for row in rows if at < len(row) and row[at] is not None]
        if column and any(column.field == other.field for other in columns.values()):
            faults.add(sheet.where, column.field, "has two columns")
        elif column:
            columns[at] = column
        elif not is_free_text(str(title or ""), cells):
            faults.add(sheet.where, str(title or f"column {at + 1}"), f"unknown column; give {layout.expected}")
    return columns


def _records(sheet: Sheet, at: int, layout: Layout, faults: Faults) -> Iterator[tuple[str, Row]]:
    header = sheet.rows[at][1]
    rows = [(number, row) for number, row in sheet.rows[at + 1 :] if row != header]
    for number, row in sheet.rows[:at]:
        if sum(cell is not None for cell in row) > 2:
            faults.add(f"{sheet.where} row {number}", "", "stands above the header, and so would not be read")
    columns = _columns(sheet, header, [row for _, row in rows], layout, faults)
    numeric = [place for place, column in columns.items() if column.is_numeric]
    sheet = with_decimal_mark(sheet, (row[place] for _, row in rows for place in numeric if place < len(row)))
    usual = layout.table_of_ids(header[next(iter(columns))]) or layout.table_named(sheet.name)
    for number, row in rows:
        where, record, errors = f"{sheet.where} row {number}", Row(), []
        for place, column in columns.items():
            if place < len(row) and row[place] is not None and str(row[place]).casefold() not in _ABSENT:
                try:
                    record[column.field] = column.read(sheet, row[place])
                except ValueError as error:
                    errors.append((column.field, f"{error} ({where})"))
        table = layout.table_named(record.pop("kind")) if "kind" in record else usual
        for field, message in errors:
            faults.add(f"{singular(table)} {record['id']}" if table and "id" in record else where, field, message)
        if len(row) > len(header):
            faults.add(where, "", "has more cells than the header; is a comma unquoted?")
        elif table is None:
            kinds = " or ".join(dict.fromkeys(map(singular, layout.tables.values())))
            faults.add(where, "kind", f"must be {kinds}: say so in a column kind, or in the header of the names")
        elif "id" in record:
            yield table, record
        elif not errors:
            faults.add(where, "id", "is required")
