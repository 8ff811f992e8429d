"""The connection, its transactions, and bringing the schema up to date."""

import math
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, Executable, Select, create_engine, event, func, make_url, select, text
from sqlalchemy.exc import DBAPIError, OperationalError, ProgrammingError, SQLAlchemyError
from sqlalchemy.exc import TimeoutError as StoreTimeout

from gasgrid_base.faults import refusal

Row = Mapping[str, Any]

_WRITE_LOCK = 0x6761_7367
_PATIENCE_SECONDS = 60
_ATTEMPT_SECONDS = 0.5
_LOCK_NOT_AVAILABLE = "55P03"

# The database ends the session of a writer that falls silent for a lease, which frees the lock.
_TAKE_LOCK = text(f"""
    SELECT set_config('idle_in_transaction_session_timeout', :lease_ms, true),
           set_config('lock_timeout', :wait_ms, true),
           pg_advisory_xact_lock({_WRITE_LOCK}),
           set_config('lock_timeout', NULL, true)
""")
# That timeout does not run for a writer that froze in the middle of a statement or of its reply.
_END_FROZEN_WRITER = text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND classid = 0 AND objid = {_WRITE_LOCK} AND granted AND datname = current_database()
      AND wait_event_type = 'Client' AND state_change < clock_timestamp() - make_interval(secs => :lease)
""")


def new_id() -> str:
    return secrets.token_hex(12)


class Database:
    """Writes are short, and take one lock in both databases. So a check and the write that follows it cannot be
    interleaved with another process's, and ids become visible in order."""

    def __init__(self, url: str) -> None:
        self.lease_seconds = 30.0
        """How long a frozen writer may keep PostgreSQL's lock from the others."""
        self.locked_out_at = -math.inf
        """When, by the monotonic clock, a write last found that another process kept the lock."""
        self.news = threading.Event()
        """Set when this process has stored an exchanged document or a job's result, so that watches need not poll."""
        self._open = threading.local()
        # One connection at a time waits for the lock. Else each one of a frozen server would hold it for a lease.
        self._turn = threading.Lock()
        try:
            address = make_url(url)
            self._sqlite = address.get_backend_name() == "sqlite"
            if self._sqlite and address.database:
                Path(address.database).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            patience = {"timeout": _PATIENCE_SECONDS} if self._sqlite else {"connect_timeout": 10}
            self.engine = create_engine(
                address,
                connect_args=patience,
                pool_pre_ping=not self._sqlite,
                pool_size=8,
                max_overflow=16,
                hide_parameters=True,
            )
            if self._sqlite:
                event.listen(self.engine, "connect", _prepare_sqlite)
            self._migrate()
        except ModuleNotFoundError:
            raise refusal(
                "settings", "GASGRID_DATABASE_URL", "its driver is missing; install the extra `postgres`"
            ) from None
        except CommandError:
            raise refusal("settings", "database", "was written by a newer gasgrid; it has not been touched") from None
        except (SQLAlchemyError, OSError) as error:
            raise refusal("settings", "database", f"cannot be opened: {getattr(error, 'orig', error)}") from None

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        with self.writing() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        """Leaves SQLite's file whole by itself: what is in its write-ahead log is moved into it."""
        if self._sqlite:
            with self.engine.connect() as connection:
                connection.execute(text("PRAGMA wal_checkpoint(TRUNCATE)"))
        self.engine.dispose()

    def can_write(self, within_seconds: float) -> bool:
        try:
            with self._locked(within_seconds):
                return True
        except SQLAlchemyError:
            return False

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction. One opened inside another, in the same thread, is part of it."""
        if (outer := getattr(self._open, "connection", None)) is not None:
            yield outer
            return
        afterwards: list[Callable[[], None]] = []
        with self._locked(_PATIENCE_SECONDS + self.lease_seconds) as connection:
            self._open.connection, self._open.afterwards = connection, afterwards
            try:
                yield connection
            finally:
                self._open.connection = None
        for call in afterwards:
            call()

    def once_committed(self, call: Callable[[], None]) -> None:
        """For waking a thread that is to read what this one has written, which it cannot see any sooner."""
        if getattr(self._open, "connection", None) is None:
            call()
        else:
            self._open.afterwards.append(call)

    @contextmanager
    def _locked(self, patience: float) -> Iterator[Connection]:
        deadline = time.monotonic() + patience
        if not self._turn.acquire(timeout=patience):
            raise StoreTimeout("Another write of this process has not ended.")
        try:
            with self.engine.connect() as connection:
                take_lock = self._take_sqlite_lock if self._sqlite else self._take_postgres_lock
                while not take_lock(connection):
                    self.locked_out_at = time.monotonic()
                    if self.locked_out_at > deadline:
                        raise StoreTimeout("Another process holds the write lock.")
                yield connection
                connection.commit()
        except DBAPIError as error:
            if error.connection_invalidated:  # as a server finds when it thaws; the caller may try again
                raise StoreTimeout("The database ended the session in the middle of a write.") from error
            raise
        finally:
            self._turn.release()

    def _take_sqlite_lock(self, connection: Connection) -> bool:
        connection.exec_driver_sql(f"PRAGMA busy_timeout={_milliseconds(_ATTEMPT_SECONDS)}")
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        except OperationalError as error:
            if not getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                raise
            return False
        finally:
            connection.exec_driver_sql(f"PRAGMA busy_timeout={_milliseconds(_PATIENCE_SECONDS)}")
        return True

    def _take_postgres_lock(self, connection: Connection) -> bool:
        limits = {"lease_ms": _milliseconds(self.lease_seconds), "wait_ms": _milliseconds(_ATTEMPT_SECONDS)}
        try:
            connection.execute(_TAKE_LOCK, limits)
        except OperationalError as error:
            if getattr(error.orig, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
                raise
            connection.rollback()
            with suppress(ProgrammingError):  # only a session of our own database user may be ended
                connection.execute(_END_FROZEN_WRITER, {"lease": self.lease_seconds})
            connection.rollback()
            return False
        return True

    def change(self, statement: Executable) -> int:
        """Returns how many rows it changed."""
        with self.writing() as connection:
            return connection.execute(statement).rowcount

    def all(self, query: Executable, parameters: Mapping[str, Any] | None = None) -> list[Row]:
        if (outer := getattr(self._open, "connection", None)) is not None:
            return [dict(row) for row in outer.execute(query, parameters).mappings()]
        with self.engine.connect() as connection:
            return [dict(row) for row in connection.execute(query, parameters).mappings()]

    def first(self, query: Executable, parameters: Mapping[str, Any] | None = None) -> Row | None:
        return next(iter(self.all(query, parameters)), None)

    def count(self, query: Select[Any]) -> int:
        return int(self.all(_counting(query))[0]["total"])

    def page(self, query: Select[Any], offset: int, limit: int) -> tuple[list[Row], int]:
        """Some of the rows, and how many there are in all, as of one moment."""
        with self._one_moment() as connection:
            rows: list[Row] = [dict(row) for row in connection.execute(query.offset(offset).limit(limit)).mappings()]
            return rows, int(connection.execute(_counting(query)).scalar_one())

    @contextmanager
    def _one_moment(self) -> Iterator[Connection]:
        """A connection that sees no other's writes from its first read on. It holds up no writer."""
        if (outer := getattr(self._open, "connection", None)) is not None:
            yield outer
            return
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN" if self._sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection


def _counting(query: Select[Any]) -> Select[Any]:
    return select(func.count().label("total")).select_from(query.order_by(None).subquery())


def _milliseconds(seconds: float) -> str:
    return str(round(min(1000 * seconds, 2**31 - 1)))


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # `writing` begins transactions itself
    for _attempt in range(100):  # changing the journal mode does not wait for a lock, as other statements do
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode=WAL")
            break
        time.sleep(0.05)
    connection.execute("PRAGMA secure_delete=ON")
