"""From a case to a grid: the steps in their order."""

from dataclasses import replace

import numpy as np

from gasgrid.power.formats.busbranch.branches import add_branches, add_switches
from gasgrid.power.formats.busbranch.buses import add_buses, add_loads, add_shunts, shunt_rows
from gasgrid.power.formats.busbranch.checks import check_case
from gasgrid.power.formats.busbranch.dc_links import add_dc_links
from gasgrid.power.formats.busbranch.units import add_units
from gasgrid.power.formats.case import BusBranch
from gasgrid.power.formats.frames import empty_net
from gasgrid.power.grid.net import Grid
from gasgrid_base.graphs import connected_parts


def to_grid(case: BusBranch) -> Grid:
    """Raises `InputError` with the faults that the case's reader found, and those between its records."""
    check_case(case)
    net = empty_net(sn_mva=case.base_mva)
    place = {bus.name: k for k, bus in enumerate(case.buses)}
    kv = add_buses(net, case.buses)
    add_loads(net, case, place)
    # pandapower would leave a line to an isolated bus charged from its other end.
    live = {bus.name for bus in case.buses if bus.on}
    branches = [b if b.from_bus in live and b.to_bus in live else replace(b, on=False) for b in case.branches]
    tapped = {control.tap.branch for control in case.controls if control.tap}
    end_shunts = add_branches(net, branches, place, kv, tapped)
    add_shunts(net, shunt_rows(case, place) + end_shunts, kv)
    add_switches(net, case.switches, place)
    joints = [(place[each.from_bus], place[each.to_bus]) for each in (*branches, *case.switches) if each.on]  # type: ignore[attr-defined]
    add_units(net, case, place, connected_parts(len(place), *np.array(joints, np.int64).reshape(-1, 2).T))
    add_dc_links(net, case.dc_links, place)
    return Grid(net, "apparent-power", tuple(case.notes), tuple(case.gaps), tuple(case.controls), case.rules)
