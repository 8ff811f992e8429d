"""Checking that each modelled cell is of its kind, and that each reference leads somewhere."""

import contextlib
from collections.abc import Mapping
from typing import Any

from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid.power.formats.pandapower_files.schema import ELEMENTS, WINDINGS
from gasgrid.power.grid.capability import read_curve
from gasgrid_base.documents import is_number
from gasgrid_base.faults import Faults, InputError
from gasgrid_base.fields import MODELLED
from gasgrid_base.files import parse_json
from gasgrid_base.matlab import as_id

LARGEST_INDEX = 10_000_000  # pandapower makes arrays as long as the largest index
SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_LARGEST_NUMBER = 1e15

_REQUIRED = {
    "bus": "vn_kv",
    "load": "bus p_mw",
    "sgen": "bus p_mw",
    "storage": "bus p_mw",
    "gen": "bus p_mw vm_pu",
    "ext_grid": "bus vm_pu",
    "shunt": "bus q_mvar",
    "svc": "bus x_l_ohm x_cvar_ohm set_vm_pu thyristor_firing_angle_degree",
    "ssc": "bus r_ohm x_ohm set_vm_pu",
    "ward": "bus ps_mw qs_mvar pz_mw qz_mvar",
    "xward": "bus ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu",
    "motor": "bus pn_mech_mw cos_phi",
    "asymmetric_load": "bus",
    "asymmetric_sgen": "bus",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent",
    "trafo3w": "pfe_kw i0_percent "
    + " ".join(f"{w}_bus sn_{w}_mva vn_{w}_kv vk_{w}_percent vkr_{w}_percent" for w in WINDINGS),
    "impedance": "from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu sn_mva",
    "switch": "bus element et",
    "dcline": "from_bus to_bus p_mw vm_from_pu vm_to_pu",
    "poly_cost": "element et",
    "pwl_cost": "element et points",
    "trafo_characteristic_table": "id_characteristic step",
    "shunt_characteristic_table": "id_characteristic step",
}
_TEXTS = {"name", "type", "std_type", "geo", "curve_style", "et", "power_type", "outage_group", "loss_side"}
_TEXTS |= {"origin_id"}
_TEXTS |= {"branch_name", "branch_end", "tap_side", "tap_changer_type", "tap2_side", "tap2_changer_type", "capability"}
_GROUPS = {"area", "zone", "owner"}
_FLAGS = {"in_service", "closed", "slack", "controllable", "inner", "current_source", "reactive_capability_curve"}
_FLAGS |= {"tap_dependency_table", "tap_dependent_impedance", "step_dependency_table", "tap_at_star_point"}
_FLAGS |= {"tap_phase_shifter", "tap2_phase_shifter", "rated_by_current", "holds_vm_from", "holds_vm_to"}
_REGULATED = ("regulated_bus", "regulated_bus_from", "regulated_bus_to")
_WHOLE = {"element", "parallel", "max_step", "id_characteristic", "id_characteristic_table", *_REGULATED}
_POSITIVE = {"vn_kv", "length_km", "vm_pu", "parallel", "df", "max_i_ka", "cos_phi", "efficiency_percent", "sn_mva"}
_POSITIVE |= {
    "vm_from_pu",
    "vm_to_pu",
    "voltage_ratio",
    "x_l_ohm",
    "set_vm_pu",
    "vm_internal_pu",
    "sn_from_mva",
    "sn_to_mva",
}
_POSITIVE |= {"regulated_vm_pu", "regulated_vm_from_pu", "regulated_vm_to_pu", "emergency_max_vm_pu"}
_POSITIVE |= {name for w in WINDINGS for name in (f"vn_{w}_kv", f"sn_{w}_mva")}
_NOT_NEGATIVE = {"reactive_share", "emergency_min_vm_pu", "loss_mw"}
_RANGES = [("emergency_min_vm_pu", "emergency_max_vm_pu"), ("least_sent_mw", "max_p_mw")]
_UNITS = ("gen", "sgen", "ext_grid")
_CHOICES = {"power_type": ("p", "q"), "branch_end": ("from", "to"), "loss_side": (*WINDINGS, "star")}
_INFINITIES = {"inf": _LARGEST_NUMBER, "-inf": -_LARGEST_NUMBER}  # as a workbook holds them


def check_tables(saved: SavedNet, net: Any) -> None:
    """Leave only the modelled cells, and those that the empty `net` has a column for. Raises `InputError`."""
    faults = Faults()
    for table in ELEMENTS:
        modelled = {name for name, treatment in ELEMENTS[table].items() if treatment == MODELLED}
        carried = {*net[table].columns, "origin_id"} if table in net else set()
        if table in _UNITS:  # a rating that cannot be one is none, as pandapower's power flow does not read it
            modelled, carried = modelled - {"sn_mva"}, carried | {"sn_mva"}
        for index, stated in saved.rows(table).items():
            element = f"{table} {index}"
            if not isinstance(index, int) or isinstance(index, bool) or not 0 <= index <= LARGEST_INDEX:
                faults.add(element, "index", f"must be a whole number from 0 to {LARGEST_INDEX:,}")
            row: Row = {}
            for name, cell in stated.items():
                if name in modelled:
                    row[name] = _attempt(element, name, cell, faults)
                elif name in carried:
                    with contextlib.suppress(ValueError):  # it has no effect, so it cannot be at fault
                        row[name] = _cell(name, cell)
            _check_references(saved, table, element, row, faults)
            saved.tables[table][index] = {name: cell for name, cell in row.items() if cell is not None}
    faults.raise_any()


def is_finite(cell: Any) -> bool:
    return is_number(cell) and abs(cell) <= _LARGEST_NUMBER


def _attempt(element: str, name: str, cell: Any, faults: Faults) -> Any:
    try:
        return _cell(name, cell)
    except (ValueError, InputError) as error:
        faults.add(element, name, str(error))
        return None


def _check_references(saved: SavedNet, table: str, element: str, row: Mapping[str, Any], faults: Faults) -> None:
    """A cell that is None has a fault already."""
    kind = row.get("et")
    if table == "switch" and "et" in row and kind not in SWITCHED:
        faults.add(element, "et", f"must be one of {', '.join(SWITCHED)}")
    for name in _REQUIRED[table].split():
        if name not in row:
            faults.add(element, name, "is required")
            continue
        target = "bus" if name.endswith("bus") else None
        if name == "element" and kind is not None:
            target = SWITCHED.get(kind) if table == "switch" else str(kind)
        if target and row[name] is not None and row[name] not in saved.rows(target):
            faults.add(element, name, f"there is no {target} {row[name]}")
    for name in _REGULATED:
        if row.get(name) is None:
            continue
        if row[name] not in saved.rows("bus"):
            faults.add(element, name, f"there is no bus {row[name]}")
        if (set_point := name.replace("bus", "vm") + "_pu") not in row:
            faults.add(element, set_point, f"is required with {name}")
    for least, most in _RANGES:
        if row.get(least) is not None and row.get(most) is not None and row[least] > row[most]:
            faults.add(element, least, f"is above {most}")


def _cell(name: str, cell: Any) -> Any:
    """Raises ValueError, with the reason."""
    if name == "points":
        return _pieces(cell)
    if name in _CHOICES and cell not in _CHOICES[name]:
        raise ValueError(f"{cell!r} is not one of {', '.join(_CHOICES[name])}")
    if name == "capability":
        try:
            read_curve(cell, "", 1.0)
        except InputError as error:
            raise ValueError(error.faults[0].message) from None
    if name in _GROUPS:
        return cell if isinstance(cell, str) else as_id(float(cell)) if is_finite(cell) else None
    if name in _TEXTS:
        if isinstance(cell, str) or is_finite(cell):
            return cell
        if name in ("name", "geo"):
            return None
        raise ValueError(f"{cell!r} is not text")
    if name in _FLAGS:
        if cell not in (0, 1):
            raise ValueError(f"{cell!r} is neither true nor false")
        return bool(cell)
    return _number(name, cell)


def _number(name: str, cell: Any) -> float:
    if name.startswith(("min_", "max_")):
        cell = _INFINITIES.get(cell, cell) if isinstance(cell, str) else cell
        cell = max(min(cell, _LARGEST_NUMBER), -_LARGEST_NUMBER) if is_number(cell) else cell
    if not is_finite(cell):
        raise ValueError(f"{cell!r} is not a finite number")
    if name in _POSITIVE and cell <= 0:
        raise ValueError(f"{cell} is not positive")
    if name in _NOT_NEGATIVE and cell < 0:
        raise ValueError(f"{cell} is negative")
    if name == "x_cvar_ohm" and cell == 0:
        raise ValueError("is zero")
    if name == "q_exponent" and cell not in (0, 1, 2):
        raise ValueError(f"{cell} is not one of 0, 1, 2")
    if name == "loss_percent" and cell >= 100:
        raise ValueError(f"{cell} is not below 100")
    if name == "cos_phi" and cell > 1:
        raise ValueError(f"{cell} is above 1")
    if name in _WHOLE or name.endswith(("bus", "_characteristic")):
        if not 0 <= cell <= LARGEST_INDEX or cell != int(cell):
            raise ValueError(f"{cell} is not a whole number from 0 to {LARGEST_INDEX:,}")
        return int(cell)
    return float(cell)


def _pieces(cell: Any) -> list[list[float]]:
    points = parse_json(cell, "points") if isinstance(cell, str) else cell
    if not isinstance(points, list) or not points or any(not isinstance(p, list) or len(p) != 3 for p in points):
        raise ValueError("must be a list of [from MW, to MW, price] pieces")
    return [[_number("", number) for number in piece] for piece in points]
