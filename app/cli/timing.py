"""Results in time, for people: cascades and the day ahead."""

from datetime import datetime
from typing import TYPE_CHECKING

from app.cli.power_tables import violations
from app.cli.tables import Result, judged, number, remarks, say, table, verdict

if TYPE_CHECKING:
    from app.cli.gas_units import Units

_MOST_CHAINS = 10
_STEPS = {
    "outage": "Outage",
    "stations-lost": "Stations stop",
    "plants-lost": "Plants lose fuel",
    "violations": "Limits broken",
}


def cascades(result: Result) -> None:
    verdict(result["verdict"], "" if result["finished"] else " so far; the gas side has yet to answer")
    judged(result)
    for cascade in result["cascades"][:_MOST_CHAINS]:
        print()
        say(f"{cascade['id']}: {cascade['status']}, {number(cascade['output_lost_mw'], 1)} MW of output lost", "bold")
        for position, step in enumerate(cascade["steps"], 1):
            what = "; ".join(f"{element} ({effect})" for element, effect in step["elements"].items())
            say(f"  {position}. {_STEPS[step['kind']]}: {what}")
    if (more := len(result["cascades"]) - _MOST_CHAINS) > 0:
        say(f"... and {more:,} more; --json gives them all.", "dim")
    rows = (
        [s["id"], str(s["outages"]), str(s["violating_outages"]), number(s["worst_output_lost_mw"], 1)]
        for s in result["stations"]
    )
    table(
        "Stations whose supply matters most", ["station", "outages that stop it", "of which violate", "MW lost"], rows
    )
    violations(result)
    remarks(result)


def _hour(start: str) -> str:
    return f"{datetime.fromisoformat(start):%Y-%m-%d %H:%M %z}"


def _risk(result: Result) -> None:
    struck = list(dict.fromkeys(risk["id"] for risk in result["risk"] if risk["scenarios"]))
    cells: dict[str, dict[str, str]] = {}
    for risk in (each for each in result["risk"] if each["scenarios"]):
        output = "" if risk["mw_at_risk"] is None else f" ({number(risk['mw_at_risk'], 0)} MW)"
        text = f"{risk['worst_share']:.0%}{output} after {number(risk['minutes_to_trip'], 0)}+ min"
        cells.setdefault(risk["hour"], {})[risk["id"]] = text
    rows = ([_hour(hour), *(own.get(plant, "-") for plant in struck)] for hour, own in cells.items())
    table("Risk by plant and hour: the worst loss, and the shortest time to it", ["hour", *struck], rows)
    remarks(result)


def gas_day(result: Result, units: "Units") -> None:
    rows = (
        [
            _hour(hour["start"]),
            hour["status"],
            units.flow(hour["demand_m3_per_day"]),
            units.flow(hour["curtailed_m3_per_day"]),
            number(hour["cost_per_hour"], 0),
            str(len(hour["plants_lost"])),
        ]
        for hour in result["hours"]
    )
    headers = ["hour", "normal", units.flow.name, "curtailed", "$/h", "contingencies that strike a plant"]
    table("Hours", headers, rows, left=2)
    _risk(result)


def power_day(result: Result) -> None:
    verdict(result["verdict"], f" (the worst of {len(result['hours'])} hours)")
    fields = ("load_mw", "cost_per_hour", "security_cost_per_hour", "load_shed_mw")
    rows = ([_hour(hour["start"]), hour["verdict"], *(number(hour[f]) for f in fields)] for hour in result["hours"])
    table("Hours", ["hour", "verdict", "load MW", "$/h", "security $/h", "to shed MW"], rows, left=2)
    listed = {
        field: [
            each | {"event": f"{_hour(hour['start'])}: {hour['titles'].get(each['event']) or each['event']}"}
            for hour in result["hours"]
            for each in hour[field]
        ]
        for field in ("violations", "accepted_violations")
    }
    violations(listed)
    judged(next((hour for hour in result["hours"] if hour["judged"]), {}))
    _risk(result)
