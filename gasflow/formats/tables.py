"""A network as tables: a workbook's sheets or CSV files, one per kind of element, with units in the headers."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from gasflow.formats.draft import Draft, Row
from gasflow.formats.units import Unit, spellings, squeeze
from gasflow.network import TABLES, Gas, GasNetwork
from gasgrid_base.documents import singular
from gasgrid_base.files import File
from gasgrid_base.sheets import Sheet, read_sheets, with_decimal_mark, write_workbook

_SETTINGS = ("name", "pipe_law", "erosional_constant", "horizon_hours")
_EVENT_FIELDS = ("id", "outage", "supply", "share")
_NAMES = {"id", "name", "node", "from_node", "to_node", "station", "outage", "supply"}
_WORDS = {"pipe_law", "drive", "direction", "kind"}
_FLAGS = {"in_service", "open", "switchable", "bypass", "two_way", "firm"}
_YES = {"true", "yes", "y", "1", "x", "on", "open", "wahr", "ja", "vrai", "oui"}
_NO = {"false", "no", "n", "0", "off", "closed", "falsch", "nein", "faux", "non"}
_ABSENT = {"-", "n/a", "na", "null", "none"}
_KINDS = {squeeze(form): table for table in TABLES for form in (table, singular(table))}
_KINDS |= {"junctions": "nodes", "pipelines": "pipes", "loads": "demands", "sources": "supplies"}
_KINDS |= {"settings": "settings", "gas": "settings", "notes": "notes"}
_COLUMNS = {table: spellings(model.model_fields) for table, model in TABLES.items()}
_COLUMNS |= {"events": spellings(_EVENT_FIELDS), "settings": spellings([*Gas.model_fields, *_SETTINGS])}

Columns = dict[int, tuple[str, Unit]]


def _kind(sheet: Sheet) -> str | None:
    """By its name, as in `north_pipes (2).csv`; failing that, by the one kind that its header fits best."""
    words = [squeeze(word) for word in re.findall(r"[A-Za-z]+", sheet.name)]
    for end in range(len(words), 0, -1):
        for phrase in ("".join(words[max(end - 2, 0) : end]), words[end - 1]):
            if phrase in _KINDS and (phrase != "gas" or len(words) == 1):
                return _KINDS[phrase]
    fits: dict[str, int] = {}
    for table, model in TABLES.items():
        required = {field for field, info in model.model_fields.items() if info.is_required()}
        for _, row in sheet.rows[:10]:
            named = {_COLUMNS[table][key][0] for cell in row if (key := squeeze(cell)) in _COLUMNS[table]}
            if required <= named and len(named) > 1:
                fits[table] = len(named)
    best = [table for table, fit in fits.items() if fit == max(fits.values())]
    return best[0] if len(best) == 1 else None


class _Reader(Draft):
    def __init__(self) -> None:
        super().__init__()
        self.gas = Gas()

    def cell(self, sheet: Sheet, field: str, unit: Unit, cell: Any) -> Any:
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        if field in _NAMES:
            if not isinstance(cell, str | int | float):
                raise ValueError(
                    f"the spreadsheet has turned this name into the date {text}; format the column as text"
                )
            return text
        if text.lower() in _ABSENT:
            return None
        if field in _WORDS:
            return re.sub(r"[\s-]+", "_", text.lower())
        if field in _FLAGS:
            if text.lower() not in _YES | _NO:
                raise ValueError(f"{text!r} is neither yes nor no")
            return text.lower() in _YES
        if isinstance(cell, str) and cell.endswith("%") and ("efficiency" in field or field == "share"):
            return sheet.number(cell[:-1].strip()) / 100
        return unit.convert(sheet.number(cell), self.gas) - unit.offset * (field == "pressure_loss_kpa")

    def column(self, sheet: Sheet, table: str, header: Any) -> tuple[str, Unit] | None:
        known, key = _COLUMNS[table], squeeze(header)
        field, unit = known.get(key, (None, None))
        if field and unit:
            return field, unit
        # `length (furlong)` is a column that was meant to be read; `length checked by` is somebody's remark.
        bare = squeeze(re.sub(r"[(\[].*|[ _][^ _]*$", "", str(header)))
        if field or (bare in known and known[bare][1] is None):
            field = field or known[bare][0]
            self.faults.add(sheet.where, str(header), f"needs a unit that gasgrid knows, as in {field}")
        else:
            self.leave_out(f"the column or setting {header!r} of {sheet.where}")
        return None

    def read_settings(self, sheet: Sheet) -> None:
        rows = [row for _, row in sheet.rows if len(row) > 1 and squeeze(row[1]) != "value"]
        sheet, gas = with_decimal_mark(sheet, (row[1] for row in rows)), self.settings.setdefault("gas", {})
        for name, value, *rest in rows:
            if column := self.column(sheet, "settings", f"{name} ({rest[0]})" if rest and rest[0] else name):
                try:
                    if (read := self.cell(sheet, *column, value)) is not None:
                        (self.settings if column[0] in _SETTINGS else gas)[column[0]] = read
                except ValueError as error:
                    self.faults.add(sheet.where, column[0], str(error))
        try:
            self.gas = Gas(**gas)
        except ValidationError:  # reported with the rest when the document is checked
            self.gas = Gas()

    def records(self, sheet: Sheet, table: str) -> Iterator[Row]:
        known = _COLUMNS[table]
        headers = (
            at for at, (_, row) in enumerate(sheet.rows) if any(known.get(squeeze(c), "_")[0] == "id" for c in row)
        )
        if (at := next(headers, None)) is None:
            if sheet.rows:
                self.faults.add(sheet.where, "id", "no header row with a column called id")
            return
        header, rows = sheet.rows[at][1], sheet.rows[at + 1 :]
        self.leave_out(f"rows above the header of {sheet.where}", sum(len(row) > 2 for _, row in sheet.rows[:at]))
        columns: Columns = {}
        for place, title in enumerate(header):
            if title is not None and not (squeeze(title) == "name" and "id" in map(squeeze, header)):
                if column := self.column(sheet, table, title):
                    if column[0] in (field for field, _ in columns.values()):
                        self.faults.add(sheet.where, column[0], "has two columns")
                    columns[place] = column
            else:
                self.leave_out(
                    f"cells of column {place + 1} of {sheet.where}",
                    sum(len(r) > place and r[place] is not None for _, r in rows),
                )
        numeric = [place for place, (field, _) in columns.items() if field not in _NAMES | _WORDS | _FLAGS]
        sheet = with_decimal_mark(sheet, (row[place] for _, row in rows for place in numeric if place < len(row)))
        for number, row in rows:
            if row == header:
                continue
            if len(row) > len(header):
                self.faults.add(
                    f"{sheet.where} row {number}", "", "has more cells than the header; is a decimal comma unquoted?"
                )
                continue
            record: Row = {}
            errors = []
            for place, (field, unit) in columns.items():
                try:
                    if place < len(row) and row[place] is not None:
                        record[field] = self.cell(sheet, field, unit, row[place])
                except ValueError as error:
                    errors.append((field, f"{error} ({sheet.where} row {number})"))
            element = f"{singular(table)} {record['id']}" if "id" in record else f"{sheet.where} row {number}"
            for field, message in errors:
                self.faults.add(element, field, message)
            if "id" in record:
                yield record
            elif not errors:
                self.faults.add(element, "id", "is required")

    def read_events(self, sheet: Sheet) -> None:
        """One row for each element that an event takes out or cuts back."""
        events: dict[str, Row] = {}
        for record in self.records(sheet, "events"):
            if record["id"] not in events:
                events[record["id"]] = self.add("events", id=record["id"], outages=[], derates=[])
            if "outage" in record:
                events[record["id"]]["outages"].append(record["outage"])
            if "supply" in record or "share" in record:
                events[record["id"]]["derates"].append(
                    {"supplies": [record.get("supply")], "share": record.get("share")}
                )


def read_tables(files: list[File]) -> GasNetwork:
    reader = _Reader()
    sheets = [(_kind(sheet), sheet) for file in files for sheet in reader.faults.attempt(read_sheets, file) or ()]
    if not any(kind for kind, _ in sheets) and not reader.faults:
        formats = "a gasgrid document, GasLib XML, matgas, pandapipes JSON, or tables named nodes, pipes and so on"
        reader.faults.add(files[0].name, "format", f"not a gas network that gasgrid reads: give {formats}")
    reader.faults.raise_any()
    for kind, sheet in sorted(sheets, key=lambda pair: pair[0] != "settings"):
        if kind == "settings":
            reader.read_settings(sheet)
        elif kind == "notes":
            reader.notes += [str(row[0]) for _, row in sheet.rows[1:] if row[0]]
        elif kind == "events":
            reader.read_events(sheet)
        elif kind:
            for record in reader.records(sheet, kind):
                reader.add(kind, **record)
        elif any(squeeze(cell) == "id" for _, row in sheet.rows[:10] for cell in row):
            reader.faults.add(sheet.where, "", f"its kind cannot be told; name it after one of {', '.join(TABLES)}")
        else:
            reader.leave_out(f"rows of {sheet.where}, which is no table of elements", len(sheet.rows))
    if "gas" not in reader.settings:
        reader.notes.append("There is no settings table, so the gas and the pipe law are the defaults.")
    reader.choose_pressure_sources({})
    return reader.finish()


def write_tables(network: GasNetwork) -> bytes:
    """The workbook that `read_tables` reads back as the same network."""
    settings = {name: getattr(network, name) for name in _SETTINGS} | vars(network.gas)
    sheets: dict[str, list[Any]] = {"settings": [("setting", "value"), *settings.items()]}
    for table, model in TABLES.items():
        elements: list[BaseModel] = getattr(network, table)
        sheets[table] = [list(model.model_fields), *(list(vars(element).values()) for element in elements)]
    sheets["events"] = [_EVENT_FIELDS]
    for event in network.events:
        sheets["events"] += [(event.id, outage) for outage in event.outages]
        sheets["events"] += [(event.id, None, name, each.share) for each in event.derates for name in each.supplies]
    sheets["notes"] = [("note",), *((note,) for note in network.notes)]
    return write_workbook(sheets)
