"""Limits on interfaces, as `toggle_iflims` states them, as rules."""

from collections import defaultdict
from typing import Any

from gasgrid.power.formats.case import BusBranch
from gasgrid.power.formats.matpower.rows import rows_of
from gasgrid.power.grid.rules import Rules
from gasgrid.power.grid.units import UNLIMITED_MW
from gasgrid_base.matlab import Case, as_id


def read_interfaces(source: Case, case: BusBranch, branch_names: dict[int, str]) -> None:
    """`branch_names` is by row."""
    members = _members(source, case, branch_names)
    interfaces = []
    for number, row, _ in rows_of(source, "if.lims", case):
        element, name = f"if.lims row {number}", as_id(row["ifnum"])
        if name not in members:
            case.faults.add(element, "ifnum", f"if.map gives interface {name} no branch")
        elif row["lower"] > row["upper"]:
            case.faults.add(element, "lower", f"{row['lower']:g} is above upper, {row['upper']:g}")
        else:
            limits = {"min_mw": row["lower"], "max_mw": row["upper"]}
            stated = {end: mw for end, mw in limits.items() if abs(mw) < UNLIMITED_MW}
            interfaces.append({"id": name, "branches": members[name], "source": element} | stated)
    if interfaces and not case.faults:
        case.rules = case.faults.attempt(Rules.parse, {"interfaces": interfaces})


def _members(source: Case, case: BusBranch, branch_names: dict[int, str]) -> dict[str, list[dict[str, Any]]]:
    """By interface. A negative row counts its branch the other way."""
    members = defaultdict(list)
    for number, row, _ in rows_of(source, "if.map", case):
        element, place = f"if.map row {number}", abs(row["branchidx"])
        if not (place.is_integer() and 1 <= place <= len(source.rows("branch"))):
            case.faults.add(element, "branchidx", f"there is no branch row {place:g}")
            continue
        branch = {"kind": "branch", "id": branch_names.get(int(place))}  # none only where that row has a fault
        members[as_id(row["ifnum"])].append({"element": branch, "reversed": row["branchidx"] < 0, "source": element})
    return members
