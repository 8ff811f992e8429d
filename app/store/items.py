"""Stored networks, grids and documents. An item's content never changes."""

import hashlib
import time
import zlib
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Select, func, select

from app.runtime.problems import Refused, not_found
from app.store.audit import Audit
from app.store.database import Database, Row, new_id
from app.store.schema import items, jobs, watches

_LIGHT = [column for column in items.c if column.name != "content"]
_NEWEST_FIRST = items.c.sequence.desc()


@dataclass(frozen=True)
class Items:
    database: Database

    def add(
        self, actor: str, kind: str, content: bytes, name: str, summary: Row, *, action: str = "create", **more: Any
    ) -> Row:
        row: dict[str, Any] = {"id": new_id(), "kind": kind, "name": name, "summary": summary, "parent_id": None}
        row |= {"sha256": hashlib.sha256(content).hexdigest(), **more}
        packed = zlib.compress(content, 1)
        with self.database.writing():
            last = self.database.all(select(func.max(items.c.sequence).label("last")))[0]["last"]
            row |= {"created_at": time.time(), "sequence": (last or 0) + 1}
            self.database.change(items.insert().values(**row, content=packed))
            Audit(self.database).record(actor, action, f"{kind} {row['id']}")
            if row.get("stream"):
                self.database.once_committed(self.database.news.set)
        return row

    def find_or_add(self, actor: str, kind: str, content: bytes, name: str) -> Row:
        """So that a request sent twice names the same inputs."""
        same = self._of_kind(kind, name=name, sha256=hashlib.sha256(content).hexdigest())
        return self.database.first(same.limit(1)) or self.add(actor, kind, content, name, {})

    def rename(self, actor: str, kind: str, item_id: str, name: str) -> Row:
        with self.database.writing():
            item = self.get(kind, item_id)
            if kind == "overlay" and item["parent_id"]:
                raise Refused(409, "in-use", "Its name says which of the network's overlays it replaces, so it stays.")
            self.database.change(items.update().where(items.c.id == item_id).values(name=name))
            Audit(self.database).record(actor, "rename", f"{kind} {item_id}")
        return {**item, "name": name}

    def find(self, item_id: str) -> Row | None:
        return self.database.first(select(*_LIGHT).where(items.c.id == item_id))

    def get(self, kind: str, item_id: str) -> Row:
        if (row := self.database.first(select(*_LIGHT).where(items.c.kind == kind, items.c.id == item_id))) is None:
            raise not_found(kind)
        return row

    def content(self, item_id: str) -> bytes:
        if (row := self.database.first(select(items.c.content).where(items.c.id == item_id))) is None:
            raise not_found("input any more: it has been deleted")
        return zlib.decompress(row["content"])

    def _of_kind(self, kind: str, **equal: str) -> Select[Any]:
        return select(*_LIGHT).where(items.c.kind == kind).filter_by(**equal)

    def page(self, kind: str, offset: int, limit: int) -> tuple[list[Row], int]:
        return self.database.page(self._of_kind(kind).order_by(_NEWEST_FIRST), offset, limit)

    def children(self, kind: str, parent_id: str, limit: int = 10_000) -> list[Row]:
        """The newest first."""
        return self.database.all(self._of_kind(kind, parent_id=parent_id).order_by(_NEWEST_FIRST).limit(limit))

    def first_child_after(self, kind: str, parent_id: str, sequence: int) -> Row | None:
        later = self._of_kind(kind, parent_id=parent_id).where(items.c.sequence > sequence)
        return self.database.first(later.order_by(items.c.sequence).limit(1))

    def newest_of_each_name(self, kind: str, parent_id: str) -> list[Row]:
        """Among these children, in the order in which the names first came."""
        ends = select(func.min(items.c.sequence).label("first"), func.max(items.c.sequence).label("last"))
        names = ends.where(items.c.kind == kind, items.c.parent_id == parent_id).group_by(items.c.name).subquery()
        return self.database.all(select(*_LIGHT).join(names, items.c.sequence == names.c.last).order_by(names.c.first))

    def latest(self, kind: str, stream: str) -> Row | None:
        """The exchanged document that came last."""
        return self.database.first(self._of_kind(kind, stream=stream).order_by(_NEWEST_FIRST).limit(1))

    def last_issued(self, kind: str, stream: str, not_after: float) -> Row | None:
        issued = self._of_kind(kind, stream=stream).where(items.c.issued_at <= not_after)
        return self.database.first(issued.order_by(items.c.issued_at.desc(), _NEWEST_FIRST).limit(1))

    def latest_of_streams(self, kind: str, prefix: str, since: float) -> list[Row]:
        """Of each stream whose name starts so and that has had a document since then."""
        recent = items.c.kind == kind, items.c.stream.startswith(prefix), items.c.created_at > since
        last = select(func.max(items.c.sequence)).where(*recent).group_by(items.c.stream)
        return self.database.all(select(*_LIGHT).where(items.c.sequence.in_(last)).order_by(items.c.sequence))

    def _in_use(self) -> set[str]:
        active = self.database.all(select(jobs.c.inputs).where(jobs.c.status.in_(("queued", "running"))))
        configs = self.database.all(select(watches.c.config))
        named = {value for watch in configs for name, value in watch["config"].items() if name.endswith("_id")}
        named |= {item_id for watch in configs for item_id in watch["config"].get("rules_ids", ())}
        return named | {each["id"] for job in active for each in job["inputs"]}

    def delete(self, actor: str, kind: str, item_id: str) -> None:
        with self.database.writing():
            self.get(kind, item_id)
            if item_id in self._in_use():
                raise Refused(409, "in-use", f"A watch or an unfinished job uses this {kind}.")
            its_own = (items.c.parent_id == item_id) & (items.c.kind == "candidates")
            self.database.change(items.delete().where((items.c.id == item_id) | its_own))
            Audit(self.database).record(actor, "delete", f"{kind} {item_id}")

    def expire(self, before: float) -> None:
        """Delete old snapshots and exchanged documents that a newer one has replaced. What users uploaded stays."""
        with self.database.writing():
            series = items.c.parent_id.is_not(None) | items.c.stream.is_not(None)
            newest, in_use = set(), self._in_use()
            for row in self.database.all(select(*_LIGHT).where(series).order_by(_NEWEST_FIRST)):
                place = row["kind"], row["parent_id"], row["stream"], row["name"] if row["kind"] == "overlay" else None
                if place not in newest and row["stream"]:
                    in_use.add((self.last_issued(row["kind"], row["stream"], time.time()) or row)["id"])
                if place in newest and row["created_at"] < before and row["id"] not in in_use:
                    self.delete("retention", row["kind"], row["id"])
                newest.add(place)
