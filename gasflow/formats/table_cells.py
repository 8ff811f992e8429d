"""One cell of a planner's table: a name, a word, a yes or no, or a number in its column's unit."""

import re
from typing import Any

from gasflow.formats.units import Unit
from gasflow.network.document import Gas
from gasgrid_base.sheets import Sheet

_NAMES = {"id", "name", "node", "from_node", "to_node", "station", "outage", "supply", "pipe"}
_WORDS = {"pipe_law", "drive", "direction", "kind"}
_FLAGS = {"in_service", "open", "switchable", "bypass", "two_way", "firm", "interruptible", "status"}
_YES = {"true", "yes", "y", "1", "x", "on", "open", "wahr", "ja", "vrai", "oui"}
_NO = {"false", "no", "n", "0", "off", "closed", "falsch", "nein", "faux", "non"}
_ABSENT = {"-", "\u2013", "\u2014", "n/a", "na", "null", "none"}
_IN_SERVICE = {"inservice", "active", "operating", "operational", "online", "available"}
_OUT_OF_SERVICE = {"outofservice", "inactive", "offline", "unavailable", "retired", "abandoned", "decommissioned"}
_POSITIONS = {"open": True, "opened": True, "closed": False, "shut": False}
_SERVICES = {"firm": True, "ft": True, "interruptible": False, "it": False}
_DRIVES = dict.fromkeys(("electric_motor", "motor"), "electric")
_DRIVES |= dict.fromkeys(("gas_turbine", "gas_engine", "turbine", "engine"), "gas")
_DIFFERENCES = {"pressure_loss_kpa", "inlet_loss_kpa", "outlet_loss_kpa"}


def is_numeric(field: str) -> bool:
    return field not in _NAMES | _WORDS | _FLAGS


def is_absent(cell: Any) -> bool:
    return cell is None or str(cell).lower() in _ABSENT


def as_text(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _state(text: str) -> bool:
    # A symbol is no word, and `-1` or `>0` is not `1` or `0`.
    word = re.sub(r"(?<=\w)[\s_-]+", "", text.casefold())
    if word in _POSITIONS:
        return _POSITIONS[word]
    if word not in _YES | _NO | _IN_SERVICE | _OUT_OF_SERVICE:
        raise ValueError(f"{text!r} is neither yes nor no")
    return word in _YES | _IN_SERVICE


def read_cell(sheet: Sheet, field: str, unit: Unit, cell: Any, gas: Gas) -> Any:
    """The field's value, or None where the cell says that there is none. Raises ValueError with the reason."""
    text = as_text(cell)
    if field in _NAMES:
        if not isinstance(cell, str | int | float):
            raise ValueError(f"the spreadsheet has turned this name into the date {text}; format the column as text")
        return text
    if is_absent(cell):
        return None
    if field in _WORDS:
        word = re.sub(r"[\s-]+", "_", text.lower())
        return _DRIVES.get(word, word) if field == "drive" else word
    if field == "status":
        return text.casefold() in _POSITIONS, _state(text)
    if field == "firm" and text.casefold() in _SERVICES:
        return _SERVICES[text.casefold()]
    if field in _FLAGS:
        return _state(text)
    if isinstance(cell, str) and cell.endswith("%") and ("efficiency" in field or field == "share"):
        return sheet.number(cell[:-1].strip()) / 100
    return unit.convert(sheet.number(cell), gas) - unit.offset * (field in _DIFFERENCES)
