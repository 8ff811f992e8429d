"""What the gas solvers return. These hold network data: they are for the gas utility alone."""

from typing import Literal

from pydantic import BaseModel, Field

from gasgrid_base.gaps import Gap

FlowStatus = Literal["solved", "collapsed", "unsolved"]
OptimumStatus = Literal["optimal", "unsolved"]


_LEAST_CURTAILED = "Proven: no operation within the limits curtails less. Any more than this may be a local optimum's"


class NodeResult(BaseModel):
    id: str
    pressure_kpa: float | None = Field(description="null where the node is cut off or has no steady pressure")
    price_per_m3: float | None = Field(None, description="The cost of delivering one more m3 here; optimisation only")


class FlowThrough(BaseModel):
    id: str
    flow_m3_per_day: float


class CompressorResult(FlowThrough):
    ratio: float
    power_mw: float
    fuel_m3_per_day: float


class OfftakeResult(FlowThrough):
    curtailed_m3_per_day: float


class Violation(BaseModel):
    element: str
    quantity: str
    value: float | None
    limit: float


class NetworkState(BaseModel):
    nodes: list[NodeResult] = []
    pipes: list[FlowThrough] = []
    compressors: list[CompressorResult] = []
    valves: list[FlowThrough] = []
    short_pipes: list[FlowThrough] = []
    regulators: list[FlowThrough] = []
    resistors: list[FlowThrough] = []
    supplies: list[FlowThrough] = []
    demands: list[OfftakeResult] = []
    plants: list[OfftakeResult] = []
    violations: list[Violation] = []


class Judged(BaseModel):
    """How much a result covers. Elements that are out of service do not count."""

    nodes: int = 0
    links: int = 0
    plants: int = 0
    events: int = Field(0, description="Contingencies")


class Covered(BaseModel):
    gaps: list[Gap] = Field([], description="With one that is not accepted, nothing is published")
    judged: Judged = Judged()


class FlowResult(Covered, NetworkState):
    status: FlowStatus
    notes: list[str] = []


class OptimumResult(Covered, NetworkState):
    status: OptimumStatus | Literal["given"] = Field(description="given: a what-if's start at the file's set points")
    cost_per_hour: float | None
    curtailed_m3_per_day: float | None
    least_curtailed_m3_per_day: float | None = Field(None, description=_LEAST_CURTAILED)
    pressure_margin: float = Field(0.0, description="The share above their trip pressure that was asked for plants")
    margin_cost_per_hour: float = Field(0.0, description="The part of the cost that keeps this margin")
    plants_within_margin: list[str] = Field([], description="Those that cannot have all of it without curtailment")
    notes: list[str] = []


class Cause(BaseModel):
    """Why a plant loses fuel."""

    kind: Literal["cut_off", "low_pressure", "supply_limit", "station_limit", "curtailed", "transient", "unsolved"]
    message: str
    shortfall_kpa: float | None = Field(None, description="How far below its minimum, where it has a pressure")
    elements: list[str] = Field([], description="The supplies and stations upstream that are at a limit")


class Stage(BaseModel):
    tripped: list[str] = Field(description="The plants that lose all their fuel")
    lost_share: dict[str, float] = Field(description="The share of fuel lost, for each plant that loses any")
    fuel_lost_m3_per_day: float
    power_mw: dict[str, float] = Field(description="By electric station")
    causes: dict[str, Cause] = Field(default_factory=dict, description="For each plant that loses fuel")
    margin_kpa: dict[str, float] = Field(
        default_factory=dict, description="How far above its minimum each running plant is"
    )
    above_maximum_kpa: dict[str, float] = Field(
        default_factory=dict, description="The ten nodes furthest above their maximum"
    )
    state: NetworkState | None = Field(None, description="Only when detail is asked for")


class PreStage(Stage):
    status: FlowStatus
    minutes_to_trip: dict[str, float] | None = Field(None, description="Per tripped plant, and at most the horizon")
    outlast_horizon: list[str] = Field(
        default_factory=list, description="Tripped plants that last more than their minutes_to_trip"
    )
    beyond_limits: list[str] = Field(
        default_factory=list, description="Only in results stored before limits were enforced"
    )


class PostStage(Stage):
    status: OptimumStatus
    curtailed_m3_per_day: float | None
    least_curtailed_m3_per_day: float | None = Field(None, description=_LEAST_CURTAILED)
    cost_per_hour: float | None


class ContingencyResult(BaseModel):
    id: str
    scenario: str = Field(description="Its opaque name in the impact document")
    pre: PreStage | None
    post: PostStage | None


class WhatIfResult(Covered):
    normal: OptimumResult
    plants: list[str]
    lacking_fuel: dict[str, float] = Field({}, description="The share that each plant lacks in normal operation")
    station_power_mw: dict[str, float] = Field(description="e0: each electric station's normal load")
    contingencies: list[ContingencyResult] = Field(description="Ranked by fuel lost to plants")
    answers: str | None = Field(None, description="The supply-loss document whose scenarios these are")
    notes: list[str] = []
