"""The client and the specification say the same."""

import inspect
import json
import re
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

import httpx
import pytest

from gasgrid.client import Client, Job, NotFound, replies
from gasgrid.client.arguments import MatrixFormat
from gasgrid.client.jobs import Status
from gasgrid.client.paging import Listing
from gasgrid.client.watches import State
from tests.support.data import ROOT

SPEC = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
SCHEMAS = SPEC["components"]["schemas"]
OPERATIONS = {(method.upper(), path): each for path, some in SPEC["paths"].items() for method, each in some.items()}
FILE = ("name", b"{}")
ARGUMENTS = {"file": FILE, "document": {}, "readings": {}, "alert": 7, "after": 7, "impacts": ["7"], "timeout": 1}


def parts_of(thing):
    yield thing
    for name, part in vars(thing).items():
        if not name.startswith("_") and type(part).__module__.startswith("gasgrid.client"):
            yield from parts_of(part)


def call_with_every_argument(method):
    arguments = {}
    for name, parameter in inspect.signature(method).parameters.items():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            is_document = bytes in get_args(parameter.annotation)
            arguments[name] = {} if is_document else ARGUMENTS.get(name, 1 if name == "seconds" else "7")
    with suppress(NotFound):
        if isinstance(returned := method(**arguments), Listing | Iterator):
            list(returned)


@pytest.fixture(scope="module")
def sent():
    """The names in the query and in the body, for each route that some method asks for."""
    found = defaultdict(set)

    def record(request):
        route = request.method, re.sub(r"/7\b", "/{id}", request.url.path)
        is_json = request.headers.get("Content-Type") == "application/json"
        found[route] |= {*request.url.params, *(json.loads(request.content) if is_json else ())}
        return httpx.Response(404)

    client = Client("http://127.0.0.1", transport=httpx.MockTransport(record))
    ended, queued = (replies.Job.model_construct(id="7", status=status) for status in ("succeeded", "queued"))
    jobs = [Job(client._connection, last, replies.JobResult) for last in (ended, queued)]
    for part in [*parts_of(client), *jobs]:
        for name, method in inspect.getmembers(part, inspect.ismethod):
            if not name.startswith("_") and name != "close":
                call_with_every_argument(method)
    return found


def test_every_route_has_a_method_and_every_method_a_route(sent):
    assert sent.keys() == OPERATIONS.keys()


def test_every_query_field_and_every_input_of_a_study_can_be_given(sent):
    missing = set()
    for route, operation in OPERATIONS.items():
        wanted = {each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"}
        for name in re.findall(r'schemas/(\w+(?:Request|Watch))"', json.dumps(operation.get("requestBody"))):
            wanted |= {field for field in SCHEMAS[name]["properties"] if field.endswith(("_id", "_ids"))}
        missing |= {(*route, name) for name in wanted - sent[route]}
    assert missing == {("GET", "/v1/jobs/{id}/result", "wait")}  # `result` waits on the job, to learn why it failed


def test_the_choices_that_are_written_by_hand_are_the_specifications():
    formats = next(p for p in OPERATIONS["GET", "/v1/jobs/{id}/matrices"]["parameters"] if p["name"] == "format")
    assert set(get_args(MatrixFormat)) == set(formats["schema"]["enum"])
    assert set(get_args(Status)) == set(SCHEMAS["Job"]["properties"]["status"]["enum"])
    assert set(get_args(State)) == set(SCHEMAS["Watch"]["properties"]["state"]["enum"])


def test_the_generated_types_are_those_of_the_specification(tmp_path):
    subprocess.run([sys.executable, ROOT / "openapi" / "client_types.py", tmp_path], check=True)
    for name in ("replies.py", "options.py"):
        assert (tmp_path / name).read_text() == (ROOT / "gasgrid" / "client" / name).read_text(), "run `make openapi`"


def test_it_loads_no_solver_and_nothing_of_the_service():
    code = "import sys, gasgrid.client; gasgrid.client.Client('http://127.0.0.1'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    heavy = {"numba", "casadi", "pandapower", "highspy", "scipy", "numpy", "app", "gasflow"}
    assert "gasgrid.client.replies" in loaded
    assert {name.partition(".")[0] for name in loaded} & heavy == set()


def test_no_two_schemas_share_a_title():
    assert [title for title, count in Counter(each["title"] for each in SCHEMAS.values()).items() if count > 1] == []


def newly_required(old, new, released, where):
    """The fields that a value of the released schema may lack, but that today's schema demands."""
    if "$ref" in old or "$ref" in new:
        old = released[old["$ref"].rpartition("/")[2]] if "$ref" in old else old
        new = SCHEMAS[new["$ref"].rpartition("/")[2]] if "$ref" in new else new
    yield from (f"{where}.{field}" for field in set(new.get("required", ())) - set(old.get("required", ())))
    for field in old.get("properties", {}).keys() & new.get("properties", {}).keys():
        yield from newly_required(old["properties"][field], new["properties"][field], released, f"{where}.{field}")
    for old_part, new_part in zip(inside(old), inside(new), strict=False):
        yield from newly_required(old_part, new_part, released, where)


def inside(schema):
    parts = [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]
    return [part for part in parts if isinstance(part, dict)]


def test_no_result_needs_a_field_that_the_first_release_did_not_store():
    shown = subprocess.run(["git", "show", "d843b5e:openapi/gasgrid.json"], cwd=ROOT, capture_output=True)
    if shown.returncode:
        pytest.skip("the first release is not in this checkout's history")
    release = json.loads(shown.stdout)
    content = release["paths"]["/v1/jobs/{id}/result"]["get"]["responses"]["200"]["content"]
    results, released = content["application/json"]["schema"]["anyOf"], release["components"]["schemas"]
    assert len(results) == 11
    assert [field for each in results for field in newly_required(each, each, released, each["$ref"])] == []
