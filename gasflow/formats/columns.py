"""What planners call their tables and columns, beside the documents' own names."""

import re

from gasflow.formats.units import Spellings, spellings, squeeze
from gasflow.network.document import TABLES, Gas
from gasgrid_base.documents import singular
from gasgrid_base.fields import words
from gasgrid_base.sheets import Sheet

SETTINGS = ("name", "pipe_law", "erosional_constant", "horizon_hours")
EVENT_FIELDS = ("id", "outage", "supply", "share", "station", "pipe", "max_pressure_kpa")
GAP_FIELDS = ("code", "element", "message")


def _nodes(ends: str) -> str:
    return ", ".join(f"{end} {word}" for end in ends.split() for word in ("node", "node id", "node name", "junction"))


_LINK = {
    "from_node": "from, from id, upstream, " + _nodes("from upstream start inlet suction"),
    "to_node": "to, to id, downstream, " + _nodes("to downstream end outlet discharge"),
    "max_flow_m3_per_day": "capacity, max capacity, design capacity",
    "status": "operating status",
}
_STATION = _LINK | {
    "min_inlet_pressure_kpa": "min suction pressure, min suction",
    "max_outlet_pressure_kpa": "max discharge pressure, max discharge, maop, mop",
    "outlet_pressure_kpa": "set pressure, set point, discharge pressure, discharge set point, outlet set point",
}
_INNER = "inner diameter, inside diameter, internal diameter, inner dia, inside dia, id, pipe id, bore"
_CONNECTION = {
    "node": "node id, node name, junction, junction id, " + _nodes("at delivery receipt"),
    "status": "operating status",
}
_FLOW = "flow rate, gas flow, nomination, nominated flow, scheduled flow, scheduled quantity"
_OFFTAKE = _CONNECTION | {
    "flow_m3_per_day": _FLOW + ", demand, gas demand, load, gas load, offtake, consumption, fuel, fuel burn, gas burn",
    "firm": "firm/interruptible, service type",
    "interruptible": "",
    "priority": "curtailment priority",
    "curtailment_price_per_m3": "curtailment cost, value of lost load",
}
# By table: a field, and its other names. A field that no document has is resolved once its row is read.
_USUAL: dict[str, dict[str, str]] = {
    "nodes": {
        "elevation_m": "height, altitude",
        "max_pressure_kpa": "maop, mop, pmax, pressure max, max operating pressure",
        "min_pressure_kpa": "pmin, pressure min, min operating pressure",
        "x": "longitude, lon, easting",
        "y": "latitude, lat, northing",
    },
    "pipes": _LINK
    | {
        "length_km": "pipe length, segment length",
        "diameter_mm": "pipe diameter, dia",
        "inner_diameter_mm": _INNER,
        "outside_diameter_mm": "outer diameter, external diameter, outside dia, outer dia, od, pipe od",
        "wall_thickness_mm": "wall, wt, thickness, wall thk",
        "max_pressure_kpa": "maop, mop, max operating pressure",
        "efficiency": "pipe efficiency, pipeline efficiency, efficiency factor",
    },
    "compressors": _STATION
    | {
        "max_power_mw": "rated power, installed power, available power, capacity, horsepower, rated, installed",
        "drive": "driver, drive type, driver type",
        "ratio": "compression ratio, pressure ratio",
        "max_ratio": "max compression ratio, max pressure ratio",
        "units": "number of units, no of units, unit count",
    },
    "valves": _LINK | {"open": "position"},
    "short_pipes": _LINK,
    "regulators": _STATION,
    "resistors": _LINK | {"diameter_mm": _INNER},
    "supplies": _CONNECTION
    | {
        "pressure_kpa": "receipt pressure, set pressure, supply pressure",
        "max_pressure_kpa": "max receipt pressure, max supply pressure, maop, mop",
        "flow_m3_per_day": _FLOW + ", injection",
        "max_flow_m3_per_day": "capacity, max capacity, deliverability",
        "price_per_m3": "gas price, cost",
    },
    "demands": _OFFTAKE,
    "plants": _OFFTAKE | {"min_pressure_kpa": "min delivery pressure, min inlet pressure, trip pressure"},
}
# What one element of each table is called, as in `Pipe ID` or `Plant name`.
_NOUNS = {
    "nodes": "node, junction",
    "pipes": "pipe, pipeline, line, segment",
    "compressors": "compressor, compressor station, station",
    "valves": "valve",
    "short_pipes": "short pipe",
    "regulators": "regulator, control valve, station",
    "resistors": "resistor",
    "supplies": "supply, source, receipt, receipt point, meter",
    "demands": "demand, load, delivery, delivery point, offtake, customer, meter",
    "plants": "plant, power plant, generator",
    "events": "event, contingency",
}
_HEATING_VALUE = "calorific value, gross calorific value, gross heating value, higher heating value, heat content"


def _id_headers(table: str) -> list[str]:
    """Squeezed, and the best first: where a sheet has several, one identifies and the others are labels."""
    nouns = _NOUNS[table].split(", ")
    keys = [f"{noun} {word}" for word in ("id", "no", "number", "code") for noun in nouns]
    return list(map(squeeze, ["id", *keys, "name", *(f"{noun} name" for noun in nouns), nouns[0]]))


ID_HEADERS = {table: _id_headers(table) for table in _NOUNS}


def _columns(table: str) -> Spellings:
    others = {field: names.split(", ") if names else [] for field, names in _USUAL[table].items()}
    known = spellings(dict.fromkeys([*TABLES[table].model_fields, *others]), others | {"id": ID_HEADERS[table]})
    if table == "compressors":
        known |= dict.fromkeys(("hp", "horsepower", "ratedhorsepower", "installedhorsepower"), known["maxpowerhp"])
    return known


COLUMNS = {table: _columns(table) for table in _USUAL} | {
    "events": spellings(EVENT_FIELDS, {"id": ID_HEADERS["events"]}),
    "settings": spellings(
        [*Gas.model_fields, *SETTINGS],
        {
            "heating_value_mj_per_m3": [*_HEATING_VALUE.split(", "), "hhv", "gcv"],
            "specific_gravity": ["gas gravity", "relative density"],
            "temperature_k": ["gas temperature", "flowing temperature"],
            "compressibility": ["compressibility factor", "z factor"],
        },
    ),
}

KINDS = {squeeze(form): table for table in TABLES for form in (table, singular(table))}
KINDS |= {"junctions": "nodes", "pipelines": "pipes", "segments": "pipes", "controlvalves": "regulators"}
KINDS |= dict.fromkeys(("loads", "deliveries", "deliverypoints", "offtakes"), "demands")
KINDS |= dict.fromkeys(("sources", "receipts", "receiptpoints"), "supplies") | {"generators": "plants"}
KINDS |= {"settings": "settings", "gas": "settings", "gasproperties": "settings", "notes": "notes", "gaps": "gaps"}
_BURNERS = {"plant", "plants", "generator", "generators", "generation", "power"}


def kind_of(sheet: Sheet) -> str | None:
    """By its name, as in `north_pipes (2).csv`; failing that, by the one kind that its header fits best."""
    named = words(re.sub(r"\d+", " ", sheet.name))
    for end in range(len(named), 0, -1):
        for phrase in ("".join(named[max(end - 2, 0) : end]), named[end - 1]):
            if phrase in KINDS and (phrase != "gas" or len(named) == 1):
                is_fuel = KINDS[phrase] == "demands" and not _BURNERS.isdisjoint(named)
                return "plants" if is_fuel else KINDS[phrase]
    fits: dict[str, int] = {}
    for table, model in TABLES.items():
        required = {field for field, info in model.model_fields.items() if info.is_required()}
        for _, row in sheet.rows[:10]:
            found = {COLUMNS[table][key][0] for cell in row if (key := squeeze(cell)) in COLUMNS[table]}
            if not found.isdisjoint(("inner_diameter_mm", "outside_diameter_mm")):
                found.add("diameter_mm")
            if required <= found and len(found) > 1:
                fits[table] = len(found)
    best = [table for table, fit in fits.items() if fit == max(fits.values())]
    return best[0] if len(best) == 1 else None
