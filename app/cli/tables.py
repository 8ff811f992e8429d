"""Results for people: ruled tables on a terminal, and plain aligned text in a pipe."""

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
        say("Judged: " + ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items()))


def _cost_line(result: Result) -> str:
    return f"{number(result['cost_per_hour'])} $/h, {number(result['curtailed_m3_per_day'], 0)} m3/day curtailed"


def gas_state(result: Result) -> None:
    say(f"Status: {result['status']}" + (f"; {_cost_line(result)}" if "cost_per_hour" in result else ""), "bold")
    nodes = ([n["id"], number(n["pressure_kpa"], 1), number(n["price_per_m3"], 4)] for n in result["nodes"])
    priced = 3 if "cost_per_hour" in result else 2
    table("Nodes", ["node", "kPa", "$/m3"][:priced], (row[:priced] for row in nodes))
    for kind in ("pipes", "supplies", "plants"):
        table(
            kind.title(), ["id", "m3/day"], ([each["id"], number(each["flow_m3_per_day"], 0)] for each in result[kind])
        )
    machines = ([c["id"], number(c["ratio"], 4), number(c["power_mw"], 3)] for c in result["compressors"])
    table("Compressors", ["id", "ratio", "MW"], machines)
    broken = ([v["element"], v["quantity"], number(v["value"], 1), number(v["limit"], 1)] for v in result["violations"])
    table("Violations", ["element", "quantity", "value", "limit"], broken, left=2)
    remarks(result)


def what_if(result: Result) -> None:
    say(f"Normal operation: {result['normal']['status']}; {_cost_line(result['normal'])}", "bold")
    judged(result)

    def stage(found: Result | None) -> list[str]:
        lost = [
            plant if share == 1 else f"{plant} {share:.0%}"
            for plant, share in (found or {}).get("lost_share", {}).items()
        ]
        return [found["status"] if found else "-", ", ".join(lost[:6]) + (" ..." if len(lost) > 6 else "") or "-"]

    rows = (
        [
            c["id"],
            *stage(c["pre"]),
            *stage(c["post"]),
            number(min(((c["pre"] or {}).get("minutes_to_trip") or {}).values(), default=None), 0),
            *(number((c["post"] or {}).get(f), 0) for f in ("curtailed_m3_per_day", "cost_per_hour")),
        ]
        for c in result["contingencies"]
    )
    headers = [
        "contingency",
        "before",
        "plants lost",
        "after",
        "plants lost",
        "minutes to trip",
        "curtailed m3/day",
        "$/h",
    ]
    table("What-if: before and after re-dispatch, the worst first", headers, rows, left=5)
    remarks(result)


def impact(document: Result) -> None:
    """One line for each scenario, which is a column of the matrices."""
    for title, rows, pattern, decimals in (
        ("D: share of output lost", "plants", "d_{}", 2),
        ("E: change of load, MW", "stations", "e_{}_mw", 3),
    ):
        columns = {
            f"{name} {stage}": row
            for stage in ("pre", "post")
            for name, row in zip(document[rows], document.get(pattern.format(stage), ()), strict=False)
        }
        lines = (
            [scenario, *(number(row[k], decimals) for row in columns.values())]
            for k, scenario in enumerate(document["scenarios"])
        )
        table(title, ["scenario", *columns], lines)


def dispatch(result: Result) -> None:
    engine = f", engine {result['engine']}" if result["engine"] else ""
    verdict(result["verdict"], f" ({result['mode']}{engine})")
    security = (
        f", of which security {number(result['security_cost_per_hour'])}" if result["security_cost_per_hour"] else ""
    )
    say(f"Cost: {number(result['cost_per_hour'])} $/h{security}")
    if result["preventive_verdict"]:
        saving = "" if result["saving_per_hour"] is None else f"; acting saves {number(result['saving_per_hour'])} $/h"
        say(f"Preventive: {result['preventive_verdict']} at {number(result['preventive_cost_per_hour'])} $/h{saving}")
    statuses = [event["status"] for event in result["events"]]
    say("Events: " + (", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses)) or "none"))
    judged(result)
    if result["consequential_load_mw"]:
        splitting, dark = len(result["islanding_outages"]), number(result["consequential_load_mw"])
        say(f"Load left dark by the {splitting:,} outages that split the grid: up to {dark} MW")
    if stored := result["stored_solution"]:
        difference = number(stored["largest_difference_pu"], 5)
        say(f"Largest difference from the file's own solution: {difference} pu, at bus {stored['bus']}")
    if result["load_shed_mw"]:
        say(f"Load to shed: up to {number(result['load_shed_mw'])} MW")
    if reserve := result["reserve"]:
        needed, available = number(reserve["needed_mw"]), number(reserve["available_mw"])
        say(f"Reserve against {reserve['event']}: {needed} MW needed, {available} available")
    units = (
        [u["id"], u["bus"], number(u["p_mw"]), number(u["q_mvar"]), number(u["vm_pu"], 4)] for u in result["units"]
    )
    table("Units", ["unit", "bus", "MW", "Mvar", "pu"], units, left=2)
    for title, field, last in (
        ("Violations", "violations", "value"),
        ("Binding constraints", "binding_constraints", "shadow_price"),
    ):
        rows = (
            [c["event"], c["element"], c["quantity"], number(c["limit"], 3), number(c[last], 3)] for c in result[field]
        )
        table(title, ["event", "element", "quantity", "limit", last.replace("_", " ")], rows, left=3)
    moves = ([m["unit"], m["forced_by"] or "-", number(m["opf_mw"]), number(m["change_mw"])] for m in result["moves"])
    table("Moves from the plain optimum", ["unit", "forced by", "from MW", "by MW"], moves, left=2)
    actions = (
        [
            action["event"],
            ", ".join([f"unit {m['unit']} {m['change_mw']:+.1f} MW" for m in action["moves"]]) or "-",
            ", ".join(action["switch_fuel"]) or "-",
            number(action["minutes_available"], 0),
        ]
        for action in result["corrective_actions"]
    )
    table("Actions that the verdict counts on", ["after", "move", "change fuel", "minutes"], actions, left=3)
    remarks(result)


def sensitivities(result: Result) -> None:
    for name in ("ptdf", "lodf", "voltage_per_mw", "voltage_per_mvar"):
        matrix = result[name]
        rows = (
            [label, *(number(v, 5) for v in values[:8])]
            for label, values in zip(matrix["rows"], matrix["values"], strict=True)
        )
        table(f"{name} (its first columns; --json gives them all)", ["", *matrix["columns"][:8]], rows)
    remarks(result)
