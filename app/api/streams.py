"""Server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any

from fastapi import Request
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

POLL_SECONDS = 0.1
_KEEP_ALIVE_SECONDS = 15

STREAM: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"content": {"text/event-stream": {}}}},
}


def event(name: str, data: str, event_id: int | None = None) -> str:
    return ("" if event_id is None else f"id: {event_id}\n") + f"event: {name}\ndata: {data}\n\n"


def stream(request: Request, news: Callable[[], Iterable[str] | None], seconds: float) -> StreamingResponse:
    """Sends what `news` gives until it gives None, the time is up, or the caller's key is revoked."""
    service, deadline = request.app.state.service, time.monotonic() + seconds

    async def events() -> AsyncIterator[str]:
        checked = time.monotonic()
        yield ": open\n\n"
        while (fresh := await run_in_threadpool(news)) is not None:
            for text in fresh:
                yield text
            if time.monotonic() >= deadline or service.stopping.is_set():
                return
            if time.monotonic() - checked > _KEEP_ALIVE_SECONDS:
                if (
                    await run_in_threadpool(service.store.keys.find, request.headers["authorization"][7:].strip())
                    is None
                ):
                    return
                checked = time.monotonic()
                yield ": still here\n\n"
            await asyncio.sleep(2 * POLL_SECONDS)

    return StreamingResponse(events(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
