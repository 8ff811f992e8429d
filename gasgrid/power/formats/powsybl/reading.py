"""The case while it is being read: what the readers of all kinds of equipment share."""

import math
from collections import defaultdict
from typing import Any

from gasgrid.power.formats.case import BusBranch
from gasgrid.power.formats.powsybl.files import Format
from gasgrid.power.formats.powsybl.findings import Findings
from gasgrid.power.formats.powsybl.library import Tables
from gasgrid.power.formats.powsybl.names import choose
from gasgrid_base.gaps import gap

Row = dict[str, Any]

BASE_MVA = 100.0
# The tables whose elements share their ids.
FAMILIES = {
    "branch": ("LINE", "TWO_WINDINGS_TRANSFORMER", "THREE_WINDINGS_TRANSFORMER", "BOUNDARY_LINE", "TIE_LINE"),
    "unit": ("GENERATOR", "BATTERY", "STATIC_VAR_COMPENSATOR"),
    "load": ("LOAD",),
    "shunt": ("SHUNT_COMPENSATOR",),
    "DC link": ("HVDC_LINE",),
    "converter": ("VSC_CONVERTER_STATION", "LCC_CONVERTER_STATION", "VOLTAGE_SOURCE_CONVERTER"),
    "switch": ("SWITCH",),
}


class Reading:
    def __init__(self, kind: Format, tables: Tables, findings: Findings) -> None:
        self.kind, self.tables, self.findings = kind, tables, findings
        self.case = BusBranch(BASE_MVA, notes=list(findings.notes), gaps=list(findings.gaps))
        self.names: dict[str, str] = {}  # by the file's id
        self._families: dict[str, str] = {}
        for family, members in FAMILIES.items():
            names = choose({row["id"]: [self.given_name(row)] for table in members for row in tables[table]})
            self.names |= names
            self._families |= dict.fromkeys(names, family)

    def given_name(self, row: Row) -> str:
        """People know CGMES equipment by its name, since its id is a UUID. The other formats' ids are names."""
        return str(row["name"]) if self.kind == "CGMES" else ""

    def ids_by_name(self, family: str) -> dict[str, str]:
        return {name: identity for identity, name in self.names.items() if self._families[identity] == family}

    def label(self, identity: str) -> str:
        return f"{self._families.get(identity, 'element')} {self.names.get(identity, identity)}"

    def by_id(self, table: str) -> dict[str, Row]:
        return {row["id"]: row for row in self.tables[table]}

    def grouped(self, table: str, key: str = "id") -> defaultdict[str, list[Row]]:
        groups = defaultdict(list)
        for row in self.tables[table]:
            groups[row[key]].append(row)
        return groups

    def is_on(self, row: Row, side: str = "") -> bool:
        """Whether this terminal is connected, and its equipment in service."""
        return bool(row[f"connected{side}"]) and row["id"] not in self.findings.out_of_service

    def number(self, row: Row, column: str) -> float:
        """One that the element cannot do without."""
        value = float(row[column])
        if not math.isfinite(value):
            self.case.faults.add(self.label(row["id"]), column, "is not stated, or is not a finite number")
            return 1.0
        return value

    def add_gap(self, code: str, identity: str, message: str) -> None:
        self.case.gaps.append(gap(code, self.label(identity), message))


def stated(value: float, default: float = 0.0) -> float:
    return default if math.isnan(value) else value
