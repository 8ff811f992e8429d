"""The first schema. Released migrations never change."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Double, Index, Integer, LargeBinary, String, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "keys",
        Column("id", String(32), primary_key=True),
        Column("name", Text, nullable=False),
        Column("sha256", String(64), nullable=False, unique=True),
        Column("scopes", JSON, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("revoked_at", Double),
    )
    op.create_table(
        "items",
        Column("id", String(32), primary_key=True),
        Column("kind", String(32), nullable=False),
        Column("parent_id", String(32)),
        Column("name", Text, nullable=False),
        Column("sha256", String(64), nullable=False),
        Column("summary", JSON, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("stream", String(64)),
        Column("issued_at", Double),
        Column("content", LargeBinary, nullable=False),
        Index("items_by_kind", "kind", "created_at"),
    )
    op.create_table(
        "jobs",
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
    op.create_table(
        "watches",
        Column("id", String(32), primary_key=True),
        Column("side", String(8), nullable=False),
        Column("config", JSON, nullable=False),
        Column("state", JSON, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("created_at", Double, nullable=False),
    )
    op.create_table(
        "alerts",
        Column("id", Integer, primary_key=True),
        Column("side", String(8), nullable=False),
        Column("body", JSON, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("delivered", Boolean, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("next_attempt_at", Double, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "timers",
        Column("name", String(160), primary_key=True),
        Column("at", Double, nullable=False),
        Column("state", JSON, nullable=False),
    )
    op.create_table(
        "audit",
        Column("id", Integer, primary_key=True),
        Column("at", Double, nullable=False),
        Column("actor", Text, nullable=False),
        Column("action", String(32), nullable=False),
        Column("target", Text, nullable=False),
        sqlite_autoincrement=True,
    )
    _make_audit_append_only()


def _make_audit_append_only() -> None:
    reason = "'the audit log is append-only'"
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(f"CREATE TRIGGER no_{change} BEFORE {change} ON audit BEGIN SELECT RAISE(ABORT, {reason}); END")
    else:
        op.execute(f"CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE {reason}; END $$")
        op.execute("CREATE TRIGGER no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit EXECUTE FUNCTION refuse()")
