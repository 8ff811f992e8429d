"""How the service answers while every core is solving."""

import http.client
import json
import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.measure import Figure
from tests.support.meshes import mesh
from tests.support.services import ADMIN, Server, until

_SECONDS, _PAUSE_SECONDS = 20, 0.25


def _poll(server: Server, job: str, clients: int) -> tuple[float, int, int]:
    """The 99th percentile in ms, the requests sent and those lost. Each client pauses between its reads."""
    address, end = urlsplit(server.url).netloc, time.monotonic() + _SECONDS

    def client(seed: int) -> list[float]:
        connection, pauses, seconds = http.client.HTTPConnection(address, timeout=30), random.Random(seed), []
        while time.monotonic() < end:
            time.sleep(pauses.uniform(0, 2 * _PAUSE_SECONDS))
            started = time.perf_counter()
            try:
                connection.request("GET", f"/v1/jobs/{job}", headers={"Authorization": f"Bearer {ADMIN}"})
                answered = json.load(connection.getresponse()).get("id") == job
            except (OSError, ValueError, http.client.HTTPException):
                answered = False
                connection.close()
            seconds.append(time.perf_counter() - started if answered else np.nan)
        return seconds

    with ThreadPoolExecutor(clients) as threads:
        seconds = np.concatenate(list(threads.map(client, range(clients))))
    return 1e3 * float(np.nanpercentile(seconds, 99)), len(seconds), int(np.isnan(seconds).sum())


def _status_reads() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(folder, role="gas")
        try:
            request = {"network_id": server.upload("gas/networks", json.dumps(mesh(1, 400).to_data()).encode())}
            server.result(first := server.add("gas/flows", request))
            alone, idle = _poll(server, first, 1), _poll(server, first, 50)
            jobs = [server.add("gas/what-ifs", request) for _ in range(20)]
            until(lambda: (server.get(f"jobs/{jobs[0]}")["progress"] or {}).get("step") == "after re-dispatch")
            psutil.cpu_percent()
            busy = _poll(server, jobs[0], 50)
            load = psutil.cpu_percent()
        finally:
            server.stop()
    yield Figure("processor use while solving", load, "%", at_least=90)
    yield Figure("requests lost", idle[2] + busy[2], f"of {idle[1] + busy[1]}", at_most=0)
    detail = f"{busy[0]:.1f} ms; idle {idle[0]:.1f} ms with 50 clients, {alone[0]:.1f} ms with one"
    yield Figure("99th percentile of a status read", busy[0] / idle[0], "x idle", detail, at_most=10)


BENCHMARKS = {"status_reads": _status_reads}
