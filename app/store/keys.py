"""API keys. Only a key's hash is kept."""

import hashlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import bindparam

from app.store.audit import Audit
from app.store.database import Database, Row, new_id
from app.store.schema import keys

Scope = Literal["read", "write", "admin", "peer"]

_GRANTS: dict[str, set[str]] = {
    "peer": {"peer"},
    "read": {"peer", "read"},
    "write": {"peer", "read", "write"},
    "admin": {"peer", "read", "write", "admin"},
}
_FROM_SETTINGS = "GASGRID_API_KEY"
_BY_HASH = keys.select().where(keys.c.sha256 == bindparam("hash"), keys.c.revoked_at.is_(None))


def permits(key: Row, needed: str) -> bool:
    return any(needed in _GRANTS[scope] for scope in key["scopes"])


def _hash(secret: str) -> str:
    """A made key has 256 random bits, so a fast hash is as safe as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class Keys:
    database: Database

    def create(self, actor: str, name: str, scopes: Sequence[Scope], secret: str | None = None) -> tuple[Row, str]:
        secret = secret or f"gg_{secrets.token_urlsafe(32)}"
        row: dict[str, Any] = {"id": new_id(), "name": name, "sha256": _hash(secret), "scopes": sorted(set(scopes))}
        row |= {"created_at": time.time(), "revoked_at": None}
        with self.database.writing():
            self.database.change(keys.insert().values(row))
            Audit(self.database).record(actor, "create", f"key {row['id']}")
        return row, secret

    def revoke(self, actor: str, key_id: str) -> bool:
        with self.database.writing():
            if self.database.change(
                keys.update().where(keys.c.id == key_id, keys.c.revoked_at.is_(None)).values(revoked_at=time.time())
            ):
                Audit(self.database).record(actor, "revoke", f"key {key_id}")
            return self.database.first(keys.select().where(keys.c.id == key_id)) is not None

    def find(self, secret: str) -> Row | None:
        return self.database.first(_BY_HASH, {"hash": _hash(secret)})

    def page(self, offset: int, limit: int) -> tuple[list[Row], int]:
        return self.database.page(keys.select().order_by(keys.c.created_at, keys.c.id), offset, limit)

    def ensure_first(self, configured: str | None) -> str | None:
        """Admit the key from the settings, in place of an earlier one. With none, make one if there is no admin yet."""
        with self.database.writing():
            known = self.database.all(keys.select())
            if configured is None:
                if any("admin" in key["scopes"] for key in known):
                    return None
                return self.create("start-up", "first admin", ["admin"])[1]
            if all(key["sha256"] != _hash(configured) for key in known):
                for key in known:
                    if key["name"] == _FROM_SETTINGS:
                        self.revoke("start-up", key["id"])
                self.create("start-up", _FROM_SETTINGS, ["admin"], configured)
            return None
