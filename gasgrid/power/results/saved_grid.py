"""A grid, with or without a dispatch, as pandapower JSON that `runpp` reproduces."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower as pp

from gasgrid.exchange.impact import Impact
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.ties import station_loads, tie
from gasgrid.power.formats.pandapower_files.carried import carry
from gasgrid.power.formats.pandapower_files.dc_lines import write_dc_lines
from gasgrid.power.grid.model import Model, build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.results.models import DispatchResult


def grid_json(grid: Grid) -> str:
    return _json(copy.deepcopy(grid.net), grid, grid.branch_limit, {})


def dispatched_grid_json(grid: Grid, result: DispatchResult, impact: Impact | None, coupling: Coupling | None) -> str:
    """Stations that the load did not include become loads, and what the dispatch sheds a negative one."""
    net, model = copy.deepcopy(grid.net), build_model(grid)
    net_bus = {name: bus for bus, name in model.net_bus_ids.items()}
    voltage = {bus.id: bus.vm_pu for bus in result.buses}
    for (table, index), unit, runs in zip(model.units.sources, result.units, model.units.running, strict=True):
        sign = -1 if table in ("storage", "load") else 1
        values = {
            "p_mw": sign * unit.p_mw,
            "q_mvar": sign * unit.q_mvar,
            "vm_pu": voltage.get(unit.bus),
            "scaling": 1.0,
        }
        for name in values.keys() & set(net[table].columns) if runs and table != "xward" else ():
            net[table].loc[index, name] = values[name]
    stopped = np.isin(model.units.ids, [unit for plant in result.lacking_fuel for unit in plant.stopped_units])
    for table, index in (model.units.sources[u] for u in np.flatnonzero(stopped)):
        net[table].loc[index, "in_service"] = False
    _one_slack_each(net, build_model(replace(grid, net=net)) if stopped.any() else model, result)
    if impact and coupling:
        for name, (at, per_unit) in station_loads(grid, tie(model, coupling, impact), impact).items():
            load = per_unit * model.base_mva
            pp.create_load(net, net_bus[model.bus_ids[at]], load.real, load.imag, name=name, controllable=False)
    for shed in (violation for violation in result.violations if violation.quantity == "load_shed_mw"):
        bus = shed.element.removeprefix("bus:")
        load = model.load[model.bus_position[bus]]
        pp.create_load(
            net, net_bus[bus], -shed.value, -shed.value * load.imag / (load.real or 1), name="shed", controllable=False
        )
    net.bus = net.bus.drop(columns=["stored_vm_pu", "stored_va_degree"], errors="ignore")  # of another dispatch
    return _json(net, grid, result.branch_limit, {})


def _one_slack_each(net: Any, model: Model, result: DispatchResult) -> None:
    """Each island needs a slack, and several slacks must stand at their solved angles or they share out differently."""
    units, angle = model.units, {bus.id: bus.va_degree for bus in result.buses}
    island = model.network.island[model.network.unit_bus]
    outside = units.running & np.array([table == "ext_grid" for table, _ in units.sources])
    for u in np.flatnonzero(outside):
        net.ext_grid.loc[units.sources[u][1], "va_degree"] = angle[result.units[u].bus]
    net.gen["slack"] = False
    for u in np.flatnonzero(model.holds_angle & ~outside):
        net.gen.loc[units.sources[u][1], "slack"] = True
    for unserved in set(island[units.regulates]) - set(island[outside | model.holds_angle]):
        here = units.regulates & (model.network.unit_bus == model.network.reference[unserved])
        net.gen.loc[units.sources[int(np.argmax(here))][1], "slack"] = True


def _json(net: Any, grid: Grid, branch_limit: str, solved_vm: Mapping[int, float]) -> str:
    write_dc_lines(net, solved_vm)
    carry(net, grid)
    net["branch_limit"] = branch_limit
    return str(pp.to_json(net))
