"""The two services of a demo, each in a process and a folder of its own."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from app.cli.running import write
from gasgrid.client import Client, Job
from gasgrid_base.documents import pretty


def as_sent(reply: BaseModel) -> dict[str, Any]:
    """A reply as the JSON data that the service gave."""
    return reply.model_dump(mode="json", exclude_unset=True, by_alias=True)


def section(job: Job[Any], **more: Any) -> dict[str, Any]:
    """Of the report."""
    result, inputs = as_sent(job.result()), [as_sent(each) for each in job.inputs()]
    return {"kind": job.last.kind, "result": result, "drawing": as_sent(job.drawing()), "inputs": inputs} | more


@contextmanager
def _starting(role: str) -> Iterator[Callable[[], Client]]:
    """Gives a function that waits for the service, so that two can start at the same time."""
    with (
        tempfile.TemporaryDirectory(prefix=f"gasgrid-{role}-") as folder,
        (log := Path(folder, "log")).open("w") as errors,
    ):
        key = secrets.token_urlsafe()
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GASGRID_")}
        environment |= {"GASGRID_DATA_DIR": folder, "GASGRID_API_KEY": key, "GASGRID_JOB_SLOTS": "1"}
        command = [sys.executable, "-P", "-m", "app.cli", "serve", "--role", role, "--port", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True) as process:

            def connect() -> Client:
                assert process.stdout is not None
                if not (line := process.stdout.readline()):
                    raise RuntimeError(f"the service did not start: {log.read_text()[-2000:]}")
                url = line.split()[-1]
                status(f"The {role} utility is at {url}.")
                return Client(url, key)

            try:
                yield connect
            finally:
                process.terminate()


@contextmanager
def utilities() -> Iterator[tuple[Client, Client]]:
    """The gas utility's service, and the power utility's."""
    with _starting("gas") as to_gas, _starting("power") as to_power, to_gas() as gas, to_power() as power:
        status("The first run compiles the solvers, which takes about a minute.")
        yield gas, power


def status(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def kept(out: Path | None, name: str, content: Any) -> Any:
    """Returns the content, a reply as its JSON data."""
    content = as_sent(content) if isinstance(content, BaseModel) else content
    if out:
        write(out / name, content if isinstance(content, bytes) else pretty(content))
    return content
