"""Which worker a job goes to, and that what a worker remembers never fails a job."""

import threading

import pytest

from app.jobs.pool import Pool
from app.jobs.queue import Queue
from app.jobs.runner import Slot
from app.runtime.settings import Settings
from app.store import Store
from tests.support.data import EXAMPLES


@pytest.fixture
def pool():
    yield (workers := Pool(Settings(job_slots=2)))
    workers.close()


def used_for(pool, series):
    pool.give_back(worker := pool.borrow(series), series)
    return worker


def test_a_series_returns_to_its_worker_and_other_jobs_leave_that_one_free(pool):
    first = used_for(pool, "")
    assert used_for(pool, "verdict") is first
    other = used_for(pool, "")
    assert other is not first
    assert [used_for(pool, series) for series in ("", "verdict", "proposal", "verdict")] == [other, first] * 2
    busy = pool.borrow("verdict")
    assert used_for(pool, "verdict") is other
    pool.give_back(busy, "")
    assert used_for(pool, "verdict") is other
    pool.discard(pool.borrow("verdict"))
    assert used_for(pool, "verdict") is first


def test_a_job_is_of_a_series_only_while_a_watch_waits_for_it(database_url):
    settings = Settings(database_url=database_url)
    queue = Queue(store := Store(settings.database()), settings)
    jobs = [queue.submit("someone", kind, [], {}, check=False) for kind in ("screening", "dispatch", "screening")]
    watch = store.watches.add("someone", "power", {})
    store.watches.advance(watch, {"job_id": jobs[0]["id"], "dispatch_job_id": jobs[1]["id"]})
    assert [queue.task(job).series for job in jobs] == [f"{watch['id']} screening", f"{watch['id']} dispatch", ""]
    store.database.engine.dispose()


@pytest.mark.conformance
def test_a_job_past_the_memory_limit_is_first_given_a_worker_that_remembers_nothing(tmp_path):
    settings = Settings(data_dir=tmp_path, job_slots=1, job_memory_limit_mb=1)
    queue, pool = Queue(store := Store(settings.database()), settings), Pool(settings)
    used_for(pool, "verdict").remembers = True
    network = store.items.add("someone", "network", (EXAMPLES / "gas14.json").read_bytes(), "", {})
    job = queue.submit("someone", "what-if", [("network", network["id"])], {}, check=False)
    slot = Slot(queue, pool, threading.Event(), lambda *_: None)
    slot.step()
    assert store.jobs.get(job["id"])["status"] == "queued"
    slot.step()
    assert store.jobs.get(job["id"])["error"]["code"] == "memory-limit"
