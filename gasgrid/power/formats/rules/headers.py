"""Which rules a sheet holds, told from its header, with its name as a help."""

from dataclasses import dataclass
from typing import Any

from gasgrid.power.formats.costs import is_cost_table
from gasgrid.power.formats.rules.columns import HEADERS, SHEET_NAMES, key
from gasgrid.power.formats.telemetry import is_telemetry_table
from gasgrid_base.sheets import Sheet

HEADER_WITHIN = 20  # rows, below any title

NAMING = ("element", "branch", "unit", "unit_id", "id")
_FINDING = (*NAMING, "bus", "from_bus", "subsystem", "area", "row")
_ELEMENT = (*_FINDING, "kind", "to_bus", "third_bus", "circuit")
_BANDS = ("min_vm_pu", "max_vm_pu", "emergency_min_vm_pu", "emergency_max_vm_pu")
_FLOW_LIMITS = ("min_mw", "max_mw", "emergency_min_mw", "emergency_max_mw", "limit_mw", "emergency_limit_mw")

# A sheet with any of a table's columns holds that table, so one list of branches can rate and monitor them.
BY_ELEMENT = {
    "branch_limits": ("normal_mva", "emergency_mva", "normal_percent", "emergency_percent"),
    "bus_limits": (*_BANDS, "max_drop_pu", "max_rise_pu"),
    "response": ("participation", "droop", "droop_percent", "reserve_mw", "down_reserve_mw"),
    "monitored": ("monitored",),
    "ignored": ("ignored",),
    "excluded": ("excluded",),
}
# These are a sheet's only table. A probability, and the limit that a result lists, have no effect.
_ALONE = {
    "contingencies": (*_ELEMENT, "event", "action", "mw", "mvar", "percent", "factor", "probability", "with_gas"),
    "interfaces": (*_ELEMENT, "interface", "reversed", *_FLOW_LIMITS),
    "accepted": ("event", "element", "quantity", "value", "limit"),
    "events": ("event", "with_gas", "excluded"),
}
_READINGS = ("pmw", "qmvar", "vmpu", "inservice", "closed")
_COUPLED = ("plant", "station", "compressor", "ramp")


@dataclass(frozen=True)
class Header:
    at: int  # among the sheet's rows
    tables: tuple[str, ...]
    columns: dict[int, str]  # by position, those that the tables use
    named: str | None  # the flag that the sheet's name sets for all its rows


def find_header(sheet: Sheet) -> Header | None:
    """None for a sheet of anything else, such as costs, telemetry or a coupling."""
    if is_cost_table(sheet):
        return None
    for at, (_, row) in enumerate(sheet.rows[:HEADER_WITHIN]):
        if header := _header(sheet, at, row):
            return header
    return None


def _header(sheet: Sheet, at: int, row: list[Any]) -> Header | None:
    titles = {place: key(cell) for place, cell in enumerate(row) if cell is not None}
    found = {place: HEADERS[title] for place, title in titles.items() if title in HEADERS}
    if not found or _is_other_table(sheet, at, titles, found):
        return None
    named = SHEET_NAMES.get(key(sheet.name))
    if len(titles) == 1 and sheet.rows[at + 1 :] and len(sheet.rows[at + 1][1]) > 1:  # a title, such as `Contingency`
        return None
    found = _settled(found, named, all_known=len(found) == len(titles))
    tables = _tables(set(found.values()), named)
    if not tables:
        return None
    used = _ALONE.get(tables[0]) or (*_ELEMENT, *(column for table in tables for column in BY_ELEMENT[table]))
    return Header(at, tables, {place: name for place, name in found.items() if name in used}, named)


def _is_other_table(sheet: Sheet, at: int, titles: dict[int, str], found: dict[int, str]) -> bool:
    if "event" in found.values():
        return False
    if is_telemetry_table(sheet) and any(title in _READINGS for title in titles.values()):
        return True
    kinds = [place for place, name in found.items() if name == "kind"]
    below = [row[place] for _, row in sheet.rows[at + 1 : HEADER_WITHIN] for place in kinds if place < len(row)]
    return any(key(cell).removesuffix("s") in _COUPLED for cell in (*below, *titles.values(), sheet.name))


def _settled(found: dict[int, str], named: str | None, *, all_known: bool) -> dict[int, str]:
    """`Label` and `Name` may be the contingency's, the element's, or a remark."""
    names = set(found.values())
    of_elements = any(column in names for columns in BY_ELEMENT.values() for column in columns)
    if "event" not in names and "interface" not in names and not of_elements:
        is_list = named == "contingencies" or "action" in names
        lists_elements = named in BY_ELEMENT and not names.isdisjoint(_FINDING)
        is_plain = all_known or not names.isdisjoint(("element", "circuit"))
        if "label" in names and not lists_elements and (is_list or is_plain):
            return _renamed(found, "label", "event")
        for title in ("name", "id") if is_list else ():
            if title in names and not (names - {title}).isdisjoint(_FINDING):
                return _renamed(found, title, "event")
    return _renamed(found, "name", "element") if names.isdisjoint(_FINDING) else found


def _renamed(found: dict[int, str], old: str, new: str) -> dict[int, str]:
    return {place: new if name == old else name for place, name in found.items()}


def _tables(names: set[str], named: str | None) -> tuple[str, ...]:
    if {"element", "quantity", "value"} <= names:
        return ("accepted",)
    if names.isdisjoint(_FINDING):
        is_flagged = "with_gas" in names or "excluded" in names or named in ("with_gas", "excluded")
        return ("events",) if "event" in names and is_flagged else ()
    if "interface" in names:
        return ("interfaces",)
    if "event" in names:
        return ("contingencies",)
    return tuple(table for table, columns in BY_ELEMENT.items() if table == named or not names.isdisjoint(columns))
