"""Schemathesis, against a service that a test started."""

import subprocess
import sys
from pathlib import Path

from tests.support.services import ADMIN

_CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def assert_keeps_to_its_specification(server, folder, *flags):
    # Waiting on a stream, or revoking the key that the run uses, would only stop the run.
    (folder / "schemathesis.toml").write_text("[parameters]\nwait = 0\n")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--seed", "1"]
    command += ["--checks", _CHECKS, "--no-color", "--header", f"Authorization: Bearer {ADMIN}", *flags]
    command += ["--exclude-operation-id", "revoke_key", "--exclude-operation-id", "follow_alerts"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:]
