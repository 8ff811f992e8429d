"""The shipped examples. A service loads only its own side's part of one."""

import importlib
import json
from typing import Any

from pydantic import BaseModel, Field

from app.api.routing import Call, Caller, Id, new_router
from app.runtime.problems import not_found
from gasgrid.examples import EXAMPLES, example
from gasgrid.studies.profiles import read_profile
from gasgrid.studies.tasks import canonical
from gasgrid_base.files import File

router = new_router("/examples", "examples")

_GAS_KINDS = ("network", "overlay", "gas-profile")


class ExampleOut(BaseModel):
    id: str
    title: str
    description: str


class LoadedExample(BaseModel):
    items: dict[str, str] = Field(description="The id of each stored thing, by its kind")
    options: dict[str, Any] = Field(description="For the power side's studies")


def _offered(call: Caller) -> list[str]:
    return [name for name, each in EXAMPLES.items() if "plan" not in each.files or "plan" in call.service.kinds]


def _content(kind: str, file: File) -> bytes:
    if kind == "grid":
        return bytes(importlib.import_module("gasgrid.studies.power").bundle([file]))
    if kind.endswith("-profile"):
        return canonical(read_profile(file).for_side(kind.removesuffix("-profile")))
    return json.dumps(file.json()).encode()


@router.get("", response_model=list[ExampleOut])
def list_examples(call: Call) -> Any:
    return [{"id": name, **vars(EXAMPLES[name])} for name in _offered(call)]


@router.post("/{id}", status_code=201, response_model=LoadedExample)
def load_example(call: Call, id: Id) -> Any:
    """An example's impact document never counts as the current one, so no watch takes it up."""
    if id not in _offered(call):
        raise not_found("example")
    items, stored = call.service.store.items, {}
    for kind, name in EXAMPLES[id].files.items():
        if ("gas" if kind in _GAS_KINDS else "power") in call.service.sides:
            content = _content(kind, File(name, example(name)))
            stored[kind] = items.find_or_add(call.actor, kind, content, f"Example: {name}")["id"]
    return {"items": stored, "options": EXAMPLES[id].options}
