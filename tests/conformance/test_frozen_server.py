"""Two services on one PostgreSQL, of which one freezes while it holds the write lock."""

import psutil
import psycopg
import pytest

from tests.support.data import EXAMPLES
from tests.support.services import until


def readiness(server):
    return server.http.get("/readyz").status_code


@pytest.mark.conformance
def test_another_server_takes_over_from_one_that_froze_in_a_write(start, postgres):
    settings = {"role": "gas", "database_url": postgres(), "lease_seconds": 5}
    frozen = start("frozen", job_slots=1, **settings)
    study = {"network_id": frozen.upload("gas/networks", EXAMPLES / "gas14.json")}
    job = frozen.add("gas/flows", study)
    until(frozen.workers)[0].suspend()  # so that the job goes on, and its lease is renewed
    with psycopg.connect(settings["database_url"]) as obstacle:
        other = start("other", job_slots=2, **settings)
        its_own = other.add("gas/flows", study)
        until(other.workers)[0].suspend()
        obstacle.execute("LOCK TABLE jobs IN SHARE MODE")
        waiting = "SELECT 1 FROM pg_locks WHERE relation = 'jobs'::regclass AND NOT granted"
        until(lambda: obstacle.execute(waiting).fetchone())
        psutil.Process(frozen.process.pid).suspend()
        assert readiness(other) == 503

    assert other.result(job)["nodes"]
    until(lambda: readiness(other) == 200)
    ended = other.get(f"jobs/{job}")
    assert ended["attempts"] > 1
    assert other.get(f"jobs/{its_own}")["attempts"] == 1

    psutil.Process(frozen.process.pid).resume()
    until(lambda: readiness(frozen) == 200 and not frozen.workers())
    assert frozen.get(f"jobs/{job}") == ended
