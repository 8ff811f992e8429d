"""What a dispatch or a screening is about: the grid with its stations' load, and the events of the mode."""

import time
from dataclasses import dataclass, replace
from datetime import datetime

from app.exchange.impact import Impact
from app.power.corrective import corrective_events, corrective_faults, counts_on_action
from app.power.coupling import Coupling
from app.power.events import Event, Mode, Ties, gas_events, merged, outage_events, station_loads, tie
from app.power.grid import Grid
from app.power.model import Model, build_model
from app.power.options import SecurityOptions
from app.power.screening import Emergency
from gasgrid_base.faults import Faults, few


@dataclass(frozen=True)
class Study:
    model: Model
    mode: Mode
    emergency: Emergency
    events: list[Event]
    islanding: list[str]
    ties: Ties | None
    deadline: float
    expired: bool
    notes: list[str]
    preventive_events: list[Event] | None  # where `events` count on the operator: the same without that
    switched: dict[str, list[str]]  # by event: the plants that change fuel


def prepare(
    grid: Grid, impact: Impact | None, coupling: Coupling | None, options: SecurityOptions, at: datetime | None = None
) -> Study:
    """The impact document must be valid `at` that time, which is now unless given."""
    deadline, faults = time.time() + options.time_limit, Faults()
    mode: Mode = options.mode or ("scopf+gas" if impact else "scopf")
    with_gas = mode.endswith("+gas")
    if with_gas and impact is None:
        faults.add("options", "impact", f"the mode {mode} needs an impact document")
    if with_gas and impact and impact.answers:
        faults.add(
            "impact", "answers", "it answers a supply-loss document, and holds none of the gas side's own events"
        )
    if impact and coupling is None:
        faults.add("options", "coupling", "an impact document needs a coupling, to place its plants and stations")
    model = faults.attempt(build_model, grid, options.branch_limit)
    ties = faults.attempt(tie, model, coupling, impact) if model and coupling else None
    faults.raise_any()
    assert model is not None
    notes = list(model.notes)
    events, islanding = outage_events(model) if mode.startswith("scopf") else ([], [])
    preventive, switched = None, dict[str, list[str]]()
    if ties and impact:
        load = model.load.copy()
        for bus, extra in station_loads(grid, ties, impact).values():
            load[bus] += extra
        model = replace(model, load=load)
        if with_gas and not options.preventive and not (missing := corrective_faults(ties.coupling, impact)):
            preventive = merged(events + gas_events(ties, impact))
            steps, switched = corrective_events(ties, impact)
            events += steps
        elif with_gas:
            events += gas_events(ties, impact)
            if not options.preventive and counts_on_action(ties.coupling):
                notes.append(f"Every loss is taken as sudden. {missing[0]}.")
        else:
            notes.append(f"The mode {mode} does not consider the gas scenarios, and the verdict does not cover them.")
        if with_gas and (silent := [plant.id for plant in ties.coupling.plants if plant.id not in impact.plants]):
            notes.append(
                f"The impact document says nothing of these plants, so no loss of theirs is judged: {few(silent)}."
            )
        if with_gas and impact.unsolved:
            notes.append(f"{len(impact.unsolved)} gas scenarios are the gas side's worst case, not a solution.")
    if with_gas and impact and impact.forecast and at is None:
        notes.append(f"The impact document is a forecast for the hour from {impact.valid_from}.")
    if islanding:
        notes.append(f"The verdict does not cover the {len(islanding)} branch outages that split the grid.")
    if expired := with_gas and impact is not None and impact.expired(at):
        notes.append("The impact document has expired, so no verdict of secure can rest on it.")
    emergency = Emergency(options.emergency_factor, options.emergency_voltage_margin)
    splitting = [event.id for event in islanding]
    return Study(
        model, mode, emergency, merged(events), splitting, ties, deadline, expired, notes, preventive, switched
    )
