"""What a dispatch or a screening is about: the grid with its stations' load, and the events of the mode."""

import time
from dataclasses import dataclass, replace

from app.exchange.impact import Impact
from app.power.coupling import Coupling
from app.power.events import Event, Mode, Ties, gas_events, merged, outage_events, station_loads, tie
from app.power.grid import Grid
from app.power.model import Model, build_model
from app.power.options import SecurityOptions
from app.power.screening import Emergency
from gasgrid_base.faults import Faults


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


def prepare(grid: Grid, impact: Impact | None, coupling: Coupling | None, options: SecurityOptions) -> Study:
    deadline, faults = time.time() + options.time_limit, Faults()
    mode: Mode = options.mode or ("scopf+gas" if impact else "scopf")
    with_gas = mode.endswith("+gas")
    if with_gas and impact is None:
        faults.add("options", "impact", f"the mode {mode} needs an impact document")
    if impact and coupling is None:
        faults.add("options", "coupling", "an impact document needs a coupling, to place its plants and stations")
    model = faults.attempt(build_model, grid, options.branch_limit)
    ties = faults.attempt(tie, model, coupling, impact) if model and coupling else None
    faults.raise_any()
    assert model is not None
    notes = list(model.notes)
    events, islanding = outage_events(model) if mode.startswith("scopf") else ([], [])
    if ties and impact:
        load = model.load.copy()
        for bus, extra in station_loads(grid, ties, impact).values():
            load[bus] += extra
        model = replace(model, load=load)
        if with_gas:
            events += gas_events(ties, impact)
        else:
            notes.append(f"The mode {mode} does not consider the gas scenarios, and the verdict does not cover them.")
        if with_gas and impact.unsolved:
            notes.append(f"{len(impact.unsolved)} gas scenarios are the gas side's worst case, not a solution.")
    if islanding:
        notes.append(f"The verdict does not cover the {len(islanding)} branch outages that split the grid.")
    if expired := with_gas and impact is not None and impact.expired():
        notes.append("The impact document has expired, so no verdict of secure can rest on it.")
    emergency = Emergency(options.emergency_factor, options.emergency_voltage_margin)
    return Study(model, mode, emergency, merged(events), [e.id for e in islanding], ties, deadline, expired, notes)
