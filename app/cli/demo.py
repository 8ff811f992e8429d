"""`gasgrid demo`: a shipped study, through two real services that share only what they publish."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import httpx

from app.cli import gas_tables, tables
from app.cli.running import write
from app.web.report import report
from gasgrid.examples import example
from gasgrid.studies.convert import pretty

_MODES = ("opf", "opf+gas", "scopf", "scopf+gas")


class _Utility:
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
        return {"kind": kind, "result": self.result(job), "drawing": self.call("GET", f"jobs/{job}/drawing")} | more


@contextmanager
def _utility(role: str) -> Iterator[_Utility]:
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
                yield _Utility(process, key, log)
            finally:
                process.terminate()


def _status(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _keep(out: Path | None, name: str, content: Any) -> Any:
    if out:
        write(out / name, content if isinstance(content, bytes) else pretty(content))
    return content


def run_cascade(out: Path | None) -> dict[str, Any]:
    keep = partial(_keep, out)
    names = ("cascade-gas.json", "cascade-grid.m", "cascade-coupling.json")
    network, grid, coupling = (keep(name, example(name)) for name in names)
    with _utility("gas") as gas, _utility("power") as power:
        _status(f"Gas utility at {gas.connect()}, power utility at {power.connect()}.")
        asked = {"network_id": gas.add("gas/networks", files={"file": (names[0], network)})}
        study = {
            "grid_id": power.add("power/grids", files={"file": (names[1], grid)}),
            "coupling_id": power.add("power/couplings", content=coupling),
        }
        turn = count(1)
        while not (result := power.result(job := power.add("power/cascades", json=study)))["finished"]:
            number = next(turn)
            power.add("power/supply-losses", json={"job_id": job})
            question = keep(f"supply-loss-{number}.json", power.call("GET", "power/supply-losses/latest"))
            _status(f"Round {number}: the power side asks about {', '.join(question['stations'])}.")
            asked["supply_loss_id"] = gas.add("gas/supply-losses", json=question)
            gas.result(job := gas.add("gas/answers", json=asked))
            gas.add("gas/impacts", json={"job_id": job})
            answer = keep(f"answer-{number}.json", gas.call("GET", "gas/impacts/latest?answer=true"))
            study["impact_id"] = power.add("power/impacts", json=answer)
        keep("report.html", report([power.section("cascade", job)]))
    return dict(keep("cascades.json", result))


def run_demo(out: Path | None) -> dict[str, Any]:
    keep = partial(_keep, out)
    network, grid, coupling = (keep(name, example(name)) for name in ("gas14.json", "grid14.m", "coupling14.json"))
    with _utility("gas") as gas, _utility("power") as power:
        _status(f"Gas utility at {gas.connect()}, power utility at {power.connect()}.")
        _status("The gas side runs its what-if. The first run also compiles the solvers, which takes about a minute.")
        request = {"network_id": gas.add("gas/networks", files={"file": ("gas14.json", network)})}
        what_if = keep("what-if.json", gas.result(job := gas.add("gas/what-ifs", json=request)))
        sections = [gas.section("what-if", job)]
        gas.add("gas/impacts", json={"job_id": job, "valid_for_seconds": 1e8})
        impact = keep("impact.json", gas.call("GET", "gas/impacts/latest"))
        _status("Only the impact document crosses. The power side dispatches in each mode.")
        study = {
            "grid_id": power.add("power/grids", files={"file": ("grid14.m", grid)}),
            "coupling_id": power.add("power/couplings", content=coupling),
            "impact_id": power.add("power/impacts", json=impact),
            "branch_limit": "current",
        }
        modes = {}
        for mode in _MODES:
            job = power.add("power/dispatches", json=study | {"mode": mode})
            found = {"dispatch": keep(f"dispatch-{mode}.json", power.result(job))}
            screening = power.add("power/screenings", json=study | {"mode": "scopf+gas", "dispatch_job_id": job})
            modes[mode] = found | {"screening": keep(f"screening-{mode}.json", power.result(screening))}
        costs = [{**each["dispatch"], "against_all": each["screening"]["verdict"]} for each in modes.values()]
        brief = [{name: each[name] for name in ("mode", "verdict", "cost_per_hour", "against_all")} for each in costs]
        keep("report.html", report([*sections, power.section("dispatch", job, modes=brief)]))
    return {"what_if": what_if, "impact": impact, "modes": modes}


def print_demo(demo: dict[str, Any]) -> None:
    gas_tables.what_if(demo["what_if"])
    gas_tables.impact(demo["impact"])

    def row(mode: str, dispatch: tables.Result, screening: tables.Result) -> list[str]:
        failed = [event["id"] for event in screening["events"] if event["status"] != "secure"]
        gas = sum(name.startswith("gas:") for name in failed)
        return [mode, screening["verdict"], tables.number(dispatch["cost_per_hour"]), str(gas), str(len(failed) - gas)]

    headers = ["mode", "verdict", "$/h", "gas scenarios failed", "grid outages failed"]
    rows = (row(mode, **found) for mode, found in demo["modes"].items())
    tables.table("Each mode's dispatch, screened in AC against all events", headers, rows, left=2)
