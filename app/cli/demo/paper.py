"""The paper's study: 14 nodes and 14 buses, dispatched in each of the four modes."""

from functools import partial
from pathlib import Path
from typing import Any, Final

from app.cli import gas_tables, tables
from app.cli.demo.utility import kept, section, status
from app.web.report import report
from gasgrid.client import Client
from gasgrid.examples import example

_MODES: Final = ("opf", "opf+gas", "scopf", "scopf+gas")


def run_paper(gas_service: Client, power_service: Client, out: Path | None) -> dict[str, Any]:
    gas, power, keep = gas_service.gas, power_service.power, partial(kept, out)
    network, grid, coupling = (keep(name, example(name)) for name in ("gas14.json", "grid14.m", "coupling14.json"))
    status("The gas side runs the paper's what-if, on 14 nodes.")
    swept = gas.what_if(gas.add_network(("gas14.json", network)))
    what_if = keep("what-if.json", swept.result())
    gas.publish(swept, valid_for_seconds=1e8)
    impact = keep("impact.json", gas.impacts.latest(version=1))
    status("Only the impact document crosses. The power side dispatches in each mode.")
    study = power.add_grid(("grid14.m", grid)), power.add_impact(impact), power.add_coupling(coupling)
    modes = {}
    for mode in _MODES:
        dispatched = power.dispatch(*study, mode=mode, branch_limit="current")
        screened = power.screen(*study, dispatch=dispatched, mode="scopf+gas", branch_limit="current")
        modes[mode] = {
            "dispatch": keep(f"dispatch-{mode}.json", dispatched.result()),
            "screening": keep(f"screening-{mode}.json", screened.result()),
        }
    costs = [{**each["dispatch"], "against_all": each["screening"]["verdict"]} for each in modes.values()]
    brief = [{name: each[name] for name in ("mode", "verdict", "cost_per_hour", "against_all")} for each in costs]
    keep("report.html", report([section(swept), section(dispatched, modes=brief)]))
    return {"what_if": what_if, "impact": impact, "modes": modes}


def print_paper(demo: dict[str, Any]) -> None:
    gas_tables.what_if(demo["what_if"])
    gas_tables.impact(demo["impact"])

    def row(mode: str, dispatch: tables.Result, screening: tables.Result) -> list[str]:
        failed = [event["id"] for event in screening["events"] if event["status"] != "secure"]
        gas = sum(name.startswith("gas:") for name in failed)
        return [mode, screening["verdict"], tables.number(dispatch["cost_per_hour"]), str(gas), str(len(failed) - gas)]

    headers = ["mode", "verdict", "$/h", "gas scenarios failed", "grid outages failed"]
    rows = (row(mode, **found) for mode, found in demo["modes"].items())
    tables.table("Each mode's dispatch, screened in AC against all events", headers, rows, left=2)
