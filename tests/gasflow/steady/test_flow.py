from collections import Counter

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gasflow import InputError, solve_flow
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.operation import given_set_points
from gasflow.network.validation import LINK_TABLES
from gasflow.steady.flow import FlowSolver
from tests.support.data import by_id
from tests.support.gas import link, network, pipe, take
from tests.support.gas_judge import faults_of
from tests.support.limited_networks import limited_mesh
from tests.support.meshes import mesh

SEEDS = st.integers(0, 10**6)


def solved(**tables):
    result = solve_flow(network(**tables))
    return result, by_id(result.nodes, "pressure_kpa")


@given(seed=SEEDS, equipment=st.booleans())
def test_on_a_random_mesh_every_node_balances_and_every_pipe_obeys_its_law(seed, equipment):
    net = mesh(seed, equipment=equipment)
    result = solve_flow(net)
    assert result.status != "unsolved"
    surplus, kpa = Counter(), by_id(result.nodes, "pressure_kpa")
    for table in LINK_TABLES:
        for stated, found in zip(getattr(net, table), getattr(result, table), strict=True):
            surplus[stated.from_node] -= found.flow_m3_per_day + getattr(found, "fuel_m3_per_day", 0)
            surplus[stated.to_node] += found.flow_m3_per_day
    for table, sign in (("supplies", 1), ("demands", -1), ("plants", -1)):
        for stated, found in zip(getattr(net, table), getattr(result, table), strict=True):
            surplus[stated.node] += sign * found.flow_m3_per_day
    assert max(map(abs, surplus.values())) < 1
    for stated, found in zip(net.pipes, result.pipes, strict=True):
        p1, p2 = kpa[stated.from_node], kpa[stated.to_node]
        if p1 and p2 and abs(p1 - p2) > 0.01:
            size = (1e3 * stated.length_km, stated.diameter_mm / 1e3)
            law = fluids.Panhandle_A(
                0.6, 288.15, *size, 1e3 * max(p1, p2), 1e3 * min(p1, p2), Ts=288.15, Zavg=0.9, E=0.95
            )
            assert found.flow_m3_per_day == pytest.approx(np.sign(p1 - p2) * 86400 * law, rel=1e-5)


@given(seed=SEEDS)
def test_an_outage_solved_from_the_normal_state_equals_a_network_built_without_the_pipe(seed):
    net = mesh(seed, size=18, equipment=True)
    circuit = build_circuit(net)
    solver = FlowSolver(circuit, given_set_points(circuit))
    for outage in list_contingencies(circuit, ["pipes"]):
        rest = [each for each in net.pipes if f"pipe:{each.id}" != outage.id]
        alone = build_circuit(net.model_copy(update={"pipes": rest}))
        warm, cold = solver.solve(outage), FlowSolver(alone, given_set_points(alone)).normal
        assert warm.solved
        np.testing.assert_allclose(warm.pressure, cold.pressure, rtol=1e-6, atol=1e-7)


def competing_regulators(seed, stations=8):
    """Stations that each keep an inlet pressure, between a line that cannot feed them all and one that they share."""
    rng = np.random.default_rng(seed)
    high, low = ["a", *(f"h{k}" for k in range(stations))], [f"l{k}" for k in range(stations)]
    ends = [(line[rng.integers(max(0, k - 3), k)], line[k]) for line in (high, low) for k in range(1, len(line))]
    pipes = [
        pipe(f"{a}-{b}", length_km=rng.uniform(1, 60), diameter_mm=rng.uniform(300, 700), efficiency=0.92)
        for a, b in ends
    ]
    regulators = [
        link(f"h{k}-l{k}", outlet_pressure_kpa=rng.uniform(2000, 4000), min_inlet_pressure_kpa=rng.uniform(2500, 4500))
        for k in range(stations)
    ]
    return network(pipes=pipes, regulators=regulators, demands=[take(node, rng.uniform(1e6, 4e6)) for node in low])


@pytest.mark.parametrize("seed", [0, 1, 7, 10, 12, 16, 18, 25])
def test_regulators_that_compete_for_one_line_come_to_rest(seed):
    """On these seeds, switching them in a fixed order cycles for ever."""
    net = competing_regulators(seed)
    result = solve_flow(net)
    assert result.status != "unsolved"
    assert not faults_of(net, result, at_set_points=True)
    kpa = by_id(result.nodes, "pressure_kpa")
    for stated, found in zip(net.regulators, result.regulators, strict=True):
        above_minimum = (kpa[stated.from_node] or 0) - stated.min_inlet_pressure_kpa
        if found.flow_m3_per_day > 10:
            assert above_minimum > -0.1
        if kpa[stated.to_node] is None:  # it gives the starved line all that it may
            assert above_minimum < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_contingencies_solved_together_are_to_the_last_bit_those_solved_alone(seed):
    circuit = build_circuit(limited_mesh(seed))
    solver = FlowSolver(circuit, given_set_points(circuit))
    contingencies = list_contingencies(circuit, ["pipes", "compressors", "supplies", "regulators"])[::-1]
    for contingency, together in zip(contingencies, solver.solve_each(contingencies), strict=True):
        np.testing.assert_equal(vars(together), vars(solver.solve(contingency)))


def test_a_loop_with_no_flow_stands_at_the_source_pressure():
    result, kpa = solved(pipes=[pipe("a-b"), pipe("b-c"), pipe("c-a")])
    assert result.status == "solved"
    assert list(kpa.values()) == pytest.approx([6000] * 3)


def test_too_much_demand_is_a_collapse_and_never_a_negative_pressure():
    result, kpa = solved(pipes=[pipe("a-b"), pipe("b-c", diameter_mm=200)], demands=[take("c", 5e6)])
    assert result.status == "collapsed"
    assert kpa["c"] is None
    assert kpa["b"] > 5000


def test_a_part_with_no_pressure_source_is_cut_off():
    result, kpa = solved(pipes=[pipe("a-b"), pipe("c-d")], demands=[take("b", 1e6), take("d", 1e6)])
    assert (result.status, kpa["d"]) == ("solved", None)
    assert by_id(result.demands, "curtailed_m3_per_day") == {"at-b": 0, "at-d": 1e6}
    assert [(v.element, v.quantity) for v in result.violations] == [("node:d", "cut_off")]


@pytest.mark.parametrize(("bypass", "flow", "behind"), [(False, 0, None), (True, -1e6, 6000)])
def test_a_compressor_against_reverse_flow_closes_or_bypasses(bypass, flow, behind):
    result, kpa = solved(compressors=[link("b-a", ratio=1.2, bypass=bypass)], demands=[take("b", 1e6)])
    machine = result.compressors[0]
    assert (machine.flow_m3_per_day, machine.ratio, machine.power_mw) == pytest.approx((flow, 1, 0))
    assert kpa["b"] == pytest.approx(behind)


def test_a_two_way_compressor_set_to_reverse_compresses_backwards():
    _, kpa = solved(compressors=[link("b-a", ratio=1.2, two_way=True, direction="reverse")], demands=[take("b", 1e6)])
    assert kpa["b"] == pytest.approx(7200)


@pytest.mark.parametrize(("second", "shares"), [(1.2, [2e6, 2e6]), (1.1, [4e6, 0])])
def test_parallel_compressors_share_at_one_ratio_and_the_weaker_stays_shut(second, shares):
    machines = [link("a-b-1", ratio=1.2, bypass=True), link("a-b-2", ratio=second, bypass=True)]
    result, _ = solved(compressors=machines, demands=[take("b", 4e6)])
    assert [each.flow_m3_per_day for each in result.compressors] == pytest.approx(shares, abs=1)


def test_a_compressor_at_its_power_limit_gives_up_ratio():
    result, kpa = solved(compressors=[link("a-b", ratio=1.4, max_power_mw=1.0)], demands=[take("b", 8e6)])
    moles_per_s = 8e6 / 86400 * 101325 / (8.314462618 * 288.15)
    ratio = (1 + 1e6 / (moles_per_s * 3.5 * 8.314462618 * 293 * 0.9 / 0.8)) ** 3.5
    assert (result.compressors[0].power_mw, kpa["b"]) == pytest.approx((1.0, 6000 * ratio))


def test_a_gas_drive_burns_fuel_that_the_source_must_give():
    result, _ = solved(compressors=[link("a-b", ratio=1.3, drive="gas")], demands=[take("b", 5e6)])
    fuel = result.compressors[0].power_mw / 0.35 * 86400 / 36
    assert result.supplies[0].flow_m3_per_day == pytest.approx(5e6 + fuel)


@pytest.mark.parametrize(("set_point", "outlet"), [(4000, 4000), (7000, 6000)])
def test_a_regulator_holds_its_outlet_or_stands_wide_open(set_point, outlet):
    _, kpa = solved(regulators=[link("a-b", outlet_pressure_kpa=set_point)], demands=[take("b", 1e6)])
    assert kpa["b"] == pytest.approx(outlet)


def test_valves_and_short_pipes_pass_gas_without_loss_unless_shut():
    valves = [link("a-b"), link("a-d", open=False)]
    result, kpa = solved(valves=valves, short_pipes=[link("b-c-1"), link("b-c-2")], demands=[take("c", 2e6)])
    assert kpa == {"a": 6000, "b": 6000, "c": 6000, "d": None}
    assert [each.flow_m3_per_day for each in result.valves + result.short_pipes] == pytest.approx([2e6, 0, 1e6, 1e6])


@pytest.mark.parametrize(
    "supplies", [[take("a", 1e6)], [{"id": str(p), "node": "a", "pressure_kpa": p} for p in (5000, 6000)]]
)
def test_flow_needs_exactly_one_pressure_in_a_place(supplies):
    with pytest.raises(InputError, match="pressure_kpa"):
        solved(pipes=[pipe("a-b")], supplies=supplies)
