"""What every /v1 route shares: its key is checked before its body is read, and its body is bounded."""

from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from app.api.schemas import Job
from app.api.service import Service
from app.runtime.problems import Refused
from app.store.database import Row
from app.store.keys import Scope, permits
from app.watch.standing import rules_inputs
from gasgrid_base.files import File

_ID = r"^[^\x00-\x1f\x7f]+$"


def needs(scope: Scope, **extra: Any) -> dict[str, Any]:
    """For a route's `openapi_extra`. Without it, GET needs `read` and all else `write`."""
    return {"x-scope": scope, **extra}


class _BoundedRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            limit, body = self.app.state.service.settings.max_body_bytes, bytearray()
            declared = self.headers.get("content-length", "")
            too_large = Refused(413, "too-large", f"The body is over the limit of {limit:,} bytes.")
            if declared.isdecimal() and int(declared) > limit:
                raise too_large
            async for chunk in self.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
            self._body = bytes(body)
        return self._body

    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            self._json = await run_in_threadpool(File("body", await self.body()).json)
        return self._json


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        self.openapi_extra = needs("read" if "GET" in (self.methods or ()) else "write") | (self.openapi_extra or {})
        scope = self.openapi_extra["x-scope"]

        async def guarded(plain: Request) -> Response:
            request = _BoundedRequest(plain.scope, plain.receive)
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            find = request.app.state.service.store.keys.find
            key = await run_in_threadpool(find, secret.strip()) if scheme.lower() == "bearer" else None
            if key is None:
                raise Refused(
                    401,
                    "unauthorized",
                    "Send a valid key as Authorization: Bearer KEY.",
                    {"WWW-Authenticate": "Bearer"},
                )
            request.state.key = key
            if not permits(key, scope):
                raise Refused(403, "forbidden", f"This needs a key with the scope {scope}.")
            # FastAPI would turn our refusals into a bare 400 if it were the first to read the body.
            if request.method in ("POST", "PATCH") and await request.body() and self.body_field and _is_json(request):
                await request.json()
            return await handle(request)

        return guarded


def _is_json(request: Request) -> bool:
    return request.headers.get("content-type", "json").partition(";")[0].strip().lower().endswith("json")


def new_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(prefix=f"/v1{prefix}", tags=[tag], route_class=GuardedRoute)


@dataclass(frozen=True)
class Caller:
    service: Service
    actor: str


async def _caller(request: Request) -> Caller:
    key = request.state.key
    return Caller(request.app.state.service, f"{key['name']} ({key['id']})")


async def _body(request: Request) -> bytes:
    return await request.body()


@dataclass(frozen=True)
class Window:
    offset: int
    limit: int

    def page(self, found: tuple[Sequence[Row], int]) -> dict[str, Any]:
        return {"items": found[0], "total": found[1], "offset": self.offset, "limit": self.limit}


async def _window(
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0, limit: Annotated[int, Query(ge=1, le=1000)] = 100
) -> Window:
    return Window(offset, limit)


Call = Annotated[Caller, Depends(_caller)]
RawBody = Annotated[bytes, Depends(_body)]
Paging = Annotated[Window, Depends(_window)]
Id = Annotated[str, Path(max_length=200, pattern=_ID)]
IdQuery = Annotated[str | None, Query(max_length=200, pattern=_ID)]
RequiredIdQuery = Annotated[str, Query(max_length=200, pattern=_ID)]
Idempotency = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=200, description="The same key and request give the same job"),
]

ACCEPTED: dict[str, Any] = {"status_code": 202, "response_model": Job}


def submit(
    call: Caller,
    response: Response,
    kind: str,
    request: BaseModel,
    key: str | None,
    more: Sequence[tuple[str, str]] = (),
    **options: Any,
) -> Row:
    """A request's `ROLE_id` fields and `rules_ids` name its inputs, with `more`. The rest are its options."""
    fields = request.model_dump(mode="json", exclude_none=True)
    inputs = [
        *((role, fields.get(f"{role}_id")) for role in ("network", "overlay", "grid", "impact", "coupling")),
        *more,
        *rules_inputs(fields),
    ]
    given = {name: value for name, value in fields.items() if not name.endswith(("_id", "_ids"))} | options
    job = call.service.queue.submit(call.actor, kind, inputs, given, key)
    response.headers["Location"] = f"/v1/jobs/{job['id']}"
    return job


def document_body(schema: str, *, signed: bool = False) -> dict[str, Any]:
    """For `openapi_extra`, where a route reads its document itself so that validation stays off the event loop."""
    content: dict[str, Any] = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    if signed:
        content["application/jose"] = {"schema": {"type": "string", "description": "The document as a compact JWS"}}
    return {"requestBody": {"required": True, "content": content}}
