"""Killing each kind of process in mid-sweep, on each database."""

import psutil
import pytest

from tests.support.services import until
from tests.support.sweeps import alive, in_mid_sweep, outcome, submit, undisturbed_outcome

pytestmark = pytest.mark.conformance


@pytest.fixture(scope="module")
def undisturbed():
    return undisturbed_outcome()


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


def test_killing_a_dask_worker_changes_no_result(start, database_url, cluster, undisturbed):
    address, workers = cluster
    server = start(role="gas", database_url=database_url, dask_scheduler=address)
    job = submit(server)
    in_mid_sweep(server, job)
    assert not any("LokyProcess" in " ".join(child.cmdline()) for child in server.workers()[0].children())
    workers[0].kill()
    assert outcome(server.result(job)) == undisturbed
