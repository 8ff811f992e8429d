"""Controllers are never run. Those of taps and shunts become voltage controls, and any other a gap."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gasgrid.power.formats.pandapower_files.cells import is_finite
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet, attributes, plain
from gasgrid.power.grid.identity import Element, identify
from gasgrid.power.grid.net import BRANCH_TABLES, SwitchedShunt, TapChanger, VoltageControl

_DISCRETE_TAP, _CONTINUOUS_TAP, _SHUNT = "DiscreteTapControl", "ContinuousTapControl", "DiscreteShuntController"
_OLD_TABLE_NAMES = (("trafo", "trafo"), ("2W", "trafo"), ("trafo3w", "trafo3w"), ("3W", "trafo3w"))
_MOST_POSITIONS = 1000
_FACTORS = (1e-3, 1e3)  # on a winding's voltage

Ids = Mapping[Element, str]


def read_controllers(saved: SavedNet, net: Any, carried: list[VoltageControl]) -> list[VoltageControl]:
    """The `carried` controls and the controllers'. A device that several would move is moved by the first alone."""
    controls, ids = list(carried), dict[Element, str]()
    for element, row in saved.in_service("controller"):
        ids = ids or identify(net, ["bus"]) | identify(net, ["shunt"]) | identify(net, BRANCH_TABLES)
        kind, state = attributes(row.get("object", row.get("controller")), element)
        found = None
        if kind in (_DISCRETE_TAP, _CONTINUOUS_TAP):
            found = _tap_controls(saved, kind, state, ids)
        elif kind == _SHUNT:
            found = _shunt_controls(saved, state, ids)
        if found is None:
            message = f"This {kind or 'controller'} is not run: what it controls stays as the file has it."
            saved.add_gap("controller", element, message)
        controls += found or []
    moved = set()
    for k, control in enumerate(controls):
        device = control.shunt and control.shunt.shunt, control.tap and control.tap.branch
        if device in moved:
            controls[k] = control.model_copy(update={"shunt": None, "tap": None, "can_raise": True, "can_lower": True})
        if any(device):
            moved.add(device)
    return controls


def _first(state: Row, *names: str) -> Any:
    """An attribute by its present name, or else by an earlier one."""
    return next((state[name] for name in names if state.get(name) is not None), None)


def _row(saved: SavedNet, table: str, index: Any) -> Row:
    return saved.rows(table).get(index, {}) if is_finite(index) else {}


def _has_external_grid(saved: SavedNet, bus: int) -> bool:
    """pandapower lets a controller of such a bus do nothing."""
    return any(row["bus"] == bus for _, row in saved.in_service("ext_grid"))


def _shunt_controls(saved: SavedNet, state: Row, ids: Ids) -> list[VoltageControl] | None:
    """None if it cannot be made out, or would not start from the file's step."""
    index, bus, target, tolerance = (
        _first(state, name) for name in ("shunt_index", "controlled_bus", "vm_set_pu", "tol")
    )
    shunt = _row(saved, "shunt", index)
    if not (shunt and _row(saved, "bus", bus) and is_finite(target) and is_finite(tolerance)):
        return None
    if state.get("reset_at_init") or tolerance < 0:
        return None
    if not shunt.get("in_service", True):
        return []
    element = "shunt", int(index)
    steps = _shunt_steps(saved, shunt, state) if element not in saved.tabular else []
    control = VoltageControl(
        element=f"shunt {element[1]}",
        bus=ids["bus", int(bus)],
        low_pu=float(target - tolerance),
        high_pu=float(target + tolerance),
        shunt=SwitchedShunt(shunt=ids[element], steps_mvar=steps) if steps else None,
    )
    return [control]


def _shunt_steps(saved: SavedNet, shunt: Row, state: Row) -> list[float]:
    """Its Mvar at each step, rising. None unless it moves by single steps, within bounds, and takes no MW."""
    last, step = _first(state, "step_max"), shunt.get("step", 1.0)
    if not (state.get("check_step_bounds") and state.get("increment") == 1 and is_finite(last)):
        return []
    if shunt.get("p_mw") or not shunt["q_mvar"] or not 1 <= last <= _MOST_POSITIONS or step not in range(int(last) + 1):
        return []
    bus_kv = saved.rows("bus")[shunt["bus"]]["vn_kv"]
    each = -shunt["q_mvar"] * (bus_kv / shunt.get("vn_kv", bus_kv)) ** 2
    return sorted(each * count for count in range(int(last) + 1))


def _tap_controls(saved: SavedNet, kind: str, state: Row, ids: Ids) -> list[VoltageControl] | None:
    """One for each transformer that it moves; None if it cannot be made out."""
    stated_table = _first(state, "element", "trafotable", "trafotype")
    table = next((table for name, table in _OLD_TABLE_NAMES if name == stated_table), "")
    indices = _first(state, "element_index", "transformer_index", "tid")
    indices = [plain(index, "controller") for index in indices] if isinstance(indices, list) else [indices]
    controls = []
    for place, index in enumerate(indices):
        row = _row(saved, table, index)
        bus, band = row.get(f"{state.get('side')}_bus"), _dead_band(kind, state, place)
        if bus is None or band is None:
            return None
        if not row.get("in_service", True) or _has_external_grid(saved, bus):
            continue
        element, side = (table, int(index)), state["side"]
        can_raise, can_lower = _room(row, side) if state.get("check_tap_bounds", True) else (True, True)
        moves = kind == _DISCRETE_TAP and element not in saved.tabular and band[0] <= band[1]
        control = VoltageControl(
            element=f"{table} {element[1]}",
            bus=ids["bus", bus],
            low_pu=band[0],
            high_pu=band[1],
            can_raise=can_raise,
            can_lower=can_lower,
            tap=_tap_changer(table, row, ids[element], side) if moves else None,
        )
        controls.append(control)
    return controls


def _tap_changer(table: str, trafo: Row, name: str, controlled_side: str) -> TapChanger | None:
    """None unless each step changes the ratio alone, at a bus's end of a winding that bears on the controlled one."""
    side, rising = trafo.get("tap_side"), _further_ratios(trafo)
    is_of_three = table == "trafo3w"
    sides = ("hv", controlled_side) if is_of_three else ("hv", "lv")
    if not rising or side not in sides or trafo.get("tap_at_star_point"):
        return None
    return TapChanger(
        branch=f"{name}/{side}" if is_of_three else name,
        end="from" if side == "hv" else "to",
        ratios=rising if side == controlled_side else rising[::-1],
    )


def _further_ratios(trafo: Row) -> list[float]:
    """Each position's ratio over the present one, rising."""
    if trafo.get("tap_changer_type") not in ("Ratio", "Symmetrical") or trafo.get("tap_step_degree"):
        return []
    numbers = [trafo.get(f"tap_{part}", math.nan) for part in ("min", "pos", "max", "neutral", "step_percent")]
    first, present, last, neutral, step = numbers
    if not (first <= present <= last and 1 <= last - first <= _MOST_POSITIONS and step):
        return []
    if (present - first) % 1 or (last - present) % 1:
        return []
    factors = 1 + (np.arange(first, last + 1) - neutral) * step / 100
    if not ((factors > _FACTORS[0]) & (factors < _FACTORS[1])).all():
        return []
    return sorted((factors / factors[int(present - first)]).tolist())


def _dead_band(kind: str, state: Row, place: int) -> tuple[float, float] | None:
    def setting(*names: str) -> float | None:
        value = _first(state, *names)
        if isinstance(value, list) and place < len(value):
            value = plain(value[place], "controller")
        return float(value) if is_finite(value) and 0 <= value < 10 else None

    if kind == "DiscreteTapControl":
        low, high = setting("vm_lower_pu", "u_lower"), setting("vm_upper_pu", "u_upper")
        return None if low is None or high is None else (low, high)
    target, tolerance = setting("vm_set_pu", "u_set"), setting("tol")
    return None if target is None or tolerance is None else (target * (1 - tolerance), target * (1 + tolerance))


def _room(trafo: Row, controlled_side: str) -> tuple[bool, bool]:
    """Whether the tap can still raise the controlled voltage, and lower it. The signs are those of pandapower."""
    position = trafo.get("tap_pos", trafo.get("tap_neutral", 0.0))
    can_go_down, can_go_up = position > trafo.get("tap_min", -np.inf), position < trafo.get("tap_max", np.inf)
    reversals = [
        trafo.get("tap_side") != "hv",
        controlled_side == "hv",
        trafo.get("tap_step_percent", 0.0) < 0,
        bool(np.cos(np.radians(trafo.get("tap_step_degree", 0.0))) < 0),
    ]
    return (can_go_up, can_go_down) if sum(reversals) % 2 else (can_go_down, can_go_up)
