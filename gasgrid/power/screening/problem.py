"""A security problem: the grid with its stations' load, and the events of the mode."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import product

from gasgrid.exchange.impact import Column, Impact
from gasgrid.power.events.corrective import corrective_events, corrective_faults, counts_on_action
from gasgrid.power.events.coupling import CoupledPlant, CoupledStation, Coupling
from gasgrid.power.events.gas_scenarios import event_name, gas_events
from gasgrid.power.events.present import NOW, present_loss, with_fuel_left
from gasgrid.power.events.ties import Ties, station_loads, tie
from gasgrid.power.flow.event import NORMAL, Event, merged, together
from gasgrid.power.grid.costs import REACTIVE_COSTS
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import DispatchOptions, Mode, SecurityOptions
from gasgrid.power.rules.apply import RuledGrid, apply_rules
from gasgrid.power.rules.events import GridEvents, check_length
from gasgrid.power.screening.limits import Emergency
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap, gap


@dataclass(frozen=True)
class GasEvents:
    """An impact document's scenarios as events on the grid."""

    events: list[Event] = field(default_factory=list)
    sudden: list[Event] | None = None  # where `events` count on the operator: the same without that
    switched: dict[str, list[str]] = field(default_factory=dict)  # by event: the plants that change fuel
    columns: dict[str, Column] = field(default_factory=dict)  # by event: its scenario
    paired: dict[str, tuple[Event, Event]] = field(default_factory=dict)  # by event: its scenario and its outage
    plants: int = 0
    notes: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)


@dataclass(frozen=True)
class SecurityProblem:
    model: Model
    fuelled_model: Model  # as if no plant lacked fuel yet
    file_model: Model  # and without the stations' load
    loss_now: Event | None
    mode: Mode
    options: SecurityOptions
    events: list[Event]
    outages: list[Event]  # the grid's own among them, before equal ones are merged
    excluded_events: int
    preventive_events: list[Event] | None  # where `events` count on the operator: the same without that
    gas: GasEvents
    ties: Ties | None
    deadline: float
    notes: list[str]
    gaps: list[Gap]

    @property
    def emergency(self) -> Emergency:
        return Emergency(self.options.emergency_factor, self.options.emergency_voltage_margin)


def prepare(
    grid: Grid,
    impact: Impact | None,
    coupling: Coupling | None,
    options: SecurityOptions,
    at: datetime | None = None,
    *,
    ruled: RuledGrid | None = None,
) -> SecurityProblem:
    """The impact document must be valid `at` that time, which is now unless given.

    `ruled` is the grid under these options, if the caller has that already.
    """
    deadline = time.time() + options.time_limit
    mode: Mode = options.mode or ("scopf+gas" if impact else "scopf")
    faults = _missing_inputs(mode, impact, coupling)
    ruled = ruled or faults.attempt(apply_rules, grid, options)
    file_model = ruled.model if ruled else None
    ties = faults.attempt(tie, file_model, coupling, impact) if file_model and coupling else None
    faults.raise_any()
    assert ruled is not None
    assert file_model is not None

    fuelled_model, loss_now, gas = file_model, None, GasEvents()
    if ties and impact:
        fuelled_model, loss_now = _with_stations(file_model, grid, ties, impact), present_loss(ties, impact)
    model = with_fuel_left(fuelled_model, loss_now, fuelled_model.units.p) if loss_now else fuelled_model
    if ties and impact and mode.endswith("+gas"):
        gas = _gas_events(ties, impact, options.preventive, at or datetime.now(UTC))
    elif ties:
        gas = GasEvents(
            notes=[f"The mode {mode} does not consider the gas scenarios, and the verdict does not cover them."]
        )
    if impact and loss_now:
        gas.columns[NOW] = Column("", "", impact.lacking_fuel(), {}, {})
    listed = ruled.events if mode.startswith("scopf") else GridEvents([])
    outages = [event for event in listed.events if _still_runs(model, event)]
    paired = _paired(gas, ruled.listed.with_gas if ruled.listed else [], len(outages))
    notes, gaps = [*model.notes, *gas.notes], [*gas.gaps, *model.gaps]
    if grid.rules and grid.rules.has_list and not mode.startswith("scopf"):
        notes.append(f"The mode {mode} does not consider the contingency list, and the verdict does not cover it.")
    elif grid.rules and mode.startswith("scopf") and all(event.effect == NORMAL.effect for event in outages):
        gaps.append(gap("no-events", "rules", "They leave no event that changes this grid, so no outage was judged."))
    optimising = isinstance(options, DispatchOptions)
    return SecurityProblem(
        model=model,
        fuelled_model=fuelled_model,
        file_model=file_model,
        loss_now=loss_now,
        mode=mode,
        options=options,
        events=merged(outages + gas.events + paired),
        outages=outages,
        excluded_events=listed.excluded,
        preventive_events=None if gas.sudden is None else merged(outages + gas.sudden + paired),
        gas=gas,
        ties=ties,
        deadline=deadline,
        notes=notes,
        gaps=[each for each in gaps if optimising or each.code != REACTIVE_COSTS],
    )


def _still_runs(model: Model, event: Event) -> bool:
    """A unit that lacks fuel already has no outage of its own."""
    return not event.id.startswith("unit:") or bool(model.units.running[list(event.lost)].any())


def _paired(gas: GasEvents, outages: list[Event], others: int) -> list[Event]:
    """Each gas scenario together with each of these outages. They strike at once, with no re-dispatch."""
    scenarios = gas.events if gas.sudden is None else gas.sudden
    if not outages:
        return []
    check_length(others + len(scenarios) * len(outages))
    events = []
    for scenario, outage in product(scenarios, outages):
        events.append(together(f"{scenario.id}+{outage.id}", outage, scenario))
        gas.columns[events[-1].id], gas.paired[events[-1].id] = gas.columns[scenario.id], (scenario, outage)
    return events


def _missing_inputs(mode: Mode, impact: Impact | None, coupling: Coupling | None) -> Faults:
    faults = Faults()
    if mode.endswith("+gas") and impact is None:
        faults.add("options", "impact", f"the mode {mode} needs an impact document")
    if mode.endswith("+gas") and impact and impact.answers:
        faults.add(
            "impact", "answers", "it answers a supply-loss document, and holds none of the gas side's own events"
        )
    if impact and coupling is None:
        faults.add("options", "coupling", "an impact document needs a coupling, to place its plants and stations")
    return faults


def _with_stations(model: Model, grid: Grid, ties: Ties, impact: Impact) -> Model:
    load = model.load.copy()
    for bus, extra in station_loads(grid, ties, impact).values():
        load[bus] += extra
    return replace(model, load=load)


def _gas_events(ties: Ties, impact: Impact, preventive: bool, at: datetime) -> GasEvents:
    notes, gaps = [], validity_gaps(impact, at)
    gaps += unnamed_gaps("plant", ties.coupling.plants, impact.plants)
    gaps += unnamed_gaps("station", ties.coupling.stations, impact.stations)
    if not impact.scenarios and not impact.withdrawn:
        gaps.append(gap("impact-empty", "impact", "It has no scenarios, so no loss of fuel was judged."))
    if impact.unsolved:
        notes.append(f"{len(impact.unsolved)} gas scenarios are the gas side's worst case, not a solution.")
    columns = {event_name(column): column for column in impact.columns()}
    sudden = GasEvents(gas_events(ties, impact), columns=columns, plants=len(impact.plants), notes=notes, gaps=gaps)
    if preventive or not counts_on_action(ties.coupling):
        return sudden
    if missing := corrective_faults(ties.coupling, impact):
        return replace(sudden, notes=[f"Every loss is taken as sudden. {missing[0]}.", *notes])
    steps, switched = corrective_events(ties, impact)
    of_steps = {step.id: columns[step.id.rpartition(":")[0]] for step in steps if step.id not in columns}
    return replace(sudden, events=steps, sudden=sudden.events, switched=switched, columns=columns | of_steps)


def validity_gaps(impact: Impact, at: datetime) -> list[Gap]:
    if impact.withdrawn:
        return [gap("impact-withdrawn", "impact", "The gas side has withdrawn it, so nothing is known of the plants.")]
    if impact.expired(at):
        return [gap("impact-expired", "impact", f"It expired at {impact.valid_until}.")]
    if impact.valid_from and impact.valid_from > at:
        return [gap("impact-not-yet-valid", "impact", f"It is valid only from {impact.valid_from}.")]
    return []


def unnamed_gaps(kind: str, coupled: Iterable[CoupledPlant | CoupledStation], named: list[str]) -> list[Gap]:
    """The plants or stations that the coupling places on the grid, and the impact document says nothing of."""
    message = "The impact document does not name it, so what gas events do to it was not judged."
    silent = sorted({each.id for each in coupled} - set(named))
    return [gap(f"{kind}-not-in-impact", f"{kind} {name}", message) for name in silent]
