"""What both kinds of watch share: moving to a new state, with its alert, exactly once."""

import json
import time
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import BaseModel, Field

from app.jobs.queue import Queue
from app.runtime.problems import Refused
from app.store.database import Row
from gasgrid_base.documents import Flag, Number, Record

State = dict[str, Any]

Seconds = Annotated[Number, Field(gt=0, le=1e9)]

RETRY_SECONDS = 60


class Pausable(Record):
    paused: Flag = Field(False, description="It then studies nothing and gives no verdict")


def is_due(at: float, longest_wait: float) -> bool:
    """A time further off than any wait was set before the clock went back."""
    return not 0 < at - time.time() <= longest_wait + 1


def options_in(config: Row, model: type[BaseModel]) -> Row:
    return {name: value for name, value in config.items() if name in model.model_fields}


class _Overtaken(Exception):
    """Another process moved the watch first."""


class Turn:
    """One step of one watch. It changes `state`; everything it writes lands together, or not at all."""

    def __init__(self, queue: Queue, watch: Row) -> None:
        self.queue, self.store, self.settings = queue, queue.store, queue.settings
        self.watch, self.config, self.state = watch, watch["config"], dict(watch["state"])
        self.actor = f"watch {watch['id']}"
        self._effects: list[Callable[[], object]] = []

    def options(self, model: type[BaseModel]) -> Row:
        return options_in(self.config, model)

    def later(self, effect: Callable[[], object]) -> None:
        self._effects.append(effect)

    def alert(self, kind: str, message: str, **more: Any) -> None:
        body = {"kind": kind, "watch_id": self.watch["id"], "state": self.state.get("state"), "message": message} | more
        self.later(lambda: self.store.alerts.add(self.watch["side"], body))

    def become(self, state: str, reason: str, advice: str | None = None, **more: Any) -> bool:
        """Whether that is a change. Its alert gives the reason, and then the advice."""
        previous = self.state.get("state")
        self.state |= {"state": state, "reason": reason}
        if state != previous:
            self.state["since"] = time.time()
            self.alert("state-changed", f"{reason} {advice}" if advice else reason, previous_state=previous, **more)
        return state != previous

    def result_of(self, job: Row) -> Row | None:
        return json.loads(self.store.jobs.result(job)) if job["status"] == "succeeded" else None

    def start(self, slot: str, kind: str, inputs: Sequence[tuple[str, str | None]], options: Row) -> None:
        """Submit a job, and keep its id in `state[slot]`."""

        def submit() -> None:
            self.state[slot] = self.queue.submit(self.actor, kind, inputs, options, check=False)["id"]

        self.later(submit)

    def finished(self, slot: str) -> Row | None:
        """The job in this slot, once, when it has ended. One that has been deleted counts as cancelled."""
        if not self.state.get(slot):
            return None
        job = self.store.jobs.find(self.state[slot]) or {"id": self.state[slot], "status": "cancelled", "error": None}
        if job["status"] in ("queued", "running"):
            return None
        self.state[slot] = None
        return job

    def commit(self) -> None:
        if not self._effects and self.state == self.watch["state"]:
            return
        try:
            with self.store.database.writing():
                for effect in self._effects:
                    effect()
                if not self.store.watches.advance(self.watch, self.state):
                    raise _Overtaken
        except _Overtaken:
            pass
        except Refused as error:
            if error.status != 429:  # with the queue full, the step is simply taken again
                raise


def why_failed(job: Row) -> str:
    error = job["error"] or {"detail": "The job was cancelled.", "errors": []}
    return " ".join([error["detail"], *(": ".join(filter(None, fault.values())) for fault in error["errors"][:3])])
