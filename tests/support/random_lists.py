"""Seeded grids with DC links, participation factors and a list of multiple outages; and pypowsybl as their judge.

The judge's network is built from the same numbers, and never sees gasgrid's files or code.
"""

import json
import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid_base.files import File
from tests.support.data import by_id
from tests.support.grids import matpower

VOLTAGE_PU, LOADING_PERCENT = 1e-5, 0.01
_KV, _OHM = 132.0, 132.0**2 / 100
_EVENTS = 8


@dataclass
class System:
    loads: pd.DataFrame  # by bus, from 1
    lines: pd.DataFrame
    units: pd.DataFrame  # the first is the slack
    links: pd.DataFrame
    events: dict[str, list[tuple]]  # by label: (kind, position, and for a change its size)


def random_system(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(12, 28))
    buses = np.arange(1, size + 1)
    loads = pd.DataFrame({"p": rng.uniform(5, 35, size).round(1), "q": rng.uniform(0, 9, size).round(1)}, buses)
    pairs = {(bus, int(rng.integers(max(1, bus - 4), bus))) for bus in buses[1:].tolist()}
    pairs |= {tuple(sorted(rng.choice(buses, 2, replace=False).tolist(), reverse=True)) for _ in range(size)}
    lines = pd.DataFrame(sorted(pairs), columns=["tail", "head"])
    lines["x"] = rng.uniform(0.02, 0.09, len(lines)).round(4)
    lines["r"], lines["b"] = (lines.x * rng.uniform(0.05, 0.3, len(lines))).round(4), 0.02
    lines["normal"] = rng.integers(35, 100, len(lines))
    lines["emergency"] = lines.normal + rng.integers(0, 40, len(lines))
    count, link_count = int(rng.integers(5, 8)), int(rng.integers(1, 3))
    places = rng.permutation(buses)
    units = pd.DataFrame({"bus": places[:count], "p": (loads.p.sum() / count * rng.uniform(0.8, 1.1, count)).round(1)})
    units["p_max"], units["p_min"] = (units.p * rng.uniform(1.3, 3.5, count)).round(), (units.p * 0.2).round()
    units["vm"], units["q"] = rng.uniform(1.01, 1.03, count).round(3), rng.integers(25, 90, count)
    units["participation"] = rng.uniform(0.2, 5, count).round(2) * (rng.random(count) < 0.8)
    units["reserve"] = np.where(rng.random(count) < 0.3, rng.integers(5, 30, count), 1e4)
    units.loc[0, ["p_max", "p_min", "q", "participation", "reserve"]] = 600, 0, 300, 1.0, 1e4
    links = pd.DataFrame(places[count : count + 2 * link_count].reshape(-1, 2), columns=["tail", "head"])
    links["p"], links["loss"] = rng.integers(10, 50, link_count), rng.uniform(0, 0.04, link_count).round(3)
    links["vm"], links["q"] = rng.uniform(1.0, 1.02, link_count).round(3), rng.integers(5, 25, link_count)
    system = System(loads, lines, units, links, {})
    system.events = {f"E{k}": _random_changes(rng, system) for k in range(_EVENTS)}
    return system


def _random_changes(rng, system):
    draws = {
        "line": lambda: (rng.integers(len(system.lines)),),
        "unit": lambda: (rng.integers(len(system.units)),),
        "bus": lambda: (rng.choice(system.loads.index),),
        "link": lambda: (rng.integers(len(system.links)),),
        "load": lambda: (rng.choice(system.loads.index), round(rng.uniform(0, 2.5), 2)),
        "output": lambda: (rng.integers(1, len(system.units)), round(rng.uniform(0.3, 1.2), 2)),
    }
    kinds = rng.choice(list(draws), rng.integers(2, 5), p=[0.5, 0.12, 0.08, 0.12, 0.1, 0.08])
    changes = [(str(kind), *draws[kind]()) for kind in kinds]
    return [(kind, int(at), *size) for (kind, at), size in {change[:2]: change[2:] for change in changes}.items()]


def files_of(system):
    """A MATPOWER case with its DC lines, and the rules as a document."""
    kinds = dict.fromkeys(system.units.bus, 2) | {system.units.bus[0]: 3}
    case = matpower(
        [[bus, kinds.get(bus, 1), load.p, load.q] for bus, load in system.loads.iterrows()],
        [[u.bus, u.p, 0, u.q, -u.q, u.vm, 100, 1, u.p_max, u.p_min] for u in system.units.itertuples()],
        [[b.tail, b.head, b.r, b.x, b.b, b.normal, b.emergency] for b in system.lines.itertuples()],
        [],
    )
    rows = (
        f"{k.tail} {k.head} 1 {k.p} 0 0 0 {k.vm} {k.vm} 0 100 {-k.q} {k.q} {-k.q} {k.q} 0 {k.loss};"
        for k in system.links.itertuples()
    )
    response = [
        {"element": f"unit:{u.Index + 1}", "participation": u.participation, "reserve_mw": float(u.reserve)}
        for u in system.units.itertuples()
    ]
    listed = [{"id": label, "changes": [_rule(*each) for each in changes]} for label, changes in system.events.items()]
    rules = {"format": "gasgrid.rules", "contingencies": listed, "response": response}
    return [
        File("case.m", case.data + "\n".join(["mpc.dcline = [", *rows, "];\n"]).encode()),
        File("rules.json", json.dumps(rules).encode()),
    ]


def _rule(kind, at, factor=None):
    if kind in ("bus", "load"):
        element = {"kind": kind, "buses": [at]}
    else:
        element = {"kind": {"line": "branch", "link": "dc_link"}.get(kind, "unit"), "row": at + 1}
    return {"element": element} if factor is None else {"element": element, "action": "scale", "factor": factor}


def _network(powsybl, loads, lines, units, links):
    network, at = powsybl.network.create_empty(), lambda buses: [f"B{bus}" for bus in buses]

    def placed(prefix, table, buses):
        return {
            "id": [f"{prefix}{k}" for k in table.index],
            "voltage_level_id": at(buses),
            "bus_id": [f"b{b}" for b in buses],
        }

    def create(method, **columns):
        if len(columns["id"]):
            getattr(network, f"create_{method}")(
                pd.DataFrame({k: getattr(v, "values", v) for k, v in columns.items()}).set_index("id")
            )

    create("voltage_levels", id=at(loads.index), topology_kind="BUS_BREAKER", nominal_v=_KV)
    create("buses", id=[f"b{bus}" for bus in loads.index], voltage_level_id=at(loads.index))
    create("loads", **placed("D", loads, loads.index), p0=loads.p, q0=loads.q)
    ends = {f"voltage_level{n}_id": at(lines[end]) for n, end in ((1, "tail"), (2, "head"))}
    ends |= {f"bus{n}_id": [f"b{bus}" for bus in lines[end]] for n, end in ((1, "tail"), (2, "head"))}
    charging = dict.fromkeys(("b1", "b2"), lines.b / 2 / _OHM)
    create(
        "lines",
        id=[f"L{k}" for k in lines.index],
        **ends,
        r=lines.r * _OHM,
        x=lines.x * _OHM,
        g1=0.0,
        g2=0.0,
        **charging,
    )
    holding = {"voltage_regulator_on": True}
    names = placed("G", units, units.bus)
    create(
        "generators",
        **names,
        **holding,
        target_p=units.p,
        min_p=units.p_min * 1.0,
        max_p=units.p_max * 1.0,
        target_v=units.vm * _KV,
    )
    create("minmax_reactive_limits", id=names["id"], min_q=-1.0 * units.q, max_q=1.0 * units.q)
    shares = {"participate": (units.participation > 0).tolist(), "participation_factor": units.participation.tolist()}
    network.create_extensions("activePowerControl", id=names["id"], droop=[4.0] * len(units), **shares)
    for end, loss in (("tail", 100 * links.loss), ("head", 0.0)):
        names = placed(end, links, links[end])
        create("vsc_converter_stations", **names, **holding, target_v=links.vm * _KV, target_q=0.0, loss_factor=loss)
        create("minmax_reactive_limits", id=names["id"], min_q=-1.0 * links.q, max_q=1.0 * links.q)
    stations = {f"converter_station{n}_id": [f"{end}{k}" for k in links.index] for n, end in ((1, "tail"), (2, "head"))}
    mode = "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
    create(
        "hvdc_lines",
        id=[f"H{k}" for k in links.index],
        **stations,
        r=0.0,
        nominal_v=400.0,
        max_p=100.0,
        target_p=1.0 * links.p,
        converters_mode=mode,
    )
    return network


def _solved(loads, lines, units, links):
    """The network after its load flow; None if there is none in which the units can take the imbalance."""
    powsybl = pytest.importorskip("pypowsybl")
    settings = {
        "newtonRaphsonConvEpsPerEq": "1e-9",
        "slackBusPMaxMismatch": "1e-5",
        "maxOuterLoopIterations": "100",
        "reactiveLimitsMaxPqPvSwitch": "10",
        "slackDistributionFailureBehavior": "FAIL",
    }
    by_factor = powsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_PARTICIPATION_FACTOR
    network = _network(powsybl, loads, lines, units, links)
    result = powsybl.loadflow.run_ac(
        network, powsybl.loadflow.Parameters(balance_type=by_factor, provider_parameters=settings)
    )
    return network if result[0].status.name == "CONVERGED" else None


def _after(system, units, changes):
    """The tables of what lives on."""
    loads, units = system.loads.copy(), units.copy()
    gone = {kind: [at for each, at, *_ in changes if each == kind] for kind in ("line", "unit", "bus", "link")}
    lines = system.lines.drop(gone["line"])
    graph = nx.Graph(list(zip(lines["tail"], lines["head"], strict=True)))
    graph.add_nodes_from(loads.index)
    graph.remove_nodes_from(gone["bus"])
    lit = list(max(nx.connected_components(graph), key=lambda part: (len(part), loads.p[list(part)].sum())))
    for kind, at, *factor in changes:
        if kind == "load":
            loads.loc[at] *= factor[0]
        elif kind == "output":
            units.loc[at, ["p", "participation", "p_min", "p_max"]] = units.p[at] * factor[0], 0, 0, 1000
    links, units = system.links.drop(gone["link"]), units.drop(gone["unit"])
    lines, links = (table[table["tail"].isin(lit) & table["head"].isin(lit)] for table in (lines, links))
    return loads.loc[lit], lines, units[units.bus.isin(lit)], links


def judged(system):
    """By label: the worst loading in per cent, and the lowest and highest voltage; or None."""
    on_the_slack = system.units.assign(participation=1.0 * (system.units.index == 0))
    normal = _solved(system.loads, system.lines, on_the_slack, system.links)
    units = system.units.assign(p=-normal.get_generators().p.to_numpy())
    units["p_max"] = np.minimum(units.p_max, units.p + units.reserve)
    found = {}
    for label, changes in system.events.items():
        tables = _after(system, units, changes)
        if not len(tables[2]) or (network := _solved(*tables)) is None:
            found[label] = None
            continue
        flows, vm = network.get_lines(), network.get_buses().v_mag / _KV
        mva = np.maximum(np.hypot(flows.p1, flows.q1), np.hypot(flows.p2, flows.q2)).to_numpy()
        found[label] = 100 * (mva / tables[1].emergency).max(), vm.min(), vm.max()
    return found


@dataclass
class Comparison:
    events: int = 0
    unsolved: int = 0  # by the judge; gasgrid must not call these secure
    insecure: int = 0
    loading_percent: float = 0.0  # the largest differences
    voltage_pu: float = 0.0


def assert_agrees(seed):
    system, found = random_system(seed), Comparison()
    result = screen(read_grid(files_of(system)), options=ScreenOptions(emergency_rating="b"))
    events = by_id(result.events)
    assert (result.gaps, result.judged.events) == ([], len(system.events))
    for label, theirs in judged(system).items():
        ours = events[f"list:{label}"]
        found.events += 1
        if theirs is None:
            assert ours.status != "secure", (seed, label)
            found.unsolved += 1
            continue
        loading, low, high = theirs
        assert ours.worst_loading_percent == pytest.approx(loading, abs=LOADING_PERCENT), (seed, label)
        assert (ours.min_vm_pu, ours.max_vm_pu) == pytest.approx((low, high), abs=VOLTAGE_PU), (seed, label)
        broken = loading > 100 or low < 0.9 or high > 1.1
        assert (ours.status == "violated") == broken or math.isclose(loading, 100, abs_tol=0.03), (seed, label)
        found.insecure += broken
        found.loading_percent = max(found.loading_percent, abs(ours.worst_loading_percent - loading))
        found.voltage_pu = max(found.voltage_pu, abs(ours.min_vm_pu - low), abs(ours.max_vm_pu - high))
    return found
