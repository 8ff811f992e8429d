"""The OpenAPI specification: FastAPI's, with the documents, the results, the errors and examples added."""

import json
from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api.errors import MEDIA_TYPE
from app.api.schemas import Problem
from gasgrid.examples import example

_REFERENCE = "#/components/schemas/"
_ERRORS = {
    "400": "The request could not be parsed",
    "401": "No valid key",
    "403": "The key lacks the scope in x-scope",
    "404": "Something that the request names does not exist",
    "409": "It conflicts with the state of what it names",
    "413": "The body is too large",
    "422": "Bad input; `errors` lists every fault",
    "429": "The queue is full; see Retry-After",
    "503": "The database cannot be reached",
}
_SOME_ID = "5f0c2a9e41b7d3086c1e94ab"
_POWER = {"grid_id": _SOME_ID, "impact_id": _SOME_ID, "coupling_id": _SOME_ID, "branch_limit": "current"}
_EXAMPLES: dict[str, Any] = {
    "GasRequest": {"network_id": _SOME_ID},
    "WhatIfRequest": {"network_id": _SOME_ID, "stage": "both", "contingencies": ["pipes", "compressors"]},
    "PublishRequest": {"job_id": _SOME_ID},
    "GasWatch": {"network_id": _SOME_ID, "interval_seconds": 900},
    "Overlay": {"format": "gasgrid.gas-overlay", "version": 1, "plants": [{"id": "G2", "flow_m3_per_day": 250000}]},
    "DispatchRequest": _POWER | {"mode": "scopf+gas"},
    "ScreeningRequest": _POWER | {"dispatch_job_id": _SOME_ID},
    "SensitivityRequest": {"grid_id": _SOME_ID, "branches": ["1-2"], "buses": ["14"]},
    "PowerWatch": {"grid_id": _SOME_ID, "coupling_id": _SOME_ID, "mode": "opf+gas"},
    "TransientRequest": {"network_id": _SOME_ID, "contingency": "pipe:1-2", "failure": "rupture"},
    "AnswerRequest": {"network_id": _SOME_ID, "supply_loss_id": _SOME_ID},
    "GasDayRequest": {"network_id": _SOME_ID, "profile_id": _SOME_ID},
    "CascadeRequest": {"grid_id": _SOME_ID, "coupling_id": _SOME_ID},
    "PowerDayRequest": {"grid_id": _SOME_ID, "coupling_id": _SOME_ID, "profile_id": _SOME_ID},
    "PlanRequest": {"grid_id": _SOME_ID, "security": "n-1", "time_limit": 60},
    "KeyRequest": {"name": "power utility", "scopes": ["peer"]},
}


def specification(
    app: FastAPI, documents: Iterable[type[BaseModel]], results: Iterable[type[BaseModel]]
) -> dict[str, Any]:
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    results = list(dict.fromkeys(results))
    models = [
        *((m, "validation") for m in dict.fromkeys(documents)),
        *((m, "serialization") for m in (*results, Problem)),
    ]
    references, added = models_json_schema(models, ref_template=_REFERENCE + "{model}")  # type: ignore[arg-type]
    schemas = spec["components"]["schemas"] = dict(sorted((spec["components"]["schemas"] | added["$defs"]).items()))
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    shipped = {"Impact": "impact-published.json", "Coupling": "coupling14.json"}
    for name, value in (_EXAMPLES | {name: json.loads(example(file)) for name, file in shipped.items()}).items():
        if name in schemas:
            schemas[name]["examples"] = [value]
    spec["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    error = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE + "Problem"}}}
    spec["components"]["responses"] = {
        status: {"description": text, "content": error} for status, text in _ERRORS.items()
    }
    for path, methods in spec["paths"].items():
        for method, operation in methods.items() if path.startswith("/v1") else ():
            operation["security"] = [{"key": []}]
            possible = [status for status in _ERRORS if method in ("post", "patch") or status not in ("400", "413", "429")]
            operation["responses"] |= {status: {"$ref": f"#/components/responses/{status}"} for status in possible}
    result = spec["paths"]["/v1/jobs/{id}/result"]["get"]["responses"]["200"]["content"]["application/json"]
    result["schema"] = {"anyOf": [references[model, "serialization"] for model in results]}
    return spec
