"""Killing things in mid-sweep. The conformance tests do so for each kind of process and database."""

import json

import pytest

from app.jobs.cluster import DaskWorkers
from gasgrid.power import read_grid, screen
from tests.support.data import EXAMPLES
from tests.support.services import until
from tests.support.sweeps import NETWORK, alive, in_mid_sweep, outcome, submit, undisturbed_outcome


def test_a_job_outlives_its_server_with_the_same_result(start, gas14):
    server = start(role="gas", job_slots=1, workers=1)
    job = submit(server, gas14)
    until(lambda: server.get(f"jobs/{job}")["status"] == "running")
    server.stop()
    server.start()
    assert outcome(server.result(job)) == undisturbed_outcome(gas14)
    assert server.get(f"jobs/{job}")["attempts"] == 2


def test_a_screening_on_dask_equals_a_local_one(cluster):
    grid = read_grid(EXAMPLES / "grid14.m")
    assert screen(grid, workers=DaskWorkers(cluster[0])) == screen(grid)


@pytest.mark.conformance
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


@pytest.mark.conformance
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
