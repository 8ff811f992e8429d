"""What planners call their tables and columns, beside the documents' own names."""

import re

from gasflow.formats.units import Spellings, spellings, squeeze
from gasflow.network.document import TABLES, Gas
from gasgrid_base.documents import singular
from gasgrid_base.fields import words
from gasgrid_base.sheets import Sheet

SETTINGS = ("name", "pipe_law", "erosional_constant", "horizon_hours")
EVENT_FIELDS = ("id", "outage", "supply", "share")
GAP_FIELDS = ("code", "element", "message")

_LINK = {"from_node": "from", "to_node": "to", "max_flow_m3_per_day": "capacity", "status": ""}
_STATION = _LINK | {
    "min_inlet_pressure_kpa": "min suction pressure",
    "max_outlet_pressure_kpa": "max discharge pressure",
}
_BORE = {"diameter_mm": "inner diameter, inside diameter, internal diameter"}
# By table: a field, and its other names. A field that no document has is resolved once its row is read.
_USUAL: dict[str, dict[str, str]] = {
    "nodes": {"elevation_m": "height", "max_pressure_kpa": "maop, mop"},
    "pipes": _LINK
    | {
        "inner_diameter_mm": "inside diameter, internal diameter",
        "outside_diameter_mm": "outer diameter, od",
        "wall_thickness_mm": "wall",
        "max_pressure_kpa": "maop, mop",
    },
    "compressors": _STATION | {"max_power_mw": "rated power, installed power, capacity", "drive": "driver"},
    "valves": _LINK | {"open": "position"},
    "short_pipes": _LINK,
    "regulators": _STATION | {"outlet_pressure_kpa": "set pressure, set point"},
    "resistors": _LINK | _BORE,
    "supplies": {"pressure_kpa": "receipt pressure, set pressure", "max_flow_m3_per_day": "capacity", "status": ""},
    "demands": {"status": ""},
    "plants": {"min_pressure_kpa": "min delivery pressure, min inlet pressure, trip pressure", "status": ""},
}


def _columns(table: str) -> Spellings:
    others = {field: names.split(", ") if names else [] for field, names in _USUAL[table].items()}
    return spellings([*TABLES[table].model_fields, *others], others | {"id": ["name"]})


COLUMNS = {table: _columns(table) for table in _USUAL} | {
    "events": spellings(EVENT_FIELDS, {"id": ["name"]}),
    "settings": spellings([*Gas.model_fields, *SETTINGS]),
}

_KINDS = {squeeze(form): table for table in TABLES for form in (table, singular(table))}
_KINDS |= {"junctions": "nodes", "pipelines": "pipes", "loads": "demands", "sources": "supplies"}
_KINDS |= {"settings": "settings", "gas": "settings", "notes": "notes", "gaps": "gaps"}
_BURNERS = {"plant", "plants", "generator", "generators", "generation", "power"}


def kind_of(sheet: Sheet) -> str | None:
    """By its name, as in `north_pipes (2).csv`; failing that, by the one kind that its header fits best."""
    named = words(re.sub(r"\d+", " ", sheet.name))
    for end in range(len(named), 0, -1):
        for phrase in ("".join(named[max(end - 2, 0) : end]), named[end - 1]):
            if phrase in _KINDS and (phrase != "gas" or len(named) == 1):
                is_fuel = _KINDS[phrase] == "demands" and not _BURNERS.isdisjoint(named)
                return "plants" if is_fuel else _KINDS[phrase]
    fits: dict[str, int] = {}
    for table, model in TABLES.items():
        required = {field for field, info in model.model_fields.items() if info.is_required()}
        for _, row in sheet.rows[:10]:
            found = {COLUMNS[table][key][0] for cell in row if (key := squeeze(cell)) in COLUMNS[table]}
            if required <= found and len(found) > 1:
                fits[table] = len(found)
    best = [table for table, fit in fits.items() if fit == max(fits.values())]
    return best[0] if len(best) == 1 else None
