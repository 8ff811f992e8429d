"""Runs inside the image, for docker/image-check: the service starts, is healthy, uses each solver, and stops whole."""

import importlib
import os
import sqlite3
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import httpx

KEY = "a-key-for-this-trial-alone"
EXAMPLES = files("gasgrid.examples")


def run_job(http: httpx.Client, route: str, **request: Any) -> Any:
    job = http.post(f"/v1/{route}", json=request).raise_for_status().json()["id"]
    ended = http.get(f"/v1/jobs/{job}", params={"wait": 600}).json()
    assert ended["status"] == "succeeded", ended
    assert "plotly" in http.get(f"/v1/jobs/{job}/report").raise_for_status().text
    return http.get(f"/v1/jobs/{job}/result").json()


def upload(http: httpx.Client, route: str, name: str) -> Any:
    reply = http.post(f"/v1/{route}", files={"file": (name, (EXAMPLES / name).read_bytes())})
    return reply.raise_for_status().json()["id"]


def use_each_solver(http: httpx.Client) -> None:
    sweep = run_job(http, "gas/what-ifs", network_id=upload(http, "gas/networks", "gas14.json"))
    assert sweep["contingencies"][0]["pre"]["tripped"] == ["G2"]
    grid = upload(http, "power/grids", "grid14.m")
    for engine in ("ipopt", "pandapower"):
        dispatch = run_job(http, "power/dispatches", grid_id=grid, mode="opf", branch_limit="current", engine=engine)
        assert dispatch["cost_per_hour"] > 0
    assert run_job(http, "plans", grid_id=upload(http, "power/grids", "garver6.m"))["investment_cost"] == 110


def compiled_solvers() -> set[tuple[Path, float]]:
    return {(file, file.stat().st_mtime) for file in Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc")}


def main() -> None:
    assert os.getuid() == 10001, "it should run as the image's own user"
    assert not os.access(sys.prefix, os.W_OK), "that user should not be able to change the program"
    for module in ("psycopg", "distributed", "gasgrid.client"):
        importlib.import_module(module)
    compiled = compiled_solvers()
    # Without an engine the image shares the machine's network, so it listens on loopback alone.
    command = ["gasgrid", "serve", "--host", "127.0.0.1", "--port", "0"]
    settings = os.environ | {"GASGRID_API_KEY": KEY}
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, stderr=log, text=True) as server,
    ):
        try:
            assert server.stdout is not None
            url = server.stdout.readline().split()[-1]
            subprocess.run(["python", "/opt/gasgrid/healthcheck.py", url.rpartition(":")[2]], check=True)
            headers = {"Authorization": f"Bearer {KEY}"}
            with httpx.Client(base_url=url, headers=headers, timeout=660, trust_env=False) as http:
                use_each_solver(http)
        except Exception:
            log.seek(0)
            print(log.read()[-5000:], file=sys.stderr)
            raise
        finally:
            server.terminate()
    alone = sqlite3.connect(f"file:{Path(os.environ['GASGRID_DATA_DIR'], 'gasgrid.db')}?immutable=1", uri=True)
    assert alone.execute("SELECT count(*) FROM jobs").fetchone() == (4,)
    print(f"solvers: {len(compiled)} functions came compiled, and {len(compiled_solvers() - compiled)} had to be")
    print(
        "service: healthy as uid 10001; a what-if, two dispatches and a plan succeeded; it stopped with a whole store"
    )


main()
