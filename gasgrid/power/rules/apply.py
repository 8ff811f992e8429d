"""A grid's model and its events, by the rules that came with it."""

from dataclasses import dataclass, replace
from functools import cached_property

from gasgrid.power.events.outages import outage_events
from gasgrid.power.grid.model import Model, build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import Criteria
from gasgrid.power.rules.accepted import with_accepted
from gasgrid.power.rules.events import GridEvents, grid_events
from gasgrid.power.rules.finder import Finder, reading
from gasgrid.power.rules.limits import with_limits
from gasgrid.power.rules.placed import Placed, with_couplers
from gasgrid.power.rules.response import with_response
from gasgrid_base.faults import Faults


@dataclass(frozen=True)
class RuledGrid:
    model: Model
    listed: GridEvents | None = None  # with no rules, events are generated only when they are wanted

    @cached_property
    def events(self) -> GridEvents:
        return self.listed or GridEvents(outage_events(self.model))


def apply_rules(grid: Grid, options: Criteria) -> RuledGrid:
    """Raises `InputError` with every rule that does not fit the grid, whether or not this study needs it."""
    if (rules := grid.rules) is None:
        return RuledGrid(_model(grid, options))
    finder, faults = Finder(grid.net, rules), Faults()
    for subsystem in rules.subsystems:
        with reading(subsystem, f"subsystem {subsystem.id}", faults):
            finder.buses.subsystem(subsystem.id)
    faults.raise_any()  # or every rule that uses one would be blamed too
    grid = with_couplers(grid, rules, finder)
    placed = Placed(grid, _model(grid, options), finder)
    model = with_limits(placed, rules, options.emergency_rating, faults)
    model = with_response(model, placed, rules, faults)
    model, accepted = with_accepted(model, placed, rules, faults)
    events = grid_events(placed, rules, accepted, faults)
    faults.raise_any()
    notes, gaps = dict.fromkeys((*model.notes, *rules.notes)), dict.fromkeys((*model.gaps, *rules.gaps))
    return RuledGrid(replace(model, notes=tuple(notes), gaps=tuple(gaps)), events)


def _model(grid: Grid, options: Criteria) -> Model:
    unlocked = replace(grid, controls=()) if options.controls == "locked" else grid
    model = build_model(unlocked, options.branch_limit, options.emergency_rating)
    return replace(model, regulates_after_events=options.controls == "always")
