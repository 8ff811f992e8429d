"""gasgrid against pandapipes, which has an environment of its own."""

import json
import subprocess
from pathlib import Path

import pytest

from gasflow import read_network, solve_flow
from gasflow.network.physics import base_density
from gasgrid_base.files import File
from tests.support.data import ROOT, by_id

PEER = ROOT / ".venv-peer" / "bin" / "python"
PRESSURE_TOLERANCE = 1e-4
FLOW_TOLERANCE = 5e-3  # of the largest flow


def judged_nets(first, count):
    if not PEER.exists():
        pytest.skip("pandapipes is not installed in .venv-peer")
    command = [PEER, Path(__file__).with_name("pandapipes_judge.py"), str(first), str(count)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def differences(case):
    """The largest in pressure and in flow; None where a gap names the cause, or pandapipes has no real solution."""
    if case["kpa"] is None or min(case["kpa"].values()) < 101:
        return None
    net = read_network(File("net.json", case["net"].encode()))
    result = solve_flow(net)
    assert [each.code for each in result.gaps] == ([case["gap"]] if case["gap"] else []), case["seed"]
    if result.gaps:
        return None
    kpa, flows = by_id(result.nodes, "pressure_kpa"), by_id(result.pipes, "flow_m3_per_day")
    assert {name for name, value in kpa.items() if value and name.isdigit()} == set(case["kpa"]), case["seed"]
    pressure = max(abs(kpa[name] / expected - 1) for name, expected in case["kpa"].items())
    to_mass, largest = base_density(net.gas), max(map(abs, case["kg_per_s"].values()))
    flow = max(abs(flows[name] * to_mass / 86_400 - expected) for name, expected in case["kg_per_s"].items()) / largest
    assert (pressure < PRESSURE_TOLERANCE, flow < FLOW_TOLERANCE) == (True, True), (case["seed"], pressure, flow)
    return pressure, flow
