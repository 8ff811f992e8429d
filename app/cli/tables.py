"""Results for people: ruled tables on a terminal, and plain aligned text in a pipe."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gasgrid_base.faults import printable

Result = Mapping[str, Any]

_MOST_ROWS = 50
_TOLD_APART = ("buses", "excluded_events")
_ONLY_IF_ANY = ("monitored_buses", "interfaces")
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
    """What a verdict rests on, and what it leaves out."""
    if not (counts := Counter({name: n for name, n in (result.get("judged") or {}).items() if n is not None})):
        return
    shown = [name for name in counts if name not in _TOLD_APART and (counts[name] or name not in _ONLY_IF_ANY)]
    say("Judged: " + ", ".join(counted(counts[name], name) for name in shown))
    left_out = {
        "excluded events": counts["excluded_events"],
        "unrated or unmonitored branches": counts["branches"] - counts["rated_branches"],
        "unmonitored buses": counts["buses"] - counts["monitored_buses"],
    }
    parts = [counted(count, name) for name, count in left_out.items() if count]
    if any(event["id"].startswith("list:") for event in result.get("events", ())):
        parts.append("outages that the list does not name")
    if parts:
        say(f"The verdict does not cover {', '.join(parts)}.", "yellow")


def counted(count: int, plural: str) -> str:
    """Such as `1 rated branch`, from `rated_branches`."""
    name = plural.replace("_", " ")
    singular = re.sub(r"(?<=ch)es\b|(?<=bus)es\b|s\b", "", name, count=1)
    return f"{count:,} {singular if count == 1 else name}"
