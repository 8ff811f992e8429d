"""What planning returns. It holds both networks' data."""

from typing import Literal

from pydantic import BaseModel, Field

from gasgrid.planning.document import Fidelity, Kind, Security
from gasgrid.power.results.models import Violation
from gasgrid_base.gaps import Gap, Verdict

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Build(BaseModel):
    id: str
    kind: Kind
    year: int
    cost: float
    place: list[str] = Field(description="Its bus, or the buses or nodes at its ends")
    size: str


class Peak(BaseModel):
    """The stage's state of highest demand, at which its networks are exported."""

    scenario: str
    period: int
    units_mw: dict[str, float]
    idle_units: list[str]
    fuel_m3_per_day: dict[str, float]


class StageResult(BaseModel):
    """Amounts are for one year, as expected over the scenarios."""

    year: int
    investment: float = Field(description="Not discounted")
    power_curtailed_mwh: float
    gas_curtailed_m3: float
    spilled_mwh: float
    co2_t: float
    peak: Peak


class GasCheck(BaseModel):
    passed: bool
    states: int
    worst_unserved_share: float
    refinements: int


class AcScreening(BaseModel):
    """Of the stage's peak, with no re-dispatch after an event."""

    year: int
    verdict: Verdict
    events: int
    failed_events: int
    violations: list[Violation] = Field(description="The worst 20")
    gaps: list[Gap] = []


class Summary(BaseModel):
    status: Status = Field(description="unknown: no plan was confirmed, and none was proved impossible")
    gap: float | None = None
    total_cost: float | None = Field(None, description="Present value")
    investment_cost: float | None = Field(None, description="Present value, before salvage")
    builds: list[Build] = []


class Compared(Summary):
    id: str


class PlanResult(Summary):
    security: Security
    fidelity: Fidelity
    lower_bound: float | None = None
    first_plan_cost: float | None = Field(None, description="The search's, where it ran and found one")
    costs: dict[str, float] = Field({}, description="By kind; they add to the total")
    stages: list[StageResult] = []
    outages_in_model: list[str] = Field([], description="Those that had to be added as constraints")
    gas_check: GasCheck | None = None
    ac_screening: list[AcScreening] = []
    comparisons: list[Compared] = []
    gaps: list[Gap] = Field([], description="What could change the plan or its screening, and was not modelled")
    time_limit_reached: bool = False
    notes: list[str] = []
