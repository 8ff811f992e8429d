"""The gas side's routes."""

import json
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Query, Response

from app.api.routing import (
    ACCEPTED,
    Call,
    Caller,
    Id,
    Idempotency,
    IdQuery,
    RawBody,
    document_body,
    needs,
    new_router,
    submit,
)
from app.api.schemas import Forecast, Item, PublishRequest, Watch
from app.api.stored import (
    CREATED,
    NameQuery,
    Uploads,
    add_collection,
    add_matrices,
    add_profiles,
    add_publications,
    measured_at,
    noting_refusals,
    table_or_document,
    uploaded,
)
from app.api.watches import add_watch_routes, config_of, watch_view
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.base import options_in
from app.watch.freshness import note_acceptance
from app.watch.gas import GasWatch, check_publishable, current_overlays, impact_of_job
from app.watch.publications import ANSWER, CURRENT, forecasts, hour_stream, publish, published, receive, withdraw
from gasflow import GasNetwork, Overlay, read_network
from gasflow.formats.matgas import candidates_in
from gasflow.formats.overlay_tables import read_overlay
from gasflow.network.document import TABLES
from gasgrid.exchange import SupplyLoss
from gasgrid.exchange.common import Moment
from gasgrid.exchange.impact import Impact
from gasgrid.studies import tasks
from gasgrid.studies.gas_options import (
    GasOptions,
    HistoryOptions,
    OptimumOptions,
    StageOptions,
    SweepOptions,
    WhatIfOptions,
)
from gasgrid.studies.profiles import Profile
from gasgrid.studies.publishing import impacts_of_day
from gasgrid_base.documents import Name
from gasgrid_base.faults import InputError
from gasgrid_base.files import File, gather
from gasgrid_base.gaps import Gap, reviewed

router = new_router("/gas", "gas")
DOCUMENTS = (GasNetwork, Overlay, Impact, SupplyLoss, Profile)


class GasRequest(GasOptions):
    network_id: Name
    overlay_id: Name | None = None


class OptimumRequest(GasRequest, OptimumOptions):
    pass


class WhatIfRequest(GasRequest, WhatIfOptions):
    pass


class TransientRequest(GasRequest, HistoryOptions):
    pass


class AnswerRequest(GasRequest, StageOptions):
    supply_loss_id: Name


class GasDayRequest(GasRequest, SweepOptions):
    profile_id: Name


def _listed(gaps: list[Gap]) -> list[dict[str, Any]]:
    return [each.model_dump() for each in reviewed(gaps, ())]


@router.post("/networks", **CREATED)
def add_network(
    call: Call,
    file: Uploads,
    name: NameQuery = None,
    scenario: Annotated[str | None, Query(max_length=500, description="GasLib's: a file's name, or an id")] = None,
) -> Any:
    """In any format that gasgrid reads. It is kept as a gasgrid.gas-network document."""
    files, store = gather(uploaded(file)), call.service.store
    network, candidates = read_network(files, scenario=scenario), candidates_in(files)
    summary: dict[str, Any] = {table: len(getattr(network, table)) for table in TABLES} | {"notes": network.notes}
    summary["gaps"] = _listed(network.gaps)
    with store.database.writing():
        item = store.items.add(
            call.actor, "network", tasks.canonical(network), name or network.name or files[0].name, summary
        )
        if candidates:
            store.items.add(call.actor, "candidates", candidates, "", {}, parent_id=item["id"])
    return item


def _series_of(call: Caller, network_id: str | None, body: bytes, given: str | None) -> str | None:
    """The name of the overlays that a refused one was to replace, if it says and there are such."""
    with suppress(InputError, AttributeError):
        name = given or File("overlay", body).json().get("name", "")
        if network_id and isinstance(name, str) and name in current_overlays(call.service.store, network_id):
            return name
    return None


@router.post("/overlays", openapi_extra=table_or_document("Overlay"), **CREATED)
def add_overlay(
    call: Call,
    body: RawBody,
    network_id: IdQuery = None,
    measured: Annotated[Moment | None, Query(alias="measured_at", description="Default: now")] = None,
    standing: Annotated[bool, Query(description="It is no telemetry, and so does not age")] = False,
    name: NameQuery = None,
    check_network_id: IdQuery = None,
) -> Any:
    """JSON, CSV or XLSX. With `network_id`, that network's watches take it up, in place of one of the same name.

    With `check_network_id`, it is refused unless it fits that network, but no watch takes it up.
    """
    store = call.service.store
    network = network_id and store.items.content(store.items.get("network", network_id)["id"])
    with noting_refusals(
        call, "gas", None if standing else network_id, "overlay", lambda: _series_of(call, network_id, body, name)
    ):
        overlay, as_of = read_overlay(File("overlay", body)), measured_at(measured)
        content, series = tasks.canonical(overlay), name or overlay.name
        if check_network_id:
            alone = store.items.content(store.items.get("network", check_network_id)["id"])
            tasks.check(tasks.Task("optimization", [("network", alone), ("overlay", content)]))
        if network and network_id:
            stack = {
                name: store.items.content(item["id"]) for name, item in current_overlays(store, network_id).items()
            }
            overlays = [("overlay", each) for each in (stack | {series: content}).values()]
            tasks.check(tasks.Task("optimization", [("network", network), *overlays]))
    summary: dict[str, Any] = {table: len(getattr(overlay, table)) for table in TABLES if getattr(overlay, table)}
    summary |= {"gaps": _listed(overlay.gaps)} if overlay.gaps else {}
    summary |= {"standing": True} if standing else {"as_of": as_of.isoformat()} if measured else {}
    with store.database.writing():
        if network_id:
            note_acceptance(store, network_id, series)
        return store.items.add(call.actor, "overlay", content, series, summary, parent_id=network_id)


@router.post("/flows", **ACCEPTED)
def start_flow(call: Call, request: GasRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "flow", request, key)


@router.post("/optimizations", **ACCEPTED)
def start_optimization(call: Call, request: OptimumRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "optimization", request, key)


@router.post("/what-ifs", **ACCEPTED)
def start_what_if(call: Call, request: WhatIfRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "what-if", request, key)


@router.post("/transients", **ACCEPTED)
def start_transient(call: Call, request: TransientRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "transient", request, key)


@router.post("/supply-losses", openapi_extra=document_body("SupplyLoss", signed=True), **CREATED)
def add_supply_loss(call: Call, body: RawBody) -> Any:
    """Where trusted keys are set, only a signed, unexpired document that is newer than any before it is accepted."""
    return receive(call.service.store, call.service.settings, call.actor, "supply-loss", SupplyLoss, body)


@router.post("/answers", **ACCEPTED)
def start_answer(call: Call, request: AnswerRequest, response: Response, key: Idempotency = None) -> Any:
    """Run a supply-loss document's scenarios. The job is published like a what-if."""
    return submit(call, response, "answer", request, key, [("supply-loss", request.supply_loss_id)])


@router.post("/day-aheads", **ACCEPTED)
def start_gas_day(call: Call, request: GasDayRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "gas-day-ahead", request, key, [("gas-profile", request.profile_id)])


@router.post("/day-aheads/{id}/impacts", status_code=201, response_model=list[Item])
def publish_gas_day(call: Call, id: Id) -> Any:
    """Publish every hour's document. With a gap that is not accepted, none is published: 409."""
    store = call.service.store
    impacts = impacts_of_day(json.loads(store.jobs.result(store.jobs.get(id, ["gas-day-ahead"]))))
    with store.database.writing():
        return [publish(store, call.actor, "impact", impact) for impact in impacts]


def _stream(
    answer: Annotated[bool, Query(description="The latest answer to a supply-loss document")] = False,
    hour: Annotated[Moment | None, Query(description="The latest forecast for the hour that starts then")] = None,
) -> str:
    return ANSWER if answer else hour_stream(hour) if hour else CURRENT


@router.get("/what-ifs/{id}/impact", response_model=dict[str, Any])
def preview_impact(call: Call, id: Id) -> Any:
    """What publishing this what-if would send, but for its id and dates."""
    store = call.service.store
    return impact_of_job(store, store.jobs.get(id, call.service.kinds), None).to_data()


@router.post("/impacts", **CREATED)
def publish_impact(call: Call, request: PublishRequest) -> Any:
    store, validity = call.service.store, request.valid_for_seconds or call.service.settings.validity_seconds
    impact = impact_of_job(store, store.jobs.get(request.job_id, call.service.kinds), validity)
    return publish(store, call.actor, "impact", check_publishable(impact))


@router.post("/impacts/withdrawal", **CREATED)
def withdraw_impact(call: Call) -> Any:
    """Tell the power side not to trust the current document. A watch replaces that with its next one, unless paused."""
    if item := withdraw(call.service.store, call.actor, CURRENT, call.service.settings.validity_seconds):
        return item
    raise Refused(409, "no-result", "No document is current.")


@router.get("/impacts/forecasts", response_model=list[Forecast], openapi_extra=needs("peer"))
def list_forecasts(call: Call) -> Any:
    """The latest document for each hour that is not yet over."""
    return [{"id": item["id"], "valid_from": item["summary"]["valid_from"]} for item in forecasts(call.service.store)]


def _checked_watch(call: Caller, fields: dict[str, Any]) -> Row:
    config = config_of(tasks.parse_options(GasWatch, fields))
    overlays = current_overlays(call.service.store, config["network_id"]).values()
    inputs = [("network", config["network_id"]), *(("overlay", item["id"]) for item in overlays)]
    call.service.queue.check("what-if", inputs, options_in(config, SweepOptions))
    return config


@router.post("/watches", status_code=201, response_model=Watch)
def add_gas_watch(call: Call, request: GasWatch) -> Any:
    return watch_view(call, call.service.store.watches.add(call.actor, "gas", _checked_watch(call, config_of(request))))


add_collection(router, "/networks", "network")
add_collection(router, "/overlays", "overlay")
add_publications(router, "/impacts", "impact", "Impact", _stream)
add_collection(router, "/supply-losses", "supply-loss")
add_profiles(router, "gas")
add_matrices(router, "/impacts", published("impact"))
add_watch_routes(router, "gas", _checked_watch)
