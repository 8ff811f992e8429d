"""The application for a role. The other role's routes, and its solvers, are never loaded."""

import importlib
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi_offline import FastAPIOffline
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api import console, examples, jobs, operations
from app.api.errors import handle_errors
from app.api.service import Service
from app.api.specification import specification
from gasgrid.exchange import Impact
from gasgrid.studies.tasks import VERSION, Side, kinds_for, study_of

log = logging.getLogger("gasgrid.api")

_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


class _Observed:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, service = time.perf_counter(), 500, scope["app"].state.service

        async def noting(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                private = [(b"cache-control", b"no-store")] if scope["path"].startswith("/v1") else []
                status, message["headers"] = message["status"], [*message["headers"], *_HEADERS, *private]
            await send(message)

        try:
            await self._app(scope, receive, noting)
        finally:
            seconds, route = time.perf_counter() - started, getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in ("GET", "POST", "PATCH", "DELETE") else "other"
            service.metrics.observe_request(method, route, status, seconds)
            key = scope.get("state", {}).get("key", {}).get("id")
            fields = {"method": method, "route": route, "status": status, "ms": round(1e3 * seconds, 1), "key": key}
            log.info("request", extra={"fields": fields})


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.service.start()
    yield
    await run_in_threadpool(app.state.service.stop)


def create_app(role: Side, service: Service | None) -> FastAPI:
    """Without a service it can only describe itself."""
    app: FastAPI = FastAPIOffline(
        title="gasgrid",
        version=VERSION,
        description="Gas-electric interdependency security.",
        lifespan=_lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name.replace(" ", "_").replace("-", "_"),
    )
    app.state.service = service
    sides = [
        importlib.import_module(f"app.api.{name}")
        for name in (("gas", "power", "plans") if role == "both" else (role,))
    ]
    for module in (*sides, jobs, examples, operations, console):
        app.include_router(module.router)
    handle_errors(app)
    app.add_middleware(_Observed)

    @app.get("/healthz", tags=["probes"])
    async def health() -> dict[str, str]:
        return {"status": "ok", "role": role, "version": VERSION, "exchange_version": str(Impact.NEWEST_VERSION)}

    @app.get("/readyz", tags=["probes"], response_model=dict[str, str], responses={503: {"description": "Not ready"}})
    def readiness(request: Request) -> Response:
        ready = request.app.state.service.ready()
        return JSONResponse({"status": "ready" if ready else "not ready"}, 200 if ready else 503)

    @app.get("/metrics", tags=["probes"], response_class=PlainTextResponse)
    def metrics(request: Request) -> Response:
        return Response(request.app.state.service.metrics.render(), media_type="text/plain; version=0.0.4")

    @cache
    def describe() -> dict[str, Any]:
        documents = [document for module in sides for document in module.DOCUMENTS]
        return specification(app, documents, {kind: study_of(kind).result for kind in kinds_for(role)})

    app.openapi = describe  # type: ignore[method-assign]
    return app
