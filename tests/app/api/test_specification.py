import json

from app.api.application import create_app
from tests.support.data import ROOT
from tests.support.schemathesis import assert_keeps_to_its_specification


def test_the_specification_in_the_repository_is_the_services():
    stored = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
    assert stored == json.loads(json.dumps(create_app("both", None).openapi())), "run `make openapi`"


def test_generated_requests_to_a_few_routes_get_no_server_error_and_no_reply_outside_the_schema(service, tmp_path):
    routes = "^/v1/(power/(dispatches|screenings|rules|rules/acceptances)|gas/what-ifs)$"
    sample = ("--phases", "examples,fuzzing", "--max-examples", "4", "--include-path-regex", routes)
    assert_keeps_to_its_specification(service, tmp_path, *sample)
