"""The power side's routes."""

import json
from typing import Annotated, Any

from fastapi import Body, Response
from pydantic import Discriminator, Field, Tag

from app.api.couplings import add_coupling_routes
from app.api.routing import ACCEPTED, Call, Caller, Id, Idempotency, IdQuery, RawBody, document_body, new_router, submit
from app.api.rules import add_rules_routes
from app.api.schemas import PublishRequest, Watch
from app.api.snapshots import WHOLE_FILES, add_snapshot, add_telemetry, summary_of
from app.api.stored import (
    CREATED,
    NameQuery,
    Uploads,
    add_collection,
    add_matrices,
    add_profiles,
    add_publications,
    noting_refusals,
    uploaded,
)
from app.api.watches import add_watch_routes, config_of, watch_view
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.base import options_in
from app.watch.cascade import CascadeWatch
from app.watch.power import PowerWatch
from app.watch.publications import hour_stream, latest_received, publish, receive, valid_until
from app.watch.standing import RulesIds, rules_inputs
from gasgrid.exchange import SupplyLoss
from gasgrid.exchange.impact import Impact
from gasgrid.power import CascadeOptions, Coupling, DispatchOptions, ScreenOptions, SensitivityOptions
from gasgrid.power.formats import is_costs, is_rules
from gasgrid.power.formats.telemetry import Telemetry, read_telemetry
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.results.saved_grid import grid_json
from gasgrid.studies.power import bundle, dispatched_grid, grid_of, set_points
from gasgrid.studies.profiles import MAX_HOURS, Profile
from gasgrid.studies.tasks import parse_options
from gasgrid_base.documents import Name, Record
from gasgrid_base.faults import refusal
from gasgrid_base.files import File, gather

router = new_router("/power", "power")
DOCUMENTS = (Impact, Coupling, SupplyLoss, Profile, Telemetry)

_TELEMETRY_BODY = document_body("Telemetry")
_TELEMETRY_BODY["requestBody"]["content"]["text/csv"] = {"schema": {"type": "string"}}


class _Inputs(Record):
    grid_id: Name
    impact_id: Name | None = None
    coupling_id: Name | None = None


class _Ruled(_Inputs):
    rules_ids: RulesIds = None


class DispatchRequest(DispatchOptions, _Ruled):
    pass


class _Judged(_Ruled):
    dispatch_job_id: Name | None = Field(
        None, description="Judge this job's dispatch, in place of `units` and `dc_links`"
    )


class ScreeningRequest(ScreenOptions, _Judged):
    pass


class CascadeRequest(CascadeOptions, _Judged):
    """`impact_id` is the gas side's latest answer; the first round needs none."""


class PowerDayRequest(DispatchOptions):
    grid_id: Name
    profile_id: Name
    coupling_id: Name | None = None
    rules_ids: RulesIds = None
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
def add_grid(call: Call, file: Uploads, snapshot_of: IdQuery = None, name: NameQuery = None) -> Any:
    """In any format that gasgrid reads, with any rules and costs. It is refused if those do not fit it.

    With `snapshot_of`, that grid's watches screen it. If it brings no rules, or no costs, it keeps those before it.
    """
    parent = snapshot_of and _root_of(call, snapshot_of)
    with noting_refusals(call, "power", parent, "snapshot", lambda: WHOLE_FILES):
        files = gather(uploaded(file))
        name = name or next((each for each in files if not is_rules(each) and not is_costs(each)), files[0]).name
        if parent:
            return add_snapshot(call, parent, files, name)
    return call.service.store.items.add(call.actor, "grid", bundle(files), name, summary_of(files))


def _root_of(call: Caller, grid_id: str) -> str:
    return str(call.service.store.items.get("grid", grid_id)["parent_id"] or grid_id)


@router.post("/grids/{id}/telemetry", openapi_extra=_TELEMETRY_BODY, **CREATED)
def add_grid_telemetry(call: Call, id: Id, body: RawBody) -> Any:
    """Outputs, loads and switch states, as JSON or CSV. Laid over the newest snapshot, they make a new one."""
    parent = _root_of(call, id)
    with noting_refusals(call, "power", parent, "telemetry"):
        return add_telemetry(call, parent, read_telemetry(File("telemetry", body)))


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
    if request.units is not None or request.dc_links is not None:
        raise refusal("request", "dispatch_job_id", "give either this, or units and dc_links")
    return set_points(_dispatch_of(call, request.dispatch_job_id)[1].model_dump(include={"units", "dc_links"}))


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
    store, impacts = call.service.store, request.impact_ids
    if impacts is None:
        profile = Profile.parse(
            json.loads(store.items.content(store.items.get("power-profile", request.profile_id)["id"]))
        )
        impacts = [
            held["id"] for start in profile.starts() if (held := latest_received(store, "impact", hour_stream(start)))
        ]
    inputs = [("power-profile", request.profile_id), *(("impact", impact) for impact in impacts)]
    return submit(call, response, "power-day-ahead", request, key, inputs)


@router.post("/sensitivities", **ACCEPTED)
def start_sensitivities(call: Call, request: SensitivityRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "sensitivities", request, key)


def _checked_watch(call: Caller, fields: dict[str, Any]) -> Row:
    cascade = fields.get("study") == "cascade"
    config = config_of(parse_options(CascadeWatch if cascade else PowerWatch, fields))
    config["grid_id"] = _root_of(call, config["grid_id"])  # later snapshots would never reach a watch on a snapshot
    inputs = [("grid", config["grid_id"]), ("coupling", config["coupling_id"]), *rules_inputs(config)]
    if cascade:
        call.service.queue.check("cascade", inputs, options_in(config, CascadeOptions))
    elif not config.get("mode", "+gas").endswith("+gas"):
        raise refusal("request", "mode", "a watch screens the gas scenarios, so it must be opf+gas or scopf+gas")
    else:
        call.service.queue.check("dispatch", inputs, {**options_in(config, DispatchOptions), "mode": "opf"})
    return config


@router.post("/watches", status_code=201, response_model=Watch)
def add_power_watch(call: Call, request: AnyWatch) -> Any:
    return watch_view(
        call, call.service.store.watches.add(call.actor, "power", _checked_watch(call, config_of(request)))
    )


add_collection(router, "/grids", "grid", lambda content: grid_json(grid_of(content)).encode())
add_coupling_routes(router)
add_collection(router, "/couplings", "coupling")
add_rules_routes(router)
add_collection(router, "/impacts", "impact")
add_matrices(router, "/impacts", "impact")
add_publications(router, "/supply-losses", "supply-loss", "SupplyLoss")
add_profiles(router, "power")
add_watch_routes(router, "power", _checked_watch)
