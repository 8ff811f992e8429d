"""From a sheet to records: its header, a row of units under it, which column is which field, and rows of totals."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from gasflow.formats.columns import COLUMNS, ID_HEADERS
from gasflow.formats.draft import Draft, Row
from gasflow.formats.table_cells import as_text, is_absent, is_numeric, read_cell
from gasflow.formats.table_mapping import IGNORE, TableMapping, plain
from gasflow.formats.units import Unit, squeeze
from gasflow.network.document import Gas
from gasgrid_base.documents import singular
from gasgrid_base.fields import UNKNOWN_FIELD, is_free_text
from gasgrid_base.sheets import Sheet, is_number_cell, is_total, with_decimal_mark

_REFERENCES = ("node", "from_node", "to_node", "outage", "supply", "station", "pipe")
_NO_UNIT = {"", "fraction", "pu", "ratio", "count", "number", "dimensionless", "unit", "units", "na", "none"}
_SUMMED = ("flow_m3_per_day", "length_km")
_TOTAL_TOLERANCE = 0.01  # a share, for rounding

Cells = list[Any]


@dataclass(frozen=True)
class Heading:
    """What stands above a column."""

    title: str  # as the sheet has it
    text: str  # as it is read: mapped, and with its unit
    values: Mapping[str, str]


@dataclass(frozen=True)
class Column:
    field: str
    unit: Unit
    values: Mapping[str, str]

    def translated(self, cell: Any) -> Any:
        return self.values.get(plain(cell), cell) if self.values else cell


def _at(row: Cells, place: int) -> Any:
    return row[place] if place < len(row) else None


def _is_rule(row: Cells) -> bool:
    """Nothing but dashes, as under a header whose columns need no units."""
    return all(cell is None or not str(cell).strip("-=\u2013\u2014") for cell in row)


def _without_unit(header: str) -> str:
    return squeeze(re.sub(r"[(\[].*|[ _][^ _]*$", "", header))


class RowReader(Draft):
    def __init__(self, mapping: TableMapping) -> None:
        super().__init__()
        self.mapping, self.gas = mapping, Gas()
        self.in_energy: dict[tuple[str, str], None] = {}  # the tables and fields that went through the heating value
        self.unknown: dict[tuple[str, str], list[str]] = {}  # headers, by table and sheet
        self._nodes_in_use: set[str] = set()

    def stray(self, sheet: Sheet, place: str, cells: Cells) -> None:
        if not is_free_text("", [cell for cell in cells if cell is not None]):
            self.gap("stray-cells", sheet.where, f"The cells {place} belong to no column, so they were not used.")

    def setting(self, sheet: Sheet, name: Any, unit: Any, value: Any) -> Column | None:
        heading = self._heading(sheet, "settings", name, unit)
        return self._columns(sheet, "settings", {0: heading}, [[value]]).get(0)

    def _heading(self, sheet: Sheet, table: str, title: Any, unit_cell: Any) -> Heading:
        rule, known = self.mapping.rule(sheet, table, title), COLUMNS[table]
        text = rule.means if rule else str(title)
        values = {plain(word): meant for word, meant in rule.values.items()} if rule else {}
        if unit_cell is None or squeeze(unit_cell) in _NO_UNIT or squeeze(text) == IGNORE:
            return Heading(str(title), text, values)
        field, unit = known.get(squeeze(text), ("", None))
        with_unit = f"{text} ({unit_cell})"
        # Under a name or a flag, such a row describes the column. Under `ID`, a length makes it an inside diameter.
        describes = field and not is_numeric(field) and squeeze(with_unit) not in known
        repeats = unit and known.get(_without_unit(text) + squeeze(unit_cell)) == (field, unit)
        return Heading(str(title), text if describes or repeats else with_unit, values)

    def _is_units_row(self, sheet: Sheet, table: str, header: Cells, row: Cells) -> bool:
        """It has no number, and under some title it has a unit of that quantity."""
        known, gives_unit = COLUMNS[table], False
        for title, cell in zip(header, row, strict=False):
            if title is None or cell is None or squeeze(cell) in _NO_UNIT:
                continue
            text = str(self.mapping.meaning(sheet, table, title))
            if is_number_cell(cell):
                return False
            if squeeze(text) in ID_HEADERS[table] and title == header[0]:
                continue  # an element may be called `in` or `m`
            readings = (known.get(name + squeeze(cell)) for name in (squeeze(text), _without_unit(text)) if name)
            gives_unit |= any(is_numeric(field) and unit is not None for field, unit in filter(None, readings))
        return gives_unit

    def _columns(self, sheet: Sheet, table: str, headings: dict[int, Heading], rows: list[Cells]) -> dict[int, Column]:
        """By place. Of two for one field, volume goes before energy and its own name before another."""
        known, columns, ranks = COLUMNS[table], dict[int, Column](), dict[str, int]()

        def rank(heading: Heading) -> int:
            key = squeeze(heading.text)
            field, unit = known.get(key, ("", None))
            if field == "id":
                return ID_HEADERS[table].index(key)
            is_other_name = not key.startswith(field.split("_")[0])
            return is_other_name + (2 if unit and unit.is_energy else 0)

        unread = []
        for place, heading in sorted(headings.items(), key=lambda pair: rank(pair[1])):
            key = squeeze(heading.text)
            field, unit = known.get(key, ("", None))
            if key == IGNORE:
                self.notes.append(f"{heading.title!r} of {sheet.where} is left out, as the mapping says.")
            elif unit and field not in ranks:
                columns[place], ranks[field] = Column(field, unit, heading.values), rank(heading)
            elif unit and ranks[field] == rank(heading):
                self.faults.add(sheet.where, field, f"has two columns; map {heading.title!r} or the other to `ignore`")
            elif not (field == "id" and key.endswith("name")):
                unread.append((heading, [_at(row, place) for row in rows]))
        for heading, cells in unread:
            # `length (furlong)` is a column that was meant to be read; `length checked by` is somebody's remark.
            field, unit = known.get(squeeze(heading.text)) or known.get(_without_unit(heading.text), ("", None))
            is_bore = field == "inner_diameter_mm" and "diameter_mm" in ranks
            if field and unit is None and field not in ranks and not is_bore:
                self.faults.add(sheet.where, heading.text, f"needs a unit that gasgrid knows, as in {field}")
            elif field in ranks and squeeze(heading.text) in known:
                message = f"{heading.title!r} is a second column for {field}, and was not used. Map one to `ignore`."
                self.gap(UNKNOWN_FIELD, sheet.where, message)
            else:
                self._pass_over(sheet, table, heading.title, cells)
        return columns

    def _pass_over(self, sheet: Sheet, table: str, header: str, cells: Cells) -> None:
        if not (stated := [cell for cell in cells if not is_absent(cell)]):
            return
        self.unknown.setdefault((table, sheet.where), []).append(header)
        if is_free_text(header, stated):
            self.notes.append(f"{header!r} of {sheet.where} is taken for remarks.")
        else:
            self.gap(
                UNKNOWN_FIELD,
                sheet.where,
                f"{header[:100]!r} is not known, so its values were not used. To map it, add a sheet or CSV file "
                "`mapping` with the columns `header` and `means`, and a row with this header and either one that "
                "gasgrid knows, such as `Length (mi)`, or `ignore`.",
            )

    def _header_row(self, sheet: Sheet, table: str) -> int | None:
        """The first with an id. A title such as `Pipe` can look like one, so a row of several cells is preferred."""
        found = [
            at
            for at, (_, row) in enumerate(sheet.rows[:100])
            if any(squeeze(self.mapping.meaning(sheet, table, cell)) in ID_HEADERS[table] for cell in row)
        ]
        return next((at for at in found if len(sheet.rows[at][1]) > 1), found[0] if found else None)

    def _is_total(self, table: str, row: Cells, places: Mapping[str, int]) -> bool:
        """A plant or a node can be called Total, so the row must also be connected to nothing."""
        label = next(cell for cell in row if cell is not None)
        name = _at(row, places["id"])
        if not is_total(label if name is None else name):
            return False
        if table == "nodes":
            return as_text(name) not in self._nodes_in_use
        references = [_at(row, places[field]) for field in _REFERENCES if field in places]
        return all(is_absent(cell) or (name is None and cell == label) for cell in references)

    def _check_totals(self, sheet: Sheet, columns: dict[int, Column], rows: list[Cells], totals: list[Cells]) -> None:
        """A total above the sum of the rows means that some are missing."""
        for place, column in columns.items():
            if column.field not in _SUMMED:
                continue
            with suppress(ValueError):  # a row's own fault is reported with the row, and a total need not be readable
                own, stated = (
                    [sheet.number(_at(row, place)) for row in group if not is_absent(_at(row, place))]
                    for group in (rows, totals)
                )
                if stated and max(stated) > sum(own) + _TOTAL_TOLERANCE * abs(sum(own)):
                    message = f"Its total of {column.field} is {max(stated):g}, but its rows add up to {sum(own):g}."
                    self.gap("total-mismatch", sheet.where, message)

    def records(self, sheet: Sheet, table: str) -> Iterator[Row]:
        if (at := self._header_row(sheet, table)) is None:
            if sheet.rows:
                self.faults.add(sheet.where, "id", "no header row with a column called id; a mapping can name one")
            return
        for number, row in sheet.rows[:at]:
            if sum(cell is not None for cell in row) > 2:
                self.stray(sheet, f"of row {number}, above the header,", row)
        header, body = sheet.rows[at][1], sheet.rows[at + 1 :]
        units = body[0][1] if body and self._is_units_row(sheet, table, header, body[0][1]) else []
        # A printed table repeats its head on each page.
        body = [(number, row) for number, row in body if row not in (header, units) and not _is_rule(row)]
        headings = {
            place: self._heading(sheet, table, title, unit)
            for place, (title, unit) in enumerate(zip_longest(header, units))
            if title is not None
        }
        columns = self._columns(sheet, table, headings, [row for _, row in body])
        places = {column.field: place for place, column in columns.items()}
        if "id" not in places:
            self.faults.add(sheet.where, "id", "no column holds it; a mapping can name one")
            return
        totals = {number: row for number, row in body if self._is_total(table, row, places)}
        body = [(number, row) for number, row in body if number not in totals]
        rows = [row for _, row in body]
        for place in (place for place in range(len(header)) if place not in headings):
            self.stray(sheet, f"at place {place + 1} of each row", [_at(row, place) for row in rows])
        numeric = [place for field, place in places.items() if is_numeric(field)]
        sheet = with_decimal_mark(sheet, (_at(row, place) for row in rows for place in numeric))
        if totals:
            self.notes.append(f"Row {', '.join(map(str, totals))} of {sheet.where} is taken for a total.")
            self._check_totals(sheet, columns, rows, list(totals.values()))
        for number, row in body:
            if len(row) > len(header):
                message = "has more cells than the header; is a decimal comma unquoted?"
                self.faults.add(f"{sheet.where} row {number}", "", message)
            elif record := self._record(sheet, table, columns, number, row):
                yield record

    def _record(self, sheet: Sheet, table: str, columns: dict[int, Column], number: int, row: Cells) -> Row | None:
        record: Row = {}
        errors = []
        for place, column in sorted(columns.items()):
            if (cell := _at(row, place)) is None:
                continue
            try:
                record[column.field] = read_cell(sheet, column.field, column.unit, column.translated(cell), self.gas)
            except ValueError as error:
                errors.append((column.field, f"{error} ({sheet.where} row {number})"))
            if column.unit.is_energy and record.get(column.field):
                self.in_energy[table, column.field] = None
        self._nodes_in_use.update(record[field] for field in ("node", "from_node", "to_node") if field in record)
        element = f"{singular(table)} {record['id']}" if "id" in record else f"{sheet.where} row {number}"
        for field, message in errors:
            self.faults.add(element, field, message)
        if "id" not in record and not errors:
            self.faults.add(element, "id", "is required")
        return record if "id" in record else None
