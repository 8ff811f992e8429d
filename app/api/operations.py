"""Alerts, keys and the audit log."""

from typing import Annotated, Any

from fastapi import Header, Path, Query, Request, Response
from pydantic import Field

from app.api.routing import Call, Id, Paging, needs, new_router
from app.api.schemas import Alert, AuditEntry, Key, NewKey, Page
from app.api.streams import STREAM, event, stream
from app.runtime.problems import not_found
from app.store.database import Row
from app.store.keys import Scope
from app.watch.webhook import alert_data
from gasgrid.exchange.signing import public_keys
from gasgrid_base.documents import Name, Record

router = new_router("", "operations")


class KeyRequest(Record):
    name: Name
    scopes: Annotated[list[Scope], Field(min_length=1, max_length=4)]


def _shown(alert: Row) -> Row:
    return alert_data(alert) | {field: alert[field] for field in ("acknowledged_at", "acknowledged_by")}


@router.get("/alerts", response_model=Page[Alert])
def list_alerts(call: Call, window: Paging, acknowledged: bool | None = None) -> Any:
    alerts, total = call.service.store.alerts.page(call.service.sides, window.offset, window.limit, acknowledged)
    return window.page(([_shown(alert) for alert in alerts], total))


@router.post("/alerts/{id}/acknowledge", response_model=Alert)
def acknowledge_alert(call: Call, id: Annotated[int, Path(ge=1, lt=2**31)]) -> Any:
    """Records who has seen it. The watch's state stays as it is."""
    return _shown(call.service.store.alerts.acknowledge(call.actor, call.service.sides, id))


@router.get("/alerts/events", **STREAM)
def follow_alerts(
    call: Call,
    request: Request,
    last_event_id: Annotated[int | None, Header(ge=0, lt=2**31, description="Resume after this alert")] = None,
    wait: Annotated[float, Query(ge=0, le=1e9, description="Seconds after which the stream ends")] = 1e9,
) -> Response:
    """Each new alert as it is raised."""
    alerts, sides = call.service.store.alerts, call.service.sides
    seen = (
        max((alert["id"] for alert in alerts.page(sides, 0, 1)[0]), default=0)
        if last_event_id is None
        else last_event_id
    )

    def news() -> list[str]:
        nonlocal seen
        fresh = alerts.after(sides, seen)
        seen = fresh[-1]["id"] if fresh else seen
        return [event("alert", Alert(**alert_data(alert)).model_dump_json(), alert["id"]) for alert in fresh]

    return stream(request, news, wait)


@router.get("/signing-keys", openapi_extra=needs("peer"))
def read_signing_keys(call: Call) -> dict[str, Any]:
    """A JWK set: the public key that signs what this side publishes, and then any that is announced to follow it."""
    return public_keys(*call.service.settings.own_keys())


@router.post("/keys", status_code=201, response_model=NewKey, openapi_extra=needs("admin"))
def create_key(call: Call, request: KeyRequest) -> Any:
    key, secret = call.service.store.keys.create(call.actor, request.name, request.scopes)
    return {**key, "key": secret}


@router.get("/keys", response_model=Page[Key], openapi_extra=needs("admin"))
def list_keys(call: Call, window: Paging) -> Any:
    return window.page(call.service.store.keys.page(window.offset, window.limit))


@router.delete("/keys/{id}", status_code=204, openapi_extra=needs("admin"))
def revoke_key(call: Call, id: Id) -> None:
    if not call.service.store.keys.revoke(call.actor, id):
        raise not_found("key")


@router.get("/audit", response_model=Page[AuditEntry], openapi_extra=needs("admin"))
def read_audit_log(call: Call, window: Paging) -> Any:
    return window.page(call.service.store.audit.page(window.offset, window.limit))
