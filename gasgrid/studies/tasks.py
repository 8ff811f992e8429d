"""A task is a study with everything that it needs, as plain data, so that any process can run it."""

import hashlib
import importlib
import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from gasgrid_base.documents import Document, faults_of
from gasgrid_base.faults import InputError
from gasgrid_base.workers import Progress, Workers

Side = Literal["gas", "power", "both"]
Options = TypeVar("Options", bound=BaseModel)

VERSION = version("gasgrid")

# Modules are named, not imported, so that the gas side never loads the power side, nor the reverse.
_STUDIES: dict[str, tuple[Side, str]] = {
    "flow": ("gas", "gasgrid.studies.gas_flow"),
    "optimization": ("gas", "gasgrid.studies.gas"),
    "what-if": ("gas", "gasgrid.studies.gas"),
    "transient": ("gas", "gasgrid.studies.gas"),
    "answer": ("gas", "gasgrid.studies.gas"),
    "gas-day-ahead": ("gas", "gasgrid.studies.gas_day"),
    "dispatch": ("power", "gasgrid.studies.power"),
    "screening": ("power", "gasgrid.studies.power"),
    "sensitivities": ("power", "gasgrid.studies.power"),
    "corrective-dispatch": ("power", "gasgrid.studies.power"),
    "cascade": ("power", "gasgrid.studies.power"),
    "power-day-ahead": ("power", "gasgrid.studies.power_day"),
    "plan": ("both", "gasgrid.studies.planning"),
}


@dataclass(frozen=True)
class Task:
    kind: str
    inputs: list[tuple[str, bytes]]  # each with its role, such as `network` or `overlay`
    options: dict[str, Any] = field(default_factory=dict)
    secret: bytes = b""  # keys the opaque ids, so that a task run twice gives one result
    series: str = ""  # tasks of one series, such as a watch's screenings, each start from what the last one found

    def all(self, role: str) -> list[bytes]:
        return [content for name, content in self.inputs if name == role]

    def one(self, role: str) -> bytes | None:
        return next(iter(self.all(role)), None)

    def conditions(self, *besides: str) -> Hashable:
        """Equal for two tasks that differ in nothing but their secrets and the inputs of these roles."""
        inputs = tuple((role, digest(content)) for role, content in self.inputs if role not in besides)
        return self.kind, inputs, json.dumps(self.options, sort_keys=True)


Run = Callable[[Workers, Progress], BaseModel]


@dataclass(frozen=True)
class Study:
    options: type[BaseModel]
    result: type[BaseModel]
    prepare: Callable[[Task, Any], Run]  # finds every fault that can be found without solving


def side_of(kind: str) -> Side:
    return _STUDIES[kind][0]


def kinds_for(role: Side) -> list[str]:
    return [kind for kind, (side, _) in _STUDIES.items() if role in (side, "both")]


def study_of(kind: str) -> Study:
    study: Study = importlib.import_module(_STUDIES[kind][1]).STUDIES[kind]
    return study


def parse_options(model: type[Options], options: dict[str, Any]) -> Options:
    try:
        return model.model_validate(options)
    except ValidationError as error:
        raise InputError(faults_of(error.errors(), options, "options")) from None


def check(task: Task) -> None:
    study = study_of(task.kind)
    study.prepare(task, parse_options(study.options, task.options))


def run(task: Task, workers: Workers, progress: Progress) -> dict[str, Any]:
    """The result as JSON data, with its kind and a record of what it was made from."""
    result: dict[str, Any] = json.loads(as_json(task, solve(task, workers, progress)))
    return result


def solve(task: Task, workers: Workers, progress: Progress) -> BaseModel:
    study = study_of(task.kind)
    return study.prepare(task, parse_options(study.options, task.options))(workers, progress)


def as_json(task: Task, result: BaseModel) -> bytes:
    """What `run` gives, as text. It is joined as text too, since a result can be many megabytes."""
    options = parse_options(study_of(task.kind).options, task.options).model_dump(mode="json")
    inputs = [_described(role, content) for role, content in task.inputs]
    provenance = json.dumps({"version": VERSION, "inputs": inputs, "options": options}, separators=(",", ":"))
    fields = result.model_dump_json().removesuffix("}")
    return with_kind(task.kind, f'{fields},"provenance":{provenance}}}'.encode())


def _described(role: str, content: bytes) -> dict[str, str]:
    """Rules keep the name that they were stored under, whatever becomes of them."""
    name = {"name": json.loads(content).get("name", "")} if role == "rules" else {}
    return {"role": role, "sha256": digest(content), **name}


def with_kind(kind: str, stored: bytes) -> bytes:
    """A result as it is served. The first release stored none with its `kind`, which `run` puts first."""
    if stored.startswith(b'{"kind":'):
        return stored
    return b'{"kind":' + json.dumps(kind).encode() + b"," + stored.removeprefix(b"{")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def canonical(document: Document) -> bytes:
    return json.dumps(document.to_data(), ensure_ascii=False, separators=(",", ":")).encode()
