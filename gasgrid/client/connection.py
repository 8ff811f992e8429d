"""Requests: trying again where that is safe, reading replies and streams, and raising for a refusal."""

import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError

from gasgrid.client.arguments import Document, Source, body_of, uploads
from gasgrid.client.errors import ServiceError, UnexpectedReply, Unreachable, error_for
from gasgrid.client.replies import Problem

T = TypeVar("T")

_PASSING_TROUBLE = (429, 502, 503, 504)
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 2.0
_STREAM_SILENCE_SECONDS = 60  # the service sends a comment every 15


@cache
def _adapter(model: Any) -> TypeAdapter[Any]:
    return TypeAdapter(model)


def parse(model: type[T], content: bytes | str) -> T:
    try:
        parsed: T = _adapter(model).validate_json(content)  # type: ignore[arg-type]
    except ValidationError as error:
        raise UnexpectedReply(f"The service's answer cannot be read. {error}") from error
    return parsed


class Retries:
    """Growing pauses, for as long as a run of failures may last."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.reset()

    def reset(self) -> None:
        self._deadline: float | None = None
        self._pause = _FIRST_PAUSE_SECONDS

    @property
    def failing(self) -> bool:
        return self._deadline is not None

    def pause(self, asked: str = "") -> bool:
        """False if it is time to give up. `asked` is the reply's Retry-After."""
        self._deadline = self._deadline or time.monotonic() + self._seconds
        seconds = float(asked) if asked.isdecimal() else self._pause
        if time.monotonic() + seconds > self._deadline:
            return False
        time.sleep(seconds)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        return True


@dataclass(frozen=True)
class Connection:
    http: httpx.Client
    timeout: float
    retry_seconds: float

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        document: Document | None = None,
        files: Iterable[Source] = (),
        headers: Mapping[str, str] | None = None,
    ) -> httpx.Response:
        """A request that may have had its effect is sent again only if that cannot double it."""
        query, headers, content = query or {}, dict(headers or {}), None
        if document is not None:
            content, headers["Content-Type"] = body_of(document)
        request = self.http.build_request(
            method,
            path,
            params=_stated(query),
            content=content,
            files=uploads(files) or None,
            headers=headers,
            timeout=self.timeout + query.get("wait", 0),
        )
        repeatable, retries = method == "GET" or "Idempotency-Key" in headers, Retries(self.retry_seconds)
        while True:
            try:
                reply = self.http.send(request)
            except httpx.RequestError as error:
                never_left = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                if (repeatable or never_left) and not _is_untrusted(error) and retries.pause():
                    continue
                raise _unreachable(error) from error
            if reply.is_success:
                return reply
            is_passing = repeatable and reply.status_code in _PASSING_TROUBLE
            if not (is_passing and retries.pause(reply.headers.get("Retry-After", ""))):
                raise _refusal(reply)

    def get(self, model: type[T], path: str, **query: Any) -> T:
        return parse(model, self.send("GET", path, query).content)

    def post(
        self, model: type[T], path: str, document: Document | None = None, files: Iterable[Source] = (), **query: Any
    ) -> T:
        return parse(model, self.send("POST", path, query, document=document, files=files).content)

    def events(self, path: str, wait: float, headers: Mapping[str, str] | None = None) -> Iterator[str]:
        """The data of each server-sent event, until the service ends the stream."""
        patience = httpx.Timeout(self.timeout, read=_STREAM_SILENCE_SECONDS)
        try:
            with self.http.stream("GET", path, params={"wait": wait}, headers=headers, timeout=patience) as reply:
                if not reply.is_success:
                    reply.read()
                    raise _refusal(reply)
                if not reply.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise UnexpectedReply("The service's answer is not a stream of events.")
                pending = b""
                for chunk in reply.iter_bytes():
                    # Not `iter_lines`, which also splits at separators that a name may hold.
                    *whole, pending = (pending + chunk).split(b"\n\n")
                    lines = (line for event in whole for line in event.split(b"\n"))
                    yield from (line.removeprefix(b"data:").decode() for line in lines if line.startswith(b"data:"))
        except httpx.RequestError as error:
            raise _unreachable(error) from error


def _stated(query: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in query.items() if value is not None}
    return {name: value.isoformat() if isinstance(value, datetime) else value for name, value in given.items()}


def _is_untrusted(error: BaseException | None) -> bool:
    """Waiting does not mend a certificate."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def _unreachable(error: httpx.RequestError) -> Unreachable:
    return Unreachable(f"The service gave no answer: {type(error).__name__}: {error}")


def _refusal(reply: httpx.Response) -> ServiceError:
    try:
        return error_for(Problem.model_validate_json(reply.content))
    except ValidationError:  # a proxy's own page
        title, detail = (
            reply.reason_phrase,
            f"The answer was {reply.reason_phrase or 'a refusal'}, with no reason given.",
        )
        return error_for(
            Problem(type="about:blank", title=title, status=reply.status_code, code="http", detail=detail, errors=[])
        )
