"""The JSON files of pandapower and pandapipes, as plain data.

Their own loaders import the modules and open the paths that a file names. Here a name is only ever compared.
"""

from collections.abc import Mapping
from typing import Any

from gasgrid_base.faults import refusal
from gasgrid_base.files import parse_json
from gasgrid_base.limits import MAX_COLUMNS, MAX_ELEMENTS

Rows = dict[Any, dict[str, Any]]
"""A table: its rows by index, each without its empty cells."""


def class_of(value: Any) -> str | None:
    name = value.get("_class") if isinstance(value, Mapping) else None
    return name if isinstance(name, str) else None


def unwrap(value: Any, where: str) -> Any:
    """The data inside a `_class` wrapper, which may itself be JSON in a string."""
    if class_of(value) is None:
        return value
    inner = value.get("_object")
    return parse_json(inner, where) if isinstance(inner, str) and inner.lstrip().startswith(("{", "[")) else inner


def split_net(document: Any, file_name: str) -> tuple[dict[str, Rows], dict[str, Any]]:
    """A saved net's tables, and its other entries."""
    entries = unwrap(document, file_name)
    if not isinstance(entries, Mapping):
        raise refusal(file_name, "_object", "does not hold a net")
    tables = {
        name: _rows(name, entry)
        for name, entry in entries.items()
        if class_of(entry) in ("DataFrame", "GeoDataFrame") and not name.startswith(("res_", "_"))
    }
    return tables, {name: entry for name, entry in entries.items() if name not in tables}


def _rows(name: str, entry: Mapping[str, Any]) -> Rows:
    frame = unwrap(entry, name)
    if class_of(entry) == "GeoDataFrame" or (
        entry.get("is_multiindex") and isinstance(frame, Mapping) and not frame.get("data")
    ):
        return {}
    if not isinstance(frame, Mapping) or not all(isinstance(frame.get(k), list) for k in ("columns", "index", "data")):
        raise refusal(name, "_object", "must hold the table itself, with its columns, index and data")
    columns, index, data = frame["columns"], frame["index"], frame["data"]
    if len(index) > MAX_ELEMENTS or len(columns) > MAX_COLUMNS:
        raise refusal(name, "size", f"over the limit of {MAX_ELEMENTS:,} rows or {MAX_COLUMNS} columns")
    if len(index) != len(data) or any(not isinstance(row, list) or len(row) != len(columns) for row in data):
        raise refusal(name, "data", "its rows do not match its columns and index")
    rows: Rows = {}
    for key, row in zip(index, data, strict=True):
        key = key if isinstance(key, int | str) else str(key)
        if key in rows:
            raise refusal(f"{name} {key}", "index", "duplicate id")
        rows[key] = {str(column): cell for column, cell in zip(columns, row, strict=True) if cell is not None}
    return rows


def column_names(name: str, entry: Mapping[str, Any]) -> list[str]:
    """A table's header. Its rows do not show a column whose cells are all empty."""
    frame = unwrap(entry, name)
    header = frame.get("columns") if isinstance(frame, Mapping) else None
    return [str(column) for column in header] if isinstance(header, list) else []


def result_rows(name: str, entry: Any) -> Rows:
    """A table of results, which `split_net` leaves among the entries."""
    return _rows(name, entry) if class_of(entry) == "DataFrame" else {}
