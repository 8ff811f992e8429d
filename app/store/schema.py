"""The tables as they are today. A change here needs a migration; a test compares the two. Times are Unix seconds."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()

keys = Table(
    "keys",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("name", Text, nullable=False),
    Column("sha256", String(64), nullable=False, unique=True),
    Column("scopes", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)

items = Table(
    "items",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("kind", String(32), nullable=False),
    Column("parent_id", String(32)),
    Column("name", Text, nullable=False),
    Column("sha256", String(64), nullable=False),
    Column("summary", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("stream", String(64)),  # exchanged documents: those in one stream replace each other
    Column("issued_at", Double),
    Column("content", LargeBinary, nullable=False),
    Column("sequence", BigInteger, nullable=False, server_default="0"),  # the order of arrival, whatever the clock did
    Index("items_by_kind", "kind", "created_at"),
    Index("items_in_order", "sequence"),
    Index("items_by_parent", "parent_id", "sequence"),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("kind", String(32), nullable=False),
    Column("status", String(16), nullable=False),
    Column("inputs", JSON, nullable=False),
    Column("secret", LargeBinary, nullable=False),
    Column("idempotency", String(64), unique=True),
    Column("request_sha256", String(64), nullable=False),
    Column("owner", Text),
    Column("lease_until", Double),
    Column("attempts", Integer, nullable=False),
    Column("crashes", Integer, nullable=False),
    Column("progress", JSON(none_as_null=True)),
    Column("summary", JSON(none_as_null=True)),
    Column("error", JSON(none_as_null=True)),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("options", JSON, nullable=False),
    Column("result", LargeBinary),
    Index("jobs_by_status", "status", "created_at"),
)

watches = Table(
    "watches",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("side", String(8), nullable=False),
    Column("config", JSON, nullable=False),
    Column("state", JSON, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("created_at", Double, nullable=False),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("side", String(8), nullable=False),
    Column("body", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("delivered", Boolean, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_at", Double, nullable=False),
    Column("acknowledged_at", Double),
    Column("acknowledged_by", Text),
    sqlite_autoincrement=True,
)

timers = Table(
    "timers",
    metadata,
    Column("name", String(160), primary_key=True),
    Column("at", Double, nullable=False),
    Column("state", JSON, nullable=False),
)

audit = Table(
    "audit",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("at", Double, nullable=False),
    Column("actor", Text, nullable=False),
    Column("action", String(32), nullable=False),
    Column("target", Text, nullable=False),
    sqlite_autoincrement=True,
)
