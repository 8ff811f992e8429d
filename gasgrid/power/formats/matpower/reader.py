"""A MATPOWER case's tables as a bus-branch case, meaning what they mean to MATPOWER."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gasgrid.power.formats.case import Branch, Bus, BusBranch, Cost, Unit, numbered
from gasgrid.power.formats.matpower.fields import COLUMNS, ENTRIES, LEAST_COLUMNS
from gasgrid.power.grid.costs import reactive_cost_gap
from gasgrid_base.faults import refusal
from gasgrid_base.fields import MODELLED, audit
from gasgrid_base.gaps import gap
from gasgrid_base.matlab import Case, Cell, Table, as_id

_PQ, _PV, _SWING, _ISOLATED = 1, 2, 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_MAY_BE_INFINITE = {"Qmax", "Qmin", "Pmax", "Pmin", "rateA", "rateB", "rateC", "angmin", "angmax"}
_CHOICES = {("bus", "type"): (1, 2, 3, 4), ("branch", "status"): (0, 1)}
_SAME_MVAR = 0.01


class _Row(NamedTuple):
    number: int
    cells: dict[str, float]  # by column; 0 for one that the table stops short of
    rest: list[float]  # after the named columns


def _cost_width(row: list[Cell]) -> float | None:
    model, _, _, count = [*row, None, None, None][:4]
    return 4 + count * (2 if model == _PIECEWISE else 1) if isinstance(count, float) else None


def _ragged_rows(name: str, table: Table, case: BusBranch) -> set[int]:
    """A cell too few or too many shifts every later column. Only a row of costs says how long it is."""
    widths = Counter(map(len, table.rows))
    usual = max(widths, key=lambda width: (name == "gencost" or widths[width], width), default=0)
    ragged = set()
    for number, row in enumerate(table.rows, 1) if len(widths) > 1 else ():
        if len(row) != usual and not (name == "gencost" and len(row) == _cost_width(row)):
            message = f"line {table.lines[number - 1]} has {len(row)} cells where other rows have {usual}"
            case.faults.add(f"{name} row {number}", "", f"ragged matrix: {message}")
            ragged.add(number)
    return ragged


def _rows(source: Case, name: str, case: BusBranch) -> Iterator[_Row]:
    """Each sound row of a table."""
    table, treatments = source.tables.get(name, Table()), COLUMNS[name]
    columns, least, ragged, faults = list(treatments), LEAST_COLUMNS[name], _ragged_rows(name, table, case), case.faults
    width = max(map(len, table.rows), default=0)
    names, blank = columns + [f"column {k + 1}" for k in range(len(columns), width)], dict.fromkeys(columns, 0.0)
    used = [name == "gencost" or treatments.get(column) == MODELLED for column in names]
    for number, row in enumerate(table.rows, 1):
        element, before = f"bus {as_id(row[0])}" if name == "bus" else f"{name} row {number}", len(faults)
        if len(row) < least and number not in ragged:
            faults.add(element, columns[len(row)], f"the row has {len(row)} of {least} columns")
        for column, is_used, cell in zip(names, used, row, strict=False) if number not in ragged else ():
            if isinstance(cell, str) or (
                is_used and not (abs(cell) < 1e15 or (column in _MAY_BE_INFINITE and cell == cell))
            ):
                faults.add(element, column, f"{cell!r} is not a finite number")
            elif (choices := _CHOICES.get((name, column))) and cell not in choices:
                faults.add(element, column, f"is {cell:g}, and must be one of {', '.join(map(str, choices))}")
        if len(faults) == before and number not in ragged:
            cells = [float(cell) for cell in row]
            yield _Row(number, blank | dict(zip(columns, cells, strict=False)), cells[len(columns) :])
        elif name == "bus" and isinstance(row[0], float):  # it stands in, so that what refers to it is not reported too
            yield _Row(number, dict.fromkeys(columns, 1.0) | {"bus_i": row[0]}, [])
    if name != "gencost" and width > len(columns):
        further = ({n: cell for n, cell in zip(names, row, strict=False) if cell} for row in table.rows)
        case.gaps += audit(treatments, name, ((name, record) for record in further))


def _bus(row: dict[str, float]) -> Bus:
    return Bus(
        name=as_id(row["bus_i"]),
        kv=row["baseKV"],
        vm_min=row["Vmin"],
        vm_max=row["Vmax"],
        on=row["type"] != _ISOLATED,
        swing=row["type"] == _SWING,
        load=complex(row["Pd"], row["Qd"]),
        shunt=complex(row["Gs"], row["Bs"]),
        vm=row["Vm"],
        va_degree=row["Va"],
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


def _unit(number: int, row: dict[str, float], bus_type: float) -> Unit:
    unit = Unit(
        name=str(number), bus=as_id(row["bus"]), on=row["status"] > 0, p=row["Pg"], q=row["Qg"], vm=row["Vg"],
        p_min=row["Pmin"], p_max=row["Pmax"], q_min=row["Qmin"], q_max=row["Qmax"], regulates=bus_type != _PQ,
    )  # fmt: skip
    # A dispatchable load keeps the power factor that its one reactive limit has at full load.
    if unit.p_min < 0 and unit.p_max == 0 and 0 in (unit.q_min, unit.q_max) and math.isfinite(unit.q_min + unit.q_max):
        unit.mvar_per_mw, unit.regulates = (unit.q_min or unit.q_max) / unit.p_min, False
    return unit


def _has_capability_curve(row: dict[str, float]) -> bool:
    """Whether its sloping sides cut into the box of the unit's limits."""
    if row["Pc1"] == row["Pc2"]:
        return False
    along = [(p - row["Pc1"]) / (row["Pc2"] - row["Pc1"]) for p in (row["Pmin"], row["Pmax"])]
    low, high = (
        [row[f"Qc1{end}"] + t * (row[f"Qc2{end}"] - row[f"Qc1{end}"]) for t in along] for end in ("min", "max")
    )
    return not (max(low) <= row["Qmin"] + _SAME_MVAR and min(high) >= row["Qmax"] - _SAME_MVAR)


def _read_units(source: Case, case: BusBranch, bus_type: dict[str, float]) -> None:
    rows = list(_rows(source, "gen", case))
    case.units = [_unit(number, row, bus_type.get(as_id(row["bus"]), _PQ)) for number, row, _ in rows]
    held = {unit.bus for unit in case.units if unit.on and unit.regulates}
    for unit, (_, row, _) in zip(case.units, rows, strict=True):
        doubts = {} if not unit.on or bus_type.get(unit.bus) == _ISOLATED else _doubts(unit, row, held, bus_type)
        case.gaps += [gap(code, f"unit {unit.name}", message) for code, message in doubts.items()]
    if not any(bus.swing and bus.name in held for bus in case.buses):  # then MATPOWER takes the first PV bus
        for bus in [each for each in case.buses if each.name in held and each.on][:1]:
            bus.swing = True


def _doubts(unit: Unit, row: dict[str, float], held: set[str], bus_type: dict[str, float]) -> dict[str, str]:
    """A running unit's gaps, by code."""
    found = {}
    if _has_capability_curve(row):
        found["capability-curve"] = "Its capability curve is not used, so it may make more Mvar than it can."
    if unit.regulates and unit.vm <= 0:
        found["voltage-set-point"] = f"Vg is {unit.vm:g}; it holds its neighbour's set point, or else 1 pu."
    if unit.mvar_per_mw is not None and abs(unit.mvar_per_mw * unit.p - unit.q) > _SAME_MVAR:
        found["dispatchable-load"] = "Its Qg does not fit the power factor of its limits. That power factor is used."
    elif unit.mvar_per_mw is not None and unit.bus not in held and bus_type.get(unit.bus) in (_PV, _SWING):
        found["dispatchable-load"] = "It is alone on a bus that holds voltage. It keeps its power factor instead."
    return found


def _read_dc_lines(source: Case, case: BusBranch) -> None:
    buses = {bus.name: bus for bus in case.buses}
    for number, row, _ in _rows(source, "dcline", case):
        element, sent = f"dcline row {number}", row["Pf"]
        if row["status"] <= 0:
            continue
        arrives = sent - row["loss0"] - row["loss1"] * sent
        for end, drawn in (("fbus", complex(sent, -row["Qf"])), ("tbus", -complex(arrives, row["Qt"]))):
            if (bus := buses.get(as_id(row[end]))) is None:
                case.faults.add(element, end, f"there is no bus {as_id(row[end])}")
            else:
                bus.load += drawn
        message = f"This DC line stands as fixed loads at its {sent:g} MW. Its controls and its outage are not judged."
        case.gaps.append(gap("dc-link", element, message))


def _read_costs(source: Case, case: BusBranch) -> None:
    count, stated = len(source.rows("gen")), len(source.rows("gencost"))
    if stated not in (0, count, 2 * count):
        case.faults.add("gencost", "", f"has {stated} rows for {count} generators")
    for number, row, rest in _rows(source, "gencost", case):
        element, size = f"gencost row {number}", int(row["n"]) * (2 if row["model"] == _PIECEWISE else 1)
        if number > count:
            case.gaps += [reactive_cost_gap(f"unit {number - count}")] if any(rest[: max(size, 0)]) else []
        elif row["model"] not in (_PIECEWISE, _POLYNOMIAL):
            case.faults.add(element, "model", "must be 1 (piecewise linear) or 2 (polynomial)")
        elif not 0 <= size <= len(rest):
            case.faults.add(element, "n", f"calls for {size} values, but the row has {len(rest)}")
        elif row["model"] == _POLYNOMIAL and any(rest[: max(size - 3, 0)]):
            case.faults.add(element, "n", "a polynomial above the second degree cannot be modelled")
        elif row["model"] == _POLYNOMIAL:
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
    case.gaps += audit(ENTRIES, "case", (("case", {name.partition(".")[0]: cell}) for name, cell in stated.items()))


def candidate_branches(source: Case, case: BusBranch) -> list[tuple[Branch, float]]:
    """PowerModels' `ne_branch` table: each candidate as a branch, with its cost."""
    return [
        (_branch(row), row["construction_cost"]) for _, row, _ in _rows(source, "ne_branch", case) if row["status"] > 0
    ]


def read_matpower(source: Case, file_name: str) -> BusBranch:
    base = source.scalars.get("baseMVA")
    if not isinstance(base, float) or not 1e-3 <= base <= 1e6:
        raise refusal(file_name, "baseMVA", "is required, as a positive number")
    case = BusBranch(base)
    buses = [row for _, row, _ in _rows(source, "bus", case)]
    case.buses = [_bus(row) for row in buses]
    _read_units(source, case, {as_id(row["bus_i"]): row["type"] for row in buses})
    case.branches = [_branch(row) for _, row, _ in _rows(source, "branch", case)]
    for branch, name in zip(case.branches, numbered([each.name for each in case.branches]), strict=True):
        branch.name = name
    _read_dc_lines(source, case)
    _read_costs(source, case)
    _audit_entries(source, case)
    if candidates := len(source.rows("ne_branch")):
        case.notes.append(f"{candidates} expansion candidates are not built; `gasgrid plan` weighs them.")
    return case
