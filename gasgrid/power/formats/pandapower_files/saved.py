"""What a pandapower file holds, in one shape for JSON and XLSX."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from gasgrid.power.formats.pandapower_files.schema import ELEMENTS
from gasgrid_base.faults import refusal
from gasgrid_base.fields import is_empty
from gasgrid_base.files import parse_json
from gasgrid_base.frames import Rows, class_of, column_names, result_rows, split_net, unwrap
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.sheets import Sheet

Row = dict[str, Any]

_RESULTS = ("res_bus", "res_line", "res_trafo")


@dataclass
class SavedNet:
    """The reader's steps rewrite the rows in place, and record what they could not model."""

    tables: dict[str, Rows]
    columns: dict[str, list[str]]
    entries: dict[str, Any]
    results: dict[str, Rows]
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tabular: set[tuple[str, int]] = field(default_factory=set)  # rows whose values hold only at their tap or step

    def rows(self, table: str) -> Rows:
        return self.tables.get(table, {})

    def in_service(self, table: str) -> Iterator[tuple[str, Row]]:
        """Each row that is not switched off, with its label."""
        for index, row in self.rows(table).items():
            if row.get("in_service", True) != 0:
                yield f"{table} {index}", row

    def add_row(self, table: str, row: Row) -> None:
        rows = self.tables.setdefault(table, {})
        rows[max(rows, default=-1) + 1] = row

    def add_gap(self, code: str, element: str, message: str) -> None:
        self.gaps.append(gap(code, element, message))


def from_json(document: Any, file_name: str) -> SavedNet:
    content = unwrap(document, file_name)
    tables, entries = split_net(content if class_of(content) is None else document, file_name)
    for name in tables:
        if class_of(content[name]) == "GeoDataFrame" and not name.endswith("_geodata"):
            raise refusal(name, "_class", "only coordinates are read from a GeoDataFrame; save it as a DataFrame")
    return SavedNet(
        tables={name: _without_empty_cells(rows) for name, rows in tables.items()},
        columns={name: _distinct(name, column_names(name, content[name])) for name in tables},
        entries={name: plain(entry, name) for name, entry in entries.items() if not name.startswith(("res_", "_"))},
        results={name: result_rows(name, entries.get(name)) for name in _RESULTS},
    )


def from_workbook(sheets: list[Sheet]) -> SavedNet:
    tables: dict[str, Rows] = {}
    columns: dict[str, list[str]] = {}
    for sheet in sheets:
        is_other_result = sheet.name.startswith("res_") and sheet.name not in _RESULTS
        if sheet.rows and not is_other_result and not sheet.name.endswith(("_std_types", "_profiles")):
            columns[sheet.name], tables[sheet.name] = _sheet_table(sheet)
    parameters = tables.pop("parameters", {})
    # Early releases wrote one parameter a row, and later ones write one a column.
    entries = {str(name): row["parameter"] for name, row in parameters.items() if "parameter" in row}
    entries = entries or _only_row("parameters", parameters)
    entries["user_pf_options"] = _only_row("user_pf_options", tables.pop("user_pf_options", {}))
    results = {name: tables.pop(name, {}) for name in _RESULTS}
    return SavedNet(tables, columns, entries, results)


def plain(value: Any, where: str) -> Any:
    """A value without its wrapper. NumPy's booleans are saved as words."""
    inner = unwrap(value, where)
    return inner == "true" if class_of(value) in ("bool", "bool_") and isinstance(inner, str) else inner


def attributes(cell: Any, where: str) -> tuple[str, Row]:
    """The class name and attributes of a saved object, such as a controller. A workbook holds it as JSON text."""
    saved = parse_json(cell, where) if isinstance(cell, str) and cell.startswith("{") else cell
    state = unwrap(saved, where)
    if not isinstance(state, Mapping):
        return "", {}
    return class_of(saved) or "", {name: plain(value, where) for name, value in state.items()}


def _sheet_table(sheet: Sheet) -> tuple[list[str], Rows]:
    (_, header), *body = sheet.rows
    width = max(len(cells) for _, cells in sheet.rows)
    header = header + [None] * (width - len(header))
    names = [f"column {place}" if name is None else str(name) for place, name in enumerate(header[1:], 2)]
    rows: Rows = {}
    for number, (index, *cells) in body:
        if index is None or (index in rows and sheet.name not in ELEMENTS):
            index = f"row {number}"
        if index in rows:
            raise refusal(f"{sheet.name} {index}", "index", "duplicate id")
        rows[index] = dict(zip(names, cells, strict=False))
    return _distinct(sheet.name, names), _without_empty_cells(rows)


def _only_row(sheet: str, rows: Rows) -> Row:
    if len(rows) > 1:
        raise refusal(sheet, "", f"must hold one row of values, and has {len(rows)}")
    return next(iter(rows.values()), {})


def _distinct(table: str, names: list[str]) -> list[str]:
    for name, count in Counter(names).items():
        if count > 1:
            raise refusal(table, name, "this column is given twice")
    return names


def _without_empty_cells(rows: Rows) -> Rows:
    return {index: {name: cell for name, cell in row.items() if not is_empty(cell)} for index, row in rows.items()}
