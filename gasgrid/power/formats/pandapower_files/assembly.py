"""From a file's rows to a grid: the reader's steps in their order, and the net that they fill."""

import json
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.frames import DEFAULTS, empty_net, fill_table
from gasgrid.power.formats.pandapower_files import equipment
from gasgrid.power.formats.pandapower_files.audit import audit_fields
from gasgrid.power.formats.pandapower_files.carried import carried_controls, carried_gaps, carried_rules
from gasgrid.power.formats.pandapower_files.cells import check_tables, is_finite
from gasgrid.power.formats.pandapower_files.characteristics import (
    TAP_TABLE,
    apply_characteristics,
    open_limits_to_curves,
)
from gasgrid.power.formats.pandapower_files.controllers import read_controllers
from gasgrid.power.formats.pandapower_files.dc_lines import read_dc_lines
from gasgrid.power.formats.pandapower_files.facts import read_shunt_facts
from gasgrid.power.formats.pandapower_files.loads import report_averaged_loads, report_flexible_loads
from gasgrid.power.formats.pandapower_files.options import apply_options, branch_options, read_options
from gasgrid.power.formats.pandapower_files.saved import SavedNet
from gasgrid.power.formats.pandapower_files.schema import ELEMENTS
from gasgrid.power.formats.pandapower_files.taps import settle_taps
from gasgrid.power.formats.pandapower_files.versions import format_version, rename_columns
from gasgrid.power.grid.net import BranchLimit, Grid
from gasgrid_base.faults import refusal
from gasgrid_base.frames import Rows

# pandapower cannot take these columns with some cells empty.
_FILLED = {"leakage_resistance_ratio_hv": 0.5, "leakage_reactance_ratio_hv": 0.5, "inner": False}
_SECOND_TAP = ("tap2_side", "tap2_changer_type", "tap2_neutral", "tap2_step_percent", "tap2_step_degree")


def to_grid(saved: SavedNet) -> Grid:
    version = format_version(saved)
    net = _empty_net(saved)
    rename_columns(saved, version)
    audit_fields(saved)
    check_tables(saved, net)
    options = read_options(saved)
    settle_taps(saved, version)
    apply_characteristics(saved)
    apply_options(saved, options)
    open_limits_to_curves(saved)
    if "branch_limit" not in saved.entries:  # a grid that gasgrid saved means what gasgrid means by it
        report_averaged_loads(saved)
    report_flexible_loads(saved)
    equipment.check_switches(saved)
    equipment.narrow_voltage_bands(saved)
    read_dc_lines(saved)
    read_shunt_facts(saved)
    equipment.note_asymmetry(saved)
    _store_solution(saved)
    _place_buses(saved)
    _fill(net, saved)
    net["user_pf_options"] = branch_options(options)
    controls = read_controllers(saved, net, carried_controls(saved, net))
    unaccepted = dict.fromkeys(each.model_copy(update={"accepted": False}) for each in carried_gaps(saved) + saved.gaps)
    rules = carried_rules(saved)
    return Grid(net, _branch_limit(saved), tuple(saved.notes), tuple(unaccepted), tuple(controls), rules)


def _empty_net(saved: SavedNet) -> Any:
    base, hertz = saved.entries.get("sn_mva") or 1.0, saved.entries.get("f_hz") or 50.0
    if not (is_finite(base) and 1e-3 <= base <= 1e6):
        raise refusal("grid", "sn_mva", "must be a number from 0.001 to 1,000,000")
    if not (is_finite(hertz) and 1 <= hertz <= 1e3):
        raise refusal("grid", "f_hz", "must be a number from 1 to 1,000")
    if not saved.rows("bus"):
        raise refusal("grid", "bus", "there are no buses")
    return empty_net(float(base), float(hertz))


def _branch_limit(saved: SavedNet) -> BranchLimit:
    stated = saved.entries.get("branch_limit")
    if stated not in (None, "current", "apparent-power"):
        raise refusal("grid", "branch_limit", "must be current or apparent-power")
    return "apparent-power" if stated == "apparent-power" else "current"


def _store_solution(saved: SavedNet) -> None:
    """A DC power flow sets `converged` too, but leaves no reactive power on any branch."""
    flows = [line.get("q_from_mvar") for line in saved.results["res_line"].values()]
    flows += [trafo.get("q_hv_mvar") for trafo in saved.results["res_trafo"].values()]
    if saved.entries.get("converged") != 1 or (flows and not any(flows)):
        return
    for index, bus in saved.rows("bus").items():
        result = saved.results["res_bus"].get(index, {})
        if all(is_finite(result.get(name)) for name in ("vm_pu", "va_degree", "q_mvar")):
            bus.update(stored_vm_pu=float(result["vm_pu"]), stored_va_degree=float(result["va_degree"]))


def _place_buses(saved: SavedNet) -> None:
    """Before pandapower 3, coordinates had a table of their own."""
    for index, place in saved.rows("bus_geodata").items():
        if index in saved.rows("bus") and is_finite(place.get("x")) and is_finite(place.get("y")):
            saved.rows("bus")[index]["geo"] = json.dumps({"coordinates": [place["x"], place["y"]], "type": "Point"})


def _fill(net: Any, saved: SavedNet) -> None:
    for table in DEFAULTS:
        if rows := saved.rows(table):
            fill_table(net, table, list(rows), **_columns(rows))
    if "tap2_pos" in net.trafo:
        for name in _SECOND_TAP:
            net.trafo[name] = net.trafo.get(name, np.nan)
    if rows := saved.rows(TAP_TABLE):
        net[TAP_TABLE] = pd.DataFrame(list(rows.values()), columns=list(ELEMENTS[TAP_TABLE]))


def _columns(rows: Rows) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows.values() for name in row)
    return {name: [row.get(name, _FILLED.get(name)) for row in rows.values()] for name in names}
