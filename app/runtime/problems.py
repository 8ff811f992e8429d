"""Why a request cannot be met. The API turns these into RFC 9457 problem documents, in one place."""

from http import HTTPStatus
from typing import Any

from gasgrid_base.faults import Fault


class Refused(Exception):
    def __init__(self, status: int, code: str, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.code, self.headers = status, code, headers or {}


def not_found(what: str) -> Refused:
    return Refused(404, "not-found", f"There is no such {what}.")


def problem(status: int, code: str, detail: str, faults: tuple[Fault, ...] = ()) -> dict[str, Any]:
    return {
        "type": f"urn:gasgrid:problem:{code}",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        "detail": detail,
        "errors": [vars(fault) for fault in faults],
    }


def invalid(faults: tuple[Fault, ...]) -> dict[str, Any]:
    return problem(422, "invalid-input", f"The input has {len(faults)} fault{'s' * (len(faults) != 1)}.", faults)
