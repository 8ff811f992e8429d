"""An upgrade that changes a called formula changes the result, with the old cache in place."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.data import ROOT

LAW = "from gasgrid_base.arrays import formula\n\n@formula\ndef drop(flow):\n    return {} * flow\n"
SOLVER = """
from gasflow import law
from gasgrid_base.arrays import compiled

@compiled
def solve(flow):
    return law.drop(flow)
"""
PROGRAM = "from gasflow.solver import solve; print(solve(10.0), sum(solve.stats.cache_hits.values()))"


@pytest.mark.parametrize("folder", ["writable", "read-only", "none writable"])
def test_the_cache_follows_the_source(tmp_path, folder):
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(ROOT / "gasgrid_base", site / "gasgrid_base", ignore=shutil.ignore_patterns("__pycache__"))
    (package := site / "gasflow").mkdir()
    (package / "__init__.py").touch()
    (package / "solver.py").write_text(SOLVER)
    # A file in a folder's place stops root from writing there too.
    for blocked in {"writable": [], "read-only": [package / "__pycache__"]}.get(
        folder, [package / "__pycache__", home]
    ):
        blocked.touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(home), "HOME": str(home)}

    def run(factor):
        (package / "law.py").write_text(LAW.format(factor))
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.run(command, cwd=site, env=environment, capture_output=True, text=True).stdout.split()

    cached = int(folder != "none writable")
    assert [run(2), run(2), run(3)] == [["20.0", "0"], ["20.0", str(cached)], ["30.0", "0"]]
    assert len(list(tmp_path.rglob("solver.solve-*.nbi"))) == cached
