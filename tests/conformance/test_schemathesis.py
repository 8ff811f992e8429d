"""Generated requests to every route."""

import pytest

from tests.support.data import EXAMPLES, load
from tests.support.schemathesis import assert_keeps_to_its_specification

pytestmark = pytest.mark.conformance


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_specification(start, tmp_path):
    server = start(job_slots=1)
    study = server.reference_grid() | {"impact_id": server.add("power/impacts", load("impact-published.json"))}
    server.result(server.add("power/dispatches", study))
    server.result(
        job := server.add("gas/what-ifs", {"network_id": server.upload("gas/networks", EXAMPLES / "gas14.json")})
    )
    server.add("gas/impacts", {"job_id": job})
    assert_keeps_to_its_specification(server, tmp_path, "--max-examples", "8", "--phases", "examples,fuzzing")
    assert server.http.get("/v1/alerts/events?wait=0").headers["content-type"].startswith("text/event-stream")
    assert '"level": "error"' not in server.log.read_text()
