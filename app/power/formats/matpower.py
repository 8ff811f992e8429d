"""MATPOWER cases, as text (.m) or saved from MATLAB (.mat)."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat

from app.power.formats.busbranch import BusBranch, Cost, numbered
from gasgrid_base.faults import InputError, refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_ELEMENTS, MAX_UNPACKED_BYTES
from gasgrid_base.matlab import Case, Table, as_id

_BRANCH = "fbus tbus r x b rateA rateB rateC ratio angle status"
_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": _BRANCH,
    "ne_branch": f"{_BRANCH} angmin angmax construction_cost",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status",
}
_MAY_BE_INFINITE = {"Qmax", "Qmin", "Pmax", "Pmin", "rateA", "rateB", "rateC"}
_COMPRESSED = 15


def is_mat(file: File) -> bool:
    return file.data.startswith(b"MATLAB ") and file.data[126:128] in (b"IM", b"MI")


def parse_mat(file: File) -> Case:
    if file.data.startswith(b"MATLAB 7.3"):
        raise refusal(file.name, "format", "MAT-files of version 7.3 are not read; save it with -v7")
    try:
        _check_unpacked_size(file)
        found = loadmat(io.BytesIO(file.data), simplify_cells=True)
        entries = next((v for v in found.values() if isinstance(v, dict) and "bus" in v), found)
        case = Case()
        for name, value in entries.items():
            if isinstance(value, int | float):
                case.scalars[name] = float(value)
            elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim <= 2 and value.size:
                if len(np.atleast_2d(value)) > MAX_ELEMENTS:
                    raise refusal(file.name, name, f"more than the limit of {MAX_ELEMENTS:,} rows")
                case.tables[name] = Table(np.atleast_2d(value).astype(float).tolist())
        return case
    except InputError:
        raise
    except Exception as error:  # SciPy lets every kind of error through from a damaged file
        raise refusal(file.name, "", f"not a readable MAT-file: {error}") from None


def _check_unpacked_size(file: File) -> None:
    order, at, room = "<" if file.data[126:128] == b"IM" else ">", 128, MAX_UNPACKED_BYTES
    while at + 8 <= len(file.data):
        kind, size = struct.unpack_from(f"{order}II", file.data, at)
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(file.data[at + 8 : at + 8 + size], room + 1))
        if room < 0:
            raise refusal(file.name, "size", f"unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        at += 8 + size


def _records(source: Case, table: str, case: BusBranch) -> Iterator[tuple[int, dict[str, float], list[float]]]:
    """Each sound row: its number, its named columns, and those after them."""
    columns = _COLUMNS[table].split()
    for number, row in enumerate(source.rows(table), 1):
        element = f"bus {as_id(row[0])}" if table == "bus" else f"{table} row {number}"
        names, before = columns + [f"column {k + 1}" for k in range(len(columns), len(row))], len(case.faults)
        if len(row) < len(columns):
            case.faults.add(element, columns[len(row)], f"the row has {len(row)} of {len(columns)} columns")
        for position, (name, cell) in enumerate(zip(names, row, strict=False)):
            needed = position < len(columns) or table == "gencost"
            if isinstance(cell, str) or (
                needed and not (abs(cell) < 1e15 or (name in _MAY_BE_INFINITE and cell == cell))
            ):
                case.faults.add(element, name, f"{cell!r} is not a finite number")
        sound = len(case.faults) == before
        # A faulty bus row still stands in as that bus, so that what refers to it is not reported too.
        if sound or (table == "bus" and isinstance(row[0], float)):
            cells = [float(cell) for cell in row] if sound else [float(row[0])] + [1.0] * len(columns)
            yield number, dict(zip(columns, cells, strict=False)), cells[len(columns) :]


def _branch(row: dict[str, float], angles: list[float]) -> dict[str, Any]:
    low, high = [*angles, 0.0, 0.0][:2]
    unlimited = low == high == 0
    return {
        "name": f"{as_id(row['fbus'])}-{as_id(row['tbus'])}",
        "from_bus": as_id(row["fbus"]),
        "to_bus": as_id(row["tbus"]),
        "r": row["r"],
        "x": row["x"],
        "y_from": 0.5j * row["b"],
        "y_to": 0.5j * row["b"],
        "rating": row["rateA"],
        "tap": row["ratio"],
        "shift": row["angle"],
        "on": row["status"] > 0,
        "angle_min": math.nan if unlimited or low <= -360 else low,
        "angle_max": math.nan if unlimited or high >= 360 else high,
    }


def candidate_branches(source: Case, case: BusBranch) -> list[tuple[dict[str, Any], float]]:
    """PowerModels' `ne_branch` table: each candidate as a branch, with its cost."""
    rows = [row for _, row, _ in _records(source, "ne_branch", case) if row["status"] > 0]
    return [(_branch(row, [row["angmin"], row["angmax"]]), row["construction_cost"]) for row in rows]


def read_matpower(source: Case, file_name: str) -> BusBranch:
    base = source.scalars.get("baseMVA")
    if not isinstance(base, float) or not 1e-3 <= base <= 1e6:
        raise refusal(file_name, "baseMVA", "is required, as a positive number")
    case = BusBranch(base)
    for _, row, _ in _records(source, "bus", case):
        powers = {name.lower(): row[name] for name in ("Pd", "Qd", "Gs", "Bs")}
        kind = {"on": row["type"] != 4, "reference": row["type"] == 3}
        case.buses.append(
            {"name": as_id(row["bus_i"]), "kv": row["baseKV"], "vm_min": row["Vmin"], "vm_max": row["Vmax"]}
            | powers
            | kind
        )
    curves = 0
    for number, row, rest in _records(source, "gen", case):
        limits = {f"{kind.lower()}_{end}": row[kind + end] for kind in "PQ" for end in ("min", "max")}
        case.units.append(
            {"name": str(number), "bus": as_id(row["bus"]), "p": row["Pg"], "vm": row["Vg"], "on": row["status"] > 0}
            | limits
        )
        curves += any(rest[:6])
    case.branches = [_branch(row, rest) for _, row, rest in _records(source, "branch", case)]
    for branch, name in zip(case.branches, numbered([b["name"] for b in case.branches]), strict=True):
        branch["name"] = name
    for number, row, _ in _records(source, "dcline", case):
        if row["status"] > 0:
            case.faults.add(f"dcline row {number}", "status", "DC lines cannot be modelled; replace it by fixed loads")
    _read_costs(source, case)
    if curves:
        case.notes.append(f"Not modelled: generators' capability curves ({curves}).")
    if candidates := len(source.rows("ne_branch")):
        case.notes.append(f"{candidates} expansion candidates are not built; `gasgrid plan` weighs them.")
    if unused := sorted(name for name, table in source.tables.items() if name not in _COLUMNS and table.rows):
        case.notes.append(f"These tables are not used: {', '.join(unused)[:500]}.")
    return case


def _read_costs(source: Case, case: BusBranch) -> None:
    count, stated = len(source.rows("gen")), len(source.rows("gencost"))
    if stated not in (0, count, 2 * count):
        case.faults.add("gencost", "", f"has {stated} rows for {count} generators")
    elif stated > count:
        case.notes.append(f"Not modelled: costs of reactive power ({count}).")
    for number, row, rest in _records(source, "gencost", case):
        element, size = f"gencost row {number}", int(row["n"]) * (2 if row["model"] == 1 else 1)
        if number > count:
            break
        if row["model"] not in (1, 2):
            case.faults.add(element, "model", "must be 1 (piecewise linear) or 2 (polynomial)")
        elif not 0 <= size <= len(rest):
            case.faults.add(element, "n", f"calls for {size} values, but the row has {len(rest)}")
        elif row["model"] == 2 and any(rest[: max(size - 3, 0)]):
            case.faults.add(element, "n", "a polynomial above the second degree cannot be modelled")
        elif row["model"] == 2:
            case.costs[number - 1] = Cost(polynomial=rest[:size][::-1])
        elif size < 4 or (np.diff(rest[:size:2]) <= 0).any():
            case.faults.add(element, "n", "needs at least two points, in rising order of MW")
        else:
            case.costs[number - 1] = Cost(points=list(zip(rest[:size:2], rest[1:size:2], strict=True)))
