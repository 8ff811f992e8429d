"""Rules in CSV files and workbooks, a sheet for each kind."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gasgrid.power.formats.costs import is_cost_table
from gasgrid.power.formats.rules.amounts import by_percent, by_power
from gasgrid.power.formats.rules.columns import KINDS, NUMBERS, READERS, key, kind_named
from gasgrid.power.formats.rules.draft import Draft, Fields, stated
from gasgrid.power.formats.rules.headers import BY_ELEMENT, NAMING, Header, find_header
from gasgrid.power.grid.rules import (
    Accepted,
    BranchLimit,
    BusLimit,
    Change,
    Interface,
    InterfaceBranch,
    Label,
    Response,
    Rules,
    Selection,
)
from gasgrid_base.faults import Faults, printable, refusal
from gasgrid_base.fields import UNKNOWN_FIELD, audit, is_free_text
from gasgrid_base.files import File
from gasgrid_base.gaps import gap
from gasgrid_base.sheets import Sheet, with_decimal_mark

_LIMITS: dict[str, tuple[type[Selection], str]] = {
    "branch_limits": (BranchLimit, "branch"),
    "bus_limits": (BusLimit, "bus"),
    "response": (Response, "unit"),
}
_ABSENT = ("-", "n/a", "null")
_EVERY = "*"


def read_tables(file: File, sheets: list[Sheet]) -> Rules:
    draft = Draft(file)
    for sheet in sheets:
        if header := find_header(sheet):
            _SheetReader(draft, sheet, header).read()
        elif not is_cost_table(sheet) and not is_free_text(sheet.name, _cells(sheet.rows)):
            draft.add("gaps", gap(UNKNOWN_FIELD, sheet.where, "It is no table that gasgrid knows, and was not used."))
    return draft.finish()


def _cells(rows: list[tuple[int, list[Any]]]) -> list[Any]:
    return [cell for _, row in rows for cell in row if cell is not None]


class _SheetReader:
    def __init__(self, draft: Draft, sheet: Sheet, header: Header) -> None:
        self._draft, self._header, self._titles = draft, header, sheet.rows[header.at][1]
        self._rows = [(number, row) for number, row in sheet.rows[header.at + 1 :] if row != self._titles]
        numeric = [place for place, name in header.columns.items() if name in NUMBERS]
        cells = (row[place] for _, row in self._rows for place in numeric if place < len(row))
        self._sheet = with_decimal_mark(sheet, cells)
        self._where = printable(sheet.where, 300)
        self._named_kind = kind_named(sheet.name)
        self._label: str | None = None  # of the row above
        self._spellings: dict[str, str] = {}
        self._events: dict[str, list[Change]] = {}
        self._interfaces: dict[str, Fields] = {}
        self._with_gas: set[str] = set()

    def read(self) -> None:
        self._check_header()
        for number, row in self._rows:
            self._draft.attempt(self._read_row, f"{self._where} row {number}", row)
        for label, fields in self._interfaces.items():
            self._draft.attempt(self._close_interface, label, fields)

    def _check_header(self) -> None:
        faults, columns = self._draft.faults, self._header.columns
        for name, count in Counter(columns.values()).items():
            if count > 1:
                faults.add(self._where, name, "has two columns")
        for number, row in self._sheet.rows[: self._header.at]:
            if sum(cell is not None for cell in row) > 2:
                faults.add(f"{self._where} row {number}", "", "stands above the header, and so would not be read")
        for place, title in enumerate(self._titles):
            if place not in columns:
                name = str(title or f"column {place + 1}")
                records = ((self._where, {name: row[place]}) for _, row in self._rows if place < len(row))
                self._draft.tables["gaps"] += audit({}, self._where, records)

    def _read_row(self, source: str, row: list[Any]) -> None:
        if len(row) > len(self._titles):
            raise refusal(source, "", "has more cells than the header; is a comma unquoted?")
        record = dict(self._read_cells(source, row))
        match self._header.tables:
            case ("contingencies",):
                self._read_change(source, record)
            case ("interfaces",):
                self._read_member(source, record)
            case ("accepted",):
                record.pop("limit", None)
                self._draft.add("accepted", stated(Accepted, source, **record))
            case ("events",):
                self._read_event(source, record)
            case tables:
                for table in tables:
                    self._read_element_rule(source, record, table)

    def _read_cells(self, source: str, row: list[Any]) -> Iterator[tuple[str, Any]]:
        faults = Faults()
        for place, name in self._header.columns.items():
            if place < len(row) and row[place] is not None and str(row[place]).casefold() not in _ABSENT:
                try:
                    yield name, READERS[name](self._sheet, row[place])
                except ValueError as error:
                    faults.add(source, str(self._titles[place]), str(error))
        faults.raise_any()

    def _group(self, source: str, record: Fields, column: str) -> str:
        """An empty label is how merged cells are stored, but may also have been forgotten."""
        if column not in record and self._label:
            message = f"Rows with no {column} were taken to belong to the one above them."
            self._draft.add("gaps", gap("empty-label", self._where, message))
        label: str | None = record.get(column, self._label)
        if label is None:
            raise refusal(source, column, "is required")
        likeness = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if (first := self._spellings.setdefault(likeness, label)) != label:
            raise refusal(source, column, f"{label!r} may or may not be {first!r}; spell them alike, or clearly apart")
        self._label = label
        return label

    def _read_change(self, source: str, record: Fields) -> None:
        label = self._group(source, record, "event")
        if label not in self._events:
            self._events[label] = self._draft.open_event(label, source)
        change = stated(Change, source, element=_element(source, record, self._named_kind), **_amount(source, record))
        self._events[label].append(change)
        if record.get("with_gas") and label not in self._with_gas:
            self._with_gas.add(label)
            self._draft.add("with_gas", stated(Label, source, event=label))

    def _read_member(self, source: str, record: Fields) -> None:
        fields = self._interfaces.setdefault(self._group(source, record, "interface"), {"source": source})
        element, is_reversed = _element(source, record, "branch"), record.get("reversed", False)
        fields.setdefault("branches", []).append(stated(InterfaceBranch, source, element=element, reversed=is_reversed))
        for name, limit in _flow_limits(record):
            if fields.setdefault(name, limit) != limit:
                raise refusal(source, name, f"is {limit:g} here, but {fields[name]:g} elsewhere for this interface")

    def _close_interface(self, label: str, fields: Fields) -> None:
        if fields.get("branches"):
            self._draft.add("interfaces", stated(Interface, id=label, **fields))

    def _read_event(self, source: str, record: Fields) -> None:
        for column, table in (("with_gas", "with_gas"), ("excluded", "excluded_events")):
            if record.get(column, self._is_set_by_name(column)):
                self._draft.add(table, stated(Label, source, event=record.get("event")))

    def _is_set_by_name(self, flag: str) -> bool:
        return self._header.named == flag and flag not in self._header.columns.values()

    def _read_element_rule(self, source: str, record: Fields, table: str) -> None:
        usual = next((_LIMITS[each][1] for each in (table, *self._header.tables) if each in _LIMITS), self._named_kind)
        if table in _LIMITS:
            values = {name: record[name] for name in BY_ELEMENT[table] if name in record}
            if "droop_percent" in values:
                values["droop"] = values.pop("droop_percent") / 100
            if values:
                rule = stated(_LIMITS[table][0], source, element=_element(source, record, usual), **values)
                self._draft.add(table, rule)
            return
        is_set = record.get(table, self._is_set_by_name(table) or None)
        # To say that one element is not monitored must not depend on whether any other is.
        if target := table if is_set else "ignored" if table == "monitored" and is_set is False else None:
            self._draft.add(target, stated(Selection, source, element=_element(source, record, usual)))


def _element(source: str, record: Fields, usual_kind: str | None) -> Fields:
    buses = [record[end] for end in ("bus", "from_bus", "to_bus", "third_bus") if end in record]
    names = {column: record[column] for column in NAMING if column in record}
    implied = [KINDS[column.removesuffix("_id")] for column in names if column in ("branch", "unit", "unit_id")]
    implied += ["branch"] if len(buses) > 1 else []
    circuit = record.get("circuit")
    for column in ("id", "unit_id", "unit") if buses and not circuit else ():
        circuit = circuit or names.pop(column, None)  # beside its buses, an id is what PSS/E calls one
    name = next(iter(names.values()), None)
    is_every = name is not None and name.rpartition(":")[2] == _EVERY
    ways = len(names) + bool(buses) + ("row" in record) - is_every
    # Beside a single element, an area or a subsystem only says where it is.
    places: Fields = {way: record[way] for way in (("row",) if ways else ("subsystem", "area")) if way in record}
    if ways > 1 or not (ways or places or is_every):
        raise refusal(source, "element", "name it in exactly one way: by its id, its buses, a subsystem or an area")
    prefix, colon, rest = (name or "").partition(":")
    if colon and key(prefix) in KINDS:
        implied, name = [*implied, KINDS[key(prefix)]], rest
    kinds = {*implied, *filter(None, [record.get("kind")])} or {usual_kind}
    if len(kinds) > 1 or None in kinds:
        raise refusal(source, "kind", f"must be one of {', '.join(dict.fromkeys(KINDS.values()))}, and fit the element")
    return {
        "kind": kinds.pop(),
        "id": None if is_every else name,
        "buses": buses or None,
        "circuit": circuit,
        **places,
    }


def _amount(source: str, record: Fields) -> Fields:
    action = record.get("action", "open")
    given: Fields = {name: record[name] for name in ("mw", "mvar", "percent", "factor") if name in record}
    if action == "open" and not given:
        return {}
    if action == "scale" and given.keys() == {"factor"}:
        return {"action": "scale", **given}
    if action != "open" and given.keys() == {"percent"}:
        return by_percent("set" if action == "scale" else action, given["percent"])
    if action not in ("open", "scale") and given and given.keys() <= {"mw", "mvar"}:
        return by_power(action, **given)
    message = "set, increase and decrease take MW, Mvar or a percent; scale takes a factor; and open takes no amount"
    raise refusal(source, "action", message)


def _flow_limits(record: Fields) -> Iterator[tuple[str, float]]:
    """A plain limit holds in either direction."""
    for prefix in ("", "emergency_"):
        if (limit := record.get(f"{prefix}limit_mw")) is not None:
            yield from ((f"{prefix}min_mw", -abs(limit)), (f"{prefix}max_mw", abs(limit)))
        yield from ((name, record[name]) for name in (f"{prefix}min_mw", f"{prefix}max_mw") if name in record)
