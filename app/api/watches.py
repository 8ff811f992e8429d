"""Reading and deleting watches, on either side."""

from typing import Any

from fastapi import APIRouter

from app.api.routing import Call, Caller, Id, Paging
from app.api.schemas import Page, Watch
from app.api.service import watch_logic
from app.store.database import Row


def watch_view(call: Caller, watch: Row) -> Row:
    return {**watch, **watch_logic(watch).view(call.service.store, call.service.settings, watch)}


def add_watch_routes(router: APIRouter, side: str) -> None:
    @router.get("/watches", response_model=Page[Watch], name=f"list {side} watches")
    def list_watches(call: Call, window: Paging) -> Any:
        watches = call.service.store.watches.of_side(side)
        shown = watches[window.offset : window.offset + window.limit]
        return window.page(([watch_view(call, watch) for watch in shown], len(watches)))

    @router.get("/watches/{id}", response_model=Watch, name=f"read {side} watch")
    def read_watch(call: Call, id: Id) -> Any:
        return watch_view(call, call.service.store.watches.get(side, id))

    @router.delete("/watches/{id}", status_code=204, name=f"delete {side} watch")
    def delete_watch(call: Call, id: Id) -> None:
        call.service.store.watches.delete(call.actor, side, id)
