"""Start-up and the first compile, beside the first release."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.measure import ROOT, Figure, Skipped, timed
from tests.support.releases import extract_first_release

_EXAMPLES = ROOT / "gasgrid" / "examples"
_GAS_FLOW = ("gas", "flow", "gas14.json")
_DISPATCH = ("power", "dispatch", "grid14.m", "--impact", "impact14.json", "--coupling", "coupling14.json")
_REPEATS = 5
_TARGET = 0.5


@dataclass(frozen=True)
class _Release:
    source: Path
    examples: Path
    cache: Path  # numba's, and empty at first

    def seconds_for(self, command: tuple[str, ...]) -> float:
        """The whole process, from its start to its exit with a result."""
        variables = {"PYTHONPATH": str(self.source), "PYTHONSAFEPATH": "1", "NUMBA_CACHE_DIR": str(self.cache)}
        run = partial(subprocess.run, cwd=self.examples, env=os.environ | variables, stdout=subprocess.DEVNULL)
        return timed(lambda: run([sys.executable, "-m", "app.cli", *command], check=True))[0]


def _ratio(name: str, now: float, first: float) -> Figure:
    return Figure(name, now / first, "x the first release's", f"{now:.2f} s against {first:.2f} s", at_most=_TARGET)


def _command(command: tuple[str, ...]) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            extract_first_release(folder)
        except AssertionError as error:
            raise Skipped(str(error)) from None
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)  # as an install does
        releases = (
            _Release(ROOT, _EXAMPLES, folder / "cache-now"),
            _Release(folder, folder / "app" / "examples", folder / "cache-first"),
        )
        cold = [release.seconds_for(command) for release in releases]
        # In turn, so that a change in the machine's speed falls on both.
        runs = [[release.seconds_for(command) for release in releases] for _ in range(_REPEATS)]
    warm = [statistics.median(seconds) for seconds in zip(*runs, strict=True)]
    yield _ratio("start-up", *warm)
    yield _ratio("first compile", cold[0] - warm[0], cold[1] - warm[1])


BENCHMARKS = {"gas_flow": partial(_command, _GAS_FLOW), "power_dispatch": partial(_command, _DISPATCH)}
