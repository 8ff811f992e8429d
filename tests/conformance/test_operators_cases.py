"""Whole studies on operators' own files: a GO Competition case, and RTS-GMLC with a gas network."""

import csv
import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

from gasgrid.power import dispatch, read_grid
from gasgrid.power.formats.case import numbered
from tests.support.data import by_id, public

pytestmark = pytest.mark.conformance

GO = "go-c1-lanl/scenario_02/case."
STORED_SOLUTION_COST = 34_443.70
OUTAGE = re.compile(
    r"CONTINGENCY\s+(\S+)\s+(?:REMOVE UNIT (\S+) FROM BUS\s+(\d+)|OPEN BRANCH\D+(\d+)\D+(\d+) CIRCUIT\s+(\S+))"
)


def at_the_dispatch(powsybl, result):
    """pypowsybl's own reading of the RAW file, with the set points, the shunts' Mvar and the file's participations."""
    network = powsybl.network.load(str(public(GO + "raw")))
    kv, generators = network.get_voltage_levels().nominal_v, network.get_generators()
    units = {"B{}-G{}".format(*unit.id.split("-")): unit for unit in result.units}
    names = [name for name in generators.index if generators.connected[name]]
    chosen = [units[name.strip()] for name in names]
    volts = [unit.vm_pu * kv[generators.voltage_level_id[name]] for name, unit in zip(names, chosen, strict=True)]
    network.update_generators(id=names, target_p=[unit.p_mw for unit in chosen], target_v=volts)
    factors = {
        f"B{int(row[0])}-G{row[1].strip()}": float(row[5])
        for row in csv.reader(public(GO + "inl").read_text().splitlines())
        if len(row) > 5
    }
    shares = [factors[name.strip()] for name in names]
    network.create_extensions(
        "activePowerControl", id=names, participate=[True] * len(names), droop=shares, participation_factor=shares
    )
    buses = network.get_bus_breaker_view_buses()
    for control in (each for each in result.controls if each.mvar):
        level = buses.voltage_level_id[f"B{control.bus}"]
        shunt = {
            "id": [control.element],
            "voltage_level_id": [level],
            "bus_id": [f"B{control.bus}"],
            "model_type": ["LINEAR"],
            "section_count": [1],
        }
        size = {
            "id": [control.element],
            "g_per_section": [0.0],
            "b_per_section": [control.mvar / kv[level] ** 2],
            "max_section_count": [1],
        }
        network.create_shunt_compensators(*(pd.DataFrame(part).set_index("id") for part in (shunt, size)))
    return network


def ratings():
    """Rating A by pypowsybl's ids, read apart from both."""
    sections = re.split(r"\n0 /.*", public(GO + "raw").read_text())
    lines, transformers = (list(csv.reader(text.strip().splitlines(), quotechar="'")) for text in sections[4:6])
    rated = {f"L-{row[0]}-{row[1]}-{row[2]}": float(row[6]) for row in lines}
    return rated | {
        f"T-{a[0]}-{a[1]}-{a[3]}": float(b[3]) for a, b in zip(transformers[::4], transformers[2::4], strict=True)
    }


def test_pypowsybl_confirms_the_secure_dispatch_of_a_go_case():
    powsybl = pytest.importorskip("pypowsybl")
    grid = read_grid([public(GO + suffix) for suffix in ("raw", "rop", "inl", "con")])
    result = dispatch(grid)
    assert (result.verdict, result.gaps, result.judged.events) == ("secure", [], 377)
    assert result.cost_per_hour <= STORED_SOLUTION_COST

    network, rated, events = at_the_dispatch(powsybl, result), ratings(), by_id(result.events)
    settings = {
        "newtonRaphsonConvEpsPerEq": "1e-8",
        "slackBusPMaxMismatch": "1e-4",
        "maxOuterLoopIterations": "100",
        "reactiveLimitsMaxPqPvSwitch": "10",
        "reactiveRangeCheckMode": "MAX",
    }
    by_factor = powsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_PARTICIPATION_FACTOR
    parameters = powsybl.loadflow.Parameters(balance_type=by_factor, provider_parameters=settings)
    ids = {name.strip(): name for name in network.get_identifiables().index}
    outages = {"normal": None}
    for label, unit, bus, tail, head, circuit in OUTAGE.findall(public(GO + "con").read_text()):
        names = (
            [f"B{bus}-G{unit}"]
            if unit
            else [f"{kind}-{a}-{b}-{circuit}" for kind in "LT" for a, b in ((tail, head), (head, tail))]
        )
        (outages[f"list:{label}"],) = (ids[name] for name in names if name in ids)
    assert outages.keys() == events.keys()
    kv, worst = network.get_voltage_levels().nominal_v, np.zeros(3)
    for name, element in outages.items():
        if element:
            network.disconnect(element)
        assert powsybl.loadflow.run_ac(network, parameters)[0].status.name == "CONVERGED", name
        buses, flows = network.get_buses(), network.get_branches()
        vm = buses.v_mag / buses.voltage_level_id.map(kv)
        mva = np.maximum(np.hypot(flows.p1, flows.q1), np.hypot(flows.p2, flows.q2))
        loading, ours = 100 * (mva / mva.index.str.strip().map(rated)).max(), events[name]
        assert (loading < 100.02, vm.min() > 0.9 - 4e-5, vm.max() < 1.1 + 4e-5) == (True, True, True), name
        worst = np.maximum(
            worst, np.abs([loading - ours.worst_loading_percent, vm.min() - ours.min_vm_pu, vm.max() - ours.max_vm_pu])
        )
        if element:
            network.connect(element)
    print(f"{result.cost_per_hour:,.2f} $/h; pypowsybl differs by {worst[0]:.1e}% and {worst[1:].max():.1e} pu")
    # pypowsybl lets no unit with a range under 1 Mvar regulate. Unit 49-1 is one, and its 0.6 Mvar are the difference.
    assert (worst < [0.1, 1e-3, 1e-3]).all()


def rts_gas_side():
    """Made up: a node at each gas-fired bus, the shortest tree with a few loops, and an entry in each area."""
    with public("rts-gmlc/SourceData/bus.csv").open() as table:
        places = {row["Bus ID"]: (111 * float(row["lat"]), 91 * float(row["lng"])) for row in csv.DictReader(table)}
    text = public("rts-gmlc/MATPOWER/RTS_GMLC.m").read_text()
    names = re.findall(r"'(\S+)'\s+'[^']*'\s+'([^']*)'", text[text.index("mpc.gen_name") :])
    rows = text[text.index("mpc.gen = [") :].splitlines()[1:]
    burners = [
        (name, k + 1, name[:3], float(rows[k].split()[8])) for k, (name, fuel) in enumerate(names) if fuel == "NG"
    ]
    nodes = sorted({bus for _, _, bus, _ in burners})
    km = distance_matrix(*[[places[bus] for bus in nodes]] * 2)
    tree = minimum_spanning_tree(km)
    loops = minimum_spanning_tree(np.where((tree + tree.T).toarray() > 0, 0, km))
    pairs = [*zip(*tree.nonzero(), strict=True), *list(zip(*loops.nonzero(), strict=True))[::2]]
    network = {
        "format": "gasgrid.gas-network",
        "nodes": [{"id": bus, "min_pressure_kpa": 3500, "max_pressure_kpa": 7000} for bus in nodes],
        "pipes": [
            {
                "id": f"{nodes[a]}-{nodes[b]}",
                "from_node": nodes[a],
                "to_node": nodes[b],
                "length_km": round(1.2 * km[a, b]),
                "diameter_mm": 600,
            }
            for a, b in pairs
        ],
        "supplies": [
            {"id": f"entry {bus}", "node": bus, "pressure_kpa": 7000, "price_per_m3": 0.2}
            for bus in ("118", "221", "315")
        ],
        "plants": [{"id": name, "node": bus, "flow_m3_per_day": 24 * 200 * mw} for name, _, bus, mw in burners],
    }
    plants = [{"id": name, "bus": bus, "units": [row]} for name, row, bus, _ in burners]
    return network, {"format": "gasgrid.coupling", "plants": plants}


def rts_rules():
    """The case repeats its normal ratings. The short-term ones are in the source tables. It has no emergency band."""
    with public("rts-gmlc/SourceData/branch.csv").open() as table:
        rows = list(csv.DictReader(table))
    names = numbered([f"{row['From Bus']}-{row['To Bus']}" for row in rows])
    limits = [
        {"element": f"branch:{name}", "emergency_mva": float(row["STE Rating"])}
        for name, row in zip(names, rows, strict=True)
    ]
    band = {"element": "bus", "emergency_min_vm_pu": 0.9, "emergency_max_vm_pu": 1.1}
    return {"format": "gasgrid.rules", "branch_limits": limits, "bus_limits": [band]}


def test_the_whole_study_on_rts_gmlc_with_its_gas_units(run, tmp_path):
    for name, document in zip(("gas.json", "coupling.json", "rules.json"), (*rts_gas_side(), rts_rules()), strict=True):
        (tmp_path / name).write_text(json.dumps(document))
    assert run("gas", "what-if", "gas.json", "--impact", "impact.json")[0] == 0
    study = [
        public("rts-gmlc/MATPOWER/RTS_GMLC.m"),
        "rules.json",
        "--impact",
        "impact.json",
        "--coupling",
        "coupling.json",
        "--json",
    ]
    _, result, _ = run("power", "dispatch", *study)
    (tmp_path / "dispatch.json").write_text(json.dumps(result))
    _, again, _ = run("power", "screen", *study, "--dispatch", "dispatch.json")
    statuses = Counter((event["id"].partition(":")[0], event["status"]) for event in result["events"])
    print(f"{result['verdict']} at {result['cost_per_hour']:,.0f} $/h: {dict(statuses)}")
    assert (result["verdicts"]["normal"], statuses["dc_link", "secure"]) == ("secure", 1)
    assert all(status != "unchecked" for _, status in statuses)
    # The file has a reactor of 100 Mvar stay on at each area's bus 6 when the cable that it compensates is lost.
    failing = [event for event in result["events"] if event["status"] != "secure"]
    assert {f"branch:{area}06-{area}10" for area in (1, 2, 3)} <= {event["id"] for event in failing}
    assert all(event["plants"] for event in failing if event["id"].startswith("gas:"))
    assert (result["gaps"], result["judged"]["coupled_plants"]) == ([], 37)
    assert {e["id"]: e["status"] for e in again["events"]} == {e["id"]: e["status"] for e in result["events"]}
