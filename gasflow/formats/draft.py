"""What the readers share: a network document under construction, and the defaults that public files need."""

from typing import Any

import numpy as np

from gasflow.network.document import TABLES, GasNetwork
from gasflow.network.validation import LINK_TABLES
from gasgrid_base.faults import Faults, few
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.graphs import connected_parts

Row = dict[str, Any]


class Draft:
    def __init__(self) -> None:
        self.settings: Row = {}
        self.tables: dict[str, list[Row]] = {table: [] for table in TABLES}
        self.notes: list[str] = []
        self.faults = Faults()
        self.gaps: list[Gap] = []

    def add(self, table: str, **fields: Any) -> Row:
        row = {field: value for field, value in fields.items() if value is not None}
        self.tables[table].append(row)
        return row

    def gap(self, code: str, element: str, message: str) -> None:
        self.gaps.append(gap(code, element, message))

    def choose_pressure_sources(self, capacity: dict[str, float | None]) -> None:
        """In each connected part that has none, the largest supply holds its node's highest pressure."""
        if self.faults:
            return
        nodes = {node["id"]: node for node in self.tables["nodes"] if "id" in node}
        place = {name: index for index, name in enumerate(nodes)}
        ends = [
            (place[link["from_node"]], place[link["to_node"]])
            for table in LINK_TABLES
            for link in self.tables[table]
            if link.get("in_service", True) and {link.get("from_node"), link.get("to_node")} <= place.keys()
        ]
        part = connected_parts(len(place), *np.array(ends, np.int64).reshape(-1, 2).T)
        supplies = [s for s in self.tables["supplies"] if s.get("node") in place and s.get("in_service", True)]
        served, chosen = {part[place[s["node"]]] for s in supplies if "pressure_kpa" in s}, []
        for supply in sorted(
            supplies, key=lambda s: (s["id"] not in capacity, -(s.get("flow_m3_per_day") or 0), s["id"])
        ):
            node = nodes[supply["node"]]
            if part[place[node["id"]]] not in served and node.get("max_pressure_kpa"):
                served.add(part[place[node["id"]]])
                supply["pressure_kpa"] = min(node["max_pressure_kpa"], supply.get("max_pressure_kpa", np.inf))
                if supply["id"] in capacity:
                    supply |= {"min_flow_m3_per_day": None, "max_flow_m3_per_day": capacity[supply["id"]]}
                chosen.append(supply["id"])
        if chosen:
            self.notes.append(f"No source holds a pressure, so these hold their node's maximum: {few(chosen)}.")

    def finish(self) -> GasNetwork:
        data = {**self.settings, **self.tables, "notes": [note[:2000] for note in self.notes], "gaps": self.gaps}
        unreadable = {fault.element for fault in self.faults}
        found = Faults()
        network = found.attempt(GasNetwork.parse, data)
        # A value that could not be read has been reported once; its absence from the element need not be again.
        self.faults.extend(f for f in found if not (f.element in unreadable and f.message == "is required"))
        self.faults.raise_any()
        assert network is not None
        return network
