"""The cascade example in one calculation that holds both networks: pandapower's `runpp` and the gas flow, in turn."""

from functools import cache

import pytest

from gasflow import GasNetwork, Overlay, apply_overlay, optimize, solve_flow
from gasgrid.power import read_grid, screen
from tests.support.data import EXAMPLES, by_id, load
from tests.support.grids import runpp_after, saved_net


@cache
def joint_cascades():
    """By outage: the stations and plants lost, in order, and what ends up outside its limits."""
    grid, coupling = read_grid(EXAMPLES / "cascade-grid.m"), load("cascade-coupling.json")
    net, gas = saved_net(grid, screen(grid)), GasNetwork.parse(load("cascade-gas.json"))
    normal = by_id(optimize(gas).compressors)
    bus = {str(name): index for index, name in net.bus["name"].items()}
    unit = {plant["id"]: list(net.gen.bus).index(bus[plant["bus"]]) for plant in coupling["plants"]}
    outages = {f"branch:{name}": (("line", k), {}) for k, name in net.line["name"].items()}
    outages |= {f"unit:{k + 1}": (None, {k: 1}) for k in range(len(net.gen))}
    found = {}
    for name, (branch, lost) in outages.items():
        chain, stopped, tripped, change = [], [], [], {}
        while True:
            after = runpp_after(net, branch, lost | {unit[plant]: 1 for plant in tripped}, change)
            low = [s["id"] for s in coupling["stations"] if after.res_bus.vm_pu[bus[s["bus"]]] < s["min_vm_pu"]]
            if not (fresh := [station for station in low if station not in stopped]):
                break
            stopped += fresh
            machines = [{"id": s, "ratio": c.ratio, "in_service": s not in stopped} for s, c in normal.items()]
            flow = solve_flow(apply_overlay(gas, Overlay.parse({"compressors": machines})))
            kpa, power = by_id(flow.nodes, "pressure_kpa"), by_id(flow.compressors, "power_mw")
            starved = [p.id for p in gas.plants if (kpa[p.node] or 0) < p.min_pressure_kpa and p.id not in tripped]
            change = {bus[s["bus"]]: power.get(s["id"], 0) - normal[s["id"]].power_mw for s in coupling["stations"]}
            chain, tripped = [*chain, *fresh, *starved], tripped + starved
        if stopped:
            loading = dict(zip(after.line["name"], after.res_line.loading_percent, strict=True))
            sagging = {f"bus:{b}" for b in net.bus["name"][after.res_bus.vm_pu < net.bus.min_vm_pu]}
            found[name] = chain, sagging | {f"branch:{line}" for line, percent in loading.items() if percent > 100}
    return found


def assert_agrees_with_the_joint_calculation(result):
    found = {
        cascade["id"]: (
            [name for step in cascade["steps"] if step["kind"].endswith("-lost") for name in step["elements"]],
            {name for step in cascade["steps"] if step["kind"] == "violations" for name in step["elements"]},
        )
        for cascade in result["cascades"]
    }
    assert found == joint_cascades()
    assert found["branch:2-5"] == (["CS-North", "Riverside", "CS-South", "Hilltop"], {"branch:2-3", "bus:5"})
    assert result["cascades"][0]["output_lost_mw"] == pytest.approx(140)
