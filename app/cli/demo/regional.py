"""The case for gasgrid: on 118 buses, a dispatch that survives every grid outage does not survive a pipe's loss."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from app.cli import tables
from app.cli.demo.utility import Utility, kept, status
from app.cli.power_tables import action_card
from app.web.report import report
from gasgrid.examples import example

_FILES = ("regional-gas.json", "regional-grid.json", "regional-coupling.json")
_WORST_SHOWN = 3


def run_regional(gas: Utility, power: Utility, out: Path | None) -> dict[str, Any]:
    keep = partial(kept, out)
    network, grid, coupling = (keep(name, example(name)) for name in _FILES)
    status("The gas side takes out each of its pipes in turn.")
    request = {"network_id": gas.add("gas/networks", files={"file": (_FILES[0], network)}), "stage": "pre"}
    swept = gas.add("gas/what-ifs", json=request)
    status("The power side finds its cheapest dispatch that survives every grid outage, and runs at it.")
    unaware = power.add("power/dispatches", json={"grid_id": power.add("power/grids", files={"file": grid})})
    found = {
        "what_if": keep("what-if.json", gas.result(swept)),
        "n_1": keep("dispatch-n-1.json", power.result(unaware)),
    }
    in_force = json.dumps(power.call("GET", f"power/dispatches/{unaware}/grid")).encode()

    status("Only the impact document crosses. The power side screens its dispatch, and looks for a better one.")
    gas.add("gas/impacts", json={"job_id": swept, "valid_for_seconds": 1e8})
    found["impact"] = keep("impact.json", gas.call("GET", "gas/impacts/latest"))
    study = {
        "grid_id": power.add("power/grids", files={"file": ("IEEE 118 at its N-1 secure dispatch", in_force)}),
        "coupling_id": power.add("power/couplings", content=coupling),
        "impact_id": power.add("power/impacts", json=found["impact"]),
    }
    screened = power.add("power/screenings", json=study)
    proposed = power.add("power/dispatches", json=study | {"moves_from": "present"})
    found["screening"] = keep("screening.json", power.result(screened))
    found["proposal"] = keep("proposal.json", power.result(proposed))
    if out:
        sections = [power.section("screening", screened), power.section("dispatch", proposed)]
        keep("report.html", report([gas.section("what-if", swept), *sections]))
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
