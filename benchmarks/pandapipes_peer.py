"""pandapipes' side of the gas benchmark. It runs in .venv-peer: NETWORK.json NET_OUT.json MOST_OUTAGES.

Every element that is not a pipe becomes an open valve, which is the easiest form of the network for pandapipes.
Flows are halved until it finds a steady state, since nothing compresses.
"""

import json
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import pandapipes as pp
from pandapipes.component_models.component_toolbox import p_correction_height_air
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged

OTHER_LINKS = ("compressors", "valves", "short_pipes", "regulators", "resistors")


def build(data: dict[str, Any]) -> Any:
    net, nodes, pipes = pp.create_empty_network(fluid="hgas", add_stdtypes=False), data["nodes"], data["pipes"]
    kelvin, per_flow = data["gas"]["temperature_k"], data["gas"]["base_density_kg_per_m3"] / 86_400
    place = {node["id"]: index for index, node in enumerate(nodes)}
    held = [supply for supply in data["supplies"] if "pressure_kpa" in supply]
    bar = max(supply["pressure_kpa"] for supply in held) / 100

    def ends(links: list[Any]) -> list[list[int]]:
        return [[place[link[end]] for link in links] for end in ("from_node", "to_node")]

    pp.create_junctions(net, len(nodes), bar, kelvin, height_m=[n["elevation_m"] for n in nodes], name=list(place))
    pp.create_pipes_from_parameters(
        net,
        *ends(pipes),
        [pipe["length_km"] for pipe in pipes],
        inner_diameter_mm=[pipe["diameter_mm"] for pipe in pipes],
        k_mm=[pipe["roughness_mm"] for pipe in pipes],
    )
    others = [link for table in OTHER_LINKS for link in data[table]]
    pp.create_valves(net, *ends(others), "ju", inner_diameter_mm=1000.0, loss_coefficient=0.01)
    for supply in held:
        pp.create_ext_grid(net, place[supply["node"]], bar, kelvin)
    for create, rows in (
        (pp.create_sources, [s for s in data["supplies"] if s not in held]),
        (pp.create_sinks, data["demands"]),
    ):
        create(net, [place[row["node"]] for row in rows], [row["flow_m3_per_day"] * per_flow for row in rows])
    return net


def flows(net: Any, **options: Any) -> bool:
    try:
        pp.pipeflow(net, **{"max_iter_hyd": 50} | options)
    except PipeflowNotConverged:
        return False
    return bool(net.res_junction.p_bar.min() > 0)


def main(source: str, target: str, most: str) -> None:
    warnings.filterwarnings("ignore", "Pipeflow converged")
    net = build(json.loads(Path(source).read_text()))
    for _ in range(8):  # this also compiles it
        if flows(net, tol_p=1e-7, tol_m=1e-5, max_iter_hyd=200):
            break
        net.sink["mdot_kg_per_s"] /= 2
        net.source["mdot_kg_per_s"] /= 2
    kpa = 100 * (net.res_junction.p_bar + p_correction_height_air(net.junction.height_m))
    pp.to_json(net, target)
    outages = net.pipe.index[:: -(-len(net.pipe) // int(most))]
    started = time.perf_counter()
    for pipe in outages:
        net.pipe.loc[pipe, "in_service"] = False
        flows(net)
        net.pipe.loc[pipe, "in_service"] = True
    seconds = (time.perf_counter() - started) * len(net.pipe) / len(outages)
    print(
        json.dumps({"seconds": seconds, "outages": len(outages), "kpa": dict(zip(net.junction.name, kpa, strict=True))})
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
