"""A plan resolved against its networks, which are held with every candidate built."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from gasflow import GasNetwork
from gasgrid.planning.catalogue import Option, options_of
from gasgrid.planning.document import Plan, PlanOptions
from gasgrid.planning.gas_side import GasSide, gas_side
from gasgrid.planning.power_side import PowerSide, power_side
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.grid.net import Grid
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults, refusal

MAX_MODEL_SIZE = 1_000_000  # operating states times the elements of both networks


@dataclass(frozen=True)
class System:
    """What is planned. Either network may be absent."""

    plan: Plan
    grid: Grid | None = None
    network: GasNetwork | None = None
    coupling: Coupling | None = None
    notes: tuple[str, ...] = ()


class Moment(NamedTuple):
    """An operating state. `outage` is an id such as branch:1-2, or empty."""

    stage: int
    scenario: int
    period: int
    outage: str = ""


@dataclass(frozen=True)
class Case:
    system: System
    options: list[Option]
    power: PowerSide | None
    gas: GasSide | None

    @property
    def plan(self) -> Plan:
        return self.system.plan

    @property
    def moments(self) -> list[Moment]:
        sizes = (len(self.plan.stages), len(self.plan.scenarios), len(self.plan.periods))
        return [Moment(stage, scenario, period) for stage, scenario, period in product(*map(range, sizes))]

    @cached_property
    def years(self) -> list[int]:
        """Each stage's first year, and then the year after the last."""
        years = [stage.year for stage in self.plan.stages]
        return [*years, (self.plan.last_year or years[-1]) + 1]

    def discount(self, year: int) -> float:
        return float((1 + self.plan.discount_rate) ** (self.years[0] - year))

    def present_years(self, stage: int) -> float:
        """What one unit of money in each year of the stage is worth today."""
        return sum(map(self.discount, range(self.years[stage], self.years[stage + 1])))

    @cached_property
    def time_share(self) -> Floats:
        """Scenarios by periods."""
        share = np.outer([s.weight for s in self.plan.scenarios], [period.hours for period in self.plan.periods])
        return np.asarray(share / share.sum())

    def present_hours(self, moment: Moment) -> float:
        yearly = (self.plan.outage_hours_per_year or 0.0) if moment.outage else self.plan.hours_per_year
        return float(yearly * self.time_share[moment.scenario, moment.period] * self.present_years(moment.stage))

    def power_demand(self, moment: Moment) -> float:
        return self.plan.stages[moment.stage].power_demand * self.plan.periods[moment.period].power_demand

    def gas_demand(self, moment: Moment) -> float:
        return self.plan.stages[moment.stage].gas_demand * self.plan.periods[moment.period].gas_demand

    @cached_property
    def earliest(self) -> list[int]:
        """Per option, the first stage that may build it."""
        return [int(np.searchsorted(self.years[:-1], getattr(o.candidate, "earliest_year", 0))) for o in self.options]

    @cached_property
    def siblings(self) -> list[list[int]]:
        """The options of each candidate."""
        groups: dict[tuple[str, str], list[int]] = {}
        for k, option in enumerate(self.options):
            groups.setdefault((option.kind, option.candidate.id), []).append(k)
        return list(groups.values())

    @property
    def size(self) -> int:
        power = self.power.model.size + len(self.power.susceptance) + len(self.power.facts) if self.power else 0
        gas = self.gas.circuit.size + len(self.gas.circuit.links) if self.gas else 0
        return len(self.plan.stages) * self.time_share.size * (power + gas + len(self.options))


def with_demand(system: System, factor: float) -> System:
    stages = [
        stage.model_copy(update={name: factor * getattr(stage, name) for name in ("power_demand", "gas_demand")})
        for stage in system.plan.stages
    ]
    return replace(system, plan=system.plan.model_copy(update={"stages": stages}))


def resolve(system: System, settings: PlanOptions) -> Case:
    plan = system.plan.model_copy(update=settings.model_dump(include={"security", "fidelity"}, exclude_none=True))
    options, faults, grid, network = options_of(plan), Faults(), system.grid, system.network
    for option in options:
        if not network and (option.on_gas_side or getattr(option.candidate, "gas_node", None)):
            faults.add("plan", "gas_network", "is required for these candidates")
        if not grid and not option.on_gas_side:
            faults.add("plan", "grid", "is required for these candidates")
    if not (grid or network) or (not (grid and network) and (plan.market or "independent" in settings.compare)):
        faults.add("plan", "grid", "this study needs a grid and a gas network" if grid or network else "is required")
    if grid and network and not system.coupling:
        faults.add("plan", "coupling", "is required with both networks; a link file serves too")
    if plan.outage_hours_per_year and not (plan.lost_load_price_per_mwh or plan.curtail_firm_gas):
        faults.add("plan", "outage_hours_per_year", "needs lost_load_price_per_mwh or curtail_firm_gas")
    faults.raise_any()
    coupling = system.coupling if grid and network else None
    power = faults.attempt(power_side, grid, plan, options, coupling, settings.fixed_dispatch) if grid else None
    gas = faults.attempt(gas_side, network, plan, options, coupling) if network else None
    faults.raise_any()
    case = Case(replace(system, plan=plan, coupling=coupling), options, power, gas)
    if case.size > MAX_MODEL_SIZE:
        raise refusal("plan", "scenarios", f"states times elements is over the limit of {MAX_MODEL_SIZE:,}")
    return case
