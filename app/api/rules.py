"""Storing rules: from an operator's files, or from the violations of a job that are to be accepted."""

import json
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from app.api.routing import Call, Caller, IdQuery
from app.api.stored import CREATED, NameQuery, Uploads, add_collection, uploaded
from app.store.database import Row
from gasgrid.power import ScreenOptions
from gasgrid.power.formats import with_rules
from gasgrid.power.formats.rules import read_rules
from gasgrid.power.formats.rules.accepting import accepting, is_acceptable
from gasgrid.power.grid.net import Grid
from gasgrid.power.grid.rules import TABLES, Rules
from gasgrid.power.screening.problem import prepare
from gasgrid.studies.power import grid_of, studied_grid
from gasgrid.studies.tasks import canonical
from gasgrid_base.documents import Name, Record
from gasgrid_base.faults import Faults, few
from gasgrid_base.files import gather
from gasgrid_base.limits import MAX_ELEMENTS

_JUDGING = ("dispatch", "corrective-dispatch", "screening", "cascade")
_LONGEST_NAME = 200


class ChosenViolation(Record):
    """A row of a result's `violations` can be given as it is. The value that is accepted is always the job's."""

    event: Annotated[str, Field(max_length=1000)]
    element: Annotated[str, Field(max_length=1000)]
    quantity: Name
    value: float | None = None
    limit: float | None = None


class AcceptanceRequest(Record):
    job_id: Name = Field(description="A dispatch, a screening or a cascade that has succeeded")
    violations: Annotated[list[ChosenViolation], Field(min_length=1, max_length=MAX_ELEMENTS)] | None = Field(
        None, description="Default: every one that can be accepted, which those of gas events cannot"
    )
    name: Name = "Accepted violations"


def counts_of(rules: Rules | None) -> dict[str, int]:
    """By table, for those that have any."""
    tables = (table for table in TABLES if table not in ("gaps", "notes"))
    return {table: count for table in tables if (count := len(getattr(rules, table, ())))}


def events_of(grid: Grid) -> int:
    """How many outages its rules make. Raises `InputError` if they do not fit it."""
    return sum(len(event.ids) for event in prepare(grid, None, None, ScreenOptions(mode="scopf")).events)


def _store(call: Caller, rules: Rules, name: str) -> Row:
    summary = {"rules": counts_of(rules), "notes": rules.notes, "gaps": [each.model_dump() for each in rules.gaps]}
    content = canonical(rules.model_copy(update={"name": name}))
    return call.service.store.items.add(call.actor, "rules", content, name, summary)


def _chosen(result: Row, wanted: list[ChosenViolation]) -> list[Row]:
    found: dict[tuple[str, str, str], list[Row]] = {}
    for row in result["violations"]:
        found.setdefault((row["event"], row["element"], row["quantity"]), []).append(row)
    rows, faults = [], Faults()
    for each in wanted:
        own, where = found.get((each.event, each.element, each.quantity), []), f"{each.element} in {each.event}"
        if not own:
            faults.add(where, each.quantity, "the job has no such violation")
        elif not is_acceptable(own[0]):
            faults.add(where, each.quantity, "cannot be accepted: it is of a gas event, or of no limit")
        rows += own
    faults.raise_any()
    return rows


def add_rules_routes(router: APIRouter) -> None:
    @router.post("/rules", **CREATED)
    def add_rules(call: Call, file: Uploads, name: NameQuery = None, check_grid_id: IdQuery = None) -> Any:
        """PSS/E .con, .sub, .mon and .inl, change tables, CSV, XLSX or gasgrid.rules, which together make one document.

        It is refused unless it fits the grid that is named.
        """
        files, items = gather(uploaded(file)), call.service.store.items
        rules = read_rules(files)
        if check_grid_id:
            events_of(with_rules(grid_of(items.content(items.get("grid", check_grid_id)["id"])), rules))
        return _store(call, rules, name or (rules.name or few([each.name for each in files]))[:_LONGEST_NAME])

    @router.post("/rules/acceptances", **CREATED)
    def accept_violations(call: Call, request: AcceptanceRequest) -> Any:
        """Stores rules that accept a job's violations, each up to its value. `rules_ids` then applies them."""
        jobs = call.service.store.jobs
        job = jobs.get(request.job_id, _JUDGING)
        result = json.loads(jobs.result(job))
        if request.violations:
            result = {"verdict": result["verdict"], "violations": _chosen(result, request.violations)}
        rules = accepting(result)
        events_of(with_rules(studied_grid(call.service.queue.task(job)), rules))
        return _store(call, rules, request.name)

    add_collection(router, "/rules", "rules")
