"""Killing things in mid-sweep."""

import json
from contextlib import suppress

import psutil
import pytest

from app.jobs.cluster import DaskWorkers
from gasflow import what_if
from gasgrid.power import read_grid, screen
from gasgrid_base.workers import LocalWorkers
from tests.support.data import EXAMPLES
from tests.support.meshes import mesh
from tests.support.services import until

NETWORK = mesh(1, size=110)


def outcome(result):
    return [{field: each[field] for field in ("id", "pre", "post")} for each in result["contingencies"]]


@pytest.fixture(scope="module")
def undisturbed():
    return outcome(json.loads(what_if(NETWORK, transient=None, workers=LocalWorkers(1)).model_dump_json()))


def submit(server):
    network = server.upload("gas/networks", json.dumps(NETWORK.to_data()).encode())
    return server.add("gas/what-ifs", {"network_id": network, "minutes_to_trip": False})


def in_mid_sweep(server, job, attempt=1):
    def reached():
        found = server.get(f"jobs/{job}")
        assert found["status"] in ("queued", "running"), found
        return found["attempts"] == attempt and (found["progress"] or {}).get("step") == "after re-dispatch"

    until(reached)


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if running(process)]


def test_killing_the_server_its_worker_or_a_pool_process_loses_no_job_and_changes_no_result(
    start, database_url, undisturbed
):
    server = start(role="gas", database_url=database_url, job_slots=1, workers=2)
    job = submit(server)
    in_mid_sweep(server, job)
    orphans = psutil.Process(server.process.pid).children(recursive=True)
    server.process.kill()
    server.process.wait()
    until(lambda: not alive(orphans))
    server.start()
    in_mid_sweep(server, job, attempt=2)
    server.workers()[0].kill()
    in_mid_sweep(server, job, attempt=3)
    next(child for child in server.workers()[0].children() if "LokyProcess" in " ".join(child.cmdline())).kill()
    assert outcome(server.result(job)) == undisturbed
    assert server.get(f"jobs/{job}")["attempts"] == 3


def test_killing_a_dask_worker_changes_no_result_and_screening_runs_there_too(
    start, database_url, cluster, undisturbed
):
    address, workers = cluster
    server = start(role="gas", database_url=database_url, dask_scheduler=address)
    job = submit(server)
    in_mid_sweep(server, job)
    assert not any("LokyProcess" in " ".join(child.cmdline()) for child in server.workers()[0].children())
    workers[0].kill()
    assert outcome(server.result(job)) == undisturbed
    if database_url.startswith("sqlite"):
        grid = read_grid(EXAMPLES / "grid14.m")
        assert screen(grid, workers=DaskWorkers(address)) == screen(grid)


def test_cancelling_stops_the_solver_and_a_job_that_keeps_killing_its_worker_fails(start):
    server = start(role="gas", job_slots=1, workers=2)
    job = submit(server)
    in_mid_sweep(server, job)
    solvers = [*server.workers(), *server.workers()[0].children()]
    assert server.http.delete(f"/v1/jobs/{job}").json()["status"] == "cancelled"
    until(lambda: not alive(solvers))
    assert server.http.get(f"/v1/jobs/{job}/result").status_code == 409

    job = submit(server)
    for attempt in (1, 2, 3):
        until(lambda attempt=attempt: server.get(f"jobs/{job}")["attempts"] == attempt and server.workers())[0].kill()
    error = server.get(f"jobs/{job}", wait=60)["error"]
    assert (error["code"], "exit code -9" in error["detail"]) == ("worker-crashed", True)


@pytest.mark.parametrize(
    ("setting", "code"), [("job_time_limit_seconds", "time-limit"), ("job_memory_limit_mb", "memory-limit")]
)
def test_a_job_past_a_limit_is_stopped(start, setting, code):
    server = start(role="gas", **{setting: 1})
    assert server.get(f"jobs/{submit(server)}", wait=120)["error"]["code"] == code
    until(lambda: not server.workers())


def test_the_queue_is_bounded_and_what_it_needs_cannot_be_deleted(start):
    server = start(role="gas", job_slots=0, max_queued_jobs=1)
    network = server.get(f"jobs/{submit(server)}")["inputs"][0]["id"]
    reply = server.http.post("/v1/gas/flows", json={"network_id": network})
    assert (reply.status_code, int(reply.headers["Retry-After"]) > 0) == (429, True)
    assert server.http.delete(f"/v1/gas/networks/{network}").json()["code"] == "in-use"


def test_two_services_share_one_postgresql_without_running_a_job_twice(start, postgres):
    url = postgres()
    servers = [start(name, role="gas", database_url=url, job_slots=1) for name in ("one", "two")]
    network = servers[0].upload("gas/networks", json.dumps(NETWORK.to_data()).encode())
    jobs = [servers[k % 2].add("gas/flows", {"network_id": network}) for k in range(16)]
    assert all(servers[0].result(job)["nodes"] for job in jobs)
    started = [
        [entry["job"] for entry in map(json.loads, s.log.read_text().splitlines()) if entry["message"] == "job started"]
        for s in servers
    ]
    assert all(started)
    assert sorted(started[0] + started[1]) == sorted(jobs)
