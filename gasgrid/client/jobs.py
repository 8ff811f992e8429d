"""Jobs: starting one, waiting for it, and what can be had from it."""

import math
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, Literal, TypeVar, get_args

from gasgrid.client import replies
from gasgrid.client.arguments import MatrixFormat, Ref, Source, path_to
from gasgrid.client.connection import Connection, Retries, parse
from gasgrid.client.errors import Busy, JobCancelled, JobFailed, Unreachable, WaitTimeout
from gasgrid.client.paging import Listing

R = TypeVar("R", bound=replies.JobResult, covariant=True)
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_ACTIVE = ("queued", "running")
_POLL_SECONDS = 25  # under the idle limit of most proxies


class Job(Generic[R]):
    """A study that the service has accepted. `last` is the job as it was last seen."""

    def __init__(self, connection: Connection, last: replies.Job, model: type[R]) -> None:
        self._connection, self._model, self._path = connection, model, path_to("/v1/jobs", last)
        self.id, self.last = last.id, last

    def __repr__(self) -> str:
        return f"<{self.last.kind} job {self.id}, {self.last.status}>"

    def refresh(self) -> replies.Job:
        self.last = self._connection.get(replies.Job, self._path)
        return self.last

    def wait(self, timeout: float | None = None) -> replies.Job:
        """The job once it has ended, in whatever way. Raises WaitTimeout after so many seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while self.last.status in _ACTIVE:
            seconds = min(max(deadline - time.monotonic(), 0), _POLL_SECONDS)
            self.last = self._connection.get(replies.Job, self._path, wait=seconds)
            if self.last.status in _ACTIVE and time.monotonic() >= deadline:
                raise WaitTimeout(f"The job {self.id} is still {self.last.status}.")
        return self.last

    def result(
        self,
        timeout: float | None = None,
        *,
        contingency: str | None = None,
        element: str | None = None,
        offset: int | None = None,
        limit: int | None = None,
    ) -> R:
        """Waits for the result. The keywords choose a part of each table; verdicts and gaps stay those of the whole.

        Raises JobFailed or JobCancelled if there is none, and WaitTimeout. A verdict of `insecure` is a result.
        """
        _require_success(self.wait(timeout))
        part = {"contingency": contingency, "element": element, "offset": offset, "limit": limit}
        content = self._connection.send("GET", f"{self._path}/result", part).content
        if not content.startswith(b'{"kind":'):  # the first release does not say
            content = b'{"kind":"%s",%s' % (self.last.kind.encode(), content.removeprefix(b"{"))
        return parse(self._model, content)

    def follow(self) -> Iterator[replies.Job]:
        """The job each time its status or progress changes, until it ends. A stream that breaks is opened again."""
        retries, shown = Retries(self._connection.retry_seconds), None
        while shown is None or shown.status in _ACTIVE:
            try:
                for data in self._connection.events(f"{self._path}/events", _POLL_SECONDS):
                    retries.reset()
                    if (job := parse(replies.Job, data)) != shown:
                        shown = self.last = job
                        yield job
            except (Unreachable, Busy):
                if not retries.pause():
                    raise

    def cancel(self, *, purge: bool = False) -> replies.Job:
        """Stops it. One that has ended stays as it is, unless `purge` deletes it with its result."""
        self.last = parse(replies.Job, self._connection.send("DELETE", self._path, {"purge": purge}).content)
        return self.last

    def inputs(self) -> list[replies.NamedInput]:
        return self._connection.get(list[replies.NamedInput], f"{self._path}/inputs")

    def matrices(self, format: MatrixFormat = "csv", *, name: str | None = None) -> bytes:
        """A what-if's D and E, or the sensitivities, as a file."""
        return self._connection.send("GET", f"{self._path}/matrices", {"format": format, "name": name}).content

    def drawing(self) -> replies.Drawings:
        return self._connection.get(replies.Drawings, f"{self._path}/drawing")

    def report(self) -> str:
        """One self-contained HTML page."""
        return self._connection.send("GET", f"{self._path}/report").text


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def all(self, *, status: Status | None = None, kind: str | None = None) -> Listing[replies.Job]:
        """Newest first."""
        return Listing(self._connection, replies.Job, "/v1/jobs", status=status, kind=kind)

    def get(self, job: Ref) -> Job[replies.JobResult]:
        """Its result has the class of its kind, for `isinstance` or `match` to tell."""
        found = self._connection.get(replies.Job, path_to("/v1/jobs", job))
        return Job(self._connection, found, _result_of(found.kind))


def _result_of(kind: str) -> type[replies.JobResult]:
    known = (model for model in replies.JobResult.__subclasses__() if kind in _kinds_of(model))
    return next(known, replies.JobResult)


def _kinds_of(model: type[replies.JobResult]) -> tuple[str, ...]:
    return get_args(model.model_fields["kind"].annotation)


def start(
    connection: Connection, model: type[R], path: str, fields: Mapping[str, Any], files: Iterable[Source] = ()
) -> Job[R]:
    """Every submission has an idempotency key, so that one whose answer was lost can safely be sent again."""
    request = dict(fields)
    headers = {"Idempotency-Key": request.pop("idempotency_key", None) or uuid.uuid4().hex}
    if files:
        reply = connection.send("POST", path, request, files=files, headers=headers)
    else:
        reply = connection.send("POST", path, document=request, headers=headers)
    return Job(connection, parse(replies.Job, reply.content), model)


def succeeded(job: Ref) -> Ref:
    """A job that this client started is waited for before its result is used."""
    if isinstance(job, Job):
        _require_success(job.wait())
    return job


def _require_success(ended: replies.Job) -> None:
    if ended.status != "succeeded":
        raise (JobCancelled if ended.status == "cancelled" else JobFailed)(ended)
