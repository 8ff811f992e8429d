"""Writes the generated files of gasgrid/examples: the regional study, and the impact documents that ship ready-made.

Run it from the repository's root: python examples/generate.py
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.networks import case118
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix

from gasflow import GasNetwork, Overlay, apply_overlay, read_network, what_if
from gasgrid.power import DispatchOptions, dispatch, read_grid
from gasgrid.power.events.outages import outage_events
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.model import build_model
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.results.profile import profile
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.limits import Emergency
from gasgrid.studies.publishing import impact_of
from gasgrid_base.files import File

FOLDER = Path("gasgrid/examples")
PLANTS = {
    "Alder": 10, "Birch": 25, "Cedar": 26, "Elm": 49, "Fir": 59, "Hazel": 65, "Larch": 89, "Maple": 100, "Oak": 103,
    "Pine": 111,
}  # fmt: skip
SOUTH_EAST = range(82, 113)


def write(name: str, data: dict[str, Any]) -> None:
    """One element to a line."""

    def field(value: Any) -> str:
        rows = isinstance(value, list) and value and isinstance(value[0], dict | list)
        return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]" if rows else json.dumps(value)

    (FOLDER / name).write_text("{\n" + ",\n".join(f'  "{k}": {field(v)}' for k, v in data.items()) + "\n}\n")


def rated_grid() -> Any:
    """The case has no real ratings. Each branch gets a tenth more than its worst single outage puts on it."""
    net = case118()
    net.bus["min_vm_pu"], net.bus["max_vm_pu"], net.ext_grid["controllable"] = 0.9, 1.08, True
    grid = read_grid(File("grid.json", pp.to_json(net).encode()))
    model, plain = build_model(grid), dispatch(grid, options=DispatchOptions(mode="opf"))
    flow = given_flow(model, [UnitSetPoint(**unit.model_dump()) for unit in plain.units])
    states = [profile(flow, event, Emergency()).branches for event in (NORMAL, *outage_events(model)[0])]
    for branch, worst in zip(states[0], np.max([[b.loading_percent for b in s] for s in states], axis=0), strict=True):
        table, index = branch.id.split("-")
        net[table].loc[int(index), "max_loading_percent"] = round(max(1.1 * worst, 1.0), 2)
    names = {
        (table, index): f"{net.bus.name[start]}-{net.bus.name[end]}"
        for table, ends in (("line", ["from_bus", "to_bus"]), ("trafo", ["hv_bus", "lv_bus"]))
        for index, (start, end) in net[table][ends].iterrows()
    }
    for table in ("line", "trafo"):
        net[table]["name"] = [names[table, index] for index in net[table].index]
        net[table]["name"] += np.where(net[table]["name"].duplicated(), "#2", "")
    for table in ("gen", "ext_grid"):
        net[table]["name"] = [f"G{net.bus.name[bus]}" for bus in net[table].bus]
    return net


def gas_network(net: Any) -> GasNetwork:
    """A node at each bus, in two meshed regions. One trunk line and its compressor feed the south-east."""
    rng = np.random.default_rng(118)
    place = np.array([json.loads(geo)["coordinates"] for geo in net.bus.geo])
    place *= 420 / np.ptp(place, axis=0).max()
    km, remote = distance_matrix(place, place), np.isin(np.arange(1, 119), SOUTH_EAST)
    pairs = set()
    for region in (np.flatnonzero(remote), np.flatnonzero(~remote)):
        tree = minimum_spanning_tree(km[np.ix_(region, region)]).tocoo()
        pairs |= {tuple(sorted(ends)) for ends in zip(region[tree.row], region[tree.col], strict=True)}
        sides = sorted(
            {tuple(sorted(region[t[[k, k - 1]]])) for t in Delaunay(place[region]).simplices for k in range(3)}
        )
        pairs |= {side for side in sides if km[side] < 38 and rng.random() < 0.5}

    def node(name: str, at: Any) -> dict[str, Any]:
        return {
            "id": name,
            "min_pressure_kpa": 4000,
            "max_pressure_kpa": 7000,
            "x": round(at[0], 1),
            "y": round(at[1], 1),
        }

    def pipe(name: str, start: str, end: str, length: float, mm: int) -> dict[str, Any]:
        return {"id": name, "from_node": start, "to_node": end, "length_km": round(1.2 * length + 1), "diameter_mm": mm}

    ids = [f"N{k + 1:03}" for k in range(118)]
    start, end = min(((a, b) for a in np.flatnonzero(~remote) for b in np.flatnonzero(remote)), key=lambda p: km[p])
    nodes = [node(name, at) for name, at in zip(ids, place, strict=True)]
    nodes += [
        node(name, place[start] + share * (place[end] - place[start]))
        for name, share in (("N119", 0.35), ("N120", 0.65))
    ]
    pipes = [pipe(f"{ids[a]}-{ids[b]}", ids[a], ids[b], km[a, b], 600) for a, b in sorted(pairs)]
    pipes += [pipe("trunk west", ids[start], "N119", 40, 600), pipe("trunk east", "N120", ids[end], 40, 600)]
    rating = dict(zip(net.gen.bus + 1, net.gen.max_p_mw, strict=True))
    document = {
        "name": "Regional gas network (synthetic)",
        "nodes": nodes,
        "pipes": pipes,
        "compressors": [{"id": "Gateway", "from_node": "N119", "to_node": "N120", "ratio": 1.2, "max_ratio": 1.5}],
        "supplies": [
            {"id": f"entry {k}", "node": ids[bus - 1], "pressure_kpa": 7000, "price_per_m3": 0.2}
            for k, bus in enumerate((4, 27, 54, 70), 1)
        ],
        "demands": [
            {"id": f"town {k + 1}", "node": name, "flow_m3_per_day": round(rng.uniform(4e4, 2e5), -3)}
            for k, name in enumerate(ids)
        ],
        "plants": [
            {"id": name, "node": ids[bus - 1], "flow_m3_per_day": 3600 * rating[bus]} for name, bus in PLANTS.items()
        ],
    }
    return GasNetwork.parse(document)


def write_impact(name: str, network: GasNetwork) -> None:
    """Without its decoys: the network is public, and the examples count its real scenarios."""
    result = what_if(network, secret=b"example")
    data = impact_of(result, id="example", issued_at="2026-01-01T00:00:00Z").to_data()
    real = sorted(data["scenarios"].index(each.scenario) for each in result.contingencies)
    for field in ("d_pre", "d_post", "e_pre_mw", "e_post_mw", "minutes_to_trip"):
        data[field] = [[row[k] for k in real] for row in data[field]]
    write(name, data | {"scenarios": [data["scenarios"][k] for k in real]})


def main() -> None:
    net = rated_grid()
    network = gas_network(net)
    pp.to_json(net, str(FOLDER / "regional-grid.json"))
    heading = {"format": network.format, "version": 1}
    write("regional-gas.json", heading | network.model_dump(mode="json", exclude_defaults=True))
    plants = [{"id": name, "bus": str(bus)} for name, bus in PLANTS.items()]
    write(
        "regional-coupling.json",
        {"format": "gasgrid.coupling", "version": 1, "plants": plants, "stations": [{"id": "Gateway", "bus": "82"}]},
    )
    write_impact("regional-impact.json", network)
    write_impact("impact14.json", reference := read_network(FOLDER / "gas14.json"))
    slow = Overlay.parse(json.loads((FOLDER / "long-pipe.json").read_text()))
    write_impact("impact14-slow.json", apply_overlay(reference, slow))


if __name__ == "__main__":
    main()
