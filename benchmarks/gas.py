"""The what-if sweep, beside pandapipes."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import ROOT, Figure, Skipped, peak_memory, public, timed
from gasflow import GasNetwork, read_network, solve_flow, what_if
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.operation import given_set_points
from gasflow.whatif.start import Sweep, prepare_sweep
from gasflow.whatif.sweep import sweep_before
from gasgrid_base.workers import LocalWorkers

_PEER = ROOT / ".venv-peer" / "bin" / "python"
_NETWORKS = (
    "GasLib-11", "GasLib-40", "GasLib-135", "GasLib-582", "GasLib-Integration.zip", "24-pipe-benchmark.m", "A1.m",
    "A2.m", "case-6.m", "gaslib-135-F.m", "gaslib-40-E.m", "gaslib-40-E-5.m", "gaslib-40-E-25.m", "gaslib-40-E-125.m",
    "belgian_ne.m", "northeast.m",
)  # fmt: skip


def _pandapipes(network: GasNetwork, most_outages: int) -> tuple[dict[str, Any], GasNetwork]:
    """Its measurements, and the net that it solved, read back as ours."""
    if not _PEER.exists():
        raise Skipped("pandapipes is not installed; `make bench` installs it")
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "network.json"), Path(folder, "net.json")
        ours.write_text(json.dumps(network.to_data()))
        command = [
            str(part) for part in (_PEER, ROOT / "benchmarks" / "pandapipes_peer.py", ours, theirs, most_outages)
        ]
        answer = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        return json.loads(answer.splitlines()[-1]), read_network(theirs)


def _before(name: str, sweep: Sweep, peer_seconds: float, target: float, repeats: int) -> Iterator[Figure]:
    """Each run solves the normal flow afresh."""
    outages = list_contingencies(sweep.circuit, ["pipes"])
    seconds, stages = timed(lambda: sweep_before(replace(sweep), outages, LocalWorkers()), repeats)
    alone, _ = timed(lambda: sweep_before(replace(sweep), outages, LocalWorkers(1)), repeats)
    yield Figure(f"pre sweep, {name}", peer_seconds / seconds, "x faster", f"{seconds:.3f} s", at_least=target)
    yield Figure("  on one core", peer_seconds / alone, "x faster", f"{alone:.3f} s")
    yield Figure("  unsolved", sum(stage.status == "unsolved" for stage in stages), f"of {len(stages)}", at_most=0)


def _sweep(size: int, target: float, most_outages: int, repeats: int) -> Iterator[Figure]:
    network = read_network(public(f"GasLib-{size}"))
    peer, same = _pandapipes(network, most_outages)
    yield Figure("pandapipes", peer["seconds"], "s", f"from {peer['outages']} of {len(network.pipes)} outages")
    errors = [abs((node.pressure_kpa or 0) / peer["kpa"][node.id] - 1) for node in solve_flow(same).nodes]
    yield Figure("largest pressure difference", 100 * max(errors), "%", at_most=0.01)
    circuit = build_circuit(same)
    yield from _before(
        "pandapipes' own net", Sweep(circuit, given_set_points(circuit)), peer["seconds"], target, repeats
    )
    with peak_memory() as peak:
        optimising, sweep = timed(lambda: prepare_sweep(build_circuit(network)))
        yield from _before("all equipment, at the optimum", sweep, peer["seconds"], target, repeats)
    assert sweep.normal is not None
    outcome = f"{100 * (1 - sweep.normal.state.served.sum() / sweep.circuit.offtake.sum()):.2f}% curtailed"
    yield Figure("optimal flow", optimising, "s", outcome if sweep.normal.state.solved else "unsolved")
    yield Figure("peak memory", peak.gigabytes, "GB", at_most=2)


def _both_stages(size: int, target: float, most_outages: int, *, one_core_too: bool = False) -> Iterator[Figure]:
    """Every pipe's outage, from the network to the result, with the optimal flow and the bounds on curtailment."""
    network = read_network(public(f"GasLib-{size}"))
    peer = _pandapipes(network, most_outages)[0]["seconds"]
    what_if(network, contingencies=[f"pipe:{network.pipes[0].id}"])  # compiles it
    started = time.process_time()
    with peak_memory() as peak:
        seconds, result = timed(lambda: what_if(network))
    detail = f"{seconds:.1f} s, of {time.process_time() - started:.1f} s on all cores; pandapipes {peer:.1f} s"
    yield Figure("both stages and the optimal flow", seconds / peer, "x its time", detail, at_most=target)
    if one_core_too:
        seconds, alone = timed(lambda: what_if(network, workers=LocalWorkers(1)))
        yield Figure("  on one core", seconds / peer, "x its time", f"{seconds:.1f} s")
        pairs = zip(result.contingencies, alone.contingencies, strict=True)
        yield Figure(
            "  answers that differ there", sum((a.pre, a.post) != (b.pre, b.post) for a, b in pairs), "", at_most=0
        )
    yield Figure("peak memory", peak.gigabytes, "GB", at_most=4)
    stages = [stage for each in result.contingencies for stage in (each.pre, each.post) if stage]
    yield Figure("unsolved", sum(stage.status == "unsolved" for stage in stages), f"of {len(stages)}", at_most=0)

    demand = sum(each.flow_m3_per_day for each in network.demands)
    curtailed, least = result.normal.curtailed_m3_per_day or 0, result.normal.least_curtailed_m3_per_day or 0
    detail = f"{least / demand:.2%} is proven unavoidable"
    yield Figure("curtailed in normal operation", 100 * curtailed / demand, "%", detail, at_most=None if least else 0)
    after = [each.post for each in result.contingencies if each.post]
    proven = sum(stage.least_curtailed_m3_per_day or 0 for stage in after)
    yield Figure("proven share of all curtailment", 100 * proven / sum(s.curtailed_m3_per_day or 0 for s in after), "%")


def _solved_share() -> Iterator[Figure]:
    for name in _NETWORKS:
        network = read_network(public(name))
        seconds, result = timed(partial(what_if, network, contingencies=["pipes", "compressors", "supplies"]))
        solved = [each.post is not None and each.post.status == "optimal" for each in result.contingencies]
        before = sum(each.pre is not None and each.pre.status == "unsolved" for each in result.contingencies)
        detail = f"{len(solved)} contingencies, {before} unsolved before re-dispatch, {seconds:.1f} s"
        yield Figure(name, 100 * sum(solved) / len(solved), "% of re-dispatches solved", detail, at_least=99)


BENCHMARKS = {
    "sweep_135": partial(_sweep, 135, 300, 1000, 15),
    "sweep_582": partial(_sweep, 582, 300, 1000, 15),
    "sweep_4197": partial(_sweep, 4197, 30, 100, 1),
    "both_582": partial(_both_stages, 582, 0.25, 1000, one_core_too=True),
    "both_4197": partial(_both_stages, 4197, 2, 40),
    "solved_share": _solved_share,
}
