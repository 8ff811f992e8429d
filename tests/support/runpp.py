"""gasgrid's screening of a saved pandapower net, beside `runpp`'s solution of the same net."""

import copy
import random
import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandapower as pp
from pandapower import topology
from pandapower.control import DiscreteShuntController

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.grid.identity import identify
from gasgrid.power.grid.net import BRANCH_TABLES
from tests.support.data import by_id
from tests.support.grids import as_grid
from tests.support.random_nets import random_net

VOLTAGE_PU, LOADING_PERCENT = 1e-5, 0.1
DEAD_BAND_PU = 1e-4
BRANCHES = ("line", "trafo", "trafo3w")


@dataclass
class Difference:
    vm_pu: float
    loading_percent: float

    @property
    def agrees(self):
        return self.vm_pu < VOLTAGE_PU and self.loading_percent < LOADING_PERCENT


def solved(net, **options):
    net = copy.deepcopy(net)
    if len(net.svc):  # with which runpp would start flat, and miss the solution among phase shifts
        options = {"init": "dc"} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pp.runpp(net, **{"enforce_q_lims": True, "numba": False, "max_iteration": 30} | options)
    return net


def solved_with_controls(net):
    """By `run_control`, with each dead band as much wider as gasgrid lets a solved case be off its edge."""
    net = copy.deepcopy(net)
    for controller in net.controller.object:
        if isinstance(controller, DiscreteShuntController):
            controller.tol += DEAD_BAND_PU
        else:
            controller.vm_lower_pu -= DEAD_BAND_PU
            controller.vm_upper_pu += DEAD_BAND_PU
    return solved(net, run_control=len(net.controller) > 0)


def with_plain_generators(net):
    """A solved copy, with generators for the ends of DC lines and with the limits that capability curves give."""
    net = copy.deepcopy(net)
    for index in net.gen.index[net.gen.reactive_capability_curve.eq(True)] if "q_capability_curve_table" in net else ():
        curve = net.q_capability_curve_table
        for end in ("min", "max"):
            net.gen.loc[index, f"{end}_q_mvar"] = np.interp(net.gen.p_mw[index], curve.p_mw, curve[f"q_{end}_mvar"])
        net.gen.loc[index, "reactive_capability_curve"] = False
    if not len(net.dcline):
        return net
    pp.auxiliary._add_dcline_gens(net)
    net.dcline = net.dcline.iloc[:0]
    return solved(net)


def solved_at_limits(net, result):
    """`runpp` never frees a generator that once met a reactive limit. Here just those of the result are at theirs.

    `net` is solved. Asserts a true solution: the rest are within their limits, and none that is held could leave.
    """
    own, net = net.gen.index, with_plain_generators(net)
    ends, vm, ids = net.gen.index.difference(own), by_id(result.buses, "vm_pu"), identify(net, ["bus"])
    slack_buses = [*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.in_service & net.gen.slack]]
    # A DC line's end beside a slack never has to meet its limit.
    gen = net.gen[net.gen.in_service & ~net.gen.slack & ~(net.gen.index.isin(ends) & net.gen.bus.isin(slack_buses))]
    shortfall = gen.vm_pu - [vm.get(ids["bus", bus], np.nan) for bus in gen.bus]
    held = gen[shortfall.abs() > 1e-7]
    side = np.sign(shortfall[held.index])
    net.gen.loc[held.index, "in_service"] = False
    if len(held):
        q_mvar = held.max_q_mvar.where(side > 0, held.min_q_mvar)
        pp.create_sgens(net, held.bus.to_numpy(), net.res_gen.p_mw[held.index].to_numpy(), q_mvar.to_numpy())
    net = solved(net, enforce_q_lims=False)
    free = gen.drop(held.index)
    assert net.res_gen.q_mvar[free.index].between(free.min_q_mvar - 0.01, free.max_q_mvar + 0.01).all()
    assert (side * (held.vm_pu - net.res_bus.vm_pu[held.bus].to_numpy()) > -1e-7).all()
    return net


def as_workbook_grid(net, folder):
    pp.to_excel(net, str(folder / "net.xlsx"))
    return read_grid(folder / "net.xlsx")


def loadings(net):
    """By gasgrid's ids, and as a percentage of the limit."""
    found, ids = {}, identify(net, BRANCH_TABLES)
    for table in (*BRANCHES, "switch"):
        rows = net[table]
        if table == "switch":
            rows = rows[(rows.et == "b") & (rows.z_ohm > 0)]
        limit = rows["max_loading_percent"].fillna(100).replace(0, 100) if "max_loading_percent" in rows else 100
        percent = (100 * net[f"res_{table}"].loading_percent[rows.index] / limit).dropna()
        found |= {ids.get((table, index), f"{table}-{index}"): value for index, value in percent.items()}
    return found


def difference(result, net):
    """The largest differences from a solved net. A bus that only one of the two energises is an infinite one."""
    ours, ids = by_id(result.buses, "vm_pu"), identify(net, ["bus"])
    theirs = {ids["bus", bus]: vm for bus, vm in net.res_bus.vm_pu.dropna().items()}
    voltages = [abs(ours[bus] - vm) for bus, vm in theirs.items()] if ours.keys() == theirs.keys() else [np.inf]
    worst = {}
    for branch in result.branches:
        name = re.sub("/[hml]v$", "", branch.id)
        worst[name] = max(worst.get(name, 0.0), branch.loading_percent or 0.0)
    return Difference(max(voltages), max((abs(worst.get(k, 0.0) - v) for k, v in loadings(net).items()), default=0.0))


def breaks_a_limit(net):
    """By more than the two tools' ways of sharing a change of losses could explain."""
    vm = net.res_bus.vm_pu
    outside = (vm < net.bus.min_vm_pu - 1e-3) | (vm > net.bus.max_vm_pu + 1e-3)
    return bool(outside.any()) or max(loadings(net).values()) > 100.5


def after_outage(net, table, index):
    """The solved main part, and whether the grid split. No net where runpp would have no slack or no solution."""
    net = copy.deepcopy(net)
    before = len(list(topology.connected_components(topology.create_nxgraph(net))))
    if "parallel" in net[table] and net[table].parallel[index] > 1:
        net[table].loc[index, "parallel"] -= 1
    else:
        net[table].loc[index, "in_service"] = False
    parts = list(topology.connected_components(topology.create_nxgraph(net)))
    main = max(parts, key=len)
    for unit in ("ext_grid", "gen"):
        net[unit]["in_service"] &= net[unit].bus.isin(main)
    if not net.ext_grid.in_service.any() and not (net.gen.slack & net.gen.in_service).any():
        return None, True
    try:
        return solved(net), len(parts) > before
    except pp.LoadflowNotConverged:
        return None, len(parts) > before


@dataclass
class Trial:
    seed: int
    gaps: set[str]
    difference: Difference
    is_freed: bool = False  # runpp left a generator at a reactive limit that it should have left
    moved: int = 0  # taps and shunts
    outages: int = 0
    splitting: int = 0
    violated: int = 0
    outage_vm_pu: float = 0.0  # the largest difference after the first outage


def check_seed(seed, folder):
    """Asserts agreement or a gap that explains why not, and no false `secure`. Every tenth net goes through XLSX."""
    judge = solved(net := random_net(seed))
    working = [(t, i) for t in BRANCHES for i in net[t].index if judge[f"res_{t}"].loading_percent[i] > 0]
    outages = {f"branch:{t}-{i}": (t, i) for t, i in random.Random(seed).sample(working, 3)}
    grid = as_workbook_grid(net, folder) if seed % 10 == 9 else as_grid(net)
    result = screen(grid, options=ScreenOptions(mode="scopf", detail=next(iter(outages))))
    gaps = {gap.code for gap in result.gaps}
    if len(net.controller) and "voltage-control" not in gaps:
        net = judge = solved_with_controls(net)
    trial = Trial(seed, gaps, difference(result, judge), moved=sum(each.moved for each in result.controls))
    assert not (trial.gaps and result.verdict == "secure"), trial
    if "load-model" in trial.gaps:
        return trial
    assert not (breaks_a_limit(judge) and result.verdict != "insecure"), trial
    if not trial.difference.agrees:
        trial.is_freed, trial.difference = True, difference(result, solved_at_limits(judge, result))
    assert trial.difference.agrees, trial
    for name, outage in outages.items():
        after, splits = after_outage(net, *outage)
        if after is None:
            continue
        event, is_violated = by_id(result.events)[name], breaks_a_limit(after)
        assert not (is_violated and event.status == "secure"), (trial, event)
        trial.outages += 1
        trial.splitting += int(splits)
        trial.violated += int(is_violated)
        if name == result.profile.event and result.profile.solved:
            ours = by_id(result.profile.buses, "vm_pu")
            voltages = after.res_bus.vm_pu.dropna().items()
            trial.outage_vm_pu = max(abs(ours[str(bus)] - vm) for bus, vm in voltages if str(bus) in ours)
    return trial


def substation(**trafo):
    """One loaded transformer, five taps up. Its low side is at 1.013 pu, and would be at 0.924 with no tap."""
    net = pp.create_empty_network(sn_mva=100, add_stdtypes=False)
    pp.create_bus(net, 110)
    pp.create_bus(net, 20, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_ext_grid(net, 0)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "tap_pos": -5}
    taps |= {"tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 20, 0.3, 16, 0, 0, **taps | trafo)
    pp.create_load(net, 1, 30, 15)
    return net
