"""A network as tables: a workbook's sheets or CSV files, one per kind of element, with units in the headers."""

from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ValidationError

from gasflow.formats.columns import EVENT_FIELDS, GAP_FIELDS, SETTINGS
from gasflow.formats.draft import Row
from gasflow.formats.table_cells import read_cell
from gasflow.formats.table_mapping import IGNORE, TableMapping, split_mapping
from gasflow.formats.table_rows import RowReader
from gasflow.formats.units import squeeze
from gasflow.network.document import TABLES, Event, Gas, GasNetwork
from gasgrid_base.documents import singular
from gasgrid_base.faults import Fault, InputError, few, refusal
from gasgrid_base.fields import is_free_text
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap
from gasgrid_base.sheets import Sheet, with_decimal_mark, write_workbook

_BORE_TOLERANCE = 0.005  # a share: tables round an inside diameter
_DERATED = {"supplies": "supply", "stations": "station"}
_SHEET_ADVICE = f"name it after one of {', '.join(TABLES)}, or say in a mapping what it means"


class _Reader(RowReader):
    def read_settings(self, sheet: Sheet) -> None:
        rows = [row for _, row in sheet.rows if len(row) > 1 and squeeze(row[1]) != "value"]
        sheet, gas = with_decimal_mark(sheet, (row[1] for row in rows)), self.settings.setdefault("gas", {})
        stated = []
        for name, value, *rest in rows:
            self.stray(sheet, f"beside {name}", rest[1:])
            if column := self.setting(sheet, name, rest[0] if rest else None, value):
                stated.append((column.field, column.unit, column.translated(value)))
        # A value per volume needs the base conditions, wherever in the sheet they stand.
        for field, unit, value in sorted(stated, key=lambda each: each[1].per_volume):
            try:
                read = None if value is None else read_cell(sheet, field, unit, value, self.gas)
            except ValueError as error:
                self.faults.add(sheet.where, field, str(error))
                continue
            if read is not None and (self.settings if field in SETTINGS else gas).setdefault(field, read) != read:
                self.faults.add(sheet.where, field, "is given twice")
            with suppress(ValidationError):  # reported with the rest when the document is checked
                self.gas = Gas(**gas)

    def read_elements(self, sheet: Sheet, table: str) -> None:
        for stated in self.records(sheet, table):
            record = {field: value for field, value in stated.items() if value is not None}
            if "status" in record:
                is_position, state = record.pop("status")
                field = "open" if is_position and table == "valves" else "in_service"
                if record.setdefault(field, state) != state:
                    self.faults.add(f"{singular(table)} {record['id']}", "status", f"contradicts {field}")
            if "interruptible" in record:
                firm = not record.pop("interruptible")
                if record.setdefault("firm", firm) != firm:
                    self.faults.add(f"{singular(table)} {record['id']}", "interruptible", "contradicts firm")
            if table == "pipes":
                self._resolve_bore(record)
            self.add(table, **record)

    def _resolve_bore(self, pipe: Row) -> None:
        element = f"pipe {pipe['id']}"
        inner, outside, wall = (
            pipe.pop(f"{name}_mm", None) for name in ("inner_diameter", "outside_diameter", "wall_thickness")
        )
        if wall is not None and not 0 < 2 * wall < (outside or float("inf")):
            self.faults.add(element, "wall_thickness_mm", "must be above 0, and below half the outside diameter")
        elif inner is not None:
            if pipe.setdefault("diameter_mm", inner) != inner:
                self.faults.add(element, "diameter_mm", "has two columns")
            if outside is not None and inner > (outside - 2 * (wall or 0)) * (1 + _BORE_TOLERANCE):
                self.gap("pipe-bore", element, "Its inside diameter, which is used, does not fit in its outside one.")
        elif outside is not None and wall is not None:
            pipe["diameter_mm"] = outside - 2 * wall
        elif outside is not None and "diameter_mm" not in pipe:
            self.faults.add(element, "wall_thickness_mm", "is required beside an outside diameter")
        elif outside is not None and pipe["diameter_mm"] >= outside:
            self.gap("pipe-bore", element, "Its diameter is no less than its outside one, yet is taken as the inner.")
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

    def check_heating_value(self) -> None:
        """Real gases lie on both sides of the default, so it errs on the safe side for none of the quantities."""
        if not self.in_energy or "heating_value_mj_per_m3" in self.settings.get("gas", {}):
            return
        converted = few([f"{field} of {table}" for table, field in self.in_energy], 4)
        assumed = f"No heating value is stated, so energy is converted at {self.gas.heating_value_mj_per_m3:g} MJ/m3"
        self.gap("heating-value", "settings", f"{assumed}: {converted}. State it in the settings table.")

    def hints(self, faults: tuple[Fault, ...]) -> list[Fault]:
        """A field that is missing is often there, under a header that is not known."""
        lacking = {fault.element.split(" ")[0] for fault in faults if "required" in fault.message}
        return [
            Fault(where, "", f"these columns are not known, and a mapping can say what they mean: {few(headers)}")
            for (table, where), headers in self.unknown.items()
            if singular(table) in lacking
        ]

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
            self.gap("unknown-table", sheet.where, f"Its rows were not used. To read them, {_SHEET_ADVICE}.")

    def read_events(self, sheet: Sheet) -> None:
        """One row for each element that an event takes out, cuts back or restricts."""
        events: dict[str, Row] = {}
        for record in self.records(sheet, "events"):
            if record["id"] not in events:
                events[record["id"]] = self.add("events", id=record["id"], outages=[], derates=[])
            event = events[record["id"]]
            if "outage" in record:
                event["outages"].append(record["outage"])
            if record.keys() & {"supply", "station", "share"}:
                cut = {table: [record[field]] for table, field in _DERATED.items() if field in record}
                event["derates"].append(cut | {"share": record.get("share")})
            if record.keys() & {"pipe", "max_pressure_kpa"}:
                restriction = {"pipes": [record.get("pipe")], "max_pressure_kpa": record.get("max_pressure_kpa")}
                event.setdefault("restrictions", []).append(restriction)


def _sheets_by_kind(sheets: list[Sheet], mapping: TableMapping) -> list[tuple[str | None, Sheet]]:
    """The settings come first, since units depend on them. The nodes come last, when it is known which are in use."""
    kinds = [(mapping.kind_of(sheet), sheet) for sheet in sheets]
    return sorted(kinds, key=lambda pair: (pair[0] != "settings", pair[0] == "nodes"))


def read_tables(files: list[File]) -> GasNetwork:
    mapping, unsorted = split_mapping(files)
    reader, sheets = _Reader(mapping), _sheets_by_kind(unsorted, mapping)
    if not any(kind for kind, _ in sheets):
        formats = "a gasgrid document, GasLib, matgas, MPNG, pandapipes JSON, or tables named nodes, pipes and so on"
        raise refusal(files[0].name, "format", f"not a gas network that gasgrid reads: give {formats}")
    for kind, sheet in sheets:
        if kind == IGNORE:
            reader.notes.append(f"{sheet.where} is left out, as the mapping says.")
        elif kind == "settings":
            reader.read_settings(sheet)
        elif kind in ("notes", "gaps"):
            reader.read_remarks(sheet, kind)
        elif kind == "events":
            reader.read_events(sheet)
        elif kind:
            reader.read_elements(sheet, kind)
        elif any(squeeze(cell) == "id" for _, row in sheet.rows[:10] for cell in row):
            reader.faults.add(sheet.where, "", f"its kind cannot be told; {_SHEET_ADVICE}")
        else:
            reader.pass_over_sheet(sheet)
    reader.limit_nodes_by_pipes()
    if "gas" not in reader.settings:
        reader.notes.append("There is no settings table, so the gas and the pipe law are the defaults.")
    reader.check_heating_value()
    reader.choose_pressure_sources({})
    try:
        return reader.finish()
    except InputError as error:
        raise InputError([*error.faults, *reader.hints(error.faults)]) from None


def _rows(event: Event) -> list[Row]:
    rows: list[Row] = [{"outage": outage} for outage in event.outages]
    for derate in event.derates:
        rows += [{"supply": name, "share": derate.share} for name in derate.supplies]
        rows += [{"station": name, "share": derate.share} for name in derate.stations or ()]
    for restriction in event.restrictions or ():
        rows += [{"pipe": name, "max_pressure_kpa": restriction.max_pressure_kpa} for name in restriction.pipes]
    return rows


def write_tables(network: GasNetwork) -> bytes:
    """The workbook that `read_tables` reads back as the same network."""
    settings = {name: getattr(network, name) for name in SETTINGS} | vars(network.gas)
    sheets: dict[str, list[Any]] = {"settings": [("setting", "value"), *settings.items()]}
    for table, model in TABLES.items():
        elements: list[BaseModel] = getattr(network, table)
        sheets[table] = [list(model.model_fields), *(list(vars(element).values()) for element in elements)]
    sheets["events"] = [EVENT_FIELDS]
    for event in network.events:
        sheets["events"] += [[(row | {"id": event.id}).get(field) for field in EVENT_FIELDS] for row in _rows(event)]
    sheets["notes"] = [("note",), *((note,) for note in network.notes)]
    if network.gaps:
        sheets["gaps"] = [GAP_FIELDS, *((each.code, each.element, each.message) for each in network.gaps)]
    return write_workbook(sheets)
