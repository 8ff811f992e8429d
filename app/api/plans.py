"""Expansion planning. It needs both networks, so only a service with the role `both` has these routes."""

import io
import zipfile
from typing import Any

from fastapi import Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.api.routing import ACCEPTED, Call, Caller, Id, Idempotency, new_router
from app.api.stored import add_collection, uploaded
from app.store.database import Row
from gasgrid.planning import Plan, PlanOptions
from gasgrid.planning.files import read_parts
from gasgrid.planning.results import PlanResult
from gasgrid.studies import tasks
from gasgrid.studies.planning import expanded_files, inputs_from
from gasgrid_base.documents import Name
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.files import File, parse_json

router = new_router("/plans", "planning")


class PlanRequest(PlanOptions):
    plan: dict[str, Any] | None = Field(None, description="A gasgrid.plan. Without one, the files' own candidates")
    plan_id: Name | None = Field(None, description="A stored plan document, in place of `plan`")
    grid_id: Name | None = Field(None, description="Default: the id that the plan's `grid` gives")
    network_id: Name | None = None
    coupling_id: Name | None = None


DOCUMENTS = (Plan, PlanRequest)

_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_BODY = {
    "application/json": {"schema": {"$ref": "#/components/schemas/PlanRequest"}},
    "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILES}, "required": ["file"]}},
}


def _submit(
    call: Caller, new: list[tuple[str, bytes]], held: list[tuple[str, str]], options: Row, key: str | None
) -> Row:
    """What is new is stored only once the whole request has proved sound."""
    items = call.service.store.items
    contents = [(role, items.content(items.get(role, item)["id"])) for role, item in held]
    tasks.check(tasks.Task("plan", new + contents, dict(options)))
    with call.service.store.database.writing():
        stored = [(role, items.find_or_add(call.actor, role, content, "for planning")["id"]) for role, content in new]
        return call.service.queue.submit(call.actor, "plan", stored + held, options, key, check=False)


def _from_json(call: Caller, body: bytes, key: str | None) -> Row:
    data, faults = File("body", body).json(), Faults()
    if not isinstance(data, dict):
        raise refusal("request", "", "must be a JSON object")
    data = {"plan": data} if "format" in data else data
    request = faults.attempt(tasks.parse_options, PlanRequest, data)
    plan = faults.attempt(Plan.parse, data["plan"]) if isinstance(data.get("plan"), dict) else None
    faults.raise_any()
    assert request is not None
    held = [("plan", request.plan_id)] if request.plan_id and not plan else []
    for role, field in (("grid", "grid"), ("network", "gas_network"), ("coupling", "coupling")):
        if item := getattr(request, f"{role}_id") or next(iter(getattr(plan, field, ())), None):
            held.append((role, item))
    listed = call.service.store.items.children("candidates", dict(held).get("network", ""))
    options = request.model_dump(mode="json", include=set(PlanOptions.model_fields), exclude_none=True)
    new = [("plan", tasks.canonical(plan))] if plan else []
    return _submit(call, new, held + [("candidates", item["id"]) for item in listed], options, key)


def _from_form(call: Caller, fields: list[tuple[str, Any]], key: str | None) -> Row:
    """Options are fields of the form or of the query."""
    parts = [value for name, value in fields if name == "file" and isinstance(value, UploadFile)]
    options = {name: str(value) for name, value in fields if name != "file"}
    if "accept" in options:
        options["accept"] = ",".join(str(value) for name, value in fields if name == "accept")
    for name in options.keys() & {"gap", "time_limit", "fixed_dispatch"}:
        options[name] = parse_json(options[name].lower(), name)
    return _submit(call, inputs_from(read_parts(uploaded(parts))), [], options, key)


@router.post("", openapi_extra={"requestBody": {"required": True, "content": _BODY}}, **ACCEPTED)
async def start_plan(call: Call, request: Request, response: Response, key: Idempotency = None) -> Any:
    """Either JSON that names stored networks, or the files that `gasgrid plan` takes, with options as form fields."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        async with request.form() as form:
            job = await run_in_threadpool(
                _from_form, call, request.query_params.multi_items() + form.multi_items(), key
            )
    else:
        job = await run_in_threadpool(_from_json, call, await request.body(), key)
    response.headers["Location"] = f"/v1/jobs/{job['id']}"
    return job


@router.get("/{id}/networks", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
def download_expanded_networks(call: Call, id: Id) -> Response:
    """Each stage's grid, gas network and coupling, ready for the security study."""
    store, stream = call.service.store, io.BytesIO()
    job = store.jobs.get(id, ["plan"])
    files = expanded_files(call.service.queue.task(job), PlanResult.model_validate_json(store.jobs.result(job)))
    store.audit.record(call.actor, "fetch", f"job {id}")
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    headers = {"Content-Disposition": 'attachment; filename="networks.zip"'}
    return Response(stream.getvalue(), media_type="application/zip", headers=headers)


add_collection(router, "/documents", "plan")
