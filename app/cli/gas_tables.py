"""The gas side's results, for people."""

from collections.abc import Iterator

from app.cli.gas_units import METRIC, Units
from app.cli.tables import Result, judged, number, remarks, say, table

_POINTS = 16
_MOST_PLANTS = 8


def _cost_line(result: Result, units: Units) -> str:
    curtailed = f"{units.flow(result['curtailed_m3_per_day'])} {units.flow.name}"
    if result["status"] == "given":
        return f"{curtailed} cut off"
    least = result.get("least_curtailed_m3_per_day")
    bound = (
        f" (at least {units.flow(least)} must be)" if least is not None and result["curtailed_m3_per_day"] >= 1 else ""
    )
    margin = result.get("margin_cost_per_hour")
    for_margin = f" ({number(margin)} for a {result['pressure_margin']:.0%} pressure margin)" if margin else ""
    return f"{number(result['cost_per_hour'])} $/h{for_margin}, {curtailed} curtailed{bound}"


def _difference(kpa: float, units: Units) -> str:
    """A difference of pressures has no gauge zero."""
    return f"{number(kpa / units.pressure.size, 1)} {units.pressure.name.removesuffix('g')}"


def _soonest_trip(pre: Result | None) -> str:
    minutes = (pre or {}).get("minutes_to_trip") or {}
    outlasting = minutes and set(minutes) <= set((pre or {}).get("outlast_horizon", ()))
    return "more than " * bool(outlasting) + number(min(minutes.values(), default=None), 0)


def _reasons(stage: Result, units: Units) -> Iterator[str]:
    """One for each kind of loss, with its worst plant; then the nearest survivor, and the highest pressure."""
    by_kind: dict[str, list[tuple[str, Result]]] = {}
    for plant, cause in stage.get("causes", {}).items():
        by_kind.setdefault(cause["kind"], []).append((plant, cause))
    for plants in by_kind.values():
        plant, cause = max(plants, key=lambda each: each[1]["shortfall_kpa"] or 0)
        message = cause["message"]
        if shortfall := cause["shortfall_kpa"]:
            message = message.replace(f"{shortfall:,.1f} kPa", _difference(shortfall, units))
        yield f"{plant}: {message}" + (f" (and {len(plants) - 1} more)" if plants[1:] else "")
    if margins := stage.get("margin_kpa"):
        plant = min(margins, key=margins.get)
        yield f"{plant} has {_difference(margins[plant], units)} to spare"
    if above := stage.get("above_maximum_kpa"):
        node = max(above, key=above.get)
        yield f"node {node} is {_difference(above[node], units)} above its maximum"


def gas_state(result: Result, units: Units = METRIC) -> None:
    say(f"Status: {result['status']}" + (f"; {_cost_line(result, units)}" if "cost_per_hour" in result else ""), "bold")
    nodes = ([n["id"], units.pressure(n["pressure_kpa"]), units.price(n["price_per_m3"])] for n in result["nodes"])
    priced = 3 if "cost_per_hour" in result else 2
    table("Nodes", ["node", units.pressure.name, units.price.name][:priced], (row[:priced] for row in nodes))
    for kind in ("pipes", "supplies", "plants"):
        flows = ([each["id"], units.flow(each["flow_m3_per_day"])] for each in result[kind])
        table(kind.title(), ["id", units.flow.name], flows)
    machines = ([c["id"], number(c["ratio"], 4), units.power(c["power_mw"])] for c in result["compressors"])
    table("Compressors", ["id", "ratio", units.power.name], machines)
    broken = ([v["element"], *units.violation(v["quantity"], v["value"], v["limit"])] for v in result["violations"])
    table("Violations", ["element", "quantity", "value", "limit"], broken, left=2)
    remarks(result)


def what_if(result: Result, units: Units = METRIC) -> None:
    say(f"Normal operation: {result['normal']['status']}; {_cost_line(result['normal'], units)}", "bold")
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
            _soonest_trip(c["pre"]),
            units.flow((c["post"] or {}).get("curtailed_m3_per_day")),
            units.flow((c["post"] or {}).get("least_curtailed_m3_per_day")),
            number((c["post"] or {}).get("cost_per_hour"), 0),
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
        f"curtailed {units.flow.name}",
        "at least",
        "$/h",
    ]
    table("What-if: before and after re-dispatch, the worst first", headers, rows, left=5)
    reasons = (
        [c["id"], "; ".join(found)]
        for c in result["contingencies"]
        if (found := [*_reasons(c["pre"] or c["post"], units)])
    )
    table("Causes and margins", ["contingency", "in the first stage"], reasons, left=2)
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


def transient(result: Result, units: Units = METRIC) -> None:
    pressure, volume = units.pressure, units.volume
    say(
        f"After {result['contingency']}: {result['status']}; {volume(result['leaked_m3'])} {volume.name} leaked", "bold"
    )
    plants = sorted(result["plants"], key=lambda plant: (plant["minutes_to_trip"] is None, plant["minutes_to_trip"]))
    trips = ([p["id"], p["node"], pressure(p["min_pressure_kpa"], 0), number(p["minutes_to_trip"], 1)] for p in plants)
    table("Plants", ["plant", "node", f"trips below {pressure.name}", "minutes to trip"], trips, left=2)
    shown, minutes = plants[:_MOST_PLANTS], result["minutes"]
    points = sorted({round(k * (len(minutes) - 1) / _POINTS) for k in range(_POINTS + 1)})
    rows = (
        [number(minutes[k], 1), volume(result["linepack_m3"][k]), *(pressure(p["pressure_kpa"][k], 0) for p in shown)]
        for k in points
    )
    headers = ["minute", f"linepack {volume.name}", *(f"{p['id']} {pressure.name}" for p in shown)]
    table("Pressure against time", headers, rows, left=0)
    remarks(result)
