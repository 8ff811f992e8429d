"""The routes that every kind of stored thing has, and those for documents that the peer may fetch."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, File, Header, Query, Response, UploadFile
from starlette import datastructures

from app.api.routing import Call, Caller, Id, Paging, document_body, needs
from app.api.schemas import Item, Page, Renaming
from app.runtime.problems import Refused
from app.store.database import Row
from app.watch.freshness import in_the_future, note_refusal
from app.watch.publications import CURRENT, published, signed
from gasgrid.exchange.impact import Impact
from gasgrid.exchange.signing import MEDIA_TYPE
from gasgrid.studies.matrices import MEDIA_TYPES, Matrices, MatrixFormat, impact_matrices, write_matrices
from gasgrid.studies.profiles import read_profile
from gasgrid.studies.tasks import canonical, digest
from gasgrid_base import files
from gasgrid_base.faults import InputError, printable, refusal

Uploads = Annotated[list[UploadFile], File(description="Repeat it for each file")]
Format = Annotated[MatrixFormat, Query(alias="format")]
MatrixName = Annotated[str | None, Query(max_length=50, description="Just this matrix")]
NewestVersion = Annotated[
    int, Query(ge=1, le=10**6, description="The newest version of the document that the caller reads")
]
NameQuery = Annotated[
    str | None, Query(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$", description="What lists and reports call it")
]
Text = Annotated[str | None, Header(include_in_schema=False)]

CREATED: dict[str, Any] = {"status_code": 201, "response_model": Item}
DOWNLOAD: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {t: {} for t in MEDIA_TYPES.values()}}},
}


def table_or_document(schema: str) -> dict[str, Any]:
    """For `openapi_extra`."""
    body = document_body(schema)
    tables = {MEDIA_TYPES[form]: {"schema": {"type": "string", "format": "binary"}} for form in ("csv", "xlsx")}
    body["requestBody"]["content"] |= tables
    return body


def uploaded(parts: Sequence[datastructures.UploadFile]) -> list[files.File]:
    return [
        files.File(printable((part.filename or "file").replace("\\", "/").rpartition("/")[2], 200), part.file.read())
        for part in parts
    ]


def measured_at(stated: datetime | None) -> datetime:
    """When telemetry was measured: now, unless it says."""
    if stated and in_the_future(stated.timestamp()):
        raise refusal("request", "measured_at", "lies in the future; check both clocks")
    return stated or datetime.now(UTC)


@contextmanager
def noting_refusals(
    call: Caller, side: str, parent_id: str | None, what: str, series: Callable[[], str | None] = lambda: None
) -> Iterator[None]:
    """The watches of `parent_id` learn of telemetry that is refused, since its sender may never look."""
    try:
        yield
    except InputError as error:
        if parent_id:
            note_refusal(call.service.store, side, parent_id, what, f"{error.faults[0]}.", series())
        raise


def download(matrices: Matrices, form: MatrixFormat, name: str | None) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="matrices.{form}"'}
    return Response(write_matrices(matrices, form, name), media_type=MEDIA_TYPES[form], headers=headers)


def fetch(call: Caller, item: Row) -> bytes:
    call.service.store.audit.record(call.actor, "fetch", f"{item['kind']} {item['id']}")
    return call.service.store.items.content(item["id"])


def _list_and_delete(router: APIRouter, path: str, kind: str) -> None:
    @router.get(path, response_model=Page[Item], name=f"list {kind.removesuffix('s')}s")
    def list_items(call: Call, window: Paging) -> Any:
        return window.page(call.service.store.items.page(kind, window.offset, window.limit))

    @router.delete(path + "/{id}", status_code=204, name=f"delete {kind}")
    def delete_item(call: Call, id: Id) -> None:
        call.service.store.items.delete(call.actor, kind, id)


def add_collection(router: APIRouter, path: str, kind: str, as_json: Callable[[bytes], bytes] = bytes) -> None:
    _list_and_delete(router, path, kind)

    @router.get(path + "/{id}", response_model=Item, name=f"read {kind}")
    def read_item(call: Call, id: Id) -> Any:
        return call.service.store.items.get(kind, id)

    @router.patch(path + "/{id}", response_model=Item, name=f"rename {kind}")
    def rename_item(call: Call, id: Id, request: Renaming) -> Any:
        return call.service.store.items.rename(call.actor, kind, id, request.name)

    @router.get(path + "/{id}/document", response_model=dict[str, Any], name=f"read {kind} document")
    def read_document(call: Call, id: Id) -> Response:
        return Response(as_json(fetch(call, call.service.store.items.get(kind, id))), media_type="application/json")


def add_matrices(router: APIRouter, path: str, kind: str) -> None:
    @router.get(path + "/{id}/matrices", name=f"download {kind} matrices", **DOWNLOAD)
    def read_matrices(call: Call, id: Id, form: Format = "csv", name: MatrixName = None) -> Response:
        content = fetch(call, call.service.store.items.get(kind, id))
        return download(impact_matrices(Impact.parse(json.loads(content))), form, name)


def add_publications(
    router: APIRouter, path: str, kind: str, schema: str, choose_stream: Callable[..., str] = lambda: CURRENT
) -> None:
    """The only routes that a `peer` key may call."""
    _list_and_delete(router, path, published(kind))
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}, MEDIA_TYPE: {}}
    options: dict[str, Any] = {
        "response_class": Response,
        "responses": {200: {"content": content}, 304: {"description": "It has not changed"}},
        "openapi_extra": needs("peer"),
        "description": f"With `Accept: {MEDIA_TYPE}`, signed. Send its ETag as If-None-Match to poll.",
    }

    def serve(call: Caller, item: Row, version: int, accept: str | None, known: str | None) -> Response:
        settings, wants_signed = call.service.settings, MEDIA_TYPE in (accept or "")
        variant = f"{item['sha256']} {version}" + (settings.signer().thumbprint() if wants_signed else "")
        headers = {"ETag": f'"{digest(variant.encode())[:32]}"', "Vary": "Accept"}
        if headers["ETag"] in (known or ""):
            return Response(status_code=304, headers=headers)
        body = fetch(call, item)
        if kind == "impact":
            body = canonical(Impact.parse(json.loads(body)).in_version(version))
        if wants_signed:
            return Response(signed(settings, body), media_type=MEDIA_TYPE, headers=headers)
        return Response(body, media_type="application/json", headers=headers)

    @router.get(path + "/latest", name=f"fetch latest {kind}", **options)
    def read_latest(
        call: Call,
        stream: Annotated[str, Depends(choose_stream)],
        version: NewestVersion = 1,
        accept: Text = None,
        if_none_match: Text = None,
    ) -> Response:
        if (item := call.service.store.items.latest(published(kind), stream)) is None:
            raise Refused(404, "not-found", "Nothing has been published.")
        return serve(call, item, version, accept, if_none_match)

    @router.get(path + "/{id}", name=f"fetch {kind}", **options)
    def read_one(
        call: Call, id: Id, version: NewestVersion = 1, accept: Text = None, if_none_match: Text = None
    ) -> Response:
        return serve(call, call.service.store.items.get(published(kind), id), version, accept, if_none_match)


def add_profiles(router: APIRouter, side: str) -> None:
    @router.post("/profiles", name=f"add {side} profile", **CREATED)
    def add_profile(
        call: Call,
        file: UploadFile,
        time_zone: Annotated[str | None, Query(max_length=100)] = None,
        name: NameQuery = None,
    ) -> Any:
        """JSON, CSV or XLSX. Only this side's columns are kept."""
        source = uploaded([file])[0]
        profile = read_profile(source, time_zone).for_side(side)
        summary = {"hours": len(profile.hours), "first": profile.starts()[0].isoformat(), "series": len(profile.series)}
        return call.service.store.items.add(
            call.actor, f"{side}-profile", canonical(profile), name or source.name, summary
        )

    add_collection(router, "/profiles", f"{side}-profile")
