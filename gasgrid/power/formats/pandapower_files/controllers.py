"""Controllers are never run. A tap controller becomes a dead band to monitored, and any other a gap."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gasgrid.power.formats.pandapower_files.cells import is_finite
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet, attributes, plain
from gasgrid.power.grid.net import VoltageControl

_TAP_CONTROLLERS = ("DiscreteTapControl", "ContinuousTapControl")
_OLD_TABLE_NAMES = (("trafo", "trafo"), ("2W", "trafo"), ("trafo3w", "trafo3w"), ("3W", "trafo3w"))


def read_controllers(saved: SavedNet, bus_ids: Mapping[int, str]) -> list[VoltageControl]:
    controls: list[VoltageControl] = []
    for element, row in saved.in_service("controller"):
        kind, state = attributes(row.get("object", row.get("controller")), element)
        found = _tap_controls(saved, kind, state, bus_ids) if kind in _TAP_CONTROLLERS else None
        if found is None:
            message = f"This {kind or 'controller'} is not run: what it controls stays as the file has it."
            saved.add_gap("controller", element, message)
        else:
            controls += found
    return controls


def _first(state: Row, *names: str) -> Any:
    """An attribute by its present name, or else by an earlier one."""
    return next((state[name] for name in names if state.get(name) is not None), None)


def _tap_controls(saved: SavedNet, kind: str, state: Row, bus_ids: Mapping[int, str]) -> list[VoltageControl] | None:
    """One for each transformer that it moves; None if it cannot be made out."""
    stated_table = _first(state, "element", "trafotable", "trafotype")
    table = next((table for name, table in _OLD_TABLE_NAMES if name == stated_table), "")
    indices = _first(state, "element_index", "transformer_index", "tid")
    indices = [plain(index, "controller") for index in indices] if isinstance(indices, list) else [indices]
    controls = []
    for place, index in enumerate(indices):
        row = saved.rows(table).get(index, {}) if is_finite(index) else {}
        bus, band = row.get(f"{state.get('side')}_bus"), _dead_band(kind, state, place)
        if bus is None or band is None:
            return None
        if row.get("in_service", True):
            is_bounded = state.get("check_tap_bounds", True)
            can_raise, can_lower = _room(row, state["side"]) if is_bounded else (True, True)
            controls.append(
                VoltageControl(
                    element=f"{table} {index}",
                    bus=bus_ids[bus],
                    low_pu=band[0],
                    high_pu=band[1],
                    can_raise=can_raise,
                    can_lower=can_lower,
                )
            )
    return controls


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
