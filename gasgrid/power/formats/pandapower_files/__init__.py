"""pandapower nets saved as JSON or XLSX, read as plain data: known tables, scalar cells, and nothing imported."""

from typing import Any

from gasgrid.power.formats.pandapower_files.assembly import to_grid
from gasgrid.power.formats.pandapower_files.saved import from_json, from_workbook
from gasgrid.power.grid.net import Grid
from gasgrid_base.sheets import Sheet


def read_json(document: Any, file_name: str) -> Grid:
    """The grid in what `to_json` wrote. Raises `InputError` with every fault found."""
    return to_grid(from_json(document, file_name))


def is_net_workbook(sheets: list[Sheet]) -> bool:
    return any(sheet.name == "bus" for sheet in sheets)


def read_workbook(sheets: list[Sheet]) -> Grid:
    """The grid in what `to_excel` wrote. Raises `InputError` with every fault found."""
    return to_grid(from_workbook(sheets))
