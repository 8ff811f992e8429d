"""The connection, its transactions, and bringing the schema up to date."""

import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, Executable, Select, create_engine, event, func, make_url, select, text
from sqlalchemy.exc import SQLAlchemyError

from gasgrid_base.faults import refusal

Row = Mapping[str, Any]

_WRITE_LOCK = 0x6761_7367


def new_id() -> str:
    return secrets.token_hex(12)


class Database:
    """Writes are short, and take one lock in both databases. So a check and the write that follows it cannot be
    interleaved with another process's, and ids become visible in order."""

    def __init__(self, url: str) -> None:
        self._open = threading.local()
        try:
            address = make_url(url)
            self._sqlite = address.get_backend_name() == "sqlite"
            if self._sqlite and address.database:
                Path(address.database).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            patience = {"timeout": 60} if self._sqlite else {"connect_timeout": 10}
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

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction. One opened inside another, in the same thread, is part of it."""
        if (outer := getattr(self._open, "connection", None)) is not None:
            yield outer
            return
        with self.engine.begin() as connection:
            connection.execute(
                text("BEGIN IMMEDIATE" if self._sqlite else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            )
            self._open.connection = connection
            try:
                yield connection
            finally:
                self._open.connection = None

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
        return int(
            self.all(select(func.count().label("total")).select_from(query.order_by(None).subquery()))[0]["total"]
        )

    def page(self, query: Select[Any], offset: int, limit: int) -> tuple[list[Row], int]:
        return self.all(query.offset(offset).limit(limit)), self.count(query)


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # `writing` begins transactions itself
    for _attempt in range(100):  # changing the journal mode does not wait for a lock, as other statements do
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode=WAL")
            break
        time.sleep(0.05)
    connection.execute("PRAGMA secure_delete=ON")
