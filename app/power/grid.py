"""A grid: a pandapower network, with what its file says about how to judge it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from gasgrid_base.documents import Flag, Number, Record, is_number

BranchLimit = Literal["current", "apparent-power"]

UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage", "load")
BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


class VoltageControl(Record):
    """A switched shunt or tap changer, held where the file has it. It is a gap once its bus leaves its dead band."""

    element: str
    bus: str
    low_pu: Number
    high_pu: Number
    can_raise: Flag = True
    can_lower: Flag = True


@dataclass(frozen=True)
class Grid:
    """Beyond pandapower's own columns, `net` may have these.

    - `source_row` on units and branches: their order in the file.
    - `min_angle_degree`, `max_angle_degree` on branches.
    - `outage_group` on branches: those with the same one are lost together.
    - `branch_name`, `branch_end` on shunts: admittance that belongs to that end of a branch, and goes with it.
    """

    net: Any
    branch_limit: BranchLimit
    notes: tuple[str, ...] = ()


def identify(net: Any, tables: Iterable[str]) -> dict[tuple[str, int], str]:
    """Ids for the rows of these tables: their names if each has its own, and otherwise their indices."""
    names = {(table, int(index)): _text(name) for table in tables for index, name in net[table]["name"].items()}
    if all(names.values()) and len(set(names.values())) == len(names):
        return names
    return {(table, index): str(index) if table == "bus" else f"{table}-{index}" for table, index in names}


def _text(name: Any) -> str:
    name = name.item() if hasattr(name, "item") else name
    if is_number(name):
        return "" if name != name else f"{name:.15g}"
    return name.strip() if isinstance(name, str) and name.isprintable() and len(name) <= 200 else ""
