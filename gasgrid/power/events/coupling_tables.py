"""A coupling from a file: its own JSON, or a table with a row for each plant, station and ramp."""

import re
from typing import Any

from gasgrid.power.events.coupling import Coupling, DualFuel, FuelCurve
from gasgrid_base.faults import refusal
from gasgrid_base.fields import words
from gasgrid_base.files import File
from gasgrid_base.records import Column, Layout, Row, flag, read_records, text
from gasgrid_base.sheets import Sheet


def _number(sheet: Sheet, cell: Any) -> float:
    return sheet.number(cell)


def _share(sheet: Sheet, cell: Any) -> float:
    return sheet.number(cell[:-1].strip()) / 100 if str(cell).endswith("%") else sheet.number(cell)


def _names(sheet: Sheet, cell: Any) -> list[str]:
    return [name.strip() for name in re.split(r"[;,|\n]", text(sheet, cell)) if name.strip()]


def _key(header: str) -> str:
    return "".join(word for word in words(header) if word != "per")


_NUMBERS = ("min_vm_pu", "switch_minutes", "mw_per_minute", "response_minutes", *FuelCurve.model_fields)
_COLUMNS = {
    **dict.fromkeys(("bus", "busid", "busname", "busnumber", "busno"), Column("bus")),
    **dict.fromkeys(("unit", "units", "unitid", "unitids", "generator", "generators"), Column("units", _names)),
    "includedinload": Column("included_in_load", flag),
    **{_key(field): Column(field, _share, is_numeric=True) for field in ("power_factor", "derate")},
    **{_key(field): Column(field, _number, is_numeric=True) for field in _NUMBERS},
}
_LAYOUT = Layout(
    tables={"plant": "plants", "station": "stations", "compressor": "stations", "ramp": "ramps"},
    column=lambda header: _COLUMNS.get(_key(header)),
    expected="the columns kind, id and bus, and optionally units and the coupling's other fields",
)


def read_coupling(file: File) -> Coupling:
    """From JSON, CSV or XLSX. Raises `InputError` with every fault.

    read_coupling(File("coupling.csv", b"kind,id,bus\\nplant,G2,2\\nstation,CS-12,12"))
    """
    return Coupling.parse(coupling_data(file))


def coupling_data(file: File) -> Any:
    """What the file states, as JSON data that is yet to be checked."""
    if file.is_json:
        return file.json()
    tables = read_records(file, _LAYOUT)
    delays = {row.pop("response_minutes", None) for rows in tables.values() for row in rows} - {None}
    if len(delays) > 1:
        raise refusal(file.name, "response_minutes", "differs between rows, and a coupling has only one")
    return tables | {"plants": list(map(_nested, tables["plants"])), "response_minutes": next(iter(delays), None)}


def _nested(plant: Row) -> Row:
    for group, model in (("fuel", FuelCurve), ("dual_fuel", DualFuel)):
        if stated := {field: plant.pop(field) for field in model.model_fields if field in plant}:
            plant[group] = stated
    return plant
