"""The power side's day ahead: a secure dispatch and a verdict for each hour."""

import copy
import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandapower as pp
from pydantic import BaseModel, Field

from gasgrid.exchange.impact import Impact
from gasgrid.exchange.risk import PlantRisk, plant_risks
from gasgrid.power import Coupling, DispatchOptions
from gasgrid.power.analyses.secure_dispatch import check_engine, dispatch_problem
from gasgrid.power.grid.identity import Directory, Unresolved
from gasgrid.power.grid.net import Grid, column
from gasgrid.power.results.models import DispatchResult, Judged, UnitResult, Violation
from gasgrid.power.screening.problem import prepare
from gasgrid.studies.power import studied_grid
from gasgrid.studies.profiles import HOUR, Profile
from gasgrid.studies.tasks import Run, Study, Task
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.gaps import Gap, Verdict, gap, reviewed, verdict_of, verdict_of_all
from gasgrid_base.workers import Progress, Workers, no_progress

_MOST_VIOLATIONS = 20


class PowerHour(BaseModel):
    start: datetime
    verdict: Verdict
    impact: str | None = Field(None, description="The id of the document for this hour")
    load_mw: float | None = None
    cost_per_hour: float | None = None
    security_cost_per_hour: float | None = None
    load_shed_mw: float | None = None
    judged: Judged | None = None
    units: list[UnitResult] = []
    violations: list[Violation] = Field([], description=f"The worst {_MOST_VIOLATIONS}")
    accepted_violations: list[Violation] = Field([], description=f"The first {_MOST_VIOLATIONS}")
    titles: dict[str, str] = Field({}, description="Of those violations' events: what happens, in words")


class PowerDayResult(BaseModel):
    verdict: Verdict = Field(description="The worst of the hours")
    hours: list[PowerHour]
    risk: list[PlantRisk]
    gaps: list[Gap] = Field([], description="Of all the hours")
    time_limit_reached: bool = Field(False, description="In any hour")
    notes: list[str] = []


def grid_at(grid: Grid, profile: Profile, hour: int) -> Grid:
    """`power_demand` scales every fixed load. A bus with a column of its own takes that many MW at its power factor."""
    net, faults = copy.deepcopy(grid.net), Faults()
    buses = Directory(net, ["bus"], "bus")
    scaling, bus_of = column(net.load, "scaling", 1.0), net.load["bus"].to_numpy()
    fixed = ~column(net.load, "controllable", False) & column(net.load, "in_service", True)
    mw, added = net.load["p_mw"].to_numpy() * scaling * fixed, []
    factor = np.where(fixed, profile.factor("power_demand", hour), 1.0)
    for series in (each for each in profile.series if each.kind == "load"):
        try:
            bus = buses.find(series.element)[1]
        except Unresolved as error:
            faults.add(f"series {series.id}", "id", str(error))
            continue
        if normal := mw[bus_of == bus].sum():
            factor[fixed & (bus_of == bus)] = series.values[hour] / normal
        else:
            added.append((bus, series.values[hour]))
    faults.raise_any()
    net.load["scaling"] = scaling * factor
    for bus, load in added:
        pp.create_load(net, bus, load, controllable=False)
    return replace(grid, net=net)


def _covering(impacts: list[Impact], start: datetime) -> Impact | None:
    """The newest document that is valid for all of the hour. One with no end promises nothing about tomorrow."""
    valid = [i for i in impacts if i.valid_until and (i.valid_from or i.issued_at) <= start <= i.valid_until - HOUR]
    return max(valid, key=lambda impact: impact.issued_at, default=None)


def _hour_of(result: DispatchResult, start: datetime, impact: Impact | None, load_mw: float) -> PowerHour:
    counted, accepted = result.violations[:_MOST_VIOLATIONS], result.accepted_violations[:_MOST_VIOLATIONS]
    listed = {violation.event for violation in counted + accepted}
    return PowerHour(
        start=start,
        impact=impact.id if impact else None,
        load_mw=load_mw,
        violations=counted,
        accepted_violations=accepted,
        titles={event.id: event.title for event in result.events if event.id in listed},
        **result.model_dump(include=PowerHour.model_fields.keys() - {"violations", "accepted_violations"}),
    )


def _day_ahead(task: Task, options: DispatchOptions) -> Run:
    grid, profile = studied_grid(task), Profile.parse(json.loads(task.all("power-profile")[0]))
    impacts = [Impact.parse(json.loads(content)) for content in task.all("impact")]
    coupling = Coupling.parse(json.loads(content)) if (content := task.one("coupling")) else None
    options = options.model_copy(update={"mode": options.mode or "scopf+gas"})
    with_gas, first = str(options.mode).endswith("+gas"), grid_at(grid, profile, 0)
    if with_gas and not any(_covering(impacts, start) for start in profile.starts()):
        raise refusal("options", "impacts", "no impact document is valid for any hour of the profile")
    for impact in {(*each.plants, "", *each.stations, each.answers): each for each in impacts}.values() or [None]:
        check_engine(prepare(first, impact, coupling, options), options)

    def run(workers: Workers, progress: Progress) -> PowerDayResult:
        day, starts = PowerDayResult(verdict="unknown", hours=[], risk=[]), profile.starts()
        for hour, start in enumerate(starts):
            progress("hours", hour, len(starts))
            if (impact := _covering(impacts, start)) is None and with_gas:
                day.gaps.append(gap("no-impact", f"hour {start.isoformat()}", "No impact document is valid for it."))
                day.hours.append(PowerHour(start=start, verdict=verdict_of(violated=False, complete=False, gaps=())))
                continue
            study = prepare(grid_at(grid, profile, hour), impact, coupling, options, at=start)
            result = dispatch_problem(study, options, workers, no_progress)
            load_mw = study.model.base_mva * study.model.load.real.sum()
            day.hours.append(_hour_of(result, start, impact, load_mw))
            day.time_limit_reached |= result.time_limit_reached
            for risk in plant_risks(impact, start) if impact else ():
                if result.units and study.ties:
                    risk.mw_at_risk = risk.worst_share * sum(
                        result.units[u].p_mw for u in study.ties.plant_units[risk.id]
                    )
                day.risk.append(risk)
            day.notes += [note for note in result.notes if note not in day.notes]
            day.gaps += result.gaps
        day.gaps = reviewed(day.gaps, options.accept)
        day.verdict = verdict_of_all([hour.verdict for hour in day.hours], day.gaps)
        return day

    return run


STUDIES = {"power-day-ahead": Study(DispatchOptions, PowerDayResult, _day_ahead)}
