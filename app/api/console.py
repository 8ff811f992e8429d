"""The console's files. They hold no data, so they need no key."""

import hashlib
from functools import cache

from fastapi import APIRouter, Request, Response

from app.runtime.problems import not_found
from app.web.assets import MEDIA_TYPES, assets

router = APIRouter(include_in_schema=False)

_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; base-uri 'none'"


@cache
def _tag(name: str) -> str:
    return f'"{hashlib.sha256(assets()[name]).hexdigest()[:32]}"'


@router.get("/console/{name:path}")
def read_asset(name: str, request: Request) -> Response:
    if name not in assets():
        raise not_found("file")
    headers = {"ETag": _tag(name), "Cache-Control": "no-cache", "Content-Security-Policy": _POLICY}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(assets()[name], media_type=MEDIA_TYPES[name.rpartition(".")[2]], headers=headers)


@router.get("/")
def read_console(request: Request) -> Response:
    return read_asset("index.html", request)
