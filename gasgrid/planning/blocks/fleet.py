"""Units and batteries over a day and a year."""

from dataclasses import dataclass

import numpy as np

from gasgrid.planning.blocks.frame import Frame
from gasgrid.planning.milp import Linear, known, stack
from gasgrid.planning.power_side import PowerSide


@dataclass(frozen=True)
class Storage:
    """Per battery, in one period: what it gives, and the most that it could give for all of the period."""

    output: Linear
    reserve: Linear


def standing(frame: Frame, power: PowerSide) -> Linear:
    """Per unit: it has been built, and not retired."""
    return (frame.exists(power.unit_option) - frame.retired(power.retirement)) * power.model.units.running


def fixed_costs(frame: Frame, power: PowerSide) -> None:
    yearly = np.array([facts.fixed_cost_per_year for facts in power.facts])
    frame.milp.pay("fixed", standing(frame, power) * (yearly * frame.case.present_years(frame.moment.stage)))


def reserve_margin(frame: Frame, power: PowerSide) -> None:
    plan, model = frame.case.plan, power.model
    if plan.reserve_margin is not None:
        credit = np.array([facts.capacity_credit for facts in power.facts]) * model.units.p_max * model.units.generates
        stored = frame.battery_ratings(power)
        peak = plan.stages[frame.moment.stage].power_demand * max(period.power_demand for period in plan.periods)
        firm = (standing(frame, power) * credit).sum() + stored.sum() + frame.milp.miss(1)
        frame.milp.require(firm >= (1 + plan.reserve_margin) * peak * model.load.real.sum())


def capacity_factor(frame: Frame, power: PowerSide, outputs: list[Linear]) -> None:
    """`outputs` are the stage's, scenario by scenario and period by period."""
    factor = np.array([facts.capacity_factor for facts in power.facts])
    if len(limited := np.flatnonzero(factor < 1)):
        parts = [each[limited] * share for each, share in zip(outputs, frame.case.time_share.ravel(), strict=True)]
        mean = stack(parts).sum_by(np.tile(np.arange(len(limited)), len(parts)), len(limited))
        frame.milp.require(mean <= (standing(frame, power) * (factor * power.p_max))[limited])


def commitment(day: list[Frame], power: PowerSide) -> list[Linear]:
    """Per period and unit: it is running. The day is a cycle."""
    milp, there, hours = day[0].milp, standing(day[0], power), [period.hours for period in day[0].case.plan.periods]
    rules = {u: facts.commitment for u, facts in enumerate(power.facts) if facts.commitment}
    free, count = np.array(list(rules), np.int64), len(day)
    if not rules:
        return [there] * count
    on = [milp.binaries(len(free)) for _ in day]
    starts = [milp.variables(np.zeros(len(free)), 1) for _ in day]
    stops = [starts[k] - on[k] + on[k - 1] for k in range(count)]
    for k, frame in enumerate(day):
        milp.require(on[k] <= there[free], stops[k] >= 0)
        days = frame.hours / hours[k]
        milp.pay("start_and_stop", starts[k] * [days * rule.start_cost for rule in rules.values()])
        milp.pay("start_and_stop", stops[k] * [days * rule.stop_cost for rule in rules.values()])
        since = np.cumsum([0, *(hours[k - back] for back in range(1, count))])
        for changes, state, field in ((starts, on[k], "min_up_hours"), (stops, 1 - on[k], "min_down_hours")):
            least = np.array([getattr(rule, field) for rule in rules.values()])
            recent = [changes[k - back] * (since[back] < least) for back in range(count) if since[back] < least.max()]
            milp.require(sum(recent, known(0 * least)) <= state)
    always = there * ~np.isin(np.arange(len(there)), free)
    return [always + each.sum_by(free, len(there)) for each in on]


def batteries(day: list[Frame], power: PowerSide) -> list[Storage]:
    """The state of charge ends the day as it began."""
    milp, case, base = day[0].milp, day[0].case, power.model.base_mva
    options, there = [case.options[k] for k in power.batteries], day[0].built[power.batteries]
    mw, mwh = (np.array([getattr(option.size, name) / base for option in options]) for name in ("mw", "mwh"))
    one_way = np.sqrt([option.candidate.efficiency for option in options])
    energy, found = [milp.variables(0, mwh) for _ in day], []
    for k, frame in enumerate(day):
        charge, discharge, hours = milp.variables(0, mw), milp.variables(0, mw), case.plan.periods[k].hours
        milp.require(charge + discharge <= there * mw, energy[k] <= there * mwh)
        milp.equate(energy[k], energy[k - 1] + (charge * one_way - discharge * (1 / one_way)) * hours)
        milp.pay("battery_use", (charge + discharge) * [frame.hours * base * o.candidate.cost_per_mwh for o in options])
        # Both at once would waste energy, which pays where spill is priced or a unit cannot go lower.
        if case.plan.spill_price_per_mwh or (power.p_min > 0).any():
            charging = milp.binaries(len(options))
            milp.require(charge <= charging * mw, discharge <= (1 - charging) * mw)
        found.append(Storage(discharge - charge, energy[k - 1] * (one_way / hours)))
    return found
