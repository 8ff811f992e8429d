"""A service that is stopped, frozen, or locked out of its store."""

import shutil
import sqlite3
from contextlib import closing

from sqlalchemy import text

from app.runtime.settings import Settings
from app.store import Store
from tests.support.data import EXAMPLES
from tests.support.services import until


def readiness(server):
    return server.http.get("/readyz").status_code


def test_locked_out_it_is_not_ready_and_after_sigterm_its_one_file_is_whole(start, tmp_path):
    server = start(role="gas", job_slots=0, lease_seconds=2)
    network = server.upload("gas/networks", EXAMPLES / "gas14.json")
    # While any other connection is open, SQLite does not empty its log by itself.
    with closing(sqlite3.connect(server.folder / "gasgrid.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert readiness(server) == 503
        other.execute("ROLLBACK")
        until(lambda: readiness(server) == 200)
        server.process.terminate()
        server.process.wait()
        shutil.copy(server.folder / "gasgrid.db", tmp_path / "copy.db")
    assert Store(f"sqlite:///{tmp_path}/copy.db").items.get("network", network)["id"] == network


def test_a_writer_that_froze_in_the_middle_of_a_reply_loses_the_lock_too(postgres):
    url = Settings(database_url=postgres()).database()
    frozen, other = Store(url).database, Store(url).database
    other.lease_seconds = 1
    connection = frozen.engine.connect()
    assert frozen._take_postgres_lock(connection)
    # More than the socket holds, and nobody reads it.
    connection.connection.pgconn.send_query(b"SELECT repeat('x', 1000000) FROM generate_series(1, 200)")
    with other.writing() as taken:
        assert (
            taken.execute(text("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'ClientWrite'")).scalar() == 0
        )
    connection.invalidate()
