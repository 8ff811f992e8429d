"""The job queue. A running job is leased; only the holder of its latest attempt may write to it."""

import hashlib
import json
import secrets
import time
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import bindparam, func, select

from app.runtime.problems import Refused, not_found, problem
from app.store.audit import Audit
from app.store.database import Database, Row, new_id
from app.store.items import Items
from app.store.schema import jobs

ACTIVE = ("queued", "running")
MAX_CRASHES = 3
_MAX_ATTEMPTS = 10

_LIGHT = [column for column in jobs.c if column.name not in ("result", "options", "secret")]
_BY_ID = select(*_LIGHT).where(jobs.c.id == bindparam("job"))


def _fingerprint(kind: str, inputs: Sequence[Row], options: Row) -> str:
    return hashlib.sha256(json.dumps([kind, inputs, options], sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Jobs:
    database: Database

    def submit(
        self, actor: str, kind: str, inputs: Sequence[Row], options: Row, most: int, idempotency: str | None
    ) -> Row:
        """`inputs` have a role, which is the item's kind, and an id."""
        fingerprint = _fingerprint(kind, inputs, options)
        token = None if idempotency is None else hashlib.sha256(f"{actor}\n{idempotency}".encode()).hexdigest()
        with self.database.writing():
            if token and (earlier := self.database.first(select(*_LIGHT).where(jobs.c.idempotency == token))):
                if earlier["request_sha256"] != fingerprint:
                    raise Refused(422, "idempotency-key-reused", "This Idempotency-Key was used for another request.")
                return earlier
            for each in inputs:
                Items(self.database).get(each["role"], each["id"])
            if self.database.count(select(jobs.c.id).where(jobs.c.status == "queued")) >= most:
                raise Refused(429, "queue-full", f"{most} jobs are waiting already.", {"Retry-After": "5"})
            job_id, counts = new_id(), {"attempts": 0, "crashes": 0}
            self.database.change(
                jobs.insert().values(
                    id=job_id, kind=kind, status="queued", inputs=inputs, options=options, created_at=time.time(),
                    secret=secrets.token_bytes(32), idempotency=token, request_sha256=fingerprint, **counts,
                )
            )  # fmt: skip
            Audit(self.database).record(actor, "create", f"job {job_id}")
            return self.get(job_id)

    def find(self, job_id: str) -> Row | None:
        return self.database.first(_BY_ID, {"job": job_id})

    def get(self, job_id: str, kinds: Sequence[str] | None = None) -> Row:
        if (job := self.find(job_id)) is None or (kinds is not None and job["kind"] not in kinds):
            raise not_found("job")
        return job

    def request(self, job_id: str) -> Row:
        """Its options and secret."""
        return self.database.all(select(jobs.c.options, jobs.c.secret).where(jobs.c.id == job_id))[0]

    def result(self, job: Row) -> bytes:
        row = self.database.first(select(jobs.c.result).where(jobs.c.id == job["id"], jobs.c.status == "succeeded"))
        if row is None:
            raise Refused(409, "no-result", f"The job has no result: it is {job['status']}.")
        return zlib.decompress(row["result"])

    def page(self, kinds: Sequence[str], status: str | None, offset: int, limit: int) -> tuple[list[Row], int]:
        query = select(*_LIGHT).where(jobs.c.kind.in_(kinds)).order_by(jobs.c.created_at.desc(), jobs.c.id)
        return self.database.page(query.where(jobs.c.status == status) if status else query, offset, limit)

    def counts(self) -> dict[str, int]:
        rows = self.database.all(select(jobs.c.status, func.count().label("total")).group_by(jobs.c.status))
        return {row["status"]: row["total"] for row in rows}

    def cancel(self, actor: str, job_id: str) -> None:
        with self.database.writing():
            active = jobs.update().where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
            if self.database.change(active.values(status="cancelled", finished_at=time.time())):
                Audit(self.database).record(actor, "cancel", f"job {job_id}")

    def delete(self, actor: str, job_id: str) -> None:
        with self.database.writing():
            self.database.change(jobs.delete().where(jobs.c.id == job_id))
            Audit(self.database).record(actor, "delete", f"job {job_id}")

    def expire(self, before: float) -> None:
        for job in self.database.all(select(jobs.c.id).where(jobs.c.finished_at < before)):
            self.delete("retention", job["id"])

    def claim(self, owner: str, kinds: Sequence[str], lease_seconds: float) -> Row | None:
        waiting = (
            select(jobs.c.id)
            .where(jobs.c.status == "queued", jobs.c.kind.in_(kinds))
            .order_by(jobs.c.created_at)
            .limit(1)
        )
        if self.database.first(waiting) is None:  # an idle service takes no lock
            return None
        with self.database.writing():
            if (job := self.database.first(waiting)) is None:
                return None
            lease = {"owner": owner, "lease_until": time.time() + lease_seconds, "attempts": jobs.c.attempts + 1}
            self.database.change(
                jobs.update().where(jobs.c.id == job["id"]).values(status="running", started_at=time.time(), **lease)
            )
            return self.get(job["id"])

    def _write(self, job: Row, **values: Any) -> bool:
        mine = jobs.update().where(
            jobs.c.id == job["id"], jobs.c.status == "running", jobs.c.attempts == job["attempts"]
        )
        return self.database.change(mine.values(**values)) > 0

    def renew(self, job: Row, lease_seconds: float, progress: Row | None) -> bool:
        """False if the job has been cancelled, or given to someone else."""
        return self._write(job, lease_until=time.time() + lease_seconds, progress=progress)

    def succeed(self, job: Row, result: bytes, summary: Row) -> bool:
        packed = zlib.compress(result, 1)
        kept = self._write(
            job, status="succeeded", result=packed, summary=summary, progress=None, finished_at=time.time()
        )
        self.database.once_committed(self.database.news.set)
        return kept

    def fail(self, job: Row, error: Row) -> bool:
        return self._write(job, status="failed", error=error, finished_at=time.time())

    def release(self, job: Row, crash: str | None = None) -> None:
        """Put it back in the queue, unless it keeps bringing down whatever runs it."""
        crashes = job["crashes"] + (crash is not None)
        if crashes >= MAX_CRASHES or job["attempts"] >= _MAX_ATTEMPTS:
            reason = crash or "the service stopped"
            self.fail(
                job, problem(500, "worker-crashed", f"The job was cut short {job['attempts']} times; last, {reason}.")
            )
        else:
            self._write(job, status="queued", owner=None, progress=None, crashes=crashes)

    def recover(self, is_gone: Callable[[str], bool]) -> None:
        """Release the jobs whose lease has run out, or whose owner is known to be dead."""
        for job in self.database.all(select(*_LIGHT).where(jobs.c.status == "running")):
            if job["lease_until"] < time.time() or is_gone(job["owner"]):
                self.release(job)
