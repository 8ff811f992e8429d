"""pandapower nets saved as JSON or XLSX, read as plain data: known tables, scalar cells, and nothing imported."""

import json
import math
from typing import Any

import pandapower as pp

from app.power.formats.frames import DEFAULTS, fill_table
from app.power.grid import BranchLimit, Grid
from gasgrid_base.documents import is_number
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import parse_json
from gasgrid_base.frames import Rows, split_net, unwrap
from gasgrid_base.sheets import Sheet

_WINDINGS = ("hv", "mv", "lv")
_REQUIRED = {
    "bus": "vn_kv",
    "load": "bus p_mw",
    "sgen": "bus p_mw",
    "storage": "bus p_mw",
    "gen": "bus p_mw vm_pu",
    "ext_grid": "bus vm_pu",
    "shunt": "bus q_mvar",
    "ward": "bus ps_mw qs_mvar pz_mw qz_mvar",
    "motor": "bus pn_mech_mw cos_phi",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km",
    "trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent",
    "trafo3w": "pfe_kw i0_percent "
    + " ".join(f"{w}_bus sn_{w}_mva vn_{w}_kv vk_{w}_percent vkr_{w}_percent" for w in _WINDINGS),
    "impedance": "from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu sn_mva",
    "switch": "bus element et",
    "poly_cost": "element et",
    "pwl_cost": "element et points",
}
_NUMBERS = {"source_row", "min_angle_degree", "max_angle_degree", "max_loading_percent", "min_vm_pu", "max_vm_pu"}
_NUMBERS |= {f"{end}_{kind}" for end in ("min", "max") for kind in ("p_mw", "q_mvar")}
_NUMBERS |= {f"tap2_{part}" for part in ("pos", "neutral", "min", "max", "step_percent", "step_degree")}
_NUMBERS |= {"leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"}
_TEXTS = {"outage_group", "branch_name", "branch_end", "tap_changer_type", "tap2_side", "tap2_changer_type"}
_POSITIVE = {"vn_kv", "length_km", "vm_pu", "parallel", "df", "max_i_ka", "cos_phi", "efficiency_percent"}
_POSITIVE |= {name for w in _WINDINGS for name in (f"vn_{w}_kv", f"sn_{w}_mva")}
_REFUSED = {"dcline", "xward", "svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc"}
_REFUSED |= {"asymmetric_load", "asymmetric_sgen"}
_CHARACTERISTICS = ("tap_dependency_table", "tap_dependent_impedance", "step_dependency_table")
_PASSED_OVER = ("parameters", "dtypes", "bus_geodata", "line_geodata", "user_pf_options")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_LARGEST_INDEX = 10_000_000  # pandapower makes arrays as long as the largest index


def read_json(document: Any, file_name: str) -> Grid:
    tables, entries = split_net(document, file_name)
    return _build(tables, {name: unwrap(entries.get(name), name) for name in ("sn_mva", "f_hz", "branch_limit")})


def is_net_workbook(sheets: list[Sheet]) -> bool:
    return any(sheet.name == "bus" for sheet in sheets)


def read_workbook(sheets: list[Sheet]) -> Grid:
    tables: dict[str, Rows] = {}
    for sheet in sheets:
        if sheet.rows and not sheet.name.startswith("res_") and not sheet.name.endswith("_std_types"):
            (_, header), rows = sheet.rows[0], tables.setdefault(sheet.name, {})
            for _, (index, *cells) in sheet.rows[1:]:
                if index in rows and sheet.name in _REQUIRED:
                    raise refusal(f"{sheet.name} {index}", "index", "duplicate id")
                rows[index] = {
                    str(name): cell for name, cell in zip(header[1:], cells, strict=False) if cell is not None
                }
    stated = tables.get("parameters", {})
    parameters = {name: row["parameter"] for name, row in stated.items() if "parameter" in row}
    return _build(tables, parameters or next(iter(stated.values()), {}))


def _upgrade(table: str, row: dict[str, Any]) -> dict[str, Any]:
    """Before pandapower 3 a tap changer had no type, and without one its position would be ignored."""
    if (
        table.startswith("trafo")
        and "tap_changer_type" not in row
        and ("tap_phase_shifter" in row or "id_characteristic_table" not in row)
    ):
        return row | {"tap_changer_type": "Ideal" if row.get("tap_phase_shifter") else "Ratio"}
    return row


def _cell(name: str, kind: str, cell: Any) -> Any:
    """Raises ValueError, with the reason."""
    if name == "points":
        points = parse_json(cell, "points") if isinstance(cell, str) else cell
        if not isinstance(points, list) or not points or any(not isinstance(p, list) or len(p) != 3 for p in points):
            raise ValueError("must be a list of [from MW, to MW, price] pieces")
        return [[_cell("", "f", number) for number in piece] for piece in points]
    if kind == "b":
        if cell not in (0, 1):
            raise ValueError(f"{cell!r} is neither true nor false")
        return bool(cell)
    if kind == "O":
        return cell if isinstance(cell, str | int | float) else None
    if not is_number(cell) or cell != cell or (abs(cell) > 1e15 and not name.startswith(("min_", "max_"))):
        raise ValueError(f"{cell!r} is not a finite number")
    if name in _POSITIVE and cell <= 0:
        raise ValueError(f"{cell} is not positive")
    if kind in "iu" and not (0 <= cell <= _LARGEST_INDEX and cell == int(cell)):
        raise ValueError(f"{cell} is not a whole number from 0 to {_LARGEST_INDEX:,}")
    return float(max(min(cell, 1e15), -1e15))


def _checked(net: Any, table: str, tables: dict[str, Rows], faults: Faults) -> dict[str, list[Any]]:
    """The table's known columns, with every cell of the right kind."""
    kinds = (
        dict.fromkeys(_NUMBERS, "f")
        | dict.fromkeys(_TEXTS, "O")
        | {name: kind.kind for name, kind in net[table].dtypes.items()}
    )
    kinds |= dict.fromkeys(
        ("controllable", *(name for name, default in DEFAULTS[table].items() if isinstance(default, bool))), "b"
    )
    kinds = {name: kind for name, kind in kinds.items() if not name.startswith("id_")}
    rows = []
    for index, stated in tables[table].items():
        element, row = f"{table} {index}", {}
        if not isinstance(index, int) or not 0 <= index <= _LARGEST_INDEX:
            faults.add(element, "index", f"must be a whole number from 0 to {_LARGEST_INDEX:,}")
        for name, cell in _upgrade(table, stated).items():
            try:
                if name in kinds and not (isinstance(cell, float) and math.isnan(cell)):
                    row[name] = _cell(name, kinds[name], cell)
            except ValueError as error:
                faults.add(element, name, str(error))
                row[name] = None
        for name in _REQUIRED[table].split():
            target = _SWITCHED.get(row.get("et", "")) if table == "switch" else row.get("et")
            target = "bus" if name.endswith("bus") else target if name == "element" else None
            if name not in row:
                faults.add(element, name, "is required")
            elif target and row[name] is not None and row[name] not in tables.get(target, {}):
                faults.add(element, name, f"there is no {target} {row[name]:g}")
        for name in _CHARACTERISTICS:
            if stated.get(name) is True:
                faults.add(
                    element, name, "characteristic tables cannot be modelled; state the values at the present tap"
                )
        rows.append(row)
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


def _build(tables: dict[str, Rows], parameters: dict[str, Any]) -> Grid:
    faults, notes = Faults(), []
    base, hertz = parameters.get("sn_mva") or 1.0, parameters.get("f_hz") or 50.0
    if not (is_number(base) and 1e-3 <= base <= 1e6 and is_number(hertz) and 1 <= hertz <= 1e3):
        raise refusal("grid", "sn_mva", "sn_mva and f_hz must be positive numbers")
    if not tables.get("bus"):
        raise refusal("grid", "bus", "there are no buses")
    net = pp.create_empty_network(sn_mva=float(base), f_hz=float(hertz), add_stdtypes=False)
    checked = {table: _checked(net, table, tables, faults) for table in _REQUIRED if tables.get(table)}
    for table, rows in tables.items():
        working = [index for index, row in rows.items() if row.get("in_service", True)]
        for index in working if table in _REFUSED else ():
            faults.add(f"{table} {index}", "", "this kind of element cannot be modelled")
        if working and table not in _REQUIRED and table not in _PASSED_OVER:
            notes.append(f"Not modelled: rows of the table {table[:60]} ({len(working)}).")
    faults.raise_any()
    for table, columns in checked.items():
        fill_table(net, table, list(tables[table]), **columns)
    for index, place in tables.get("bus_geodata", {}).items():
        if index in net.bus.index and is_number(place.get("x")) and is_number(place.get("y")):
            net.bus.loc[index, "geo"] = json.dumps({"coordinates": [place["x"], place["y"]], "type": "Point"})
    if varying := sum(
        any(v for k, v in row.items() if k.startswith("const_")) for row in tables.get("load", {}).values()
    ):
        notes.append(f"Not modelled: loads that vary with voltage, held at their power at 1 pu ({varying}).")
        net.load[[name for name in net.load if name.startswith("const_")]] = 0.0
    if curves := sum(
        row.get("reactive_capability_curve") is True for t in ("gen", "sgen") for row in tables.get(t, {}).values()
    ):
        notes.append(f"Not modelled: generators' capability curves ({curves}).")
    limit: BranchLimit = "apparent-power" if parameters.get("branch_limit") == "apparent-power" else "current"
    return Grid(net, limit, tuple(notes))
