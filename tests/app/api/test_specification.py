import json
import subprocess
import sys
from pathlib import Path

from app.api.application import create_app
from tests.support.data import EXAMPLES, ROOT, load
from tests.support.services import ADMIN

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_specification_in_the_repository_is_the_services():
    stored = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
    assert stored == json.loads(json.dumps(create_app("both", None).openapi())), "run `make openapi`"


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_specification(start, tmp_path):
    server = start(job_slots=1)
    study = server.reference_grid() | {"impact_id": server.add("power/impacts", load("impact-published.json"))}
    server.result(server.add("power/dispatches", study))
    server.result(
        job := server.add("gas/what-ifs", {"network_id": server.upload("gas/networks", EXAMPLES / "gas14.json")})
    )
    server.add("gas/impacts", {"job_id": job})
    # Waiting on a stream, or revoking the key that the run uses, would only stop the run.
    (tmp_path / "schemathesis.toml").write_text("[parameters]\nwait = 0\n")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--seed", "1"]
    command += ["--checks", CHECKS, "--max-examples", "8", "--phases", "examples,fuzzing", "--no-color"]
    command += ["--header", f"Authorization: Bearer {ADMIN}", "--exclude-operation-id", "revoke_key"]
    run = subprocess.run(
        [*command, "--exclude-operation-id", "follow_alerts"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-6000:]
    assert server.http.get("/v1/alerts/events?wait=0").headers["content-type"].startswith("text/event-stream")
    assert '"level": "error"' not in server.log.read_text()
