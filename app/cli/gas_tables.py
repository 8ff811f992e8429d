"""The gas side's results, for people."""

from app.cli.tables import Result, judged, number, remarks, say, table

_POINTS = 16
_MOST_PLANTS = 8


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


def transient(result: Result) -> None:
    say(f"After {result['contingency']}: {result['status']}; {number(result['leaked_m3'], 0)} m3 leaked", "bold")
    plants = sorted(result["plants"], key=lambda plant: (plant["minutes_to_trip"] is None, plant["minutes_to_trip"]))
    trips = ([p["id"], p["node"], number(p["min_pressure_kpa"], 0), number(p["minutes_to_trip"], 1)] for p in plants)
    table("Plants", ["plant", "node", "trips below kPa", "minutes to trip"], trips, left=2)
    shown, minutes = plants[:_MOST_PLANTS], result["minutes"]
    points = sorted({round(k * (len(minutes) - 1) / _POINTS) for k in range(_POINTS + 1)})
    rows = (
        [number(minutes[k], 1), number(result["linepack_m3"][k], 0), *(number(p["pressure_kpa"][k], 0) for p in shown)]
        for k in points
    )
    table("Pressure against time", ["minute", "linepack m3", *(f"{p['id']} kPa" for p in shown)], rows, left=0)
    remarks(result)
