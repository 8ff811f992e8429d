"""The rows of a case's tables, checked cell by cell."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from gasgrid.power.formats.case import BusBranch
from gasgrid.power.formats.matpower.fields import COLUMNS, LEAST_COLUMNS, PIECEWISE
from gasgrid_base.fields import MODELLED, audit
from gasgrid_base.matlab import Case, Cell, Table, as_id

_COST_TABLES = ("gencost", "dclinecost")
_MAY_BE_INFINITE = {"Qmax", "Qmin", "Pmax", "Pmin", "rateA", "rateB", "rateC", "angmin", "angmax"}
_MAY_BE_INFINITE |= {"QminF", "QmaxF", "QminT", "QmaxT", "lower", "upper"}
_MAY_BE_UNSTATED = {"area", "zone", "mBase"}
_CHOICES = {("bus", "type"): (1, 2, 3, 4), ("branch", "status"): (0, 1)}


class Row(NamedTuple):
    number: int
    cells: dict[str, float]  # by column; 0 for one that the table stops short of
    rest: list[float]  # after the named columns


def _cost_width(row: list[Cell]) -> float | None:
    model, _, _, count = [*row, None, None, None][:4]
    return 4 + count * (2 if model == PIECEWISE else 1) if isinstance(count, float) else None


def _ragged_rows(name: str, table: Table, case: BusBranch) -> set[int]:
    """A cell too few or too many shifts every later column. Only a row of costs says how long it is."""
    widths, is_cost = Counter(map(len, table.rows)), name in _COST_TABLES
    usual = max(widths, key=lambda width: (is_cost or widths[width], width), default=0)
    ragged = set()
    for number, row in enumerate(table.rows, 1) if len(widths) > 1 else ():
        if len(row) != usual and not (is_cost and len(row) == _cost_width(row)):
            message = f"line {table.lines[number - 1]} has {len(row)} cells where other rows have {usual}"
            case.faults.add(f"{name} row {number}", "", f"ragged matrix: {message}")
            ragged.add(number)
    return ragged


def rows_of(source: Case, name: str, case: BusBranch) -> Iterator[Row]:
    """Each sound row of a table."""
    table, treatments = source.tables.get(name, Table()), COLUMNS[name]
    columns, least, ragged, faults = list(treatments), LEAST_COLUMNS[name], _ragged_rows(name, table, case), case.faults
    is_cost = name in _COST_TABLES
    width = max(map(len, table.rows), default=0)
    names, blank = columns + [f"column {k + 1}" for k in range(len(columns), width)], dict.fromkeys(columns, 0.0)
    used = [is_cost or (treatments.get(column) == MODELLED and column not in _MAY_BE_UNSTATED) for column in names]
    for number, row in enumerate(table.rows, 1):
        element, before = f"bus {as_id(row[0])}" if name == "bus" else f"{name} row {number}", len(faults)
        if len(row) < least and number not in ragged:
            faults.add(element, columns[len(row)], f"the row has {len(row)} of {least} columns")
        for column, is_used, cell in zip(names, used, row, strict=False) if number not in ragged else ():
            if isinstance(cell, str) or (
                is_used and not (abs(cell) < 1e15 or (column in _MAY_BE_INFINITE and cell == cell))
            ):
                faults.add(element, column, f"{cell!r} is not a finite number")
            elif (choices := _CHOICES.get((name, column))) and cell not in choices:
                faults.add(element, column, f"is {cell:g}, and must be one of {', '.join(map(str, choices))}")
        if len(faults) == before and number not in ragged:
            cells = [float(cell) for cell in row]
            yield Row(number, blank | dict(zip(columns, cells, strict=False)), cells[len(columns) :])
        elif name == "bus" and isinstance(row[0], float):  # it stands in, so that what refers to it is not reported too
            yield Row(number, dict.fromkeys(columns, 1.0) | {"bus_i": row[0]}, [])
    if not is_cost and width > len(columns):
        further = ({n: cell for n, cell in zip(names, row, strict=False) if cell} for row in table.rows)
        case.gaps += audit(treatments, name, ((name, record) for record in further))
