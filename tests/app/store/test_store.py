import sqlite3
import time

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event, text
from sqlalchemy.exc import DatabaseError

from app.runtime.settings import Settings
from app.store import Store, schema
from gasgrid_base import InputError
from tests.support.data import FIXTURES


@pytest.fixture
def store(database_url):
    opened = Store(Settings(database_url=database_url).database())
    yield opened
    opened.database.engine.dispose()


def test_the_migrations_build_the_schema_that_the_code_uses(store):
    with store.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


@pytest.mark.parametrize("change", ["UPDATE audit SET actor = 'other'", "DELETE FROM audit"])
def test_the_audit_log_cannot_be_changed(store, change):
    store.audit.record("someone", "fetch", "something")
    with pytest.raises(DatabaseError, match="append-only"):
        store.database.change(text(change))


@pytest.mark.parametrize("offset", [0, 3])
def test_a_page_and_its_total_are_of_one_moment_while_another_process_writes(store, offset):
    other = Store(store.database.engine.url.render_as_string(hide_password=False))

    def write_after_each_query(_connection, _cursor, statement, *_):
        if statement.startswith("SELECT"):
            other.audit.record("another", "fetch", "something")

    for _ in range(3):
        store.audit.record("someone", "fetch", "something")
    event.listen(store.database.engine, "after_cursor_execute", write_after_each_query)
    entries, total = store.audit.page(offset, 100)
    assert (len(entries), total) == (3 - offset, 3)
    assert store.audit.page(0, 100)[1] == 5
    other.database.engine.dispose()


def test_when_a_lease_runs_out_the_job_goes_to_another_and_the_first_can_no_longer_write(store):
    job = store.jobs.submit("someone", "flow", [], {}, 9, None)
    first = store.jobs.claim("host 1 0", ["flow"], lease_seconds=-1)
    assert store.jobs.claim("host 2 0", ["flow"], 60) is None
    store.jobs.recover(lambda owner: False)
    second = store.jobs.claim("host 2 0", ["flow"], 60)
    assert (store.jobs.succeed(first, b"late", {}), store.jobs.succeed(second, b"fresh", {})) == (False, True)
    assert store.jobs.result(job) == b"fresh"


def test_retention_keeps_uploads_the_newest_of_each_series_and_unfinished_jobs(store):
    grid = store.items.add("someone", "grid", b"0", "", {})["id"]
    snapshots = [store.items.add("someone", "grid", b"1", "", {}, parent_id=grid)["id"] for _ in range(3)]
    waiting, ended = (
        store.jobs.submit("someone", "screening", [{"role": "grid", "id": s}], {}, 9, None) for s in snapshots[:2]
    )
    store.jobs.cancel("someone", ended["id"])
    for table in (store.jobs, store.items):
        table.expire(time.time() + 1)
    assert {item["id"] for item in store.items.page("grid", 0, 9)[0]} == {grid, snapshots[0], snapshots[2]}
    assert (store.jobs.find(ended["id"]), store.jobs.get(waiting["id"])["status"]) == (None, "queued")


def test_a_database_from_a_newer_release_is_refused(store):
    store.database.change(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer gasgrid"):
        Store(store.database.engine.url.render_as_string(hide_password=False))


@pytest.mark.parametrize("dump", sorted(FIXTURES.glob("store-*.sql")), ids=lambda path: path.stem)
def test_a_database_of_each_released_schema_opens_whole_and_its_queued_jobs_finish(start, tmp_path, dump):
    with sqlite3.connect(tmp_path / "old.db") as old:
        old.executescript(dump.read_text())
    server = start(database_url=f"sqlite:///{tmp_path}/old.db")
    for path in ("gas/networks", "gas/overlays", "power/grids", "power/couplings", "power/impacts"):
        assert server.get(f"{path}/{server.get(path)['items'][0]['id']}/document")
    costs = {job["kind"]: server.result(job["id"])["cost_per_hour"] for job in server.get("jobs")["items"]}
    assert costs == pytest.approx({"optimization": 110142.1, "dispatch": 8081.53}, rel=1e-4)
