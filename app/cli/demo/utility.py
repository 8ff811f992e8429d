"""The two services of a demo, each in a process and a folder of its own."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from app.cli.running import write
from gasgrid.studies.convert import pretty


class Utility:
    def __init__(self, process: "subprocess.Popen[str]", key: str, log: Path) -> None:
        self._process, self._log = process, log
        self._client = httpx.Client(headers={"Authorization": f"Bearer {key}"}, timeout=700, trust_env=False)

    def connect(self) -> str:
        assert self._process.stdout is not None
        if not (line := self._process.stdout.readline()):
            raise RuntimeError(f"the service did not start: {self._log.read_text()[-2000:]}")
        self._client.base_url = httpx.URL(line.split()[-1])
        return str(self._client.base_url)

    def call(self, method: str, path: str, **content: Any) -> Any:
        reply = self._client.request(method, f"/v1/{path}", **content)
        if reply.is_error:
            raise RuntimeError(f"{method} {path}: {reply.text}")
        return reply.json()

    def add(self, path: str, **content: Any) -> str:
        return str(self.call("POST", path, **content)["id"])

    def result(self, job: str) -> Any:
        if error := self.call("GET", f"jobs/{job}?wait=600")["error"]:
            raise RuntimeError(error["detail"])
        return self.call("GET", f"jobs/{job}/result")

    def section(self, kind: str, job: str, **more: Any) -> dict[str, Any]:
        """Of the report."""
        parts = {part: self.call("GET", f"jobs/{job}/{part}") for part in ("drawing", "inputs")}
        return {"kind": kind, "result": self.result(job)} | parts | more


@contextmanager
def _utility(role: str) -> Iterator[Utility]:
    with (
        tempfile.TemporaryDirectory(prefix=f"gasgrid-{role}-") as folder,
        (log := Path(folder, "log")).open("w") as errors,
    ):
        key = secrets.token_urlsafe()
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GASGRID_")}
        environment |= {"GASGRID_DATA_DIR": folder, "GASGRID_API_KEY": key, "GASGRID_JOB_SLOTS": "1"}
        command = [sys.executable, "-P", "-m", "app.cli", "serve", "--role", role, "--port", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
            try:
                yield Utility(process, key, log)
            finally:
                process.terminate()


@contextmanager
def utilities() -> Iterator[tuple[Utility, Utility]]:
    with _utility("gas") as gas, _utility("power") as power:
        status(f"Gas utility at {gas.connect()}, power utility at {power.connect()}.")
        status("The first run compiles the solvers, which takes about a minute.")
        yield gas, power


def status(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def kept(out: Path | None, name: str, content: Any) -> Any:
    if out:
        write(out / name, content if isinstance(content, bytes) else pretty(content))
    return content
