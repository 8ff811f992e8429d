"""`gasgrid.gas-overlay`: today's nominations, set points and missing facts, laid over a stored network."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from gasflow.network.document import TABLES, GasNetwork, PipeLaw
from gasgrid_base.documents import Document, Number, Title, Version, duplicate_ids, elements, name_in, singular
from gasgrid_base.faults import Fault, Faults
from gasgrid_base.gaps import Gap

Changes = Annotated[list[dict[str, Any]], Field(description="Each has an id and the fields to set; null clears one")]


class Overlay(Document):
    """An entry changes the element with its id. With a new id it adds one, if it is complete.

    `Overlay.parse` takes JSON data, and raises `InputError` with every fault. `apply_overlay` has an example.
    """

    format: Literal["gasgrid.gas-overlay"] = "gasgrid.gas-overlay"
    version: Version = 1
    name: Title = ""
    pipe_law: PipeLaw | None = None
    erosional_constant: Number | None = None
    horizon_hours: Number | None = None
    gas: dict[str, Number | None] = {}
    nodes: Changes = []
    pipes: Changes = []
    compressors: Changes = []
    valves: Changes = []
    short_pipes: Changes = []
    regulators: Changes = []
    resistors: Changes = []
    supplies: Changes = []
    demands: Changes = []
    plants: Changes = Field([], description="A plant with `replaces` takes over that demand's node and flow")
    events: Changes = []
    notes: list[Annotated[str, Field(max_length=2000)]] = []
    gaps: list[Gap] = Field([], description="Added to the network's, which no overlay can remove")

    def to_data(self) -> dict[str, Any]:
        return {"format": self.format, "version": self.version} | self.model_dump(mode="json", exclude_defaults=True)

    @classmethod
    def cross_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from duplicate_ids(data, TABLES)
        for table, model in TABLES.items():
            for element, fields in elements(data, table):
                if not name_in(fields, "id"):
                    yield Fault(element, "id", "is required")
                for field, value in fields.items():
                    if field not in model.model_fields and (table, field) != ("plants", "replaces"):
                        yield Fault(element, field, "unknown field")
                    elif isinstance(value, float) and value - value != 0:
                        yield Fault(element, field, "should be a finite number")


def apply_overlay(network: GasNetwork, overlay: Overlay) -> GasNetwork:
    """Returns a new network with the overlay's changes; the one given is left as it is.

    Raises `InputError` with every unknown id, and every fault of the changed network.

    Example:
        today = apply_overlay(network, Overlay.parse({"plants": [{"id": "G1", "flow_m3_per_day": 2e6}]}))
    """
    data, faults = network.to_data(), Faults()
    data |= overlay.model_dump(include={"pipe_law", "erosional_constant", "horizon_hours"}, exclude_none=True)
    data["gas"] = _stated(data["gas"] | overlay.gas)
    data["notes"] += overlay.notes
    data["gaps"] = [*network.gaps, *overlay.gaps]
    tables = {table: {row["id"]: row for row in data[table]} for table in TABLES}
    used_nodes = {
        name_in(change, end)
        for table in TABLES
        for change in getattr(overlay, table)
        for end in ("node", "from_node", "to_node")
    }
    for table, model in TABLES.items():
        required = [field for field, info in model.model_fields.items() if info.is_required()]
        for change in map(dict, getattr(overlay, table)):
            name = name_in(change, "id")
            element, before = f"{singular(table)} {name}", tables[table].get(name, {})
            if "replaces" in change:
                demand = tables["demands"].pop(name_in(change, "replaces"), None)
                if demand is None and not before:
                    faults.add(element, "replaces", f"there is no demand {change['replaces']!r}")
                    continue
                before = (demand or {}) | before
                del change["replaces"]
            after = _stated(before | change)
            missing = ", ".join(field for field in required if field not in after)
            if not before and missing:
                faults.add(element, "id", f"unknown id: the network has no such element, and a new one needs {missing}")
            elif not before and table == "nodes" and name not in used_nodes:
                faults.add(element, "id", "unknown id: the network has no such node, and nothing new connects to it")
            else:
                tables[table][name] = after
    changed = faults.attempt(GasNetwork.parse, data | {table: list(rows.values()) for table, rows in tables.items()})
    faults.raise_any()
    assert changed is not None
    return changed


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {field: value for field, value in fields.items() if value is not None}
