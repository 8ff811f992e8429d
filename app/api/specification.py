"""The OpenAPI specification: FastAPI's, with the documents, the results, the errors and examples added."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, Field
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
# Every new result has these. One that an earlier release stored is served as it was.
_LACKING_IN_OLD_RESULTS = [("WhatIfStudy", "verdict")]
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
    "AcceptanceRequest": {"job_id": _SOME_ID, "name": "Known overloads"},
    "KeyRequest": {"name": "power utility", "scopes": ["peer"]},
}


class InputDigest(BaseModel):
    role: str
    sha256: str
    name: str | None = Field(None, description="Of rules: as they were first stored")


class Provenance(BaseModel):
    version: str = Field(description="Of the gasgrid that calculated it")
    inputs: list[InputDigest]
    options: dict[str, Any]


class ResultPage(BaseModel):
    offset: int
    limit: int | None
    totals: dict[str, int] = Field(description="The rows of each table that pass the filters")


class JobResult(BaseModel):
    """What the result of every job has."""

    provenance: Provenance
    page: ResultPage | None = Field(None, description="Only with a filter or a limit")


def specification(
    app: FastAPI, documents: Iterable[type[BaseModel]], results: Mapping[str, type[BaseModel]]
) -> dict[str, Any]:
    """`results` has the model of each kind of job."""
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    models = [
        *((m, "validation") for m in dict.fromkeys(documents)),
        *((m, "serialization") for m in dict.fromkeys([*results.values(), JobResult, Problem])),
    ]
    references, added = models_json_schema(models, ref_template=_REFERENCE + "{model}")  # type: ignore[arg-type]
    schemas = spec["components"]["schemas"] = _merged(spec["components"]["schemas"], added["$defs"])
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
            possible = [
                status for status in _ERRORS if method in ("post", "patch") or status not in ("400", "413", "429")
            ]
            operation["responses"] |= {status: {"$ref": f"#/components/responses/{status}"} for status in possible}
    result = spec["paths"]["/v1/jobs/{id}/result"]["get"]["responses"]["200"]["content"]["application/json"]
    result["schema"] = _by_kind(schemas, {kind: references[m, "serialization"] for kind, m in results.items()})
    for name, field in _LACKING_IN_OLD_RESULTS:
        if name in schemas:
            schemas[name]["required"].remove(field)
    return _with_plain_names(spec)


def _merged(of_routes: dict[str, Any], added: dict[str, Any]) -> dict[str, Any]:
    """Each set is named without regard to the other, so one model could silently take another's place."""
    for name in of_routes.keys() & added.keys():
        if of_routes[name].get("properties", {}).keys() != added[name].get("properties", {}).keys():
            raise TypeError(f"Two different models are called {name}; rename one")
    return of_routes | added


def _by_kind(schemas: dict[str, Any], results: Mapping[str, Any]) -> dict[str, Any]:
    """Adds a schema for each kind of job, and returns their union. A model may serve several, or be part of another."""
    mapping = {}
    for kind, reference in results.items():
        name = f"{_capitalised(kind)}JobResult"
        own = {"type": "object", "properties": {"kind": {"type": "string", "const": kind}}, "required": ["kind"]}
        schemas[name] = {"title": name, "allOf": [reference, {"$ref": _REFERENCE + "JobResult"}, own]}
        mapping[kind] = _REFERENCE + name
    choices = [{"$ref": reference} for reference in mapping.values()]
    return {"oneOf": choices, "discriminator": {"propertyName": "kind", "mapping": mapping}}


def _with_plain_names(spec: dict[str, Any]) -> dict[str, Any]:
    """pydantic names models of one name by their modules, but gives them one title, by which generators go."""
    schemas, text = spec["components"]["schemas"], json.dumps(spec)
    plain = {name: _plain_name(name) if "__" in name else name for name in schemas}
    if len(set(plain.values())) < len(plain):
        raise TypeError(f"Two models would have one name; rename one of {[name for name in plain if '__' in name]}")
    for name in (name for name in schemas if "__" in name):
        text = text.replace(f'"{_REFERENCE}{name}"', f'"{_REFERENCE}{plain[name]}"')
    renamed: dict[str, Any] = json.loads(text)
    schemas = {
        plain[name]: schema | {"title": plain[name]} if "__" in name else schema
        for name, schema in renamed["components"]["schemas"].items()
    }
    renamed["components"]["schemas"] = dict(sorted(schemas.items()))
    return renamed


def _plain_name(qualified: str) -> str:
    """`GasViolation` and `PowerViolation` for each side's results, and else after the module: `CascadeStep`."""
    *modules, name = qualified.split("__")
    if modules[0] == "gasflow":
        return f"Gas{name}"
    return _capitalised(modules[1] if modules[-1] in ("models", "results", "document") else modules[-1]) + name


def _capitalised(words: str) -> str:
    return "".join(word.capitalize() for word in re.split("[-_]", words))
