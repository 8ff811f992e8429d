"""The two networks with some options built, in the product's own models."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandapower as pp

from gasflow.network.document import TABLES, GasNetwork
from gasgrid.planning.catalogue import Option
from gasgrid.power.events.coupling import FuelCurve
from gasgrid.power.formats.busbranch import append_branches
from gasgrid.power.formats.case import Branch
from gasgrid.power.grid.identity import Directory, Unresolved, identify
from gasgrid.power.grid.net import BRANCH_TABLES, UNIT_TABLES, Grid
from gasgrid_base.faults import Faults

_REACTIVE_SHARE = 0.48  # of a new unit's rating: a power factor of 0.9


def _branch(option: Option) -> Branch:
    line = option.candidate
    return Branch(
        option.id, line.from_bus, line.to_bus, on=True, z=complex(line.r_pu, line.x_pu), y_from=0.5j * line.b_pu,
        y_to=0.5j * line.b_pu, ratings=(line.rating_mw, 0, 0), tap=line.tap, shift_degree=line.shift_degree,
        min_angle_degree=math.nan if line.min_angle_degree is None else line.min_angle_degree,
        max_angle_degree=math.nan if line.max_angle_degree is None else line.max_angle_degree,
    )  # fmt: skip


def expanded_grid(grid: Grid, built: Sequence[Option]) -> Grid:
    """Every element is named by its id, so that ids stay as they are whatever is built. Batteries stand idle."""
    net, faults = copy.deepcopy(grid.net), Faults()
    buses, bus = Directory(net, ["bus"], "bus"), dict[str, int]()
    for tables, kinds in ((BRANCH_TABLES, ("line",)), (UNIT_TABLES[:-1], ("unit", "battery"))):
        names = identify(net, tables)
        for table in tables:
            net[table]["name"] = np.array([names[table, index] for index in net[table].index], object)
        taken = set(names.values())
        for option in (each for each in built if each.kind in kinds):
            element = f"{option.kind} {option.candidate.id}"
            if option.id in taken:
                faults.add(element, "id", f"the grid already has an element called {option.id!r}")
            taken.add(option.id)
            for end in ("bus", "from_bus", "to_bus"):
                if not (name := getattr(option.candidate, end, None)):
                    continue
                try:
                    bus[name] = buses.find(name)[1]
                    if not net.bus.in_service[bus[name]]:
                        faults.add(element, end, f"the grid has no bus {name!r} in service")
                except Unresolved as error:
                    faults.add(element, end, str(error))
    faults.raise_any()
    append_branches(net, [_branch(option) for option in built if option.kind == "line"], bus)
    for option in built:
        new = option.candidate
        if option.kind == "unit":
            held = [vm for t in ("gen", "ext_grid") for vm in net[t].vm_pu[net[t].bus == bus[new.bus]]]
            limits = {"min_p_mw": new.min_mw, "max_p_mw": new.max_mw}
            limits |= {"min_q_mvar": -_REACTIVE_SHARE * new.max_mw, "max_q_mvar": _REACTIVE_SHARE * new.max_mw}
            unit = pp.create_gen(
                net, bus[new.bus], new.min_mw, [*held, 1.0][0], name=option.id, controllable=True, **limits
            )
            pp.create_poly_cost(net, unit, "gen", new.cost_per_mwh or 0.0, check=False)
        elif option.kind == "battery":
            pp.create_storage(
                net, bus[new.bus], 0.0, option.size.mwh, sn_mva=option.size.mw, name=option.id, controllable=False
            )
    for table in UNIT_TABLES[:-1]:
        net[table]["in_service"] &= ~net[table]["name"].isin([o.id for o in built if o.kind == "retirement"])
    return replace(grid, net=net)


def fuel_curve(option: Option) -> FuelCurve:
    return FuelCurve() if option.candidate.fuel is None else FuelCurve(**vars(option.candidate.fuel))


def expanded_gas(network: GasNetwork, built: Sequence[Option]) -> GasNetwork:
    """A new gas-fired unit becomes a plant, nominated at its full output."""
    data = network.to_data()
    for option in built:
        new = option.candidate
        if option.on_gas_side:
            table = f"{option.kind}s"
            fields = new.model_dump(include=set(TABLES[table].model_fields), exclude_none=True) | {"id": option.id}
            data[table].append(fields | ({"diameter_mm": option.size.diameter_mm} if option.size else {}))
        elif option.kind == "unit" and new.gas_node:
            fuel = fuel_curve(option).m3_per_day(new.max_mw)
            data["plants"].append({"id": option.id, "node": new.gas_node, "flow_m3_per_day": fuel})
    return GasNetwork.parse(data)
