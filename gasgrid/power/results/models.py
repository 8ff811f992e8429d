"""What the power side returns."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from gasgrid.power.grid.net import BranchLimit
from gasgrid.power.options import Mode
from gasgrid.power.screening.limits import Quantity
from gasgrid_base.gaps import Gap, Verdict


class UnitResult(BaseModel):
    id: str
    bus: str
    p_mw: float
    q_mvar: float
    vm_pu: float = Field(description="The voltage that it holds; or else that of its bus")
    regulated_bus: str | None = Field(None, description="Where it holds `vm_pu`, if that is not its own bus")


class DcLinkResult(BaseModel):
    """Reactive power is what each end feeds in."""

    id: str
    from_bus: str
    to_bus: str
    p_from_mw: float = Field(description="What it takes at its from bus")
    p_to_mw: float = Field(description="What it delivers at its to bus")
    q_from_mvar: float
    q_to_mvar: float
    vm_from_pu: float
    vm_to_pu: float


class ControlResult(BaseModel):
    """Where a switched shunt or tap changer comes to rest in normal operation."""

    element: str
    bus: str = Field(description="The one that it watches")
    vm_pu: float
    moved: bool = Field(description="From where the file has it")
    mvar: float | None = Field(description="Of a shunt: capacitive, at 1 pu")
    ratio: float | None = Field(description="Of a tap: over that in the file")


class InterfaceResult(BaseModel):
    id: str
    p_mw: float
    min_mw: float | None
    max_mw: float | None


class BusResult(BaseModel):
    id: str
    vm_pu: float
    va_degree: float
    price_per_mwh: float | None = Field(description="The cost of one more MWh here, security included")


class BranchResult(BaseModel):
    id: str
    from_bus: str
    to_bus: str
    p_mw: float
    q_mvar: float
    loading_percent: float | None


class Violation(BaseModel):
    event: str
    element: str
    quantity: Quantity
    value: float
    limit: float


class BindingConstraint(BaseModel):
    event: str
    element: str
    quantity: Quantity
    limit: float
    shadow_price: float = Field(description="$/h saved if the limit gave by one of its units: 1%, 1 pu or 1 MW")


class EventResult(BaseModel):
    id: str
    title: str = Field("", description="What happens, in words. A gas event goes by its plants and MW")
    plants: list[str] = Field([], description="Those that lose fuel in it")
    status: Literal["secure", "violated", "collapsed", "unchecked"]
    violations: int = 0
    accepted_violations: int = 0
    worst_loading_percent: float | None = None
    min_vm_pu: float | None = None
    max_vm_pu: float | None = None
    load_shed_mw: float | None = Field(None, description="What would clear it; null where none was found that does")
    consequential_load_mw: float = Field(0.0, description="The load that the outage itself leaves dark")
    reason: Literal["unavoidable", "conflicting", "undecided"] | None = Field(
        None,
        description="Why it stays violated: no dispatch survives it; one does, and harms others; or not known",
    )
    conflicts_with: list[str] = Field([], description="The events that fare worse when it is secured, the worst first")
    explanation: str = Field("", description="Its `reason`, in words")


class Judged(BaseModel):
    """What a verdict rests on."""

    events: int = Field(description="Besides normal operation")
    branches: int
    rated_branches: int
    coupled_plants: int = Field(description="Those whose loss of fuel was judged")
    buses: int | None = None
    monitored_buses: int | None = None
    interfaces: int = 0
    excluded_events: int = Field(0, description="Those that the rules leave out")


class StoredSolution(BaseModel):
    """Our power flow at the file's own dispatch, against the solution that the file holds."""

    largest_difference_pu: float
    bus: str
    stored_vm_pu: float
    vm_pu: float


class Reserve(BaseModel):
    event: str = Field(description="The gas scenario that takes the most power")
    needed_mw: float
    available_mw: float


class BusVoltage(BaseModel):
    id: str
    vm_pu: float
    min_vm_pu: float
    max_vm_pu: float
    monitored: bool = True


class BranchLoading(BaseModel):
    id: str
    loading_percent: float | None


class EventProfile(BaseModel):
    """Voltages and loadings after one event, with the limits in force then."""

    event: str
    solved: bool = Field(description="If not, this is the last state before the voltage collapses")
    max_loading_percent: float
    buses: list[BusVoltage]
    branches: list[BranchLoading]
    lost: list[str] = Field([], description="The branches, units and DC links that the event takes out")
    dark_buses: list[str] = Field([], description="Cut off by the event, and so not among `buses`")


class Move(BaseModel):
    unit: str
    change_mw: float


class Shift(Move):
    opf_mw: float
    from_mw: float | None = Field(
        None, description="What `change_mw` is from: `opf_mw`, unless `moves_from` is present"
    )
    forced_by: str | None = Field(description="The event whose constraints push it most")


class CorrectiveAction(BaseModel):
    """What the verdict counts on the operator to do after this event."""

    event: str
    minutes_available: float | None = Field(description="For the re-dispatch, after the response delay")
    moves: list[Move]
    switch_fuel: list[str] = Field(description="The plants that must change fuel")


class Threat(Violation):
    title: str
    text: str


class Step(Move):
    from_mw: float
    to_mw: float
    to_vm_pu: float | None = Field(None, description="Its new voltage set point, if that changes")
    to_q_mvar: float | None = None


class ActionCard(BaseModel):
    """What threatens the dispatch in force; and from a dispatch, what to move from there."""

    text: str
    threats: list[Threat] = Field(description="What is broken now, the worst gas event, and the worst outage")
    moves: list[Step] = []
    dc_link_moves: list[Step] = Field([], description="`unit` is the link, and its MW are those at its from bus")
    cost_change_per_hour: float | None = None
    verdict_after: Verdict | None = Field(None, description="Once every move is made, and not before")


class Verdicts(BaseModel):
    """The verdict in parts. One is null where the mode has no such events."""

    normal: Verdict
    grid_outages: Verdict | None
    gas_events: Verdict | None


class LackingFuel(BaseModel):
    plant: str
    share: float
    stopped_units: list[str]


class DispatchResult(BaseModel):
    verdict: Verdict
    verdicts: Verdicts | None = None
    action: ActionCard | None = Field(
        None, description="null where nothing was found to threaten the dispatch in force"
    )
    lacking_fuel: list[LackingFuel] = Field([], description="Already, and so in the base case")
    mode: Mode
    engine: str | None = Field(description="null for a screening")
    branch_limit: BranchLimit
    cost_per_hour: float | None = None
    opf_cost_per_hour: float | None = Field(None, description="The cost with no event considered")
    security_cost_per_hour: float | None = None
    load_shed_mw: float | None = Field(None, description="The most that normal operation and any one event call for")
    consequential_load_mw: float | None = Field(None, description="The most that any one outage leaves dark")
    gaps: list[Gap] = Field([], description="What could change the answer, and was not modelled or not judged")
    judged: Judged | None = None
    stored_solution: StoredSolution | None = None
    profile: EventProfile | None = Field(None, description="For the event that `detail` names, or else the worst")
    opf_profile: EventProfile | None = Field(None, description="The plain optimum after that same event")
    opf_units: list[UnitResult] = Field([], description="The plain optimum's set points")
    opf_dc_links: list[DcLinkResult] = []
    moves: list[Shift] = Field([], description="From where `moves_from` says, the largest first")
    units: list[UnitResult] = []
    buses: list[BusResult] = []
    branches: list[BranchResult] = []
    dc_links: list[DcLinkResult] = []
    controls: list[ControlResult] = []
    interfaces: list[InterfaceResult] = []
    violations: list[Violation] = []
    accepted_violations: list[Violation] = Field([], description="No worse than the rules accept, so they do not count")
    binding_constraints: list[BindingConstraint] = []
    events: list[EventResult] = Field([], description="The worst first")
    islanding_outages: list[str] = Field(
        [], description="Branch outages that split the grid. They are judged like any other"
    )
    corrective_actions: list[CorrectiveAction] = []
    preventive_verdict: Verdict | None = Field(None, description="Of a dispatch that counts on no action")
    preventive_cost_per_hour: float | None = None
    saving_per_hour: float | None = Field(None, description="Over the preventive dispatch, where both are secure")
    reserve: Reserve | None = None
    nominations: dict[str, Any] | None = Field(None, description="Each plant's fuel, as a gasgrid.gas-overlay")
    time_limit_reached: bool = False
    notes: list[str] = []


class Matrix(BaseModel):
    rows: list[str]
    columns: list[str]
    values: list[list[float | None]]


class SensitivityResult(BaseModel):
    """Injections are taken out at the slack unit, and generators hold their voltage."""

    ptdf: Matrix = Field(description="MW on a branch for each MW injected at a bus")
    lodf: Matrix = Field(description="The share of a lost branch's flow that moves to a branch; null if it splits")
    voltage_per_mw: Matrix = Field(description="pu at a bus for each MW injected at a bus")
    voltage_per_mvar: Matrix
    gaps: list[Gap] = []
    notes: list[str] = []
