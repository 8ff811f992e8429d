"""Timing, memory, the public data, and the line in which a figure is reported."""

import os
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GASGRID_DATA", ROOT.parent / "shared" / "data"))


class Skipped(Exception):
    """What the benchmark needs is not here."""


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def holds(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        bounds = [
            f"{sign} {bound:g}" for sign, bound in ((">=", self.at_least), ("<=", self.at_most)) if bound is not None
        ]
        target = f" [{' '.join(bounds)}: {'holds' if self.holds else 'MISSED'}]" if bounds else ""
        return f"{self.name}: {self.value:,.4g} {self.unit}{target}" + (f"  ({self.detail})" if self.detail else "")


def public(pattern: str) -> Path:
    if (found := min(DATA.glob(f"*/{pattern}"), default=None)) is None:
        raise Skipped(f"{pattern} is not in GASGRID_DATA")
    return found


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median of the seconds taken, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


@dataclass
class Peak:
    gigabytes: float = 0.0


@contextmanager
def peak_memory() -> Iterator[Peak]:
    """Resident memory of this process and its children together, sampled five times a second."""
    peak, done, process = Peak(), threading.Event(), psutil.Process()

    def sample() -> None:
        with suppress(psutil.Error):
            resident = sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            peak.gigabytes = max(peak.gigabytes, resident / 1e9)

    def watch() -> None:
        while not done.wait(0.2):
            sample()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        sample()
        done.set()
