"""MATPOWER's change tables, meaning what they mean to its `apply_changes`. The file is read, and never run."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gasgrid.power.formats.matpower import is_mat, parse_mat
from gasgrid.power.formats.rules.draft import Draft, Fields, check_lines, stated
from gasgrid.power.grid.rules import Change, Rules
from gasgrid_base.faults import refusal
from gasgrid_base.files import File
from gasgrid_base.limits import MAX_EVENTS
from gasgrid_base.matlab import Cell, Table, as_id, has_table, parse_case

_TABLE = re.compile(r"^[ \t]*+(?=(\w++)[ \t]*+=[ \t]*+\[)", re.MULTILINE)
_MOST_ROWS = 3 * MAX_EVENTS
_USUAL_NAMES = ("chgtab", "contab")
_CONSTANTS = re.compile(r"^[ \t]*+(?:define_constants(?:\(\))?|\[[\w\s,.]{1,2000}+\]\s*=\s*idx_\w+)[ \t]*;?", re.M)
_ROW = re.compile(r"^[ \t]*+\d", re.MULTILINE)

# The values that define_constants gives.
_NAMED = (
    "CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH CT_TLOAD CT_TAREALOAD CT_TGENCOST CT_TAREAGENCOST",
    "CT_REP CT_REL CT_ADD",
    "CT_LOAD_ALL_PQ CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ CT_LOAD_ALL_P CT_LOAD_FIX_P CT_LOAD_DIS_P",
    "BUS_I BUS_TYPE PD QD",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
)
_VALUES = {name: float(value) for names in _NAMED for value, name in enumerate(names.split(), 1)}
_KINDS = {1: "bus", 2: "unit", 3: "branch", 4: "bus", 5: "unit", 6: "branch", 7: "load", 8: "load"}
_BY_AREA = (4, 5, 6, 8)
_ACTIONS = {1: "set", 2: "scale", 3: "add"}
_STATUS_COLUMNS = {"unit": _VALUES["GEN_STATUS"], "branch": _VALUES["BR_STATUS"]}
_BUS_COLUMNS = {_VALUES["PD"]: "mw", _VALUES["QD"]: "mvar"}
_LOAD_PARTS = {1: None, 2: None, 4: "mw", 5: "mw"}  # by column, what changes alone
_FIXED_LOADS = (_VALUES["CT_LOAD_FIX_PQ"], _VALUES["CT_LOAD_FIX_P"])
_READ = "gasgrid reads BR_STATUS, GEN_STATUS, PD, QD, and changes of all or of fixed loads"


class _Row(NamedTuple):
    """Without the probability, which has no effect: every event is judged."""

    label: str
    kind: str
    by_area: bool
    place: int  # a row of the case's table, 0 for all of them, or an area
    column: float | None
    action: str
    value: float


def is_change_table(file: File) -> bool:
    if is_mat(file):
        tables = parse_mat(file).tables
        return "bus" not in tables and any(name in tables for name in _USUAL_NAMES)
    found = _TABLE.search(file.text, 0, 100_000)
    return bool(found and (found[1] in _USUAL_NAMES or "CT_T" in file.text) and not has_table(file, "bus"))


def read_change_table(file: File) -> Rules:
    draft, table = Draft(file), _table(file)
    events: dict[str, list[Change]] = {}

    def read_row(source: str, cells: list[Cell]) -> None:
        row = _row(source, cells)
        if row.label not in events:
            events[row.label] = draft.open_event(row.label, source)
        events[row.label] += [stated(Change, source, **fields) for fields in _changes(source, row, cells)]

    for position, cells in enumerate(table.rows):
        source = draft.line(table.lines[position]) if table.lines else f"{draft.name} row {position + 1}"
        draft.attempt(read_row, source, cells)
    return draft.finish()


def _table(file: File) -> Table:
    if is_mat(file):
        return next(table for name, table in parse_mat(file).tables.items() if name in _USUAL_NAMES)
    check_lines(file)
    if any(islice(_ROW.finditer(file.text), _MOST_ROWS, None)):
        raise refusal(file.name, "size", f"more than the limit of {_MOST_ROWS:,} rows")
    text = _CONSTANTS.sub(lambda found: "\n" * found[0].count("\n"), file.text)
    as_fields = File(file.name, _TABLE.sub("file.", text).encode())  # the parser reads the fields of a structure
    case = parse_case(as_fields, _MOST_ROWS)
    if len(case.tables) != 1 or case.scalars:
        raise refusal(file.name, "", "must hold one change table, and no other variable")
    return next(iter(case.tables.values()))


def _value(cell: Cell) -> float | None:
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    value = _VALUES.get(cell.removeprefix("-"))
    return value and (-value if cell.startswith("-") else value)


def _row(source: str, cells: list[Cell]) -> _Row:
    if len(cells) != 7:
        raise refusal(source, "", f"has {len(cells)} cells, where a change has 7")
    label, _, table, place, changed, action, value = map(_value, cells)
    if label is None:
        raise refusal(source, "label", f"{cells[0]} is not a number")
    if table not in _KINDS:
        raise refusal(source, "table", f"a change of {as_id(cells[2])} is not modelled; {_READ}")
    if place is None or place < 0 or not place.is_integer():
        raise refusal(source, "row", f"{cells[3]} is not a row's or an area's number")
    if action not in _ACTIONS:
        raise refusal(source, "chgtype", f"{as_id(cells[5])} is not CT_REP, CT_REL or CT_ADD")
    if value is None:
        raise refusal(source, "newval", f"{cells[6]} is not a finite number")
    return _Row(as_id(label), _KINDS[int(table)], table in _BY_AREA, int(place), changed, _ACTIONS[int(action)], value)


def _changes(source: str, row: _Row, cells: list[Cell]) -> Iterator[Fields]:
    where: Fields = {"area": row.place} if row.by_area else {"row": row.place or None}
    if row.kind in _STATUS_COLUMNS and row.column == _STATUS_COLUMNS[row.kind]:
        if row.value != (-1 if row.action == "add" else 0):
            raise refusal(source, "newval", "an event can only take an element out of service")
        yield {"element": {"kind": row.kind, **where}}
        if row.kind == "branch" and row.by_area:  # MATPOWER means those with either end there
            yield {"element": {"kind": "branch", "ties": True, **where}}
    elif row.kind == "bus" and row.column in _BUS_COLUMNS:
        if row.action != "scale" and (row.by_area or not row.place):
            raise refusal(source, "chgtype", "the same amount at each of many buses is not modelled; use CT_TAREALOAD")
        yield _load_change(row, where, _BUS_COLUMNS[row.column]) | {"fixed_only": True}
    elif row.kind == "load" and row.column and abs(row.column) in _LOAD_PARTS:  # the sign is only about costs
        yield _load_change(row, where, _LOAD_PARTS[int(abs(row.column))]) | {
            "fixed_only": abs(row.column) in _FIXED_LOADS
        }
    else:
        raise refusal(source, "col", f"a change of {as_id(cells[4])} is not modelled; {_READ}")


def _load_change(row: _Row, where: Fields, only: str | None) -> Fields:
    amount = "factor" if row.action == "scale" else only or "mw"
    return {"element": {"kind": "load", **where}, "action": row.action, amount: row.value, "only": only}
