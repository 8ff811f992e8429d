"""`gasgrid plan`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.flags import Options, with_options
from app.cli.running import (
    AsJson,
    Files,
    Report,
    WorkerCount,
    check_writable,
    has_open_gaps,
    run_task,
    show,
    write,
)
from app.cli.tables import Result, number, remarks, say, table
from gasgrid.planning import PlanOptions
from gasgrid.planning.files import read_parts
from gasgrid.planning.results import PlanResult
from gasgrid.studies.planning import expanded_files, inputs_from
from gasgrid.studies.tasks import Task
from gasgrid_base.faults import Faults


@with_options(PlanOptions)
def plan(
    files: Files,
    options: Options,
    export: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each stage's networks here.")] = None,
    workers: WorkerCount = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """What to build. Give a gasgrid.plan; or MATPOWER with ne_branch, matgas with ne_pipe, or both and a link."""
    faults = Faults()

    check_writable(export and export / "grid.json", faults)
    inputs = faults.attempt(lambda: inputs_from(read_parts(files))) or []
    result = run_task("plan", inputs, options, faults, workers, report, {"files": files})
    if export and result["stages"]:
        for name, content in expanded_files(Task("plan", inputs, options), PlanResult.model_validate(result)).items():
            write(export / name, content)
    show(result, as_json, _as_text, good=result["status"] in ("optimal", "feasible") and not has_open_gaps(result))


def _gap(result: Result) -> str:
    return "-" if result["gap"] is None else f"{result['gap']:.3%}"


def _as_text(result: Result) -> None:
    say(f"Plan: {result['status']} (gap {_gap(result)}, security {result['security']}, {result['fidelity']})", "bold")
    if result["stages"]:
        say(f"Present cost: {number(result['total_cost'])}, of which investment {number(result['investment_cost'])}")
    if check := result["gas_check"]:
        outcome = "passed" if check["passed"] else "FAILED"
        say(f"Nonlinear gas check: {outcome} ({check['states']} states, {check['refinements']} refinements)")
    builds = (
        [str(b["year"]), b["kind"], b["id"], " - ".join(b["place"]), b["size"], number(b["cost"])]
        for b in result["builds"]
    )
    table("Builds", ["year", "kind", "id", "place", "size", "cost"], builds, left=5)
    table("Costs", ["kind", "present value"], ([k.replace("_", " "), number(v)] for k, v in result["costs"].items()))
    fields = ("investment", "power_curtailed_mwh", "gas_curtailed_m3", "spilled_mwh", "co2_t")
    stages = ([str(stage["year"]), *(number(stage[field], 0) for field in fields)] for stage in result["stages"])
    table("Stages, by the year", ["year", "investment", "MWh shed", "m3 curtailed", "MWh spilt", "t CO2"], stages)
    screened = (
        [str(s["year"]), s["verdict"], f"{s['failed_events']} of {s['events']}"] for s in result["ac_screening"]
    )
    table("AC screening at the peak, with no re-dispatch", ["year", "verdict", "states failed"], screened, left=2)
    compared = (
        [c["id"], c["status"], _gap(c), number(c["total_cost"]), number(c["investment_cost"])]
        for c in result["comparisons"]
    )
    table("Compared with", ["case", "status", "gap", "present cost", "investment"], compared, left=2)
    remarks(result)
