"""A gas sweep on a real service that lasts long enough for things to be killed in the middle of it."""

import json
from contextlib import suppress

import psutil

from gasflow import what_if
from gasgrid_base.workers import LocalWorkers
from tests.support.meshes import mesh
from tests.support.services import until

NETWORK = mesh(1, size=110)


def undisturbed_outcome(network=NETWORK):
    return outcome(json.loads(what_if(network, transient=None, workers=LocalWorkers(1)).model_dump_json()))


def outcome(result):
    return [{field: each[field] for field in ("id", "pre", "post")} for each in result["contingencies"]]


def submit(server, network=NETWORK):
    stored = server.upload("gas/networks", json.dumps(network.to_data()).encode())
    return server.add("gas/what-ifs", {"network_id": stored, "minutes_to_trip": False})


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
