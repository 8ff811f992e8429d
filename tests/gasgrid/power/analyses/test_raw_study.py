"""From a gas file to a verdict, on an operator's RAW grid, through the command line."""

import csv
import json

import networkx as nx
import pytest

from tests.support.data import EXAMPLES, public

COUPLING = {
    "format": "gasgrid.coupling",
    "version": 1,
    "plants": [{"id": "G1", "bus": "197"}, {"id": "G2", "bus": "198"}],
    "stations": [{"id": "CS-2", "bus": "427"}, {"id": "CS-12", "bus": "377"}],
}


def network_and_loads(path):
    """Read apart from gasgrid: the branches in service, and the MW at each bus."""
    sections = [[]]
    for row in csv.reader(path.read_text().splitlines()[3:], quotechar="'"):
        if row[0].startswith("0 /"):
            sections.append([])
        else:
            sections[-1].append(row)
    _, loads, _, _, lines, transformers, *_ = sections
    graph = nx.MultiGraph()
    graph.add_edges_from((row[0], row[1], f"{row[0]}-{row[1]}-{row[2]}") for row in lines if row[13] == "1")
    graph.add_edges_from((row[0], row[1], f"{row[0]}-{row[1]}-{row[3]}") for row in transformers[::4] if row[11] == "1")
    return graph, [(row[0], float(row[5])) for row in loads if row[2] == "1"]


def test_the_whole_study_judges_every_branch_outage(run, tmp_path):
    grid = public("go-c1-lanl/scenario_02/case.raw")
    (tmp_path / "coupling.json").write_text(json.dumps(COUPLING))
    study = ["--impact", "impact.json", "--coupling", "coupling.json", "--json"]
    assert run("gas", "what-if", EXAMPLES / "gas14.json", "--impact", "impact.json")[0] == 0
    _, dispatch, _ = run("power", "dispatch", grid, "--mode", "opf+gas", *study)
    (tmp_path / "dispatch.json").write_text(json.dumps(dispatch))
    status, result, _ = run("power", "screen", grid, "--dispatch", "dispatch.json", *study)

    events = {event["id"]: event for event in result["events"]}
    assert all(event["status"] != "unchecked" for event in events.values())
    assert {event["status"] for name, event in events.items() if name.startswith("gas:")} == {"secure"}
    assert result["judged"]["coupled_plants"] == 2
    assert {gap["code"] for gap in result["gaps"]} <= {"voltage-control"}  # its switched shunts may want to move
    assert (status, result["verdict"]) == (3, "insecure")

    graph, loads = network_and_loads(grid)
    assert {name for name in events if name.startswith("branch:")} == {f"branch:{e[2]}" for e in graph.edges(keys=True)}
    for tail, head in nx.bridges(graph):
        (name,) = graph[tail][head]
        dark = min(nx.connected_components(nx.restricted_view(graph, [], [(tail, head, name)])), key=len)
        dark_mw = sum(mw for bus, mw in loads if bus in dark)
        # A compressor station, which the file does not hold, may go dark too.
        if not dark & {station["bus"] for station in COUPLING["stations"]}:
            assert events[f"branch:{name}"]["consequential_load_mw"] == pytest.approx(dark_mw, abs=1e-6)
