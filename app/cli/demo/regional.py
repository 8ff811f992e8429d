"""The case for gasgrid: on 118 buses, a dispatch that survives every grid outage does not survive a pipe's loss."""

from functools import partial
from pathlib import Path
from typing import Any

from app.cli import tables
from app.cli.demo.utility import kept, section, status
from app.cli.power_tables import action_card
from app.web.report import report
from gasgrid.client import Client
from gasgrid.examples import example

_FILES = ("regional-gas.json", "regional-grid.json", "regional-coupling.json")
_WORST_SHOWN = 3


def run_regional(gas_service: Client, power_service: Client, out: Path | None) -> dict[str, Any]:
    gas, power, keep = gas_service.gas, power_service.power, partial(kept, out)
    network, grid, coupling = (keep(name, example(name)) for name in _FILES)
    status("The gas side takes out each of its pipes in turn.")
    swept = gas.what_if(gas.add_network((_FILES[0], network)), stage="pre")
    status("The power side finds its cheapest dispatch that survives every grid outage, and runs at it.")
    unaware = power.dispatch(power.add_grid((_FILES[1], grid)))
    found = {"what_if": keep("what-if.json", swept.result()), "n_1": keep("dispatch-n-1.json", unaware.result())}
    in_force = power.add_grid(("IEEE 118 at its N-1 secure dispatch", power.dispatched_grid(unaware)))

    status("Only the impact document crosses. The power side screens its dispatch, and looks for a better one.")
    gas.publish(swept, valid_for_seconds=1e8)
    found["impact"] = keep("impact.json", gas.impacts.latest(version=1))
    study = in_force, power.add_impact(found["impact"]), power.add_coupling(coupling)
    screened, proposed = power.screen(*study), power.dispatch(*study, moves_from="present")
    found["screening"] = keep("screening.json", screened.result())
    found["proposal"] = keep("proposal.json", proposed.result())
    if out:
        keep("report.html", report([section(swept), section(screened), section(proposed)]))
    return found


def print_regional(demo: dict[str, Any]) -> None:
    contingencies, impact, screening = demo["what_if"]["contingencies"], demo["impact"], demo["screening"]
    harmful = sum(bool(each["pre"]["lost_share"]) for each in contingencies)
    tables.say(f"The gas utility studied {len(contingencies)} failures. {harmful} of them cost a plant its fuel.")
    tables.say(f"It published what {len(impact['plants'])} plants would lose, and no pipe, node or pressure.")
    tables.say(f"The power utility runs at its N-1 secure dispatch, for {demo['n_1']['cost_per_hour']:,.0f} $/h.")

    def row(name: str, result: tables.Result) -> list[str]:
        verdicts = result["verdicts"]
        return [name, verdicts["grid_outages"], verdicts["gas_events"], tables.number(result["cost_per_hour"], 0)]

    rows = [row("in force", screening), row("proposed", demo["proposal"])]
    tables.table("Checked in full AC", ["dispatch", "grid outages", "gas events", "$/h"], rows, left=3)
    titles = {event["id"]: event["title"] for event in screening["events"]}
    worst = {titles[each["event"]]: each for each in reversed(screening["violations"])}
    failures = [
        [title, worst[title]["element"], worst[title]["quantity"], tables.number(worst[title]["value"], 1)]
        for title in dict.fromkeys(titles[each["event"]] for each in screening["violations"])
    ]
    headers = ["if", "element", "quantity", "value"]
    tables.table("What the dispatch in force does not survive", headers, failures[:_WORST_SHOWN], left=3)
    action_card(demo["proposal"]["action"])
