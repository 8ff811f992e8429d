"""Unit costs in a table beside the grid, for formats that hold none."""

from typing import Any

from gasgrid.power.formats.busbranch import add_costs
from gasgrid.power.formats.case import Cost
from gasgrid.power.grid.identity import Directory, Element, Unresolved
from gasgrid.power.grid.net import UNIT_TABLES, Grid
from gasgrid_base.faults import Faults
from gasgrid_base.fields import MODELLED, audit, fields, words
from gasgrid_base.gaps import Gap
from gasgrid_base.matlab import as_id
from gasgrid_base.sheets import Sheet, with_decimal_mark

_TERMS = ("no_load_cost_per_hour", "cost_per_mwh", "cost_per_mwh_squared")
_FIELDS = fields((" ".join(("unit", *_TERMS)), MODELLED))
_ALIASES = {"c0": _TERMS[0], "c1": _TERMS[1], "c2": _TERMS[2], "id": "unit"}


def _header(row: list[Any]) -> list[str]:
    names = ["_".join(words(cell)) if cell is not None else "" for cell in row]
    return [_ALIASES.get(name, name) for name in names]


def is_cost_table(sheet: Sheet) -> bool:
    return any({"unit", "cost_per_mwh"} <= set(_header(row)) for _, row in sheet.rows[:10])


def apply_costs(grid: Grid, sheet: Sheet) -> list[Gap]:
    """Replaces the costs of the units that the table names. Returns the gaps of its other columns."""
    at = next(k for k, (_, row) in enumerate(sheet.rows) if "cost_per_mwh" in _header(row))
    header, faults = _header(sheet.rows[at][1]), Faults()
    for name in set(header) - {"unit", "", *_TERMS}:
        if "cost" in name:
            faults.add(sheet.where, name, f"unknown column; the costs are {', '.join(_TERMS)}")
    for name in {"unit", *_TERMS}:
        if header.count(name) > 1:
            faults.add(sheet.where, name, "this column is given twice")
    rows = [(number, row) for number, row in sheet.rows[at + 1 :] if _header(row) != header]
    records = [(number, len(row), dict(zip(header, row, strict=False))) for number, row in rows]
    sheet = with_decimal_mark(sheet, (record.get(term) for _, _, record in records for term in _TERMS))
    units, costs = Directory(grid.net, UNIT_TABLES[:-1], "unit"), dict[Element, Cost]()
    known = set(units.ids.values())
    for number, width, record in records:
        unit, terms = as_id(record.get("unit") or ""), []
        unit = unit if unit in known else unit.removesuffix(".0")
        element = f"unit {unit} ({sheet.where} row {number})"
        if width > len(header):
            faults.add(element, "", "has more cells than the header; is a decimal comma unquoted?")
        if record.get("cost_per_mwh") is None:
            faults.add(element, "cost_per_mwh", "is required")
        for term in _TERMS:
            try:
                terms.append(0.0 if record.get(term) is None else sheet.number(record[term]))
            except ValueError as error:
                faults.add(element, term, str(error))
        try:
            if (source := units.find(unit)) in costs:
                faults.add(element, "unit", "duplicate id")
            costs[source] = Cost(terms)
        except Unresolved as error:
            faults.add(element, "unit", str(error))
    faults.raise_any()
    add_costs(grid.net, costs)
    return list(audit(_FIELDS, sheet.where, ((sheet.where, record) for _, _, record in records)))
