"""The options that a net stores for its own power flow, in `user_pf_options`."""

import math
from collections.abc import Mapping
from typing import Any

from gasgrid.power.formats.pandapower_files.cells import is_finite
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet, plain
from gasgrid.power.formats.pandapower_files.schema import OPTIONS, WINDINGS
from gasgrid_base.faults import Faults, few, refusal
from gasgrid_base.fields import audit, is_empty

_CHOICES: dict[str, tuple[object, ...]] = {
    "trafo_model": ("t", "pi"),
    "trafo3w_losses": (*WINDINGS, "star"),
    "calculate_voltage_angles": (True, False, "auto"),
    "neglect_open_switch_branches": (True, False),
    "voltage_depend_loads": (True, False),
    "consider_line_temperature": (True, False),
    "enforce_p_lims": (True, False),
    "enforce_q_lims": (True, False),
}
_KEPT = ("trafo_model", "trafo3w_losses", "switch_rx_ratio", "neglect_open_switch_branches")
_REFERENCE_CELSIUS = 20.0
_DEFAULT_ALPHA = 4e-3  # per kelvin
_ANGLES_MATTER_ABOVE_KV = 70.0


def read_options(saved: SavedNet) -> Row:
    stated = saved.entries.get("user_pf_options") or {}
    if not isinstance(stated, Mapping):
        raise refusal("grid", "user_pf_options", "must hold options by name")
    options = {name: plain(value, name) for name, value in stated.items() if not is_empty(value)}
    saved.gaps += audit(OPTIONS, "user_pf_options", [("user_pf_options", options)])
    if isinstance(options.get("trafo3w_losses"), str):
        options["trafo3w_losses"] = options["trafo3w_losses"].lower()
    faults = Faults()
    for name, choices in _CHOICES.items():
        if name in options and options[name] not in choices:
            faults.add("user_pf_options", name, f"{options[name]!r} is not one of {', '.join(map(str, choices))}")
    if not is_finite(options.get("switch_rx_ratio", 0)):
        faults.add("user_pf_options", "switch_rx_ratio", "is not a finite number")
    faults.raise_any()
    return options


def branch_options(options: Row) -> Row:
    """Those that no column can express. They stay with the net, for whatever builds its branches."""
    return {name: options[name] for name in _KEPT if name in options}


def apply_options(saved: SavedNet, options: Row) -> None:
    """Write the other options' effects into the rows."""
    if options.get("consider_line_temperature"):
        _warm_lines(saved)
    if not _counts_angles(saved, options.get("calculate_voltage_angles", True)):
        _drop_angles(saved)
    if not options.get("voltage_depend_loads", True):
        for load in saved.rows("load").values():
            load.update({name: 0.0 for name in load if name.startswith("const_")})
    if options.get("enforce_p_lims"):
        _clip(saved, "gen", "p_mw")
        _clip(saved, "sgen", "p_mw")
        _report_clipped_dc_lines(saved)
    if options.get("enforce_q_lims"):
        _clip(saved, "sgen", "q_mvar")
    elif "enforce_q_lims" in options:
        saved.notes.append("Generators keep to their reactive limits, although the net turns enforce_q_lims off.")


def _warm_lines(saved: SavedNet) -> None:
    if unstated := [name for name, line in saved.in_service("line") if "temperature_degree_celsius" not in line]:
        saved.add_gap("line-temperature", "line", f"These state no temperature, so 20 °C is used: {few(unstated)}.")
    # pandapower's default stands in for the whole column, but not for one empty cell.
    default_alpha = 0.0 if "alpha" in saved.columns.get("line", ()) else _DEFAULT_ALPHA
    for line in saved.rows("line").values():
        warming = line.pop("temperature_degree_celsius", _REFERENCE_CELSIUS) - _REFERENCE_CELSIUS
        line["r_ohm_per_km"] *= 1 + line.get("alpha", default_alpha) * warming


def _counts_angles(saved: SavedNet, setting: Any) -> bool:
    """With "auto", they count where a line ends and another starts at one high-voltage bus."""
    if setting != "auto":
        return bool(setting)
    lines = saved.rows("line").values()
    passed_through = {line["from_bus"] for line in lines} & {line["to_bus"] for line in lines}
    return any(saved.rows("bus")[bus]["vn_kv"] > _ANGLES_MATTER_ABOVE_KV for bus in passed_through)


def _drop_angles(saved: SavedNet) -> None:
    for table in ("trafo", "trafo3w", "ext_grid"):
        for row in saved.rows(table).values():
            row.update({name: 0.0 for name in row if name.startswith(("shift_", "va_"))})
    saved.notes.append("The net's calculate_voltage_angles leaves out fixed phase shifts and external grids' angles.")


def _report_clipped_dc_lines(saved: SavedNet) -> None:
    for element, link in saved.in_service("dcline"):
        sent = abs(link["p_mw"])
        arriving = sent * (1 - link.get("loss_percent", 0.0) / 100) - link.get("loss_mw", 0.0)
        if arriving < 0 or sent > link.get("max_p_mw", math.inf):
            message = "With enforce_p_lims, runpp clips each end by itself. Here the link keeps its schedule and loss."
            saved.add_gap("dc-link", element, message)


def _clip(saved: SavedNet, table: str, name: str) -> None:
    for unit in saved.rows(table).values():
        low, high = unit.get(f"min_{name}", -math.inf), unit.get(f"max_{name}", math.inf)
        unit[name] = min(max(unit.get(name, 0.0), low), high)
