"""A MATPOWER case's tables as a bus-branch case, meaning what they mean to MATPOWER."""

import math

import numpy as np

from gasgrid.power.formats.case import Branch, Bus, BusBranch, Cost, numbered
from gasgrid.power.formats.matpower.dc_lines import read_dc_lines
from gasgrid.power.formats.matpower.fields import ENTRIES, ISOLATED, PIECEWISE, POLYNOMIAL, SWING
from gasgrid.power.formats.matpower.interfaces import read_interfaces
from gasgrid.power.formats.matpower.rows import rows_of
from gasgrid.power.formats.matpower.units import read_units
from gasgrid.power.grid.costs import reactive_cost_gap
from gasgrid_base.faults import refusal
from gasgrid_base.fields import audit
from gasgrid_base.matlab import Case, as_id


def _bus(row: dict[str, float]) -> Bus:
    return Bus(
        name=as_id(row["bus_i"]),
        kv=row["baseKV"],
        vm_min=row["Vmin"],
        vm_max=row["Vmax"],
        on=row["type"] != ISOLATED,
        swing=row["type"] == SWING,
        load=complex(row["Pd"], row["Qd"]),
        shunt=complex(row["Gs"], row["Bs"]),
        vm=row["Vm"],
        va_degree=row["Va"],
        area=as_id(row["area"]) if math.isfinite(row["area"]) else None,
        zone=as_id(row["zone"]) if math.isfinite(row["zone"]) else None,
    )


def _branch(row: dict[str, float]) -> Branch:
    low, high, ends = row["angmin"], row["angmax"], (as_id(row["fbus"]), as_id(row["tbus"]))
    unlimited = low == high == 0
    return Branch(
        "-".join(ends),
        *ends,
        on=row["status"] > 0,
        z=complex(row["r"], row["x"]),
        y_from=0.5j * row["b"],
        y_to=0.5j * row["b"],
        ratings=(row["rateA"], row["rateB"], row["rateC"]),
        tap=row["ratio"] or 1.0,
        shift_degree=row["angle"],
        min_angle_degree=math.nan if unlimited or low <= -360 else low,
        max_angle_degree=math.nan if unlimited or high >= 360 else high,
    )


def _read_costs(source: Case, case: BusBranch) -> None:
    count, stated = len(source.rows("gen")), len(source.rows("gencost"))
    if stated not in (0, count, 2 * count):
        case.faults.add("gencost", "", f"has {stated} rows for {count} generators")
    for number, row, rest in rows_of(source, "gencost", case):
        element, size = f"gencost row {number}", int(row["n"]) * (2 if row["model"] == PIECEWISE else 1)
        if number > count:
            case.gaps += [reactive_cost_gap(f"unit {number - count}")] if any(rest[: max(size, 0)]) else []
        elif row["model"] not in (PIECEWISE, POLYNOMIAL):
            case.faults.add(element, "model", "must be 1 (piecewise linear) or 2 (polynomial)")
        elif not 0 <= size <= len(rest):
            case.faults.add(element, "n", f"calls for {size} values, but the row has {len(rest)}")
        elif row["model"] == POLYNOMIAL and any(rest[: max(size - 3, 0)]):
            case.faults.add(element, "n", "a polynomial above the second degree cannot be modelled")
        elif row["model"] == POLYNOMIAL:
            case.costs[number - 1] = Cost(polynomial=rest[:size][::-1])
        elif size < 4 or (np.diff(rest[:size:2]) <= 0).any():
            case.faults.add(element, "n", "needs at least two points, in rising order of MW")
        else:
            case.costs[number - 1] = Cost(points=list(zip(rest[:size:2], rest[1:size:2], strict=True)))


def _audit_entries(source: Case, case: BusBranch) -> None:
    stated: dict[str, object] = {name: cell for name, cell in source.scalars.items() if isinstance(cell, float)}
    for name, table in source.tables.items():
        if any(isinstance(cell, float) for row in table.rows[:10] for cell in row):  # a list of texts only describes
            stated[name] = f"{len(table.rows)} rows"
    entries = [{name if name in ENTRIES else name.partition(".")[0]: cell} for name, cell in stated.items()]
    case.gaps += audit(ENTRIES, "case", (("case", entry) for entry in entries))


def candidate_branches(source: Case, case: BusBranch) -> list[tuple[Branch, float]]:
    """PowerModels' `ne_branch` table: each candidate as a branch, with its cost."""
    return [
        (_branch(row), row["construction_cost"])
        for _, row, _ in rows_of(source, "ne_branch", case)
        if row["status"] > 0
    ]


def read_matpower(source: Case, file_name: str) -> BusBranch:
    base = source.scalars.get("baseMVA")
    if not isinstance(base, float) or not 1e-3 <= base <= 1e6:
        raise refusal(file_name, "baseMVA", "is required, as a positive number")
    case = BusBranch(base)
    buses = [row for _, row, _ in rows_of(source, "bus", case)]
    case.buses = [_bus(row) for row in buses]
    read_dc_lines(source, case)
    read_units(source, case, {as_id(row["bus_i"]): row["type"] for row in buses})
    branches = {number: _branch(row) for number, row, _ in rows_of(source, "branch", case)}
    case.branches = list(branches.values())
    for branch, name in zip(case.branches, numbered([each.name for each in case.branches]), strict=True):
        branch.name = name
    read_interfaces(source, case, {number: branch.name for number, branch in branches.items()})
    _read_costs(source, case)
    _audit_entries(source, case)
    if candidates := len(source.rows("ne_branch")):
        case.notes.append(f"{candidates} expansion candidates are not built; `gasgrid plan` weighs them.")
    case.notes = list(dict.fromkeys(case.notes))
    return case
