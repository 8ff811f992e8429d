"""Grids for the tests, and an AC judge built on pandapower's `runpp` alone."""

import copy

import numpy as np
import pandapower as pp

from gasgrid.exchange import Impact
from gasgrid.power import Coupling, read_grid
from gasgrid.power.results.saved_grid import dispatched_grid_json
from gasgrid_base.files import File


def as_grid(net):
    return read_grid(File("net.json", pp.to_json(net).encode()))


def matpower(bus, gen, branch, gencost):
    """Rows may leave out their trailing columns."""
    defaults = {
        "bus": [0, 1, 0, 0, 0, 0, 1, 1, 0, 132, 1, 1.1, 0.9],
        "gen": [0, 0, 0, 300, -300, 1, 100, 1, 200, 0],
        "branch": [0, 0, 0, 0.05, 0, 0, 0, 0, 0, 0, 1, -360, 360],
        "gencost": [],
    }
    text = "mpc.baseMVA = 100;\n"
    for (name, rest), rows in zip(defaults.items(), (bus, gen, branch, gencost), strict=True):
        text += (
            f"mpc.{name} = [\n"
            + "".join(" ".join(map(str, [*row, *rest[len(row) :]])) + ";\n" for row in rows)
            + "];\n"
        )
    return File("case.m", text.encode())


def scenarios(d, e=None, included=True, **more):
    """An impact and its coupling, from rows of D and E by bus."""
    e, count = e or {}, len(next(iter((d or e).values())))
    impact = {"id": "made-up", "issued_at": "2026-01-01T00:00:00Z", "scenarios": [f"s{k}" for k in range(count)]}
    impact |= {"plants": [f"P{bus}" for bus in d], "stations": [f"S{bus}" for bus in e], "e0_mw": [10] * len(e)}
    impact |= {"d_pre": list(d.values()), "e_pre_mw": list(e.values())}
    coupling = {
        "plants": [{"id": f"P{bus}", "bus": bus} for bus in d],
        "stations": [{"id": f"S{bus}", "bus": bus, "included_in_load": included} for bus in e],
    }
    return Impact.parse(impact | more), Coupling.parse(coupling)


def saved_net(grid, result, impact=None, coupling=None):
    return pp.from_json_string(dispatched_grid_json(grid, result, impact, coupling))


def runpp_after(saved, branch=None, lost=None, extra=None):
    """The net after an event. The slack is a unit with reactive room; pick-up moves until it makes just its share."""
    net = copy.deepcopy(saved)
    if branch:
        net[branch[0]].loc[branch[1], "in_service"] = False
    for bus, mw in (extra or {}).items():
        pp.create_load(net, bus, mw)
    gen, kept = net.gen, np.ones(len(net.gen))
    for unit, share in (lost or {}).items():
        kept[unit] = 1 - share
    gen["in_service"] &= kept > 0
    start, weight = gen.p_mw.to_numpy() * kept, gen.max_p_mw.to_numpy() * (kept == 1)
    for slack in (gen.max_q_mvar - gen.min_q_mvar)[gen.in_service].sort_values(ascending=False).index:
        gen["slack"], level = gen.index == slack, (saved.gen.p_mw.sum() - start.sum()) / weight.sum()
        for _ in range(30):
            wanted = start + level * weight
            gen["p_mw"] = np.where(weight > 0, np.clip(wanted, gen.min_p_mw, gen.max_p_mw), start)
            pp.runpp(net, enforce_q_lims=True, numba=False)
            missing = net.res_gen.p_mw[slack] - gen.p_mw[slack]
            if abs(missing) < 1e-3:
                break
            level += missing / max(weight[wanted == gen.p_mw].sum(), 0.1 * weight.sum())
        else:
            raise AssertionError("the units cannot pick up the loss")
        if gen.min_q_mvar[slack] - 1e-3 <= net.res_gen.q_mvar[slack] <= gen.max_q_mvar[slack] + 1e-3:
            return net
    raise AssertionError("no unit has reactive power left")


def within_limits(net, factor=1.0, margin=0.0):
    loading = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
    vm = net.res_bus.vm_pu
    return (
        loading < 100.1 * factor
        and vm.between(net.bus.min_vm_pu - margin - 5e-4, net.bus.max_vm_pu + margin + 5e-4).all()
    )


def judged_by_acflow(judge, path, result, impact=None, coupling=None, factor=1.0, margin=0.0, rating="a"):
    case = judge.Case(path)
    events = judge.outages(case, splitting=True) if result.mode.startswith("scopf") else []
    events += judge.gas_events(case, impact.to_data(), coupling.to_data()) if result.mode.endswith("gas") else []
    p, vm = (np.array([getattr(unit, field) for unit in result.units]) for field in ("p_mw", "vm_pu"))
    current = result.branch_limit == "current"
    return judge.violations(case, p, vm, events, factor, margin, current, trip_below_minimum=True, rating=rating)
