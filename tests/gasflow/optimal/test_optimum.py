import math

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gasflow import GasNetwork, Overlay, apply_overlay, optimize, solve_flow
from gasflow.network.circuit import build_circuit
from gasflow.steady.flow import FlowSolver
from gasflow.whatif.start import prepare_sweep
from tests.support.data import by_id, load
from tests.support.gas import link, network, pipe, take
from tests.support.meshes import mesh


def capacity(outlet_kpa, length_km=80):
    return 86400 * fluids.Panhandle_A(0.6, 293, 1e3 * length_km, 0.6, 6e6, 1e3 * outlet_kpa, Ts=288.15, Zavg=0.9)


def test_the_reference_optimum(gas14):
    expected, result = load("gas14-expected.json")["normal"], optimize(gas14)
    assert result.cost_per_hour == pytest.approx(expected["cost_per_hour"], rel=1e-4)
    assert [c.power_mw for c in result.compressors] == pytest.approx(expected["power_mw"], abs=0.02)
    kpa = by_id(result.nodes, "pressure_kpa")
    assert {node: kpa[node] for node in expected["pressure_kpa"]} == pytest.approx(expected["pressure_kpa"], abs=0.2)


@given(seed=st.integers(0, 10**6))
def test_the_optimum_written_back_as_set_points_gives_its_own_pressures(seed):
    net = mesh(seed)
    best = optimize(net)
    kpa, flows = by_id(best.nodes, "pressure_kpa"), by_id(best.supplies, "flow_m3_per_day")
    changes = {
        "supplies": [
            {"id": s.id, "pressure_kpa": s.pressure_kpa and kpa[s.node], "flow_m3_per_day": flows[s.id]}
            for s in net.supplies
        ],
        **{
            table: [{"id": t.id, "flow_m3_per_day": t.flow_m3_per_day} for t in getattr(best, table)]
            for table in ("demands", "plants")
        },
    }
    again = solve_flow(apply_overlay(net, Overlay.parse(changes)))
    assert by_id(again.nodes, "pressure_kpa") == pytest.approx(kpa, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_with_equipment_too_the_sweep_starts_at_the_optimum(seed):
    sweep = prepare_sweep(build_circuit(mesh(seed, size=20, equipment=True)))
    assert sweep.normal.state.solved
    cold = FlowSolver(sweep.circuit, sweep.set_points).normal
    np.testing.assert_allclose(cold.pressure, sweep.normal.state.pressure, atol=1e-5)


def test_a_nodal_price_is_what_one_more_cubic_metre_costs(gas14):
    data, step = gas14.to_data(), 2e4
    costs = []
    for change in (-step, 2 * step):
        data["demands"][8]["flow_m3_per_day"] += change
        costs.append(optimize(GasNetwork.parse(data)).cost_per_hour)
    price = by_id(optimize(gas14).nodes, "price_per_m3")["9"]
    assert price == pytest.approx(24 * (costs[1] - costs[0]) / (2 * step), rel=1e-4)
    assert price > 0.094 * 1.01


def test_what_a_pipe_cannot_carry_is_curtailed_from_interruptible_demand_first():
    demands = [take("b", 8e6), take("b", 8e6, id="flexible", firm=False)]
    result = optimize(network({"b": {"min_pressure_kpa": 4500}}, pipes=[pipe("a-b")], demands=demands))
    expected = {"at-b": 0, "flexible": 16e6 - capacity(4500)}
    assert by_id(result.demands, "curtailed_m3_per_day") == pytest.approx(expected, rel=1e-5)


def test_equally_priced_users_are_curtailed_pro_rata():
    supplies = [{"id": "s", "node": "a", "pressure_kpa": 6000, "max_flow_m3_per_day": 3e6}]
    plant = take("b", 1e6, priority=1)
    result = optimize(network(pipes=[pipe("a-b")], supplies=supplies, demands=[take("a", 3e6)], plants=[plant]))
    assert result.plants[0].flow_m3_per_day == pytest.approx(0.75e6, rel=1e-3)


def test_no_pipe_runs_above_its_erosional_velocity():
    result = optimize(network(pipes=[pipe("a-b", length_km=0.2)], demands=[take("b", 8e7)]))
    rs = 8.314462618 / (0.0289647 * 0.6)
    density = 1e3 * result.nodes[1].pressure_kpa / (0.9 * rs * 293)
    speed = result.pipes[0].flow_m3_per_day / 86400 * 101325 / (rs * 288.15) / density / (math.pi * 0.09)
    assert result.curtailed_m3_per_day > 1e7
    assert speed == pytest.approx(fluids.erosional_velocity(density, C=100), rel=1e-5)


def test_idle_set_points_stay_where_they_were_given():
    supplies = [{"id": "s", "node": "a", "pressure_kpa": 5200}, take("b", 4e5, max_flow_m3_per_day=2e6)]
    result = optimize(network(pipes=[pipe("a-b")], supplies=supplies, demands=[take("b", 1e6)]))
    assert (result.nodes[0].pressure_kpa, result.supplies[1].flow_m3_per_day) == pytest.approx((5200, 4e5), rel=2e-3)


def test_storage_gives_no_more_than_lasts_the_horizon():
    store = take("b", 0, kind="lng", max_flow_m3_per_day=9e6, inventory_m3=3e6, price_per_m3=0.01)
    supplies = [{"id": "s", "node": "a", "pressure_kpa": 6000}, store]
    result = optimize(network(pipes=[pipe("a-b")], supplies=supplies, demands=[take("b", 5e6)], horizon_hours=48))
    assert result.supplies[1].flow_m3_per_day == pytest.approx(1.5e6, rel=1e-6)


def test_a_power_limit_binds():
    machine = link("a-b", max_ratio=1.5, max_power_mw=1.0)
    limits = {"c": {"min_pressure_kpa": 6000}}
    result = optimize(network(limits, compressors=[machine], pipes=[pipe("b-c")], demands=[take("c", 2e7)]))
    assert result.compressors[0].power_mw == pytest.approx(1.0, rel=1e-5)
    assert result.curtailed_m3_per_day > 0


def test_the_optimiser_reverses_a_two_way_compressor_and_shuts_the_valve_around_it():
    machine, valve = link("b-a", max_ratio=1.5, two_way=True), link("a-b", switchable=True)
    result = optimize(
        network({"b": {"min_pressure_kpa": 7200}}, compressors=[machine], valves=[valve], demands=[take("b", 2e6)])
    )
    assert (result.curtailed_m3_per_day, result.violations, result.valves[0].flow_m3_per_day) == (0, [], 0)
    assert (result.compressors[0].flow_m3_per_day, result.compressors[0].ratio) == pytest.approx((-2e6, 1.2), rel=1e-4)


@pytest.mark.parametrize(("fuel", "burnt"), [(1e5, 0), (4e6, 4e6)])
def test_a_plant_goes_off_when_holding_its_pressure_costs_more_than_its_fuel(fuel, burnt):
    plant = take("b", fuel, min_pressure_kpa=5600, curtailment_price_per_m3=10)
    result = optimize(network(pipes=[pipe("a-b")], demands=[take("b", 8e6)], plants=[plant]))
    assert result.plants[0].flow_m3_per_day == pytest.approx(burnt)


def test_a_minimum_that_cannot_be_met_is_a_violation_and_not_a_failure():
    result = optimize(network({"b": {"min_pressure_kpa": 7000}}, pipes=[pipe("a-b")], demands=[take("b", 1e6)]))
    assert result.status == "optimal"
    assert [(v.element, v.quantity) for v in result.violations] == [("node:b", "min_pressure_kpa")]
