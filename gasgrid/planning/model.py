"""The one planning model: the blocks, put together for every stage, scenario, period and chosen outage."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from itertools import groupby

import numpy as np

from gasgrid.planning.blocks import fleet, gas, investment, power, pressures
from gasgrid.planning.blocks.frame import Frame, View
from gasgrid.planning.case import Case, Moment
from gasgrid.planning.mesh import Mesh
from gasgrid.planning.milp import Linear, Milp, known, stack
from gasgrid_base.arrays import Floats, Ints

Builds = Ints
"""Per option: the stage that builds it, or the number of stages for never."""

Meshes = dict[Moment, Mesh]

_NONE = known(np.zeros(0))


@dataclass(frozen=True)
class State:
    """The variables of one operating state."""

    on: Linear = _NONE
    output: Linear = _NONE
    stored: Linear = _NONE
    reserve: Linear = _NONE
    shed: Linear = _NONE
    stations: Linear = _NONE  # per bus
    spilt: Linear = _NONE
    tonnes: Linear = _NONE
    curtailed: Linear = _NONE
    fuel: Linear = _NONE
    taken: Linear = _NONE
    supply: Linear = _NONE
    flow: Linear = _NONE
    power: Linear = _NONE
    pressure: Linear = _NONE

    def at(self, x: Floats) -> "State":
        """With values in place of the variables."""
        return State(**{each.name: known(getattr(self, each.name).at(x)) for each in fields(self)})


def _curtailment(frame: Frame, kind: str, most: Floats, price: Floats | float, normal: Linear, probing: bool) -> Linear:
    """After an outage, only what goes beyond normal operation is paid for; or it is forbidden.

    A probe may always curtail, and pays by the amount, so that it tells how far the state is from holding.
    """
    milp = frame.milp
    amount = milp.variables(0, most)
    if not frame.moment.outage:
        milp.pay(kind, amount * (frame.hours * price))
        return amount
    extra = milp.variables(0, most * (probing or bool(frame.hours)))
    milp.require(amount <= normal + extra)
    milp.pay("outages", extra * (frame.hours * price if frame.hours else float(probing)))
    return amount


def operate(frame: Frame, meshes: Meshes, given: State, *, probing: bool = False) -> State:
    """`given` holds the day's commitment and batteries; for an outage, all of the normal state."""
    milp, case, state = frame.milp, frame.case, given
    grid, network, fuel = case.power if frame.view.power else None, case.gas if frame.view.gas else None, {}
    relaxed = probing and not frame.hours
    if grid:
        on, stored = given.on, given.stored
        if frame.moment.outage:
            on = on * grid.spared(frame.moment.outage)
            rated = frame.battery_ratings(grid)
            stored = milp.variables(np.full(len(rated), -np.inf), np.inf)
            milp.require(stored <= rated, stored <= given.reserve, stored >= rated * -1)
        output, price = power.generation(frame, grid, on), case.plan.lost_load_price_per_mwh
        most = np.maximum(power.load(frame, grid), 0) * (price is not None or relaxed)
        shed = _curtailment(frame, "power_curtailment", most, (price or 0) * grid.model.base_mva, given.shed, probing)
        state, fuel = replace(state, output=output, stored=stored, shed=shed), power.fuel(frame, grid, on, output)
        if not frame.moment.outage:
            power.running_cost(frame, grid, on, output)
            state = replace(state, spilt=power.spill(frame, grid, output), tonnes=power.emissions(frame, grid, output))
    if network:
        state = _gas_state(frame, meshes, state, gas.per_offtake(network, fuel), probing)
    if grid:
        flow = power.flows(frame, grid)
        if frame.view.power == "dc":
            power.disjunctive_dc_flow(frame, grid, flow)
        other = state.shed - state.stations if len(state.stations) else state.shed
        power.power_balance(frame, grid, state.output, state.stored, other, flow)
    return state


def _gas_state(frame: Frame, meshes: Meshes, state: State, fuel: Linear, probing: bool) -> State:
    case, network = frame.case, frame.case.gas
    assert network is not None
    circuit, wanted = network.circuit, gas.wanted(frame, network)
    price = circuit.curtailment_price * circuit.flow_unit / 24
    most = wanted if probing and not frame.hours else gas.curtailable(frame, network)
    curtailed = _curtailment(frame, "gas_curtailment", most, price, state.curtailed, probing)
    taken, most = fuel + wanted - curtailed, wanted + gas.most_fuel(frame, network)
    supply, limits = gas.supplies(frame, network), network.flow_limits(most)
    if frame.view.gas == "physics":
        mesh = meshes.setdefault(frame.moment, Mesh.first(network))
        carriage = pressures.gas_physics(frame, network, mesh, limits)
        pressures.delivery_pressure(frame, network, taken, most, carriage.pressure)
    else:
        carriage = gas.transport(frame, network, limits) if frame.view.gas == "transport" else gas.idle(network)
    gas.gas_balance(frame, network, supply, taken, carriage)
    if case.plan.market and frame.view.power and frame.view.gas != "pooled" and not frame.moment.outage:
        gas.market_clearing(frame, network, limits, fuel)
    fed = np.array([bool(name and frame.view.power) for name in network.station_of], bool)
    frame.milp.pay(
        "compression", carriage.power * (network.power_price * ~fed * frame.hours * (not frame.moment.outage))
    )
    if fed.any():
        assert case.power is not None
        assert case.power.ties is not None
        at = np.array([case.power.ties.station_bus[name] for name in network.station_of if name])
        state = replace(
            state, stations=carriage.power[fed].sum_by(at, case.power.model.size) * (1 / case.power.model.base_mva)
        )
    carried = {"flow": carriage.flow, "power": carriage.power, "pressure": carriage.pressure}
    return replace(state, curtailed=curtailed, fuel=fuel, taken=taken, supply=supply, **carried)


def as_built(case: Case, builds: Builds) -> Floats:
    """Stage by stage, per option."""
    return (builds <= np.arange(len(case.plan.stages))[:, None]).astype(float).ravel()


class Model:
    """`fixed` holds options at their stages. A soft model's builds are left for the caller to fix at each solve."""

    def __init__(
        self,
        case: Case,
        view: View,
        meshes: Meshes,
        outages: Collection[Moment],
        fixed: Mapping[int, int],
        *,
        soft: bool = False,
    ) -> None:
        self.case, self.milp, self.states = case, Milp(soft=soft), dict[Moment, State]()
        milp, stages, options = self.milp, range(len(case.plan.stages)), range(len(case.options))
        first = np.array([fixed.get(k, case.earliest[k]) for k in options], np.int64)
        held = np.array([k in fixed for k in options], bool)
        built = [milp.variables(held & (first <= t), first <= t, integer=~held & (not soft)) for t in stages]
        self.built, added = stack(built), investment.timing(milp, case, built)
        investment.choices(milp, case, built)
        investment.construction_cost(milp, case, added)
        investment.budgets(milp, case, added)
        investment.build_limits(milp, case, added)
        grid = case.power if view.power else None
        for _, moments in groupby(case.moments, lambda moment: moment[:2]):
            day = [Frame(milp, case, view, moment, built[moment.stage]) for moment in moments]
            given = [State()] * len(day)
            if grid:
                cycle = zip(fleet.commitment(day, grid), fleet.batteries(day, grid), strict=True)
                given = [State(on=on, stored=storage.output, reserve=storage.reserve) for on, storage in cycle]
            self.states |= {frame.moment: operate(frame, meshes, own) for frame, own in zip(day, given, strict=True)}
        for t in stages if grid else ():
            assert grid is not None
            frame = Frame(milp, case, view, Moment(t, 0, 0), built[t])
            fleet.fixed_costs(frame, grid)
            fleet.reserve_margin(frame, grid)
            fleet.capacity_factor(frame, grid, [state.output for at, state in self.states.items() if at.stage == t])
        self.outage_costs: dict[Moment, list[Linear]] = {}
        for moment in outages:
            before = len(milp.costs)
            operate(
                Frame(milp, case, view, moment, built[moment.stage]), meshes, self.states[moment._replace(outage="")]
            )
            self.outage_costs[moment] = [amount for kind, amount in milp.costs[before:] if kind == "outages"]

    def builds(self, x: Floats) -> Builds:
        return np.asarray((self.built.at(x).reshape(len(self.case.plan.stages), -1) < 0.5).sum(axis=0))

    def exclude(self, builds: Builds) -> None:
        values = as_built(self.case, builds)
        self.milp.require((self.built * (1 - 2 * values) + values).sum() >= 1)
