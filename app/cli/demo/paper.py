"""The paper's study: 14 nodes and 14 buses, dispatched in each of the four modes."""

from functools import partial
from pathlib import Path
from typing import Any

from app.cli import gas_tables, tables
from app.cli.demo.utility import Utility, kept, status
from app.web.report import report
from gasgrid.examples import example

_MODES = ("opf", "opf+gas", "scopf", "scopf+gas")


def run_paper(gas: Utility, power: Utility, out: Path | None) -> dict[str, Any]:
    keep = partial(kept, out)
    network, grid, coupling = (keep(name, example(name)) for name in ("gas14.json", "grid14.m", "coupling14.json"))
    status("The gas side runs the paper's what-if, on 14 nodes.")
    request = {"network_id": gas.add("gas/networks", files={"file": ("gas14.json", network)})}
    what_if = keep("what-if.json", gas.result(job := gas.add("gas/what-ifs", json=request)))
    sections = [gas.section("what-if", job)]
    gas.add("gas/impacts", json={"job_id": job, "valid_for_seconds": 1e8})
    impact = keep("impact.json", gas.call("GET", "gas/impacts/latest"))
    status("Only the impact document crosses. The power side dispatches in each mode.")
    study = {
        "grid_id": power.add("power/grids", files={"file": ("grid14.m", grid)}),
        "coupling_id": power.add("power/couplings", content=coupling),
        "impact_id": power.add("power/impacts", json=impact),
        "branch_limit": "current",
    }
    modes = {}
    for mode in _MODES:
        job = power.add("power/dispatches", json=study | {"mode": mode})
        found = {"dispatch": keep(f"dispatch-{mode}.json", power.result(job))}
        screening = power.add("power/screenings", json=study | {"mode": "scopf+gas", "dispatch_job_id": job})
        modes[mode] = found | {"screening": keep(f"screening-{mode}.json", power.result(screening))}
    costs = [{**each["dispatch"], "against_all": each["screening"]["verdict"]} for each in modes.values()]
    brief = [{name: each[name] for name in ("mode", "verdict", "cost_per_hour", "against_all")} for each in costs]
    keep("report.html", report([*sections, power.section("dispatch", job, modes=brief)]))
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
