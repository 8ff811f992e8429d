"""The gas network in one operating state: what is bought, taken and carried."""

from dataclasses import dataclass

import numpy as np

from gasgrid.planning.blocks.frame import Frame
from gasgrid.planning.gas_side import GasSide
from gasgrid.planning.milp import Linear, known, stack
from gasgrid.planning.power_side import ALWAYS
from gasgrid_base.arrays import Floats


@dataclass(frozen=True)
class Carriage:
    """Per edge, but for `pressure` and `burnt`, which are per junction."""

    flow: Linear
    power: Linear
    pressure: Linear
    burnt: Linear


def wanted(frame: Frame, gas: GasSide) -> Floats:
    """Per offtake. Planned without the grid, a plant takes its nomination, grown like any demand."""
    new = {option.id for option in frame.case.options if option.kind == "unit"}
    unbuilt = gas.coupled & np.array([each.id in new for each in gas.circuit.offtakes], bool)
    return np.asarray(
        gas.circuit.offtake * frame.case.gas_demand(frame.moment) * ~(gas.coupled if frame.view.power else unbuilt)
    )


def curtailable(frame: Frame, gas: GasSide) -> Floats:
    may = [frame.case.plan.curtail_firm_gas or not each.firm for each in gas.circuit.offtakes]
    return np.asarray(wanted(frame, gas) * may)


def most_fuel(frame: Frame, gas: GasSide) -> Floats:
    most, power = np.zeros(len(gas.coupled)), frame.case.power
    for k in np.flatnonzero(gas.coupled) if power and frame.view.power else ():
        assert power is not None
        units, curve = power.plants[gas.circuit.offtakes[k].id]
        most[k] = curve.m3_per_day(power.model.base_mva * np.maximum(power.p_max[units], 0).sum())
    return most / gas.circuit.flow_unit


def per_offtake(gas: GasSide, fuel: dict[str, Linear]) -> Linear:
    plants = [fuel.get(each.id, known(0)) * (1 / gas.circuit.flow_unit) for each in gas.circuit.plants]
    return stack([*plants, known(np.zeros(len(gas.coupled) - len(plants)))])


def in_service(frame: Frame, gas: GasSide) -> Linear:
    lost = gas.outages.get(frame.moment.outage, -1)
    return frame.exists(gas.edge_option) * np.isin(np.arange(len(gas.edge_option)), lost, invert=True)


def supplies(frame: Frame, gas: GasSide) -> Linear:
    """After an outage no minimum take holds, and its few hours of gas are not counted."""
    low = gas.circuit.min_supply
    supply = frame.milp.variables(np.minimum(low, 0) if frame.moment.outage else low, gas.circuit.max_supply)
    frame.milp.pay("gas", supply * (gas.problem.supply_price * frame.hours * (not frame.moment.outage)))
    return supply


def transport(frame: Frame, gas: GasSide, limits: Floats) -> Carriage:
    flow, there = frame.milp.variables(-limits[:, 1], limits[:, 0]), in_service(frame, gas)
    frame.milp.require(flow <= there * limits[:, 0], flow >= there * -limits[:, 1])
    return idle(gas, flow)


def idle(gas: GasSide, flow: Linear | None = None) -> Carriage:
    per_edge, per_junction = known(np.zeros(len(gas.edge_option))), known(np.zeros(gas.circuit.size))
    return Carriage(per_edge if flow is None else flow, per_edge, per_junction, per_junction)


def gas_balance(frame: Frame, gas: GasSide, supply: Linear, taken: Linear, carriage: Carriage) -> None:
    circuit, edges = gas.circuit, gas.circuit.edges
    into = stack([supply, taken * -1, carriage.flow, carriage.flow * -1])
    net = (
        into.sum_by(np.r_[circuit.supply_at, circuit.offtake_at, edges.head, edges.tail], circuit.size) - carriage.burnt
    )
    net = net.sum() if frame.view.gas == "pooled" else net
    frame.milp.equate(net + frame.milp.miss(len(net), either_way=True), 0)


def market_clearing(frame: Frame, gas: GasSide, limits: Floats, fuel: Linear) -> None:
    """The lower level: gas goes where it is worth most, by a linear program that strong duality holds at its optimum.

    A plant burns no more than it wins. In a network without losses no nodal price need exceed the highest stated one,
    which bounds the products of prices with what is built.
    """
    milp, case, circuit, edges = frame.milp, frame.case, gas.circuit, gas.circuit.edges
    assert case.plan.market is not None
    new = {option.id: k for k, option in enumerate(case.options) if option.kind == "unit"}
    bids, demand = case.plan.market.bids_per_m3, wanted(frame, gas)
    owner = np.array(
        [new.get(e.id, ALWAYS) if own else ALWAYS for e, own in zip(circuit.offtakes, gas.coupled, strict=True)],
        np.int64,
    )
    worth = circuit.curtailment_price.copy()
    for k in np.flatnonzero(gas.coupled):
        worth[k] = bids.get(
            circuit.offtakes[k].id if owner[k] == ALWAYS else case.options[owner[k]].candidate.id, worth[k]
        )
    cost = np.r_[[supply.price_per_m3 for supply in circuit.supplies], -worth, np.zeros(len(limits))]
    cost /= max(np.abs(cost).max(), 1e-12)
    most = demand + most_fuel(frame, gas)
    low = np.r_[circuit.min_supply, demand - curtailable(frame, gas), -limits[:, 1]]
    high = np.r_[
        np.clip(circuit.max_supply, None, np.maximum(circuit.min_supply, 2 * most.sum() + 1)), most, limits[:, 0]
    ]
    option = np.r_[np.full(len(circuit.supplies), ALWAYS), owner, gas.edge_option]
    outside = np.full(len(cost), circuit.size)
    source = np.r_[outside[: len(circuit.supplies)], circuit.offtake_at, edges.tail]
    sink = np.r_[circuit.supply_at, outside[: len(worth)], edges.head]

    traded, there = milp.variables(np.minimum(low, 0), np.maximum(high, 0)), frame.exists(option)
    milp.require(traded >= there * low, traded <= there * high)
    net = stack([traded, traded * -1]).sum_by(np.r_[sink, source], circuit.size + 1)[:-1]
    milp.equate(net + milp.miss(circuit.size, either_way=True), 0)
    price = milp.variables(0, np.r_[np.ones(circuit.size), 0])
    margin, room = price[source] - price[sink] + cost, (1 - there) * (2 * np.maximum(np.abs(low), np.abs(high)))
    dual = milp.variables(-np.inf, np.where(option == ALWAYS, np.inf, 0))
    milp.require(dual <= margin * low + room, dual <= margin * high + room)
    milp.require((traded * cost - dual).sum() * 1e3 <= milp.miss(1) + 1e-6)
    won = traded[len(circuit.supplies) : len(circuit.supplies) + len(worth)]
    milp.require((fuel <= won)[gas.coupled])
