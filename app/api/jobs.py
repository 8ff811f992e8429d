"""Jobs: their status, their results, and cancelling them."""

import asyncio
import json
import time
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from app.api.routing import Call, Caller, Id, Paging, new_router
from app.api.schemas import Job, JobStatus, NamedInput, Page
from app.api.stored import DOWNLOAD, Format, MatrixName, download
from app.api.streams import POLL_SECONDS, STREAM, event, stream
from app.runtime.problems import Refused
from app.store.database import Row
from app.store.jobs import ACTIVE
from app.watch.freshness import as_of
from app.web.report import report, section
from gasgrid.studies.drawing import Drawings, drawings
from gasgrid.studies.selection import select
from gasgrid.studies.tasks import with_kind

router = new_router("/jobs", "jobs")

_LONGEST_WAIT = 600
Wait = Annotated[
    float, Query(ge=0, allow_inf_nan=False, description=f"Seconds to wait for it to end, up to {_LONGEST_WAIT}")
]
Filter = Annotated[str | None, Query(max_length=500)]


async def _ended(call: Caller, job_id: str, wait: float) -> Row:
    service, deadline = call.service, time.monotonic() + min(wait, _LONGEST_WAIT)
    while True:
        job = await run_in_threadpool(service.store.jobs.get, job_id, service.kinds)
        if job["status"] not in ACTIVE or time.monotonic() >= deadline or service.stopping.is_set():
            return job
        await asyncio.sleep(min(POLL_SECONDS, max(deadline - time.monotonic(), 0)))


def _result(call: Caller, job: Row) -> bytes:
    result = with_kind(job["kind"], call.service.store.jobs.result(job))
    call.service.store.audit.record(call.actor, "fetch", f"job {job['id']}")
    return result


@router.get("", response_model=Page[Job])
def list_jobs(call: Call, window: Paging, status: JobStatus | None = None, kind: Filter = None) -> Any:
    kinds = [each for each in call.service.kinds if kind in (None, each)]
    return window.page(call.service.store.jobs.page(kinds, status, window.offset, window.limit))


@router.get("/{id}", response_model=Job)
async def read_job(call: Call, id: Id, wait: Wait = 0) -> Any:
    return await _ended(call, id, wait)


@router.delete("/{id}", response_model=Job)
def cancel_job(call: Call, id: Id, purge: bool = False) -> Any:
    """Stops its solver. A job that has ended stays as it is, unless `purge` deletes it with its result."""
    jobs = call.service.store.jobs
    jobs.cancel(call.actor, jobs.get(id, call.service.kinds)["id"])
    job = jobs.get(id)
    if purge:
        jobs.delete(call.actor, id)
    return job


@router.get("/{id}/result", response_model=dict[str, Any])
async def read_result(
    call: Call,
    id: Id,
    wait: Wait = 0,
    contingency: Filter = None,
    element: Filter = None,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Annotated[int | None, Query(ge=1, le=10**6)] = None,
) -> Response:
    """The whole result, or with a filter or a limit, that part of each of its tables, and their sizes in `page`."""
    job = await _ended(call, id, wait)

    def body() -> bytes:
        whole = _result(call, job)
        if contingency is None and element is None and not offset and limit is None:
            return whole
        return json.dumps(select(json.loads(whole), contingency, element, offset, limit)).encode()

    return Response(await run_in_threadpool(body), media_type="application/json")


@router.get("/{id}/matrices", **DOWNLOAD)
def download_job_matrices(call: Call, id: Id, form: Format = "csv", name: MatrixName = None) -> Response:
    """A what-if's D and E, or the sensitivities."""
    job = call.service.store.jobs.get(id, call.service.kinds)
    if job["kind"] in ("what-if", "answer"):
        from gasgrid.studies.publishing import what_if_matrices

        return download(what_if_matrices(_result(call, job)), form, name)
    if job["kind"] != "sensitivities":
        raise Refused(409, "wrong-kind", "Only what-ifs and sensitivities have matrices.")
    tables = json.loads(_result(call, job)).items()
    return download({key: value for key, value in tables if isinstance(value, dict) and "values" in value}, form, name)


@router.get("/{id}/drawing", response_model=Drawings)
def read_drawing(call: Call, id: Id) -> Any:
    """The job's networks as points and lines: at their own coordinates, or else laid out."""
    job = call.service.store.jobs.get(id, call.service.kinds)
    call.service.store.audit.record(call.actor, "fetch", f"job {id}")
    return drawings(call.service.queue.task(job))


def _named_input(call: Caller, role: str, item_id: str) -> NamedInput:
    items = call.service.store.items
    if (item := items.find(item_id)) is None:
        return NamedInput(role=role, name="")
    summary, parent = item["summary"], item["parent_id"] and items.find(item["parent_id"])
    is_telemetry = item["parent_id"] and not summary.get("standing")
    measured = as_of(item) if is_telemetry else summary.get("data_as_of") or summary.get("issued_at")
    return NamedInput(role=role, name=(parent if parent and role == "grid" else item)["name"], as_of=measured)


@router.get("/{id}/inputs", response_model=list[NamedInput])
def read_job_inputs(call: Call, id: Id) -> list[NamedInput]:
    """What the job's inputs are called now, and how old their data are. Last come any rule files in its grid."""
    store = call.service.store
    inputs = store.jobs.get(id, call.service.kinds)["inputs"]
    grids = filter(None, (store.items.find(each["id"]) for each in inputs if each["role"] == "grid"))
    own_rules = [
        NamedInput(role="rules", name=name) for grid in grids for name in grid["summary"].get("rule_files", ())
    ]
    return [*(_named_input(call, each["role"], each["id"]) for each in inputs), *own_rules]


@router.get("/{id}/report", response_class=HTMLResponse)
def read_report(call: Call, id: Id) -> Response:
    """One self-contained, printable page."""
    job = call.service.store.jobs.get(id, call.service.kinds)
    result = json.loads(_result(call, job))
    headers = {"Content-Disposition": 'attachment; filename="report.html"'}
    inputs = [each.model_dump(mode="json") for each in read_job_inputs(call, id)]
    return HTMLResponse(report([section(call.service.queue.task(job), result, inputs)]), headers=headers)


@router.get("/{id}/events", **STREAM)
def follow_job(call: Call, id: Id, request: Request, wait: Wait = _LONGEST_WAIT) -> Response:
    """The job, each time its status or progress changes, until it ends."""
    jobs, sent = call.service.store.jobs, dict[str, str]()
    jobs.get(id, call.service.kinds)

    def news() -> list[str] | None:
        if sent.get("status", "queued") not in ACTIVE or (job := jobs.find(id)) is None:
            return None
        before, data = sent.get("data"), Job(**job).model_dump_json()
        sent.update(status=job["status"], data=data)
        return [] if data == before else [event("job", data)]

    return stream(request, news, wait)
