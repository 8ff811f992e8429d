"""The checks on a gas network that span fields or elements. They read raw data and pass over what is malformed."""

from collections.abc import Iterator, Mapping
from typing import Any

from gasgrid_base.documents import as_name, duplicate_ids, elements, is_number, listed, name_in, singular
from gasgrid_base.faults import Fault

LINK_TABLES = ("pipes", "compressors", "valves", "short_pipes", "regulators", "resistors")
CONNECTION_TABLES = ("supplies", "demands", "plants")

_ORDERED = (
    ("nodes", "min_pressure_kpa", "max_pressure_kpa"),
    ("supplies", "min_flow_m3_per_day", "max_flow_m3_per_day"),
    ("supplies", "pressure_kpa", "max_pressure_kpa"),
    ("compressors", "min_ratio", "max_ratio"),
    ("compressors", "ratio", "max_ratio"),
    ("pipes", "roughness_mm", "diameter_mm"),
)


def network_faults(data: Mapping[str, Any]) -> Iterator[Fault]:
    yield from duplicate_ids(data, ("nodes", *LINK_TABLES, *CONNECTION_TABLES, "events"))
    yield from _references(data)
    yield from _orderings(data)
    yield from _choices(data)
    yield from _events(data)


def _ids(data: Mapping[str, Any], table: str) -> set[str | None]:
    return {name_in(fields, "id") for _, fields in elements(data, table)}


def _references(data: Mapping[str, Any]) -> Iterator[Fault]:
    nodes = _ids(data, "nodes")
    for table in (*LINK_TABLES, *CONNECTION_TABLES):
        for element, fields in elements(data, table):
            ends = {field: name_in(fields, field) for field in ("from_node", "to_node", "node")}
            for field, node in ends.items():
                if node and node not in nodes:
                    yield Fault(element, field, f"there is no node {node!r}")
            if ends["from_node"] and ends["from_node"] == ends["to_node"]:
                yield Fault(element, "to_node", "is the same as from_node")


def _orderings(data: Mapping[str, Any]) -> Iterator[Fault]:
    for table, low, high in _ORDERED:
        for element, fields in elements(data, table):
            if is_number(fields.get(low)) and is_number(fields.get(high)) and fields[low] > fields[high]:
                yield Fault(element, low, f"{fields[low]} is above {high}, {fields[high]}")


def _choices(data: Mapping[str, Any]) -> Iterator[Fault]:
    for element, supply in elements(data, "supplies"):
        if supply.get("pressure_kpa") is None and supply.get("flow_m3_per_day") is None:
            yield Fault(element, "flow_m3_per_day", "a supply needs this or pressure_kpa")
        for field in ("flow_m3_per_day", "min_flow_m3_per_day"):
            if is_number(flow := supply.get(field)) and flow < 0 and supply.get("kind") != "storage":
                yield Fault(element, field, "is negative, which only a supply of kind 'storage' may be")
    for element, resistor in elements(data, "resistors"):
        if (resistor.get("drag_factor") is None) == (resistor.get("pressure_loss_kpa") is None):
            yield Fault(element, "drag_factor", "a resistor needs either this or pressure_loss_kpa")
        elif resistor.get("drag_factor") is not None and resistor.get("diameter_mm") is None:
            yield Fault(element, "diameter_mm", "is required beside drag_factor")
    for element, station in (*elements(data, "compressors"), *elements(data, "regulators")):
        for side in ("inlet", "outlet"):
            if station.get(f"{side}_drag_factor") and station.get(f"{side}_diameter_mm") is None:
                yield Fault(element, f"{side}_diameter_mm", f"is required beside {side}_drag_factor")
    for element, compressor in elements(data, "compressors"):
        if compressor.get("direction") == "reverse" and not compressor.get("two_way"):
            yield Fault(element, "direction", "only a two_way compressor can be set to reverse")
    if data.get("pipe_law") == "darcy":
        for element, pipe in elements(data, "pipes"):
            if pipe.get("friction_factor") is None and pipe.get("roughness_mm") is None:
                yield Fault(element, "friction_factor", "the Darcy law needs this or roughness_mm")


def _events(data: Mapping[str, Any]) -> Iterator[Fault]:
    if not listed(data, "events"):
        return
    losable = {f"{singular(table)}:{name}" for table in (*LINK_TABLES, "supplies") for name in _ids(data, table)}
    machines = [fields for _, fields in elements(data, "compressors")]
    losable |= {
        f"unit:{name_in(each, 'id')}" for each in machines if is_number(each.get("units")) and each["units"] > 1
    }
    named = {
        "supplies": _ids(data, "supplies"),
        "stations": {name_in(each, field) for each in machines for field in ("id", "station")} - {None},
        "pipes": _ids(data, "pipes"),
    }
    for element, event in elements(data, "events"):
        if not any(event.get(field) for field in ("outages", "derates", "restrictions")):
            yield Fault(element, "outages", "an event needs outages, derates or restrictions")
        for outage in listed(event, "outages"):
            if isinstance(outage, str) and outage not in losable:
                yield Fault(element, "outages", f"there is no element {outage!r}; write kind:id, as in pipe:1-2")
        for field, tables in (("derates", ("supplies", "stations")), ("restrictions", ("pipes",))):
            for _, entry in elements(event, field):
                if field == "derates" and not any(entry.get(table) for table in tables):
                    yield Fault(element, field, "a derate needs supplies or stations")
                for table in tables:
                    for name in (name for name in listed(entry, table) if as_name(name) not in list(named[table])):
                        yield Fault(element, field, f"there is no {singular(table)} {name!r}")
