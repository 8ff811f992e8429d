"""The bodies that both sides share, other than results and documents."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from app.store.keys import Scope
from app.watch.publications import Validity
from gasgrid_base.documents import Name, Record
from gasgrid_base.gaps import Verdict

T = TypeVar("T")
_CARD = "The action card, as in a result"
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class PublishRequest(Record):
    job_id: Name = Field(description="A job that has succeeded")
    valid_for_seconds: Validity | None = None


class Renaming(Record):
    name: Name


class FaultOut(BaseModel):
    element: str
    field: str
    message: str


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    code: str = Field(description="Stable; programs should look at this")
    detail: str
    errors: list[FaultOut]


class Page(BaseModel, Generic[T]):
    items: list[T]
    total: int
    offset: int
    limit: int


class Item(BaseModel):
    id: str
    name: str
    parent_id: str | None = Field(description="The network of an overlay, or the grid of a snapshot")
    sha256: str
    summary: dict[str, Any]
    created_at: datetime


class Progress(BaseModel):
    step: str
    done: int
    total: int = Field(description="0 where it is not known")


class JobInput(BaseModel):
    role: str
    id: str
    sha256: str


class NamedInput(BaseModel):
    role: str
    name: str = Field(description="Empty if it has none, or has been deleted. A snapshot goes by its grid's")
    as_of: datetime | None = Field(None, description="Of telemetry and impact documents: when they were measured")


class Job(BaseModel):
    id: str
    kind: str
    status: JobStatus
    inputs: list[JobInput]
    attempts: int
    progress: Progress | None
    summary: dict[str, Any] | None = Field(description="The result's headline fields")
    error: Problem | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Proposal(BaseModel):
    job_id: str
    verdict: str
    outdated: bool = Field(description="Newer data has arrived since it was sought")


class Watch(BaseModel):
    id: str
    config: dict[str, Any]
    state: Literal["secure", "insecure", "unknown", "stale", "paused", "published", "failed"]
    reason: str
    open_gaps: list[str] = Field([], description="The codes of the gaps in `result_job_id` that are not accepted")
    since: datetime | None = None
    job_id: str | None = Field(None, description="The job that is under way")
    result_job_id: str | None = None
    grid_id: str | None = None
    impact_id: str | None = None
    finished: bool | None = Field(None, description="Of a cascade watch: the gas side has answered every question")
    verdicts: dict[str, Verdict | None] | None = Field(
        None, description="For `normal`, `grid_outages` and `gas_events`"
    )
    action: dict[str, Any] | None = Field(None, description=_CARD)
    verdict_as_of: datetime | None = Field(None, description="When the grid was as the verdict has it")
    grid_as_of: datetime | None = Field(None, description="When the newest snapshot was measured")
    gas_as_of: datetime | None = Field(None, description="The oldest gas telemetry, or else the document's own time")
    proposal: Proposal | None = None
    created_at: datetime


class Alert(BaseModel):
    id: int
    side: Literal["gas", "power"]
    kind: str = Field(
        description="state-changed, new-violation, dispatch-proposed, input-refused, document-refused or rules-dropped"
    )
    message: str
    created_at: datetime
    watch_id: str | None = None
    state: str | None = None
    previous_state: str | None = None
    job_id: str | None = None
    verdict: str | None = None
    code: str | None = None
    verdicts: dict[str, Verdict | None] | None = None
    action: dict[str, Any] | None = Field(None, description=_CARD)
    violations: list[dict[str, Any]] | None = Field(None, description="The first of those that are new or worse")
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None


class Forecast(BaseModel):
    id: str = Field(description="By which it is fetched")
    valid_from: datetime


class Key(BaseModel):
    id: str
    name: str
    scopes: list[Scope]
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    key: str = Field(description="Shown only now")


class AuditEntry(BaseModel):
    id: int
    at: datetime
    actor: str
    action: str
    target: str
