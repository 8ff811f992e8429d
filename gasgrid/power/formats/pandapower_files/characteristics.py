"""Values that depend on a tap or a step, taken at the present one, and reactive limits that depend on output."""

import json
from typing import Any, NamedTuple

import numpy as np

from gasgrid.power.formats.pandapower_files.cells import is_finite
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet, attributes, plain
from gasgrid.power.formats.pandapower_files.schema import SHORT_CIRCUIT_VOLTAGES
from gasgrid_base.faults import few

TAP_TABLE, STEP_TABLE = "trafo_characteristic_table", "shunt_characteristic_table"
_CURVE_TABLES = ("q_capability_characteristic", "q_capability_curve_characteristic")
_CURVE_IDS = ("id_q_capability_characteristic", "id_q_capability_curve_characteristic")
_READ_AT = "curve_read_at_mw"
_FIXED_LIMITS = "Its reactive limits are those of its curve at the file's output, and do not follow a change of output."


class Curve(NamedTuple):
    x: list[float]
    y: list[float]
    is_linear: bool

    def at(self, x: float) -> float | None:
        """A spline is known only at its own points."""
        return float(np.interp(x, self.x, self.y)) if self.is_linear or x in self.x else None


def apply_characteristics(saved: SavedNet) -> None:
    _tap_tables(saved)
    _old_impedance_curves(saved)
    _shunt_steps(saved)
    _capability_curves(saved)


def _by_step(saved: SavedNet, table: str) -> dict[tuple[Any, Any], Row]:
    """A step that is listed twice with different values counts as missing."""
    steps: dict[tuple[Any, Any], Row] = {}
    for row in saved.rows(table).values():
        key = row["id_characteristic"], row["step"]
        steps[key] = row if steps.get(key, row) == row else {}
    return steps


def _tap_tables(saved: SavedNet) -> None:
    """The table stays with the net, and pandapower applies it. Here each lookup is made sure to find its own row."""
    steps, rows = _by_step(saved, TAP_TABLE), saved.rows(TAP_TABLE)
    next_index = max(rows, default=0) + 1
    next_curve = max((curve for curve, _ in steps), default=0) + 1
    for table, voltages in SHORT_CIRCUIT_VOLTAGES.items():
        position_of: dict[int, float] = {}
        for index, row in saved.rows(table).items():
            if not row.get("tap_dependency_table"):
                continue
            saved.tabular.add((table, index))
            curve, position = row.get("id_characteristic_table", -1), row.get("tap_pos", np.nan)
            step, doubt = steps.get((curve, position), {}), None
            if not step.keys() >= {"voltage_ratio", "angle_deg", *voltages}:
                row["tap_dependency_table"] = False
                doubt = f"{TAP_TABLE} has no one full row for its tap position, so the nameplate values are used."
            elif position_of.setdefault(curve, position) != position:
                rows[next_index] = step | {"id_characteristic": next_curve}
                row["id_characteristic_table"] = next_curve
                next_index, next_curve = next_index + 1, next_curve + 1
                doubt = (
                    "It shares its characteristic with one at another tap. Here each has its own tap; runpp has one."
                )
            if doubt:
                saved.add_gap("characteristic", f"{table} {index}", doubt)


def _old_impedance_curves(saved: SavedNet) -> None:
    """Before pandapower 3, each short-circuit voltage could name an object in `characteristic`."""
    for table, voltages in SHORT_CIRCUIT_VOLTAGES.items():
        for index, row in saved.rows(table).items():
            curves = {name: row.pop(f"{name}_characteristic") for name in voltages if f"{name}_characteristic" in row}
            if not row.pop("tap_dependent_impedance", False):
                continue
            saved.tabular.add((table, index))
            values = {name: _value(saved, curve, row.get("tap_pos")) for name, curve in curves.items()}
            is_superseded = "tap_dependency_table" in saved.columns[table]
            if values and None not in values.values() and not is_superseded:
                row.update(values)
            elif row.get("in_service", True):
                message = "Its tap_dependent_impedance gives no value at this tap, so the nameplate values are used."
                saved.add_gap("characteristic", f"{table} {index}", message)


def _value(saved: SavedNet, index: int, x: float | None) -> float | None:
    curve = _curve(saved.rows("characteristic").get(index, {}).get("object"), f"characteristic {index}")
    return None if curve is None or x is None else curve.at(x)


def _curve(cell: Any, where: str) -> Curve | None:
    kind, state = attributes(cell, where)
    x, y = state.get("x_vals"), state.get("y_vals")
    if kind not in ("Characteristic", "SplineCharacteristic") or not isinstance(x, list) or not isinstance(y, list):
        return None
    x, y = [plain(each, where) for each in x], [plain(each, where) for each in y]
    if not x or len(x) != len(y) or not all(map(is_finite, x + y)) or x != sorted(x):
        return None
    return Curve([float(each) for each in x], [float(each) for each in y], is_linear=kind == "Characteristic")


def _shunt_steps(saved: SavedNet) -> None:
    steps = _by_step(saved, STEP_TABLE)
    for index, shunt in saved.rows("shunt").items():
        curve = shunt.pop("id_characteristic_table", None)
        if not shunt.pop("step_dependency_table", False):
            continue
        saved.tabular.add(("shunt", index))
        position = shunt.get("step", 1.0)
        step = steps.get((curve, position), {})
        if "q_mvar" in step:
            count = shunt["step"] = position or 1.0  # a shunt's power is for one step, and the table's is for all
            shunt.update(p_mw=step.get("p_mw", 0.0) / count, q_mvar=step["q_mvar"] / count)
        elif shunt.get("in_service", True):
            message = f"{STEP_TABLE} has no one row for its step, so its own power for each step is used."
            saved.add_gap("characteristic", f"shunt {index}", message)


def _capability_curves(saved: SavedNet) -> None:
    stored = saved.rows(_CURVE_TABLES[0]) or saved.rows(_CURVE_TABLES[1])
    lacking: list[str] = []
    for table in ("gen", "sgen"):
        for index, unit in saved.rows(table).items():
            element, ids = f"{table} {index}", [unit.pop(name) for name in _CURVE_IDS if name in unit]
            if not unit.pop("reactive_capability_curve", False) or not unit.get("in_service", True):
                continue
            if not ids:
                lacking.append(element)
            elif doubt := _limit_by_curve(unit, stored.get(ids[0], {}), element):
                saved.add_gap("capability-curve", element, doubt)
    if lacking:
        saved.notes.append(f"These name no capability curve, so their own reactive limits hold: {few(lacking)}.")


def _limit_by_curve(unit: Row, curves: Row, element: str) -> str | None:
    """As in pandapower, the curve replaces the unit's own reactive limits."""
    low, high = (_curve(curves.get(f"q_{end}_characteristic"), element) for end in ("min", "max"))
    if low is None or high is None or not (low.is_linear and high.is_linear):
        return "The net holds no characteristic for its capability curve, so its own reactive limits are used."
    unit.update(min_q_mvar=low.at(unit["p_mw"]), max_q_mvar=high.at(unit["p_mw"]))
    if len(set(low.y)) == len(set(high.y)) == 1:
        return None
    mw = sorted({*low.x, *high.x})
    least, most = np.interp(mw, low.x, low.y), np.interp(mw, high.x, high.y)
    has_steps = any(len(set(curve.x)) < len(curve.x) for curve in (low, high))
    if has_steps or (least > most).any():
        return _FIXED_LIMITS
    unit["capability"] = json.dumps(np.column_stack([mw, least, most]).tolist())
    unit[_READ_AT] = unit["p_mw"]
    return None


def open_limits_to_curves(saved: SavedNet) -> None:
    """Once the options have used the limits at the file's output, the curve alone limits its unit."""
    for table in ("gen", "sgen"):
        for index, unit in saved.rows(table).items():
            if (read_at := unit.pop(_READ_AT, None)) is None:
                continue
            if table == "sgen" and not unit.get("controllable"):  # it makes what the file says
                del unit["capability"]
            elif read_at != unit["p_mw"] or unit.get("scaling", 1.0) != 1:
                # pandapower reads the curve before it clips or scales the output, and so not at what the unit makes.
                del unit["capability"]
                saved.add_gap("capability-curve", f"{table} {index}", _FIXED_LIMITS)
            else:
                _, least, most = zip(*json.loads(unit["capability"]), strict=True)
                unit.update(min_q_mvar=min(least), max_q_mvar=max(most))
