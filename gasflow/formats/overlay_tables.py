"""An overlay from a file: its own JSON, or a table of which offtakes are plants and which compressors are electric."""

from typing import Any

from gasflow.formats.columns import COLUMNS
from gasflow.formats.units import Unit, squeeze
from gasflow.network.document import Gas
from gasflow.network.overlay import Overlay
from gasgrid_base.files import File
from gasgrid_base.records import Column, Layout, flag, read_records, text
from gasgrid_base.sheets import Sheet

_ANOTHER_GAS = Gas(specific_gravity=0.7, base_temperature_k=300, heating_value_mj_per_m3=40)
_OFFTAKE = [f"{word}{end}" for word in ("offtake", "demand", "sink", "exit") for end in ("", "id", "name")]
_QUANTITIES = ("min_pressure_kpa", "flow_m3_per_day", "priority", "curtailment_price_per_m3")
_COLUMNS = {
    **dict.fromkeys(("replaces", *_OFFTAKE), Column("replaces")),
    "node": Column("node"),
    "firm": Column("firm", flag),
    "inservice": Column("in_service", flag),
    "drive": Column("drive", lambda sheet, cell: text(sheet, cell).lower()),
    "station": Column("station"),
}


def _quantity(field: str, unit: Unit | None) -> Column:
    if unit is None:
        raise ValueError(f"needs a unit that gasgrid knows, as in {field}")
    if unit.convert(1, Gas()) != unit.convert(1, _ANOTHER_GAS):
        raise ValueError(f"this unit depends on the network's gas, which an overlay does not know; give {field}")

    def read(sheet: Sheet, cell: Any) -> float:
        return unit.convert(sheet.number(cell), Gas())

    return Column(field, read, is_numeric=True)


def _column(header: str) -> Column | None:
    field, unit = COLUMNS["plants"].get(squeeze(header), ("", None))
    return _COLUMNS.get(squeeze(header)) or (_quantity(field, unit) if field in _QUANTITIES else None)


_LAYOUT = Layout(
    tables={"plant": "plants", "compressor": "compressors"},
    column=_column,
    expected="the columns plant and offtake, and optionally a trip pressure or a flow with its unit",
)


def read_overlay(file: File) -> Overlay:
    """From JSON, CSV or XLSX. One from a table is named `plants`. Raises `InputError` with every fault.

    read_overlay(File("plants.csv", b"plant,offtake,trip pressure (bar)\\nHarbour,load-3,40"))
    """
    if file.is_json:
        return Overlay.parse(file.json())
    return Overlay.parse({"name": "plants", "notes": file.notes, **read_records(file, _LAYOUT)})
