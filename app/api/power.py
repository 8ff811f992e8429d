"""The power side's routes."""

import json
from typing import Annotated, Any

from fastapi import Body, Response
from pydantic import Discriminator, Field, Tag

from app.api.routing import ACCEPTED, Call, Caller, Id, Idempotency, IdQuery, RawBody, document_body, new_router, submit
from app.api.schemas import PublishRequest, Watch
from app.api.stored import CREATED, Uploads, add_collection, add_matrices, add_profiles, add_publications, uploaded
from app.api.watches import add_watch_routes, watch_view
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.base import options_in
from app.watch.cascade import CascadeWatch
from app.watch.power import PowerWatch
from app.watch.publications import hour_stream, publish, receive, valid_until
from gasgrid.exchange import SupplyLoss
from gasgrid.exchange.impact import Impact
from gasgrid.power import CascadeOptions, Coupling, DispatchOptions, ScreenOptions, SensitivityOptions
from gasgrid.power.grid.model import build_model
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.results.saved_grid import grid_json
from gasgrid.studies.power import bundle, dispatched_grid, grid_of
from gasgrid.studies.profiles import MAX_HOURS, Profile
from gasgrid.studies.tasks import canonical
from gasgrid_base.documents import Name, Record
from gasgrid_base.faults import refusal
from gasgrid_base.files import File, gather

router = new_router("/power", "power")
DOCUMENTS = (Impact, Coupling, SupplyLoss, Profile)


class _Inputs(Record):
    grid_id: Name
    impact_id: Name | None = None
    coupling_id: Name | None = None


class DispatchRequest(DispatchOptions, _Inputs):
    pass


class _Judged(_Inputs):
    dispatch_job_id: Name | None = Field(None, description="Judge this job's dispatch, in place of `units`")


class ScreeningRequest(ScreenOptions, _Judged):
    pass


class CascadeRequest(CascadeOptions, _Judged):
    """`impact_id` is the gas side's latest answer; the first round needs none."""


class PowerDayRequest(DispatchOptions):
    grid_id: Name
    profile_id: Name
    coupling_id: Name | None = None
    impact_ids: Annotated[list[Name], Field(max_length=MAX_HOURS)] | None = Field(
        None, description="Default: the newest forecast held for each hour"
    )


class SensitivityRequest(SensitivityOptions, _Inputs):
    pass


AnyWatch = Annotated[
    Annotated[PowerWatch, Tag("screening")] | Annotated[CascadeWatch, Tag("cascade")],
    Discriminator(lambda data: "cascade" if isinstance(data, dict) and data.get("study") == "cascade" else "screening"),
    Body(),
]


def _dispatch_of(call: Caller, job_id: str) -> tuple[Row, DispatchResult]:
    jobs = call.service.store.jobs
    job = jobs.get(job_id, ("dispatch", "corrective-dispatch", "screening"))
    result = DispatchResult.model_validate_json(jobs.result(job))
    if not result.units:
        raise Refused(409, "no-result", "The job found no dispatch.")
    return job, result


@router.post("/grids", **CREATED)
def add_grid(call: Call, file: Uploads, snapshot_of: IdQuery = None) -> Any:
    """In any format that gasgrid reads. With `snapshot_of`, that grid's watches screen it."""
    items, files = call.service.store.items, gather(uploaded(file))
    parent = snapshot_of and (items.get("grid", snapshot_of)["parent_id"] or snapshot_of)
    content = bundle(files)
    model = build_model(grid_of(content))
    summary: dict[str, Any] = {
        "buses": len(model.bus_position),
        "branches": len(model.branch_ids),
        "units": len(model.units.ids),
    }
    summary |= {"notes": model.notes, "gaps": [each.model_dump() for each in model.gaps]}
    return items.add(call.actor, "grid", content, files[0].name, summary, parent_id=parent)


@router.post("/couplings", openapi_extra=document_body("Coupling"), **CREATED)
def add_coupling(call: Call, body: RawBody) -> Any:
    coupling = Coupling.parse(File("coupling", body).json())
    summary = {"plants": len(coupling.plants), "stations": len(coupling.stations)}
    return call.service.store.items.add(call.actor, "coupling", canonical(coupling), "", summary)


@router.post("/impacts", openapi_extra=document_body("Impact", signed=True), **CREATED)
def add_impact(call: Call, body: RawBody) -> Any:
    """Where trusted keys are set, only a signed, unexpired document that is newer than any before it is accepted."""
    return receive(call.service.store, call.service.settings, call.actor, "impact", Impact, body)


@router.post("/dispatches", **ACCEPTED)
def start_dispatch(call: Call, request: DispatchRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "dispatch", request, key)


@router.get("/dispatches/{id}/grid", response_model=dict[str, Any])
def read_dispatched_grid(call: Call, id: Id) -> Response:
    """The grid with this job's dispatch, as pandapower JSON."""
    job, result = _dispatch_of(call, id)
    call.service.store.audit.record(call.actor, "fetch", f"job {id}")
    return Response(dispatched_grid(call.service.queue.task(job), result), media_type="application/json")


@router.post("/corrective-dispatches", **ACCEPTED)
def start_corrective(call: Call, request: DispatchRequest, response: Response, key: Idempotency = None) -> Any:
    """A dispatch that is refused, rather than made preventive, where ramps, the delay or the minutes are missing."""
    return submit(call, response, "corrective-dispatch", request, key)


def _given(call: Caller, request: ScreeningRequest | CascadeRequest) -> dict[str, Any]:
    if request.dispatch_job_id is None:
        return {}
    if request.units is not None:
        raise refusal("request", "units", "give either this or dispatch_job_id")
    return {"units": [unit.model_dump() for unit in _dispatch_of(call, request.dispatch_job_id)[1].units]}


@router.post("/screenings", **ACCEPTED)
def start_screening(call: Call, request: ScreeningRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "screening", request, key, **_given(call, request))


@router.post("/cascades", **ACCEPTED)
def start_cascade(call: Call, request: CascadeRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "cascade", request, key, **_given(call, request))


@router.post("/supply-losses", **CREATED)
def publish_supply_loss(call: Call, request: PublishRequest) -> Any:
    """Publish a cascade job's question to the gas side."""
    store, validity = call.service.store, request.valid_for_seconds or call.service.settings.validity_seconds
    job = store.jobs.get(request.job_id, ["cascade"])
    question = json.loads(store.jobs.result(job))["supply_loss"] | {"valid_until": valid_until(job, validity)}
    return publish(store, call.actor, "supply-loss", SupplyLoss.parse(question))


@router.post("/day-aheads", **ACCEPTED)
def start_power_day(call: Call, request: PowerDayRequest, response: Response, key: Idempotency = None) -> Any:
    items, impacts = call.service.store.items, request.impact_ids
    if impacts is None:
        profile = Profile.parse(json.loads(items.content(items.get("power-profile", request.profile_id)["id"])))
        impacts = [held["id"] for start in profile.starts() if (held := items.latest("impact", hour_stream(start)))]
    inputs = [("power-profile", request.profile_id), *(("impact", impact) for impact in impacts)]
    return submit(call, response, "power-day-ahead", request, key, inputs)


@router.post("/sensitivities", **ACCEPTED)
def start_sensitivities(call: Call, request: SensitivityRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "sensitivities", request, key)


@router.post("/watches", status_code=201, response_model=Watch)
def add_power_watch(call: Call, request: AnyWatch) -> Any:
    config = json.loads(request.model_dump_json(exclude_none=True))
    inputs = [("grid", request.grid_id), ("coupling", request.coupling_id)]
    if isinstance(request, CascadeWatch):
        call.service.queue.check("cascade", inputs, options_in(config, CascadeOptions))
    elif request.mode and not request.mode.endswith("+gas"):
        raise refusal("request", "mode", "a watch screens the gas scenarios, so it must be opf+gas or scopf+gas")
    else:
        call.service.queue.check("dispatch", inputs, {**options_in(config, DispatchOptions), "mode": "opf"})
    return watch_view(call, call.service.store.watches.add(call.actor, "power", config))


add_collection(router, "/grids", "grid", lambda content: grid_json(grid_of(content)).encode())
add_collection(router, "/couplings", "coupling")
add_collection(router, "/impacts", "impact")
add_matrices(router, "/impacts", "impact")
add_publications(router, "/supply-losses", "supply-loss", "SupplyLoss")
add_profiles(router, "power")
add_watch_routes(router, "power")
