"""Reading, changing and deleting watches, on either side."""

import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body
from pydantic import BaseModel

from app.api.routing import Call, Caller, Id, Paging
from app.api.schemas import Page, Watch
from app.api.service import watch_logic
from app.store.database import Row
from gasgrid_base.faults import refusal

Changes = Annotated[
    dict[str, Any], Body(description="Fields of the watch's `config`, such as `paused`; null resets one")
]


def config_of(request: BaseModel) -> dict[str, Any]:
    config: dict[str, Any] = json.loads(request.model_dump_json(exclude_none=True))
    return config


def watch_view(call: Caller, watch: Row) -> Row:
    return {**watch, **watch_logic(watch).view(call.service.store, call.service.settings, watch)}


def add_watch_routes(router: APIRouter, side: str, checked: Callable[[Caller, dict[str, Any]], Row]) -> None:
    """`checked` gives the whole config that these fields make, or refuses them."""

    @router.get("/watches", response_model=Page[Watch], name=f"list {side} watches")
    def list_watches(call: Call, window: Paging) -> Any:
        watches = call.service.store.watches.of_side(side)
        shown = watches[window.offset : window.offset + window.limit]
        return window.page(([watch_view(call, watch) for watch in shown], len(watches)))

    @router.get("/watches/{id}", response_model=Watch, name=f"read {side} watch")
    def read_watch(call: Call, id: Id) -> Any:
        return watch_view(call, call.service.store.watches.get(side, id))

    @router.patch("/watches/{id}", response_model=Watch, name=f"change {side} watch")
    def change_watch(call: Call, id: Id, changes: Changes) -> Any:
        """Whatever changes, the watch studies its newest inputs anew. `{"paused": true}` pauses it."""
        watches = call.service.store.watches
        config = watches.get(side, id)["config"]
        if changes.get("study", config.get("study")) != config.get("study"):
            raise refusal("request", "study", "cannot be changed; make another watch")
        if changes.keys() == {"paused"} and changes["paused"] is True:  # even one whose inputs no longer fit
            config = config | changes
        else:
            config = checked(call, {name: value for name, value in (config | changes).items() if value is not None})
        return watch_view(call, watches.change(call.actor, side, id, config))

    @router.delete("/watches/{id}", status_code=204, name=f"delete {side} watch")
    def delete_watch(call: Call, id: Id) -> None:
        call.service.store.watches.delete(call.actor, side, id)
