"""`gasgrid.telemetry`: outputs, loads, DC transfers and switch states as they are now, laid over a grid's file."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandapower as pp
from pydantic import Field

from gasgrid.exchange.common import Moment
from gasgrid.power.grid.identity import Directory, Element, Unresolved
from gasgrid.power.grid.net import BRANCH_TABLES, UNIT_TABLES, column
from gasgrid_base.documents import Document, Flag, Name, Number, Record, Version, duplicate_ids
from gasgrid_base.faults import Fault, Faults, InputError, refusal
from gasgrid_base.fields import is_free_text, words
from gasgrid_base.files import File
from gasgrid_base.matlab import as_id
from gasgrid_base.sheets import Sheet, read_sheets, with_decimal_mark

Power = Annotated[Number, Field(ge=-1e7, le=1e7)]

_TABLES = {"unit": "units", "load": "loads", "branch": "branches", "switch": "switches", "dc_link": "dc_links"}
_NUMBERS, _FLAGS = ("p_mw", "q_mvar", "vm_pu"), ("in_service", "closed")
_STATES = dict.fromkeys(("1", "true", "yes", "on", "closed", "in"), True)
_STATES |= dict.fromkeys(("0", "false", "no", "off", "open", "out"), False)


class UnitReading(Record):
    id: Name
    p_mw: Power | None = None
    q_mvar: Power | None = Field(None, description="Of a unit that holds no voltage")
    vm_pu: Annotated[Number, Field(ge=0.1, le=2, description="Its set point, at the bus that it holds")] | None = None
    in_service: Flag | None = None


class LoadReading(Record):
    id: Name = Field(description="A bus. The reading is of all its fixed loads together")
    p_mw: Power
    q_mvar: Power | None = Field(None, description="Default: they keep their power factor")


class BranchReading(Record):
    id: Name
    in_service: Flag


class SwitchReading(Record):
    id: Name
    closed: Flag


class DcLinkReading(Record):
    id: Name
    p_mw: Power | None = Field(None, description="What it takes at its from bus. Negative if it gives there")
    in_service: Flag | None = None


class Telemetry(Document):
    """What it does not name stays as it was."""

    format: Literal["gasgrid.telemetry"] = "gasgrid.telemetry"
    version: Version = 1
    measured_at: Moment | None = Field(None, description="Default: when it arrives")
    units: list[UnitReading] = []
    loads: list[LoadReading] = []
    branches: list[BranchReading] = []
    switches: list[SwitchReading] = []
    dc_links: list[DcLinkReading] = []

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from duplicate_ids(data, _TABLES.values())
        if not any(data.get(table) for table in _TABLES.values()):
            yield Fault("document", "units", "it holds no reading, and so cannot stand for the present")

    def over(self, earlier: "Telemetry") -> "Telemetry":
        """Both, as one. A unit's or DC link's fields that this one lacks keep their earlier values."""
        merged: dict[str, Any] = {}
        for table in _TABLES.values():
            rows = {row.id: row.model_dump(exclude_none=True) for row in getattr(earlier, table)}
            for row in getattr(self, table):
                before = rows.pop(row.id, {})  # so that it comes last, should another id mean the same element
                rows[row.id] = (before if table in ("units", "dc_links") else {}) | row.model_dump(exclude_none=True)
            merged[table] = list(rows.values())
        return Telemetry.parse(merged)


def is_telemetry(data: Any) -> bool:
    return isinstance(data, Mapping) and data.get("format") == "gasgrid.telemetry"


def _header(row: list[Any]) -> list[str]:
    return ["_".join(words(cell)) if cell is not None else "" for cell in row]


def is_telemetry_table(sheet: Sheet) -> bool:
    return any({"kind", "id"} <= set(_header(row)) for _, row in sheet.rows[:10])


def read_telemetry(file: File) -> Telemetry:
    """JSON, or a table with the columns `kind` and `id` and those of the readings."""
    if file.is_json:
        return Telemetry.parse(file.json())
    if len(tables := [sheet for sheet in read_sheets(file) if is_telemetry_table(sheet)]) != 1:
        raise refusal(file.name, "kind", "give JSON, or one table whose header has the columns kind and id")
    return _from_table(tables[0])


def _from_table(sheet: Sheet) -> Telemetry:
    at = next(k for k, (_, row) in enumerate(sheet.rows) if {"kind", "id"} <= set(_header(row)))
    header, faults = _header(sheet.rows[at][1]), Faults()
    rows = [(number, row) for number, row in sheet.rows[at + 1 :] if _header(row) != header]
    records = [{name: cell for name, cell in zip(header, row, strict=False) if cell is not None} for _, row in rows]
    for name in dict.fromkeys(header):
        known = name in ("kind", "id", *_NUMBERS, *_FLAGS)
        if known and header.count(name) > 1:
            faults.add(sheet.where, name, "this column is given twice")
        elif not known and not is_free_text(name, [record[name] for record in records if name in record]):
            faults.add(sheet.where, name, f"unknown column; the readings are {', '.join((*_NUMBERS, *_FLAGS))}")
    sheet = with_decimal_mark(sheet, (record.get(name) for record in records for name in _NUMBERS))
    data: dict[str, list[Any]] = {table: [] for table in _TABLES.values()}
    for (number, row), record in zip(rows, records, strict=True):
        where, table = f"{sheet.where} row {number}", _TABLES.get("_".join(words(record.get("kind"))))
        if len(row) > len(header):
            faults.add(where, "", "has more cells than the header; is a decimal comma unquoted?")
        elif table is None:
            faults.add(where, "kind", f"must be one of {', '.join(_TABLES)}")
        else:
            data[table].append({"id": as_id(record.get("id", "")), **dict(_readings(sheet, where, record, faults))})
    faults.raise_any()
    return Telemetry.parse(data)


def _readings(sheet: Sheet, where: str, record: dict[str, Any], faults: Faults) -> Iterator[tuple[str, Any]]:
    for name in record.keys() & _NUMBERS:
        try:
            yield name, sheet.number(record[name])
        except ValueError as error:
            faults.add(where, name, str(error))
    for name in record.keys() & _FLAGS:
        if (state := _STATES.get(as_id(record[name]).lower())) is None:
            faults.add(where, name, f"{record[name]!r} is neither true nor false")
        yield name, state


def apply_telemetry(net: Any, telemetry: Telemetry) -> None:
    faults = Faults()
    kinds: dict[str, tuple[Any, Any]] = {
        "units": (UNIT_TABLES[:-1], _set_unit),
        "loads": (["bus"], _set_load),
        "branches": (BRANCH_TABLES, _set_branch),
        "switches": (["switch"], _set_switch),
        "dc_links": (["dcline"], _set_dc_link),
    }
    for kind, table in _TABLES.items():
        tables, assign = kinds[table]
        directory = Directory(net, tables, "bus" if kind == "load" else kind)
        for reading in getattr(telemetry, table):
            try:
                together = _group(net, reading.id) if kind == "branch" else []
                for element in together or [directory.find(reading.id)]:
                    assign(net, element, reading)
            except Unresolved as error:
                faults.add(f"{kind} {reading.id}", "id", str(error))
            except InputError as error:
                faults.extend(error.faults)
    faults.raise_any()
    net.bus = net.bus.drop(columns=["stored_vm_pu", "stored_va_degree"], errors="ignore")


def _group(net: Any, name: str) -> list[Element]:
    """The windings of a three-winding transformer, or the sections of a line, that go by this name together."""
    grouped = (table for table in BRANCH_TABLES if "outage_group" in net[table])
    return [(table, index) for table in grouped for index in net[table].index[net[table]["outage_group"] == name]]


def _set_unit(net: Any, element: Element, reading: UnitReading) -> None:
    (table, index), rows = element, net[element[0]]
    sign = -1 if table == "storage" else 1
    if "scaling" in rows and (reading.p_mw is not None or reading.q_mvar is not None):
        for name in rows.columns.intersection(["p_mw", "q_mvar"]):
            stated = getattr(reading, name)
            rows.at[index, name] = rows.at[index, name] * rows.at[index, "scaling"] if stated is None else sign * stated
        rows.at[index, "scaling"] = 1.0
    if reading.in_service is not None:
        rows.at[index, "in_service"] = reading.in_service
    if reading.vm_pu is not None and "vm_pu" in rows:
        held = column(rows, "regulated_bus", rows["bus"].to_numpy())[rows.index.get_loc(index)]
        _set_voltage(net, held, reading.vm_pu)


def _set_voltage(net: Any, bus: float, vm: float) -> None:
    """All that hold one bus have one set point."""
    for units in (net.gen, net.ext_grid):
        own = units["bus"].to_numpy()
        holds = column(units, "regulated_bus", own) == bus
        units.loc[holds & (own == bus), "vm_pu"] = vm
        if "regulated_vm_pu" in units:
            units.loc[holds & units["regulated_vm_pu"].notna(), "regulated_vm_pu"] = vm
    links = net.dcline
    for end in ("from", "to"):
        holds = column(links, f"regulated_bus_{end}", links[f"{end}_bus"].to_numpy()) == bus
        links.loc[holds & links[f"vm_{end}_pu"].notna(), f"vm_{end}_pu"] = vm


def _set_load(net: Any, element: Element, reading: LoadReading) -> None:
    """The bus's loads keep their proportions, and so their dependence on voltage."""
    loads, bus = net.load, element[1]
    here = loads[(loads["bus"] == bus).to_numpy() & column(loads, "in_service", True)]
    here = here[~column(here, "controllable", False)]
    p, q = (here[name].to_numpy() * column(here, "scaling", 1.0) for name in ("p_mw", "q_mvar"))
    if not len(here):
        pp.create_load(net, bus, reading.p_mw, reading.q_mvar or 0.0, controllable=False)
        return
    shares = p / p.sum() if p.sum() else np.full(len(p), 1 / len(p))
    mvar = q.sum() * (reading.p_mw / p.sum() if p.sum() else 1) if reading.q_mvar is None else reading.q_mvar
    q_shares = q / q.sum() if q.sum() else shares
    loads.loc[here.index, ["p_mw", "q_mvar", "scaling"]] = np.c_[
        reading.p_mw * shares, mvar * q_shares, np.ones(len(p))
    ]


def _set_branch(net: Any, element: Element, reading: BranchReading) -> None:
    table, index = element
    net[table].at[index, "in_service"] = reading.in_service
    if "branch_name" in net.shunt:
        net.shunt.loc[net.shunt["branch_name"] == net[table].at[index, "name"], "in_service"] = reading.in_service


def _set_switch(net: Any, element: Element, reading: SwitchReading) -> None:
    net.switch.at[element[1], "closed"] = reading.closed


def _set_dc_link(net: Any, element: Element, reading: DcLinkReading) -> None:
    links, index = net.dcline, element[1]
    runs = bool(reading.p_mw) if reading.in_service is None else reading.in_service
    if runs and not links.at[index, "in_service"]:
        message = "the grid's file has it out of service, so its settings were not checked; send a whole file"
        raise refusal(f"dc_link {reading.id}", "in_service", message)
    if reading.in_service is not None:
        links.at[index, "in_service"] = reading.in_service
    if reading.p_mw is not None:
        changes = _at_transfer(links.loc[index].dropna().to_dict(), reading.p_mw)
        links.loc[index, list(changes)] = list(changes.values())


def _at_transfer(link: dict[str, Any], mw: float) -> dict[str, float]:
    """The cells that change. Outside its range it is held at the reading, and a reversed link still has losses."""
    changes, share = {"p_mw": mw}, link.get("loss_percent", 0.0) / 100
    if not link.get("min_p_mw", link["p_mw"]) <= mw <= link.get("max_p_mw", link["p_mw"]):
        share = math.copysign(share, mw)
        changes |= {"min_p_mw": mw, "max_p_mw": mw, "loss_percent": 100 * share}
    for end, fed in (("from", -mw), ("to", mw * (1 - share) - link.get("loss_mw", 0.0))):
        if (ratio := f"mvar_per_mw_{end}") in link and (mw < 0) != (link["p_mw"] < 0):
            changes[ratio] = -link[ratio]  # a converter that drew Mvar still does
        if rating := link.get(f"sn_{end}_mva"):
            room = math.sqrt(max(rating**2 - fed**2, 0.0))
            for limit, unstated in ((f"min_q_{end}_mvar", -room), (f"max_q_{end}_mvar", room)):
                changes[limit] = min(max(link.get(limit, unstated), -room), room)
    return changes
