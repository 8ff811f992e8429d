"""The gas side's routes."""

import json
from typing import Any

from fastapi import Response
from pydantic import Field

from app.api.routing import ACCEPTED, Call, Id, Idempotency, IdQuery, RawBody, document_body, new_router, submit
from app.api.schemas import Watch
from app.api.stored import CREATED, Uploads, add_collection, add_matrices, add_publications, uploaded
from app.api.watches import add_watch_routes, watch_view
from app.exchange.impact import Impact
from app.exchanging import publish, published
from app.studies import tasks
from app.studies.gas import GasOptions, SweepOptions, WhatIfOptions
from app.watch.gas import GasWatch, Validity, current_overlays, impact_of_job
from gasflow import GasNetwork, Overlay, read_network
from gasflow.network import TABLES
from gasgrid_base.documents import Name, Record
from gasgrid_base.files import File

router = new_router("/gas", "gas")
DOCUMENTS = (GasNetwork, Overlay, Impact)


class GasRequest(GasOptions):
    network_id: Name
    overlay_id: Name | None = None


class WhatIfRequest(GasRequest, WhatIfOptions):
    pass


class PublishRequest(Record):
    job_id: Name = Field(description="A what-if that has succeeded")
    valid_for_seconds: Validity | None = None


@router.post("/networks", **CREATED)
def add_network(call: Call, file: Uploads) -> Any:
    """In any format that gasgrid reads. It is kept as a gasgrid.gas-network document."""
    files = uploaded(file)
    network = read_network(files)
    summary = {table: len(getattr(network, table)) for table in TABLES} | {"notes": network.notes}
    return call.service.store.items.add(
        call.actor, "network", tasks.canonical(network), network.name or files[0].name, summary
    )


@router.post("/overlays", openapi_extra=document_body("Overlay"), **CREATED)
def add_overlay(call: Call, body: RawBody, network_id: IdQuery = None) -> Any:
    """With `network_id`, that network's watches take it up, in place of an earlier overlay of the same name."""
    overlay, store = Overlay.parse(File("overlay", body).json()), call.service.store
    content = tasks.canonical(overlay)
    if network_id:
        network = store.items.content(store.items.get("network", network_id)["id"])
        stack = {name: store.items.content(item) for name, item in current_overlays(store, network_id).items()}
        overlays = [("overlay", each) for each in (stack | {overlay.name: content}).values()]
        tasks.check(tasks.Task("optimization", [("network", network), *overlays]))
    summary = {table: len(getattr(overlay, table)) for table in TABLES if getattr(overlay, table)}
    return store.items.add(call.actor, "overlay", content, overlay.name, summary, parent_id=network_id)


@router.post("/flows", **ACCEPTED)
def start_flow(call: Call, request: GasRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "flow", request, key)


@router.post("/optimizations", **ACCEPTED)
def start_optimization(call: Call, request: GasRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "optimization", request, key)


@router.post("/what-ifs", **ACCEPTED)
def start_what_if(call: Call, request: WhatIfRequest, response: Response, key: Idempotency = None) -> Any:
    return submit(call, response, "what-if", request, key)


@router.get("/what-ifs/{id}/impact", response_model=dict[str, Any])
def preview_impact(call: Call, id: Id) -> Any:
    """What publishing this what-if would send, but for its id and dates."""
    store = call.service.store
    return impact_of_job(store, store.jobs.get(id, call.service.kinds), None).to_data()


@router.post("/impacts", **CREATED)
def publish_impact(call: Call, request: PublishRequest) -> Any:
    store, validity = call.service.store, request.valid_for_seconds or call.service.settings.validity_seconds
    return publish(
        store, call.actor, "impact", impact_of_job(store, store.jobs.get(request.job_id, call.service.kinds), validity)
    )


@router.post("/watches", status_code=201, response_model=Watch)
def add_gas_watch(call: Call, request: GasWatch) -> Any:
    store, config = call.service.store, json.loads(request.model_dump_json(exclude_none=True))
    inputs = [
        ("network", request.network_id),
        *(("overlay", o) for o in current_overlays(store, request.network_id).values()),
    ]
    call.service.queue.check(
        "what-if", inputs, {name: config[name] for name in SweepOptions.model_fields if name in config}
    )
    return watch_view(call, store.watches.add(call.actor, "gas", config))


add_collection(router, "/networks", "network")
add_collection(router, "/overlays", "overlay")
add_publications(router, "/impacts", "impact", "Impact")
add_matrices(router, "/impacts", published("impact"))
add_watch_routes(router, "gas")
