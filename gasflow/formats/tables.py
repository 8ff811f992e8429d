"""A network as tables: a workbook's sheets or CSV files, one per kind of element, with units in the headers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ValidationError

from gasflow.formats.columns import COLUMNS, EVENT_FIELDS, GAP_FIELDS, SETTINGS, kind_of
from gasflow.formats.draft import Draft, Row
from gasflow.formats.units import Unit, squeeze
from gasflow.network.document import TABLES, Gas, GasNetwork
from gasgrid_base.documents import singular
from gasgrid_base.fields import UNKNOWN_FIELD, is_free_text
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap
from gasgrid_base.sheets import Sheet, read_sheets, with_decimal_mark, write_workbook

_NAMES = {"id", "name", "node", "from_node", "to_node", "station", "outage", "supply"}
_WORDS = {"pipe_law", "drive", "direction", "kind"}
_FLAGS = {"in_service", "open", "switchable", "bypass", "two_way", "firm", "status"}
_YES = {"true", "yes", "y", "1", "x", "on", "open", "wahr", "ja", "vrai", "oui"}
_NO = {"false", "no", "n", "0", "off", "closed", "falsch", "nein", "faux", "non"}
_ABSENT = {"-", "n/a", "na", "null", "none"}
_IN_SERVICE = {"inservice", "active", "operating", "operational", "online", "available"}
_OUT_OF_SERVICE = {"outofservice", "inactive", "offline", "unavailable", "retired", "abandoned"}
_POSITIONS = {"open": True, "opened": True, "closed": False, "shut": False}
_DRIVES = dict.fromkeys(("electric_motor", "motor"), "electric")
_DRIVES |= dict.fromkeys(("gas_turbine", "gas_engine", "turbine", "engine"), "gas")
_DIFFERENCES = {"pressure_loss_kpa", "inlet_loss_kpa", "outlet_loss_kpa"}

Columns = dict[int, tuple[str, Unit]]


def _state(text: str) -> bool:
    # A symbol is no word, and `-1` or `>0` is not `1` or `0`.
    word = re.sub(r"(?<=\w)[\s_-]+", "", text.casefold())
    if word in _POSITIONS:
        return _POSITIONS[word]
    if word not in _YES | _NO | _IN_SERVICE | _OUT_OF_SERVICE:
        raise ValueError(f"{text!r} is neither yes nor no")
    return word in _YES | _IN_SERVICE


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
            word = re.sub(r"[\s-]+", "_", text.lower())
            return _DRIVES.get(word, word) if field == "drive" else word
        if field == "status":
            return text.casefold() in _POSITIONS, _state(text)
        if field in _FLAGS:
            return _state(text)
        if isinstance(cell, str) and cell.endswith("%") and ("efficiency" in field or field == "share"):
            return sheet.number(cell[:-1].strip()) / 100
        return unit.convert(sheet.number(cell), self.gas) - unit.offset * (field in _DIFFERENCES)

    def column(self, sheet: Sheet, table: str, header: Any, cells: list[Any]) -> tuple[str, Unit] | None:
        known, key = COLUMNS[table], squeeze(header)
        field, unit = known.get(key, (None, None))
        if field and unit:
            return field, unit
        # `length (furlong)` is a column that was meant to be read; `length checked by` is somebody's remark.
        bare = squeeze(re.sub(r"[(\[].*|[ _][^ _]*$", "", str(header)))
        if field or (bare in known and known[bare][1] is None):
            field = field or known[bare][0]
            self.faults.add(sheet.where, str(header), f"needs a unit that gasgrid knows, as in {field}")
        else:
            self.pass_over(sheet, str(header), cells)
        return None

    def pass_over(self, sheet: Sheet, header: str, cells: list[Any]) -> None:
        if not (stated := [cell for cell in cells if cell is not None and str(cell).lower() not in _ABSENT]):
            return
        if is_free_text(header, stated):
            self.notes.append(f"{header!r} of {sheet.where} is taken for remarks.")
        else:
            self.gap(UNKNOWN_FIELD, sheet.where, f"{header!r} is not known, so its values were not used.")

    def stray(self, sheet: Sheet, place: str, cells: list[Any]) -> None:
        if not is_free_text("", [cell for cell in cells if cell is not None]):
            self.gap("stray-cells", sheet.where, f"The cells {place} belong to no column, so they were not used.")

    def read_settings(self, sheet: Sheet) -> None:
        rows = [row for _, row in sheet.rows if len(row) > 1 and squeeze(row[1]) != "value"]
        sheet, gas = with_decimal_mark(sheet, (row[1] for row in rows)), self.settings.setdefault("gas", {})
        stated: list[tuple[str, Unit, Any]] = []
        for name, value, *rest in rows:
            self.stray(sheet, f"beside {name}", rest[1:])
            header = f"{name} ({rest[0]})" if rest and rest[0] else name
            if column := self.column(sheet, "settings", header, [value]):
                stated.append((*column, value))
        # A value per volume needs the base conditions, wherever in the sheet they stand.
        for field, unit, value in sorted(stated, key=lambda each: each[1].per_volume):
            try:
                read = None if value is None else self.cell(sheet, field, unit, value)
            except ValueError as error:
                self.faults.add(sheet.where, field, str(error))
                continue
            if read is not None and (self.settings if field in SETTINGS else gas).setdefault(field, read) != read:
                self.faults.add(sheet.where, field, "is given twice")
            with suppress(ValidationError):  # reported with the rest when the document is checked
                self.gas = Gas(**gas)

    def records(self, sheet: Sheet, table: str) -> Iterator[Row]:
        known = COLUMNS[table]
        headers = (
            at for at, (_, row) in enumerate(sheet.rows) if any(known.get(squeeze(c), "_")[0] == "id" for c in row)
        )
        if (at := next(headers, None)) is None:
            if sheet.rows:
                self.faults.add(sheet.where, "id", "no header row with a column called id")
            return
        header, rows = sheet.rows[at][1], sheet.rows[at + 1 :]
        for number, row in sheet.rows[:at]:
            if sum(cell is not None for cell in row) > 2:
                self.stray(sheet, f"of row {number}, above the header,", row)
        columns: Columns = {}
        for place, title in enumerate(header):
            cells = [row[place] for _, row in rows if place < len(row) and row != header]
            if title is None:
                self.stray(sheet, f"at place {place + 1} of each row", cells)
            elif squeeze(title) == "name" and "id" in map(squeeze, header):
                continue
            elif column := self.column(sheet, table, title, cells):
                if column[0] in (field for field, _ in columns.values()):
                    self.faults.add(sheet.where, column[0], "has two columns")
                columns[place] = column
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

    def read_elements(self, sheet: Sheet, table: str) -> None:
        for stated in self.records(sheet, table):
            record = {field: value for field, value in stated.items() if value is not None}
            if "status" in record:
                is_position, state = record.pop("status")
                field = "open" if is_position and table == "valves" else "in_service"
                if record.setdefault(field, state) != state:
                    self.faults.add(f"{singular(table)} {record['id']}", "status", f"contradicts {field}")
            if table == "pipes":
                self._resolve_bore(record)
            self.add(table, **record)

    def _resolve_bore(self, pipe: Row) -> None:
        element = f"pipe {pipe['id']}"
        inner, outside, wall = (
            pipe.pop(f"{name}_mm", None) for name in ("inner_diameter", "outside_diameter", "wall_thickness")
        )
        if inner is not None:
            if pipe.setdefault("diameter_mm", inner) != inner:
                self.faults.add(element, "diameter_mm", "has two columns")
        elif outside is not None and wall is not None:
            pipe["diameter_mm"] = outside - 2 * wall
        elif wall and "diameter_mm" in pipe:
            self.gap(
                "pipe-bore", element, "Its diameter, beside a wall thickness, is taken as the inner one; say which."
            )

    def limit_nodes_by_pipes(self) -> None:
        """A pipe's MAOP holds at both its ends."""
        nodes = {node["id"]: node for node in self.tables["nodes"]}
        for pipe in self.tables["pipes"]:
            highest = pipe.pop("max_pressure_kpa", None)
            if highest is not None and pipe.get("in_service", True):
                for end in ("from_node", "to_node"):
                    node: Row = nodes.get(pipe.get(end), {})
                    node["max_pressure_kpa"] = min(highest, node.get("max_pressure_kpa") or highest)

    def read_remarks(self, sheet: Sheet, kind: str) -> None:
        """The notes and gaps that `write_tables` wrote. Any other sheet so named is checked like an unknown one."""
        header = [squeeze(cell) for _, row in sheet.rows[:1] for cell in row]
        if kind == "notes" and all(len(row) == 1 for _, row in sheet.rows):
            self.notes += [str(row[0]) for _, row in sheet.rows[header == ["note"] :]]
        elif kind == "gaps" and header == list(GAP_FIELDS):
            for number, row in sheet.rows[1:]:
                code, element, message = ("" if cell is None else str(cell) for cell in [*row, None, None][:3])
                try:
                    self.gaps.append(Gap(code=code, element=element, message=message))
                except ValidationError:
                    self.faults.add(f"{sheet.where} row {number}", "code", "needs a gap's code, element and message")
        else:
            self.pass_over_sheet(sheet)

    def pass_over_sheet(self, sheet: Sheet) -> None:
        cells = [cell for _, row in sheet.rows for cell in row if cell is not None]
        is_letter = all(len(row) == 1 for _, row in sheet.rows)
        if is_free_text(sheet.name if is_letter else "", cells):
            self.notes.append(f"{sheet.where} is taken for remarks.")
        else:
            self.gap("unknown-table", sheet.where, "This is no table of elements, so its rows were not used.")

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
    sheets = [(kind_of(sheet), sheet) for file in files for sheet in reader.faults.attempt(read_sheets, file) or ()]
    if not any(kind for kind, _ in sheets) and not reader.faults:
        formats = "a gasgrid document, GasLib XML, matgas, pandapipes JSON, or tables named nodes, pipes and so on"
        reader.faults.add(files[0].name, "format", f"not a gas network that gasgrid reads: give {formats}")
    reader.faults.raise_any()
    for kind, sheet in sorted(sheets, key=lambda pair: pair[0] != "settings"):
        if kind == "settings":
            reader.read_settings(sheet)
        elif kind in ("notes", "gaps"):
            reader.read_remarks(sheet, kind)
        elif kind == "events":
            reader.read_events(sheet)
        elif kind:
            reader.read_elements(sheet, kind)
        elif any(squeeze(cell) == "id" for _, row in sheet.rows[:10] for cell in row):
            reader.faults.add(sheet.where, "", f"its kind cannot be told; name it after one of {', '.join(TABLES)}")
        else:
            reader.pass_over_sheet(sheet)
    reader.limit_nodes_by_pipes()
    if "gas" not in reader.settings:
        reader.notes.append("There is no settings table, so the gas and the pipe law are the defaults.")
    reader.choose_pressure_sources({})
    return reader.finish()


def write_tables(network: GasNetwork) -> bytes:
    """The workbook that `read_tables` reads back as the same network."""
    settings = {name: getattr(network, name) for name in SETTINGS} | vars(network.gas)
    sheets: dict[str, list[Any]] = {"settings": [("setting", "value"), *settings.items()]}
    for table, model in TABLES.items():
        elements: list[BaseModel] = getattr(network, table)
        sheets[table] = [list(model.model_fields), *(list(vars(element).values()) for element in elements)]
    sheets["events"] = [EVENT_FIELDS]
    for event in network.events:
        sheets["events"] += [(event.id, outage) for outage in event.outages]
        sheets["events"] += [(event.id, None, name, each.share) for each in event.derates for name in each.supplies]
    sheets["notes"] = [("note",), *((note,) for note in network.notes)]
    if network.gaps:
        sheets["gaps"] = [GAP_FIELDS, *((each.code, each.element, each.message) for each in network.gaps)]
    return write_workbook(sheets)
