"""Matrices with named rows and columns, as CSV, XLSX or NPZ."""

import io
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid_base.faults import refusal
from gasgrid_base.sheets import write_csv, write_workbook

MatrixFormat = Literal["csv", "xlsx", "npz"]
Matrices = dict[str, Mapping[str, Any]]
"""Each has `rows`, `columns` and `values`."""

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "npz": "application/octet-stream",
}
_SHEET_COLUMNS = 16_384


def impact_matrices(impact: Impact) -> Matrices:
    rows = {"d_pre": impact.plants, "e_pre_mw": impact.stations, "d_post": impact.plants, "e_post_mw": impact.stations}
    rows["minutes_to_trip"] = impact.plants
    now: Matrices = {"d_now": {"rows": impact.plants, "columns": ["now"], "values": [[d] for d in impact.d_now or ()]}}
    return (now if impact.lacking_fuel() else {}) | {
        name: {"rows": labels, "columns": impact.scenarios, "values": values}
        for name, labels in rows.items()
        if (values := getattr(impact, name)) is not None
    }


def _table(name: str, matrix: Mapping[str, Any]) -> Iterator[list[Any]]:
    yield [name, *matrix["columns"]]
    yield from ([label, *values] for label, values in zip(matrix["rows"], matrix["values"], strict=True))


def write_matrices(matrices: Matrices, form: MatrixFormat, name: str | None = None) -> bytes:
    """All of them, or just `name`. A CSV file holds them one below the other, each under a header row."""
    if name is not None and name not in matrices:
        raise refusal("options", "name", f"there is no such matrix; there are {', '.join(matrices)}")
    chosen = {key: matrix for key, matrix in matrices.items() if name in (None, key)}
    if form == "csv":
        return write_csv(row for key, matrix in chosen.items() for row in _table(key, matrix))
    if form == "xlsx":
        if any(len(matrix["columns"]) >= _SHEET_COLUMNS for matrix in chosen.values()):
            raise refusal("options", "format", f"a sheet holds only {_SHEET_COLUMNS:,} columns; use csv or npz")
        return write_workbook({key: _table(key, matrix) for key, matrix in chosen.items()})
    arrays: dict[str, Any] = {}
    for key, matrix in chosen.items():
        arrays[key] = np.array(matrix["values"], float).reshape(len(matrix["rows"]), len(matrix["columns"]))
        arrays |= {f"{key}_{axis}": np.array(matrix[axis], str) for axis in ("rows", "columns")}
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()
