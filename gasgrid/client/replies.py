"""What the service answers.

Generated from the specification by `make openapi`. Do not edit.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal, cast

from pydantic import AwareDatetime, Field

from gasgrid.client.reply import Reply


class Alert(Reply):
    id: int
    side: Literal["gas", "power"]
    kind: str
    """
    state-changed, new-violation, dispatch-proposed, input-refused, document-refused or rules-dropped
    """

    message: str
    created_at: AwareDatetime
    watch_id: str | None = None
    state: str | None = None
    previous_state: str | None = None
    job_id: str | None = None
    verdict: str | None = None
    code: str | None = None
    verdicts: dict[str, Literal["secure", "insecure", "unknown"] | None] | None = None
    action: dict[str, Any] | None = None
    """
    The action card, as in a result
    """

    violations: list[dict[str, Any]] | None = None
    """
    The first of those that are new or worse
    """

    acknowledged_at: AwareDatetime | None = None
    acknowledged_by: str | None = None


class AuditEntry(Reply):
    id: int
    at: AwareDatetime
    actor: str
    action: str
    target: str


class BindingConstraint(Reply):
    event: str
    element: str
    quantity: Literal[
        "loading_percent",
        "min_vm_pu",
        "max_vm_pu",
        "headroom_mw",
        "footroom_mw",
        "voltage_collapse",
        "min_p_mw",
        "max_p_mw",
        "min_q_mvar",
        "max_q_mvar",
        "imbalance_mw",
        "load_shed_mw",
        "angle_degree",
        "consequential_load_mw",
        "interface_mw",
        "vm_drop_pu",
        "vm_rise_pu",
    ]
    limit: float
    shadow_price: float
    """
    $/h saved if the limit gave by one of its units: 1%, 1 pu or 1 MW
    """


class BranchLoading(Reply):
    id: str
    loading_percent: float | None


class BranchResult(Reply):
    id: str
    from_bus: str
    to_bus: str
    p_mw: float
    q_mvar: float
    loading_percent: float | None


class Build(Reply):
    id: str
    kind: Literal["line", "unit", "battery", "pipe", "compressor", "regulator", "retirement"]
    year: int
    cost: float
    place: list[str]
    """
    Its bus, or the buses or nodes at its ends
    """

    size: str


class BusResult(Reply):
    id: str
    vm_pu: float
    va_degree: float
    price_per_mwh: float | None
    """
    The cost of one more MWh here, security included
    """


class BusVoltage(Reply):
    id: str
    vm_pu: float
    min_vm_pu: float
    max_vm_pu: float
    monitored: bool = True


class CascadeStep(Reply):
    kind: Literal["outage", "stations-lost", "plants-lost", "violations"]
    elements: dict[str, str]
    """
    Each element, with what happens to it
    """


class Cause(Reply):
    """
    Why a plant loses fuel.
    """

    kind: Literal["cut_off", "low_pressure", "supply_limit", "station_limit", "curtailed", "transient", "unsolved"]
    message: str
    shortfall_kpa: float | None = None
    """
    How far below its minimum, where it has a pressure
    """

    elements: list[str] = []
    """
    The supplies and stations upstream that are at a limit
    """


class Compared(Reply):
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """
    unknown: no plan was confirmed, and none was proved impossible
    """

    gap: float | None = None
    total_cost: float | None = None
    """
    Present value
    """

    investment_cost: float | None = None
    """
    Present value, before salvage
    """

    builds: Annotated[list[Build], Field(validate_default=True)] = []
    id: str


class CompressorResult(Reply):
    id: str
    flow_m3_per_day: float
    ratio: float
    power_mw: float
    fuel_m3_per_day: float


class ControlResult(Reply):
    """
    Where a switched shunt or tap changer comes to rest in normal operation.
    """

    element: str
    bus: str
    """
    The one that it watches
    """

    vm_pu: float
    moved: bool
    """
    From where the file has it
    """

    mvar: float | None
    """
    Of a shunt: capacitive, at 1 pu
    """

    ratio: float | None
    """
    Of a tap: over that in the file
    """


class DcLinkResult(Reply):
    """
    Reactive power is what each end feeds in.
    """

    id: str
    from_bus: str
    to_bus: str
    p_from_mw: float
    """
    What it takes at its from bus
    """

    p_to_mw: float
    """
    What it delivers at its to bus
    """

    q_from_mvar: float
    q_to_mvar: float
    vm_from_pu: float
    vm_to_pu: float


class EventProfile(Reply):
    """
    Voltages and loadings after one event, with the limits in force then.
    """

    event: str
    solved: bool
    """
    If not, this is the last state before the voltage collapses
    """

    max_loading_percent: float
    buses: list[BusVoltage]
    branches: list[BranchLoading]
    lost: list[str] = []
    """
    The branches, units and DC links that the event takes out
    """

    dark_buses: list[str] = []
    """
    Cut off by the event, and so not among `buses`
    """


class EventResult(Reply):
    id: str
    title: str = ""
    """
    What happens, in words. A gas event goes by its plants and MW
    """

    plants: list[str] = []
    """
    Those that lose fuel in it
    """

    status: Literal["secure", "violated", "collapsed", "unchecked"]
    violations: int = 0
    accepted_violations: int = 0
    worst_loading_percent: float | None = None
    min_vm_pu: float | None = None
    max_vm_pu: float | None = None
    load_shed_mw: float | None = None
    """
    What would clear it; null where none was found that does
    """

    consequential_load_mw: float = 0.0
    """
    The load that the outage itself leaves dark
    """

    reason: Literal["unavoidable", "conflicting", "undecided"] | None = None
    """
    Why it stays violated: no dispatch survives it; one does, and harms others; or not known
    """

    conflicts_with: list[str] = []
    """
    The events that fare worse when it is secured, the worst first
    """

    explanation: str = ""
    """
    Its `reason`, in words
    """


class ExampleOut(Reply):
    id: str
    title: str
    description: str


class FaultOut(Reply):
    element: str
    field: str
    message: str


class FlowThrough(Reply):
    id: str
    flow_m3_per_day: float


class Forecast(Reply):
    id: str
    """
    By which it is fetched
    """

    valid_from: AwareDatetime


class Gap(Reply):
    code: str
    """
    Its kind, by which it can be accepted. Stable
    """

    element: str
    message: str
    accepted: bool = False
    """
    The user has taken on the assumption, so it does not bar `secure`
    """


class GasCheck(Reply):
    passed: bool
    states: int
    worst_unserved_share: float
    refinements: int


class GasHour(Reply):
    start: AwareDatetime
    status: str
    """
    Of the optimal flow in normal operation
    """

    demand_m3_per_day: float
    cost_per_hour: float | None
    curtailed_m3_per_day: float | None
    plants_lost: dict[str, list[str]]
    """
    By contingency, for those that cost a plant fuel
    """

    impact: dict[str, Any] | None
    """
    The document to publish; null while a gap is not accepted
    """


class GasJudged(Reply):
    """
    How much a result covers. Elements that are out of service do not count.
    """

    nodes: int = 0
    links: int = 0
    plants: int = 0
    events: int = 0
    """
    Contingencies
    """


class GasViolation(Reply):
    element: str
    quantity: str
    value: float | None
    limit: float


class GridUnit(Reply):
    id: str
    bus: str
    p_mw: float
    max_p_mw: float | None


class Guess(Reply):
    id: str
    bus: str | None = None
    """
    null where the names suggest nothing, or several things
    """

    units: list[str] | None = None
    reason: str = ""


class Impact(Reply):
    """
    Rows are plants or stations and columns are scenarios. `pre` is before the gas side re-dispatches.
    """

    format: Literal["gasgrid.impact"] = "gasgrid.impact"
    version: int = 1
    id: str
    issued_at: AwareDatetime
    valid_from: AwareDatetime | None = None
    valid_until: AwareDatetime | None = None
    plants: list[str]
    stations: list[str]
    e0_mw: list[float]
    """
    Each station's normal load
    """

    scenarios: list[str]
    """
    Opaque ids, in an order that tells nothing
    """

    d_pre: list[list[float]] | None = None
    """
    The share of a plant's output that is lost
    """

    e_pre_mw: list[list[float]] | None = None
    """
    The change of a station's load
    """

    d_post: list[list[float]] | None = None
    e_post_mw: list[list[float]] | None = None
    unsolved: list[str] | None = None
    """
    Scenarios that stand as a worst case, not a solution
    """

    minutes_to_trip: list[list[int | float | None]] | None = None
    """
    The plant keeps its fuel at least this long; null promises nothing
    """

    answers: str | None = None
    """
    The supply-loss document whose scenarios these are
    """

    forecast: bool | None = None
    """
    It is for the hour from valid_from, and never the current one
    """

    d_now: list[float] | None = None
    """
    Version 2. The share of each plant that lacks fuel already
    """

    data_as_of: AwareDatetime | None = None
    """
    Version 2. The time of the oldest telemetry behind it
    """

    withdrawn: bool | None = None
    """
    Version 2. The gas side no longer stands by any such document
    """


class InputDigest(Reply):
    role: str
    sha256: str
    name: str | None = None
    """
    Of rules: as they were first stored
    """


class InterfaceResult(Reply):
    id: str
    p_mw: float
    min_mw: float | None
    max_mw: float | None


class Item(Reply):
    id: str
    name: str
    parent_id: str | None
    """
    The network of an overlay, or the grid of a snapshot
    """

    sha256: str
    summary: dict[str, Any]
    created_at: AwareDatetime


class JobInput(Reply):
    role: str
    id: str
    sha256: str


class Key(Reply):
    id: str
    name: str
    scopes: list[Literal["read", "write", "admin", "peer"]]
    created_at: AwareDatetime
    revoked_at: AwareDatetime | None


class LackingFuel(Reply):
    plant: str
    share: float
    stopped_units: list[str]


class Line(Reply):
    id: str
    """
    Such as pipe:1-2, branch:1-2 or dc_link:1
    """

    ends: list[Any]
    """
    Positions in `points`
    """

    candidate: bool = False


class LoadedExample(Reply):
    items: dict[str, str]
    """
    The id of each stored thing, by its kind
    """

    options: dict[str, Any]
    """
    For the power side's studies
    """


class Matrix(Reply):
    rows: list[str]
    columns: list[str]
    values: list[list[float | None]]


class Move(Reply):
    unit: str
    change_mw: float


class NamedInput(Reply):
    role: str
    name: str
    """
    Empty if it has none, or has been deleted. A snapshot goes by its grid's
    """

    as_of: AwareDatetime | None = None
    """
    Of telemetry and impact documents: when they were measured
    """


class NewKey(Reply):
    id: str
    name: str
    scopes: list[Literal["read", "write", "admin", "peer"]]
    created_at: AwareDatetime
    revoked_at: AwareDatetime | None
    key: str
    """
    Shown only now
    """


class NodeHistory(Reply):
    id: str
    pressure_kpa: list[float | None]


class NodeResult(Reply):
    id: str
    pressure_kpa: float | None
    """
    null where the node is cut off or has no steady pressure
    """

    price_per_m3: float | None = None
    """
    The cost of delivering one more m3 here; optimisation only
    """


class OfftakeResult(Reply):
    id: str
    flow_m3_per_day: float
    curtailed_m3_per_day: float


class OptimumResult(Reply):
    nodes: Annotated[list[NodeResult], Field(validate_default=True)] = []
    pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    compressors: Annotated[list[CompressorResult], Field(validate_default=True)] = []
    valves: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    short_pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    regulators: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    resistors: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    supplies: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    demands: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    plants: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    violations: Annotated[list[GasViolation], Field(validate_default=True)] = []
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    status: Literal["optimal", "unsolved"] | Literal["given"]
    """
    given: a what-if's start at the file's set points
    """

    cost_per_hour: float | None
    curtailed_m3_per_day: float | None
    least_curtailed_m3_per_day: float | None = None
    """
    Proven: no operation within the limits curtails less. Any more than this may be a local optimum's
    """

    pressure_margin: float = 0.0
    """
    The share above their trip pressure that was asked for plants
    """

    margin_cost_per_hour: float = 0.0
    """
    The part of the cost that keeps this margin
    """

    plants_within_margin: list[str] = []
    """
    Those that cannot have all of it without curtailment
    """

    notes: list[str] = []


class Peak(Reply):
    """
    The stage's state of highest demand, at which its networks are exported.
    """

    scenario: str
    period: int
    units_mw: dict[str, float]
    idle_units: list[str]
    fuel_m3_per_day: dict[str, float]


class PlantHistory(Reply):
    id: str
    pressure_kpa: list[float | None]
    node: str
    min_pressure_kpa: float
    minutes_to_trip: float | None
    """
    null if it lasts to the horizon
    """


class PlantRisk(Reply):
    id: str
    """
    The plant
    """

    hour: AwareDatetime
    scenarios: int
    """
    Those in which it loses fuel
    """

    worst_share: float
    minutes_to_trip: float | None
    """
    The shortest; 0 where a loss comes with no time stated
    """

    mw_at_risk: float | None = None
    """
    Of its dispatched output; on the power side only
    """


class Point(Reply):
    id: str
    x: float | None = None
    y: float | None = None
    min_pressure_kpa: float | None = None
    sources: list[str] = []
    """
    Its supplies, or its units
    """

    plants: list[str] = []
    """
    The gas-fired plants at this node, or coupled to this bus
    """


class PowerJudged(Reply):
    """
    What a verdict rests on.
    """

    events: int
    """
    Besides normal operation
    """

    branches: int
    rated_branches: int
    coupled_plants: int
    """
    Those whose loss of fuel was judged
    """

    buses: int | None = None
    monitored_buses: int | None = None
    interfaces: int = 0
    excluded_events: int = 0
    """
    Those that the rules leave out
    """


class PowerStep(Reply):
    unit: str
    change_mw: float
    from_mw: float
    to_mw: float
    to_vm_pu: float | None = None
    """
    Its new voltage set point, if that changes
    """

    to_q_mvar: float | None = None


class PowerViolation(Reply):
    event: str
    element: str
    quantity: Literal[
        "loading_percent",
        "min_vm_pu",
        "max_vm_pu",
        "headroom_mw",
        "footroom_mw",
        "voltage_collapse",
        "min_p_mw",
        "max_p_mw",
        "min_q_mvar",
        "max_q_mvar",
        "imbalance_mw",
        "load_shed_mw",
        "angle_degree",
        "consequential_load_mw",
        "interface_mw",
        "vm_drop_pu",
        "vm_rise_pu",
    ]
    value: float
    limit: float


class Problem(Reply):
    """
    RFC 9457.
    """

    type: str
    title: str
    status: int
    code: str
    """
    Stable; programs should look at this
    """

    detail: str
    errors: list[FaultOut]


class Progress(Reply):
    step: str
    done: int
    total: int
    """
    0 where it is not known
    """


class Proposal(Reply):
    job_id: str
    verdict: str
    outdated: bool
    """
    Newer data has arrived since it was sought
    """


class Provenance(Reply):
    version: str
    """
    Of the gasgrid that calculated it
    """

    inputs: list[InputDigest]
    options: dict[str, Any]


class Reserve(Reply):
    event: str
    """
    The gas scenario that takes the most power
    """

    needed_mw: float
    available_mw: float


class ResultPage(Reply):
    offset: int
    limit: int | None
    totals: dict[str, int]
    """
    The rows of each table that pass the filters
    """


class SensitivityResult(Reply):
    """
    Injections are taken out at the slack unit, and generators hold their voltage.
    """

    ptdf: Matrix
    """
    MW on a branch for each MW injected at a bus
    """

    lodf: Matrix
    """
    The share of a lost branch's flow that moves to a branch; null if it splits
    """

    voltage_per_mw: Matrix
    """
    pu at a bus for each MW injected at a bus
    """

    voltage_per_mvar: Matrix
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    notes: list[str] = []


class Shift(Reply):
    unit: str
    change_mw: float
    opf_mw: float
    from_mw: float | None = None
    """
    What `change_mw` is from: `opf_mw`, unless `moves_from` is present
    """

    forced_by: str | None
    """
    The event whose constraints push it most
    """


class StageResult(Reply):
    """
    Amounts are for one year, as expected over the scenarios.
    """

    year: int
    investment: float
    """
    Not discounted
    """

    power_curtailed_mwh: float
    gas_curtailed_m3: float
    spilled_mwh: float
    co2_t: float
    peak: Peak


class StationRisk(Reply):
    id: str
    outages: int
    """
    Those that stop it
    """

    violating_outages: int
    worst_output_lost_mw: float


class StoredSolution(Reply):
    """
    Our power flow at the file's own dispatch, against the solution that the file holds.
    """

    largest_difference_pu: float
    bus: str
    stored_vm_pu: float
    vm_pu: float


class SupplyLoss(Reply):
    format: Literal["gasgrid.supply-loss"] = "gasgrid.supply-loss"
    version: int = 1
    id: str
    issued_at: AwareDatetime
    valid_from: AwareDatetime | None = None
    valid_until: AwareDatetime | None = None
    stations: list[str]
    scenarios: list[str]
    """
    Opaque ids. The answer is an impact document with the same ones
    """

    lost: list[list[int]]
    """
    Stations by scenarios
    """


class Threat(Reply):
    event: str
    element: str
    quantity: Literal[
        "loading_percent",
        "min_vm_pu",
        "max_vm_pu",
        "headroom_mw",
        "footroom_mw",
        "voltage_collapse",
        "min_p_mw",
        "max_p_mw",
        "min_q_mvar",
        "max_q_mvar",
        "imbalance_mw",
        "load_shed_mw",
        "angle_degree",
        "consequential_load_mw",
        "interface_mw",
        "vm_drop_pu",
        "vm_rise_pu",
    ]
    value: float
    limit: float
    title: str
    text: str


class TransientResult(Reply):
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    contingency: str
    status: Literal["solved", "unsolved"]
    minutes: list[float]
    plants: list[PlantHistory]
    nodes: list[NodeHistory]
    linepack_m3: list[float]
    """
    Without the gas in a pipe that has been shut off
    """

    leaked_m3: float
    mass_error: float
    """
    The gas unaccounted for at the end, as a share of the first linepack
    """

    notes: list[str] = []


class UnitResult(Reply):
    id: str
    bus: str
    p_mw: float
    q_mvar: float
    vm_pu: float
    """
    The voltage that it holds; or else that of its bus
    """

    regulated_bus: str | None = None
    """
    Where it holds `vm_pu`, if that is not its own bus
    """


class Verdicts(Reply):
    """
    The verdict in parts. One is null where the mode has no such events.
    """

    normal: Literal["secure", "insecure", "unknown"]
    grid_outages: Literal["secure", "insecure", "unknown"] | None
    gas_events: Literal["secure", "insecure", "unknown"] | None


class Watch(Reply):
    id: str
    config: dict[str, Any]
    state: Literal["secure", "insecure", "unknown", "stale", "paused", "published", "failed"]
    reason: str
    open_gaps: list[str] = []
    """
    The codes of the gaps in `result_job_id` that are not accepted
    """

    since: AwareDatetime | None = None
    job_id: str | None = None
    """
    The job that is under way
    """

    result_job_id: str | None = None
    grid_id: str | None = None
    impact_id: str | None = None
    finished: bool | None = None
    """
    Of a cascade watch: the gas side has answered every question
    """

    verdicts: dict[str, Literal["secure", "insecure", "unknown"] | None] | None = None
    """
    For `normal`, `grid_outages` and `gas_events`
    """

    action: dict[str, Any] | None = None
    """
    The action card, as in a result
    """

    verdict_as_of: AwareDatetime | None = None
    """
    When the grid was as the verdict has it
    """

    grid_as_of: AwareDatetime | None = None
    """
    When the newest snapshot was measured
    """

    gas_as_of: AwareDatetime | None = None
    """
    The oldest gas telemetry, or else the document's own time
    """

    proposal: Proposal | None = None
    created_at: AwareDatetime


class AcScreening(Reply):
    """
    Of the stage's peak, with no re-dispatch after an event.
    """

    year: int
    verdict: Literal["secure", "insecure", "unknown"]
    events: int
    failed_events: int
    violations: list[PowerViolation]
    """
    The worst 20
    """

    gaps: Annotated[list[Gap], Field(validate_default=True)] = []


class ActionCard(Reply):
    """
    What threatens the dispatch in force; and from a dispatch, what to move from there.
    """

    text: str
    threats: list[Threat]
    """
    What is broken now, the worst gas event, and the worst outage
    """

    moves: Annotated[list[PowerStep], Field(validate_default=True)] = []
    dc_link_moves: Annotated[list[PowerStep], Field(validate_default=True)] = []
    """
    `unit` is the link, and its MW are those at its from bus
    """

    cost_change_per_hour: float | None = None
    verdict_after: Literal["secure", "insecure", "unknown"] | None = None
    """
    Once every move is made, and not before
    """


class Cascade(Reply):
    id: str
    """
    The outage that starts it
    """

    status: Literal["secure", "violated", "waiting"]
    """
    waiting: for the gas side's answer
    """

    steps: list[CascadeStep]
    stations: list[str]
    lost_share: dict[str, float]
    """
    By plant
    """

    output_lost_mw: float
    load_cut_off_mw: float


class CascadeResult(Reply):
    verdict: Literal["secure", "insecure", "unknown"]
    finished: bool
    """
    If not, the gas side has yet to answer `supply_loss`
    """

    cascades: Annotated[list[Cascade], Field(validate_default=True)] = []
    """
    The worst first
    """

    stations: Annotated[list[StationRisk], Field(validate_default=True)] = []
    """
    Those whose supply matters most come first
    """

    violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    accepted_violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    supply_loss: dict[str, Any]
    """
    The gasgrid.supply-loss document to publish
    """

    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    judged: PowerJudged | None = None
    notes: list[str] = []


class CloseUp(Reply):
    id: str
    pre: list[NodeResult] | None = None
    post: list[NodeResult] | None = None
    transient: TransientResult | None
    """
    With the plants' pressures alone
    """


class CorrectiveAction(Reply):
    """
    What the verdict counts on the operator to do after this event.
    """

    event: str
    minutes_available: float | None
    """
    For the re-dispatch, after the response delay
    """

    moves: list[Move]
    switch_fuel: list[str]
    """
    The plants that must change fuel
    """


class CouplingGuess(Reply):
    plants: list[Guess]
    stations: list[Guess]
    units: list[GridUnit]
    """
    Those that a plant can be
    """

    buses: list[str]
    """
    Those at which a station can draw
    """


class DispatchResult(Reply):
    verdict: Literal["secure", "insecure", "unknown"]
    verdicts: Verdicts | None = None
    action: ActionCard | None = None
    """
    null where nothing was found to threaten the dispatch in force
    """

    lacking_fuel: Annotated[list[LackingFuel], Field(validate_default=True)] = []
    """
    Already, and so in the base case
    """

    mode: Literal["opf", "opf+gas", "scopf", "scopf+gas"]
    engine: str | None
    """
    null for a screening
    """

    branch_limit: Literal["current", "apparent-power"]
    cost_per_hour: float | None = None
    opf_cost_per_hour: float | None = None
    """
    The cost with no event considered
    """

    security_cost_per_hour: float | None = None
    load_shed_mw: float | None = None
    """
    The most that normal operation and any one event call for
    """

    consequential_load_mw: float | None = None
    """
    The most that any one outage leaves dark
    """

    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    What could change the answer, and was not modelled or not judged
    """

    judged: PowerJudged | None = None
    stored_solution: StoredSolution | None = None
    profile: EventProfile | None = None
    """
    For the event that `detail` names, or else the worst
    """

    opf_profile: EventProfile | None = None
    """
    The plain optimum after that same event
    """

    opf_units: Annotated[list[UnitResult], Field(validate_default=True)] = []
    """
    The plain optimum's set points
    """

    opf_dc_links: Annotated[list[DcLinkResult], Field(validate_default=True)] = []
    moves: Annotated[list[Shift], Field(validate_default=True)] = []
    """
    From where `moves_from` says, the largest first
    """

    units: Annotated[list[UnitResult], Field(validate_default=True)] = []
    buses: Annotated[list[BusResult], Field(validate_default=True)] = []
    branches: Annotated[list[BranchResult], Field(validate_default=True)] = []
    dc_links: Annotated[list[DcLinkResult], Field(validate_default=True)] = []
    controls: Annotated[list[ControlResult], Field(validate_default=True)] = []
    interfaces: Annotated[list[InterfaceResult], Field(validate_default=True)] = []
    violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    accepted_violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    """
    No worse than the rules accept, so they do not count
    """

    binding_constraints: Annotated[list[BindingConstraint], Field(validate_default=True)] = []
    events: Annotated[list[EventResult], Field(validate_default=True)] = []
    """
    The worst first
    """

    islanding_outages: list[str] = []
    """
    Branch outages that split the grid. They are judged like any other
    """

    corrective_actions: Annotated[list[CorrectiveAction], Field(validate_default=True)] = []
    preventive_verdict: Literal["secure", "insecure", "unknown"] | None = None
    """
    Of a dispatch that counts on no action
    """

    preventive_cost_per_hour: float | None = None
    saving_per_hour: float | None = None
    """
    Over the preventive dispatch, where both are secure
    """

    reserve: Reserve | None = None
    nominations: dict[str, Any] | None = None
    """
    Each plant's fuel, as a gasgrid.gas-overlay
    """

    time_limit_reached: bool = False
    notes: list[str] = []


class Drawing(Reply):
    points: list[Point]
    lines: list[Line]


class Drawings(Reply):
    gas: Drawing | None = None
    grid: Drawing | None = None


class FlowResult(Reply):
    nodes: Annotated[list[NodeResult], Field(validate_default=True)] = []
    pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    compressors: Annotated[list[CompressorResult], Field(validate_default=True)] = []
    valves: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    short_pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    regulators: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    resistors: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    supplies: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    demands: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    plants: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    violations: Annotated[list[GasViolation], Field(validate_default=True)] = []
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    status: Literal["solved", "collapsed", "unsolved"]
    notes: list[str] = []


class GasDayResult(Reply):
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    hours: list[GasHour]
    risk: list[PlantRisk]
    notes: list[str] = []


class Job(Reply):
    id: str
    kind: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    inputs: list[JobInput]
    attempts: int
    progress: Progress | None
    summary: dict[str, Any] | None
    """
    The result's headline fields
    """

    error: Problem | None
    created_at: AwareDatetime
    started_at: AwareDatetime | None
    finished_at: AwareDatetime | None


class JobResult(Reply):
    """
    What the result of every job has.
    """

    provenance: Provenance
    page: ResultPage | None = None
    """
    Only with a filter or a limit
    """


class NetworkState(Reply):
    nodes: Annotated[list[NodeResult], Field(validate_default=True)] = []
    pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    compressors: Annotated[list[CompressorResult], Field(validate_default=True)] = []
    valves: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    short_pipes: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    regulators: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    resistors: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    supplies: Annotated[list[FlowThrough], Field(validate_default=True)] = []
    demands: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    plants: Annotated[list[OfftakeResult], Field(validate_default=True)] = []
    violations: Annotated[list[GasViolation], Field(validate_default=True)] = []


class OptimizationJobResult(OptimumResult, JobResult):
    kind: Literal["optimization"]


class PlanResult(Reply):
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    """
    unknown: no plan was confirmed, and none was proved impossible
    """

    gap: float | None = None
    total_cost: float | None = None
    """
    Present value
    """

    investment_cost: float | None = None
    """
    Present value, before salvage
    """

    builds: Annotated[list[Build], Field(validate_default=True)] = []
    security: Literal["none", "n-1"]
    fidelity: Literal["power-transport", "joint-transport", "full-physics"]
    lower_bound: float | None = None
    first_plan_cost: float | None = None
    """
    The search's, where it ran and found one
    """

    costs: dict[str, float] = {}
    """
    By kind; they add to the total
    """

    stages: Annotated[list[StageResult], Field(validate_default=True)] = []
    outages_in_model: list[str] = []
    """
    Those that had to be added as constraints
    """

    gas_check: GasCheck | None = None
    ac_screening: Annotated[list[AcScreening], Field(validate_default=True)] = []
    comparisons: Annotated[list[Compared], Field(validate_default=True)] = []
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    What could change the plan or its screening, and was not modelled
    """

    time_limit_reached: bool = False
    notes: list[str] = []


class PostStage(Reply):
    tripped: list[str]
    """
    The plants that lose all their fuel
    """

    lost_share: dict[str, float]
    """
    The share of fuel lost, for each plant that loses any
    """

    fuel_lost_m3_per_day: float
    power_mw: dict[str, float]
    """
    By electric station
    """

    causes: dict[str, Cause] | None = None
    """
    For each plant that loses fuel
    """

    margin_kpa: dict[str, float] | None = None
    """
    How far above its minimum each running plant is
    """

    above_maximum_kpa: dict[str, float] | None = None
    """
    The ten nodes furthest above their maximum
    """

    state: NetworkState | None = None
    """
    Only when detail is asked for
    """

    status: Literal["optimal", "unsolved"]
    curtailed_m3_per_day: float | None
    least_curtailed_m3_per_day: float | None = None
    """
    Proven: no operation within the limits curtails less. Any more than this may be a local optimum's
    """

    cost_per_hour: float | None


class PowerHour(Reply):
    start: AwareDatetime
    verdict: Literal["secure", "insecure", "unknown"]
    impact: str | None = None
    """
    The id of the document for this hour
    """

    load_mw: float | None = None
    cost_per_hour: float | None = None
    security_cost_per_hour: float | None = None
    load_shed_mw: float | None = None
    judged: PowerJudged | None = None
    units: Annotated[list[UnitResult], Field(validate_default=True)] = []
    violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    """
    The worst 20
    """

    accepted_violations: Annotated[list[PowerViolation], Field(validate_default=True)] = []
    """
    The first 20
    """

    titles: dict[str, str] = {}
    """
    Of those violations' events: what happens, in words
    """


class PreStage(Reply):
    tripped: list[str]
    """
    The plants that lose all their fuel
    """

    lost_share: dict[str, float]
    """
    The share of fuel lost, for each plant that loses any
    """

    fuel_lost_m3_per_day: float
    power_mw: dict[str, float]
    """
    By electric station
    """

    causes: dict[str, Cause] | None = None
    """
    For each plant that loses fuel
    """

    margin_kpa: dict[str, float] | None = None
    """
    How far above its minimum each running plant is
    """

    above_maximum_kpa: dict[str, float] | None = None
    """
    The ten nodes furthest above their maximum
    """

    state: NetworkState | None = None
    """
    Only when detail is asked for
    """

    status: Literal["solved", "collapsed", "unsolved"]
    minutes_to_trip: dict[str, float] | None = None
    """
    Per tripped plant, and at most the horizon
    """

    outlast_horizon: list[str] | None = None
    """
    Tripped plants that last more than their minutes_to_trip
    """

    beyond_limits: list[str] | None = None
    """
    Only in results stored before limits were enforced
    """


class ScreeningJobResult(DispatchResult, JobResult):
    kind: Literal["screening"]


class SensitivitiesJobResult(SensitivityResult, JobResult):
    kind: Literal["sensitivities"]


class TransientJobResult(TransientResult, JobResult):
    kind: Literal["transient"]


class CascadeJobResult(CascadeResult, JobResult):
    kind: Literal["cascade"]


class ContingencyResult(Reply):
    id: str
    scenario: str
    """
    Its opaque name in the impact document
    """

    pre: PreStage | None
    post: PostStage | None


class CorrectiveDispatchJobResult(DispatchResult, JobResult):
    kind: Literal["corrective-dispatch"]


class DispatchJobResult(DispatchResult, JobResult):
    kind: Literal["dispatch"]


class FlowJobResult(FlowResult, JobResult):
    kind: Literal["flow"]


class GasDayAheadJobResult(GasDayResult, JobResult):
    kind: Literal["gas-day-ahead"]


class PlanJobResult(PlanResult, JobResult):
    kind: Literal["plan"]


class PowerDayResult(Reply):
    verdict: Literal["secure", "insecure", "unknown"]
    """
    The worst of the hours
    """

    hours: list[PowerHour]
    risk: list[PlantRisk]
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    Of all the hours
    """

    time_limit_reached: bool = False
    """
    In any hour
    """

    notes: list[str] = []


class WhatIfResult(Reply):
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    normal: OptimumResult
    plants: list[str]
    lacking_fuel: dict[str, float] = {}
    """
    The share that each plant lacks in normal operation
    """

    station_power_mw: dict[str, float]
    """
    e0: each electric station's normal load
    """

    contingencies: list[ContingencyResult]
    """
    Ranked by fuel lost to plants
    """

    answers: str | None = None
    """
    The supply-loss document whose scenarios these are
    """

    notes: list[str] = []


class WhatIfStudy(Reply):
    gaps: Annotated[list[Gap], Field(validate_default=True)] = []
    """
    With one that is not accepted, nothing is published
    """

    judged: Annotated[GasJudged, Field(validate_default=True)] = cast(
        "GasJudged", {"nodes": 0, "links": 0, "plants": 0, "events": 0}
    )
    normal: OptimumResult
    plants: list[str]
    lacking_fuel: dict[str, float] = {}
    """
    The share that each plant lacks in normal operation
    """

    station_power_mw: dict[str, float]
    """
    e0: each electric station's normal load
    """

    contingencies: list[ContingencyResult]
    """
    Ranked by fuel lost to plants
    """

    answers: str | None = None
    """
    The supply-loss document whose scenarios these are
    """

    notes: list[str] = []
    worst: CloseUp | None = None
    """
    The pressures of the contingency that is ranked first
    """

    verdict: Literal["secure", "insecure", "unknown"] | None = None
    """
    insecure: some contingency costs a plant fuel
    """


class AnswerJobResult(WhatIfResult, JobResult):
    kind: Literal["answer"]


class PowerDayAheadJobResult(PowerDayResult, JobResult):
    kind: Literal["power-day-ahead"]


class WhatIfJobResult(WhatIfStudy, JobResult):
    kind: Literal["what-if"]
