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
from gasgrid.power.formats.pandapower_files.positions import settle
from gasgrid.power.grid.identity import identify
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
    _set_units(net, model, result, voltage)
    solved_vm = {net_bus[name]: vm for name, vm in voltage.items() if name in net_bus}
    _set_dc_links(net, result, solved_vm)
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
    settings = {each.element: each.ratio or each.mvar or 0.0 for each in result.controls if each.moved}
    controls = settle(net, grid.controls, settings)
    return _json(net, replace(grid, controls=controls), result.branch_limit, solved_vm)


def _set_units(net: Any, model: Model, result: DispatchResult, voltage: Mapping[str, float]) -> None:
    """Each has its own bus's voltage, which is the only one that pandapower can hold."""
    for u, unit in enumerate(result.units):
        table, index = model.units.sources[u]
        if not model.units.running[u] or table == "xward":
            continue
        sign = -1 if table in ("storage", "load") else 1
        values = {
            "p_mw": sign * unit.p_mw,
            "q_mvar": sign * unit.q_mvar,
            "vm_pu": voltage.get(unit.bus),
            "scaling": 1.0,
        }
        if unit.regulated_bus:
            values["regulated_vm_pu"] = voltage.get(unit.regulated_bus)
        for name in values.keys() & set(net[table].columns):
            net[table].loc[index, name] = values[name]


def _set_dc_links(net: Any, result: DispatchResult, solved_vm: Mapping[int, float]) -> None:
    links, solved = net.dcline, {link.id: link for link in result.dc_links}
    for (_, index), name in identify(net, ["dcline"]).items():
        link = links.loc[index].dropna()
        if name not in solved or not link["in_service"] or not {link["from_bus"], link["to_bus"]} <= solved_vm.keys():
            continue
        links.loc[index, "p_mw"] = solved[name].p_from_mw
        for end, mvar in (("from", solved[name].q_from_mvar), ("to", solved[name].q_to_mvar)):
            links.loc[index, f"q_{end}_mvar"] = mvar
            held = link.get(f"regulated_bus_{end}", link[f"{end}_bus"])
            if f"vm_{end}_pu" in link and held in solved_vm:
                links.loc[index, f"vm_{end}_pu"] = solved_vm[held]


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
