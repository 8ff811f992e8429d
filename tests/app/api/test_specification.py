import json

from app.api.application import create_app
from tests.support.data import ROOT
from tests.support.schemathesis import assert_keeps_to_its_specification


def test_the_specification_in_the_repository_is_the_services():
    stored = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
    assert stored == json.loads(json.dumps(create_app("both", None).openapi())), "run `make openapi`"


def test_the_specifications_own_examples_get_no_server_error_and_no_reply_outside_it(service, tmp_path):
    studies = "^/v1/(power/(dispatches|screenings|rules)|gas/what-ifs)"
    assert_keeps_to_its_specification(service, tmp_path, "--phases", "examples", "--include-path-regex", studies)
