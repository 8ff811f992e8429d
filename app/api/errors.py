"""Every error becomes an RFC 9457 problem document here."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import OperationalError, TimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.runtime.problems import Refused, invalid, problem
from gasgrid_base.documents import faults_of
from gasgrid_base.faults import InputError, printable
from gasgrid_base.gaps import Unpublishable

MEDIA_TYPE = "application/problem+json"
_CODES = {400: "bad-request", 404: "not-found", 405: "method-not-allowed"}


def _problem_of(error: Exception) -> tuple[dict[str, Any], Mapping[str, str] | None]:
    if isinstance(error, InputError):
        return invalid(error.faults), None
    if isinstance(error, RequestValidationError):
        found = [each | {"loc": each["loc"][1:] or each["loc"]} for each in error.errors()]
        return invalid(tuple(faults_of(found, error.body, "request"))), None
    if isinstance(error, Refused):
        return problem(error.status, error.code, str(error)), error.headers
    if isinstance(error, Unpublishable):
        return problem(409, "open-gaps", str(error)), None
    if isinstance(error, HTTPException):
        return problem(
            error.status_code, _CODES.get(error.status_code, "refused"), printable(error.detail)
        ), error.headers
    if isinstance(error, ClientDisconnect):
        return problem(400, "bad-request", "The body was cut short."), None
    if isinstance(error, OperationalError | TimeoutError):
        return problem(503, "store-unavailable", "The database cannot be reached."), {"Retry-After": "5"}
    return problem(500, "internal", "The service failed; its log has the trace."), None


def handle_errors(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> JSONResponse:
        body, headers = _problem_of(error)
        return JSONResponse(body, body["status"], headers, MEDIA_TYPE)

    known = (
        InputError,
        RequestValidationError,
        Refused,
        Unpublishable,
        HTTPException,
        ClientDisconnect,
        OperationalError,
        TimeoutError,
    )
    for kind in (*known, Exception):
        app.add_exception_handler(kind, answer)
