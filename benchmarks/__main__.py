"""`python -m benchmarks [NAME...]`. A name is a group, such as `gas`, or one benchmark, such as `gas.sweep_582`."""

import importlib
import subprocess
import sys

from benchmarks.measure import Skipped

GROUPS = ("gas", "power", "screening", "service", "watch", "course", "planning", "startup", "cluster")


def run_one(name: str) -> int:
    group, _, benchmark = name.partition(".")
    missed = False
    try:
        for figure in importlib.import_module(f"benchmarks.{group}").BENCHMARKS[benchmark]():
            print(f"  {figure}", flush=True)
            missed |= not figure.holds
    except Skipped as reason:
        print(f"  skipped: {reason}")
    return int(missed)


def main(wanted: list[str]) -> int:
    if wanted[:1] == ["--here"]:
        return run_one(wanted[1])
    failed = False
    for name in wanted or GROUPS:
        names = (
            [f"{name}.{each}" for each in importlib.import_module(f"benchmarks.{name}").BENCHMARKS]
            if name in GROUPS
            else [name]
        )
        for each in names:
            print(each, flush=True)
            # A process of its own, so that one's memory does not count against the next.
            failed |= subprocess.call([sys.executable, "-m", "benchmarks", "--here", each]) != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
