"""Results for people: ruled tables on a terminal, and plain aligned text in a pipe."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gasgrid_base.faults import printable

Result = Mapping[str, Any]

_MOST_ROWS = 50
_COLOURS = {"secure": "green", "insecure": "red", "unknown": "yellow", "collapsed": "red", "unsolved": "yellow"}


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else 10_000)


def say(text: str, style: str = "") -> None:
    _console().print(Text(printable(text, 4000), style), soft_wrap=True)


def number(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are text, and the rest numbers."""
    rows = list(rows)
    if not rows:
        return
    drawn = Table(box=box.SIMPLE_HEAD if sys.stdout.isatty() else None, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        drawn.add_column(Text(printable(header)), justify="left" if position < left else "right", overflow="fold")
    for row in rows[:_MOST_ROWS]:
        drawn.add_row(*(Text(printable(cell), _COLOURS.get(cell, "")) for cell in row))
    print()
    say(title, "bold")
    _console().print(drawn)
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more; --json gives them all.", "dim")


def verdict(word: str, more: str = "") -> None:
    say(f"Verdict: {word}{more}", f"bold {_COLOURS[word]}")


def remarks(result: Result) -> None:
    """A result's gaps, every one of them, and then its notes."""
    gaps = result.get("gaps") or []
    if gaps:
        print()
    for each in gaps:
        kind = "Accepted gap" if each["accepted"] else "Gap"
        say(f"{kind} [{each['code']}] {each['element']}: {each['message']}", "dim" if each["accepted"] else "yellow")
    if codes := dict.fromkeys(each["code"] for each in gaps if not each["accepted"]):
        flags = " ".join(f"--accept {code}" for code in codes)
        say(f"A gap could change the answer. Mend the input, or take on the assumption with {flags}", "yellow")
    lines = result["notes"] + ["The time limit was reached."] * bool(result.get("time_limit_reached"))
    if lines:
        print()
    for line in lines:
        say(f"Note: {line}", "dim")


def judged(result: Result) -> None:
    if counts := result.get("judged"):
        say("Judged: " + ", ".join(counted(counts[name], name) for name in counts if counts[name] is not None))


def counted(count: int, plural: str) -> str:
    """Such as `1 rated branch`, from `rated_branches`."""
    name = re.sub(r"(?<=ch)es$|(?<=bus)es$|s$", "", plural) if count == 1 else plural
    return f"{count:,} {name.replace('_', ' ')}"
