"""The expanded networks at a stage's peak, ready for the security study; and that grid's AC screening."""

from dataclasses import dataclass

import numpy as np

from gasflow import GasNetwork, Overlay, apply_overlay
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.networks import expanded_gas, expanded_grid
from gasgrid.planning.results import AcScreening, PlanResult
from gasgrid.power import Coupling, ScreenOptions, screen
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.model import build_model
from gasgrid.power.grid.net import Grid, column
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.screening.given_set_points import given_dispatch
from gasgrid_base.gaps import verdict_of
from gasgrid_base.workers import Workers

_MOST_VIOLATIONS = 20


@dataclass(frozen=True)
class Expanded:
    grid: Grid | None
    network: GasNetwork | None
    coupling: Coupling | None


def expanded(case: Case, result: PlanResult, stage: int) -> Expanded:
    system, peak = case.system, result.stages[stage].peak
    chosen = {(build.kind, build.id) for build in result.builds if build.year <= case.years[stage]}
    built = [option for option in case.options if (option.kind, option.id) in chosen]
    moment = Moment(stage, [each.id for each in case.plan.scenarios].index(peak.scenario), peak.period)
    grid, network, coupling = system.grid and expanded_grid(system.grid, built), system.network, system.coupling
    if grid and case.power:
        _dispatch(grid, case, moment, peak.units_mw, peak.idle_units)
    if network:
        network, factor = expanded_gas(network, built), case.gas_demand(moment)
        flows = {
            table: [
                {"id": each.id, "flow_m3_per_day": stated.get(each.id, each.flow_m3_per_day * factor)}
                for each in getattr(network, table)
            ]
            for table, stated in (("demands", {}), ("plants", peak.fuel_m3_per_day))
        }
        network = apply_overlay(network, Overlay.parse(flows))
    if coupling and case.power:
        units = case.power.model.units
        known = {plant.id: plant.model_dump() for plant in coupling.plants}
        known |= {
            o.id: {"id": o.id, "bus": o.candidate.bus} for o in built if o.kind == "unit" and o.candidate.gas_node
        }
        plants = [
            known[name] | {"units": [units.ids[u] for u in own] or None, "fuel": curve.model_dump()}
            for name, (own, curve) in case.power.plants.items()
            if name in known
        ]
        coupling = Coupling.parse(coupling.to_data() | {"plants": plants})
    return Expanded(grid, network, coupling)


def _dispatch(grid: Grid, case: Case, moment: Moment, units_mw: dict[str, float], idle: list[str]) -> None:
    """The planned output, with the losses, which the DC model leaves out, shared like any imbalance."""
    assert case.power is not None
    net, shares = grid.net, case.plan.scenarios[moment.scenario].availability
    net.load["scaling"] = column(net.load, "scaling", 1.0) * case.power_demand(moment)
    resources = {name: f.resource for name, f in zip(case.power.model.units.ids, case.power.facts, strict=True)}
    for table in ("gen", "sgen", "storage"):
        for index, name in net[table]["name"].items():
            net[table].loc[index, ["p_mw", "scaling"]] = (
                units_mw.get(name, 0.0) * (-1 if table == "storage" else 1),
                1.0,
            )
            net[table].loc[index, "in_service"] &= name not in idle
            if (resource := resources.get(name)) and "max_p_mw" in net[table]:
                net[table].loc[index, "max_p_mw"] *= shares[resource][moment.period]
                net[table].loc[index, "min_p_mw"] = np.fmin(*net[table].loc[index].reindex(["min_p_mw", "max_p_mw"]))
    if not (net.gen.in_service.any() or net.ext_grid.in_service.any()):
        return
    model = build_model(grid)
    outside = [u for u, (table, _) in enumerate(model.units.sources) if table == "ext_grid" and model.units.running[u]]
    stated = [UnitSetPoint(id=model.units.ids[u], p_mw=units_mw.get(model.units.ids[u], 0.0)) for u in outside]
    if solved := PowerFlow(model, given_dispatch(model, stated)).normal:
        for (table, index), p in zip(model.units.sources, solved.now.p, strict=True):
            if table in ("gen", "sgen"):
                net[table].loc[index, "p_mw"] = p * model.base_mva


def ac_screening(
    case: Case, result: PlanResult, stage: int, seconds: float, accept: list[str], workers: Workers
) -> AcScreening:
    grid, year = expanded(case, result, stage).grid, case.years[stage]
    assert grid is not None
    if not (grid.net.gen.in_service.any() or grid.net.ext_grid.in_service.any()):
        verdict = verdict_of(violated=False, complete=False, gaps=())
        return AcScreening(year=year, verdict=verdict, events=0, failed_events=0, violations=[])
    options = ScreenOptions(mode="scopf" if case.plan.security == "n-1" else "opf", time_limit=seconds, accept=accept)
    found = screen(grid, options=options, workers=workers)
    return AcScreening(
        year=year,
        verdict=found.verdict,
        events=len(found.events),
        failed_events=sum(event.status != "secure" for event in found.events),
        violations=found.violations[:_MOST_VIOLATIONS],
        gaps=found.gaps,
    )
