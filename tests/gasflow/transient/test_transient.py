import math

import numpy as np
import pytest

from gasflow import TransientOptions, simulate, what_if
from gasflow.network.circuit import build_circuit
from gasflow.network.contingencies import list_contingencies
from gasflow.network.operation import NORMAL, given_set_points
from gasflow.transient.course import Transient
from gasflow.whatif.start import Sweep
from tests.support.data import by_id
from tests.support.gas import GAS, network, pipe, take
from tests.support.meshes import mesh

RUPTURE = TransientOptions(failure="rupture", valve_minutes=20, horizon_minutes=90)


def at_set_points(net):
    circuit = build_circuit(net)
    return Sweep(circuit, given_set_points(circuit))


def behind_a_pipe(flow, **size):
    return network(pipes=[pipe("a-b"), pipe("b-c", **size)], plants=[take("c", flow, min_pressure_kpa=3000)])


@pytest.mark.parametrize("slope", [0, -2e-5])
def test_an_isolated_pipe_drains_as_the_closed_form_says(slope):
    """Friction is slight, so the plant trips when it has burnt the gas held between the two pressures."""
    net = behind_a_pipe(1e6, length_km=10, diameter_mm=1200)
    net = net.model_copy(update={"gas": net.gas.model_copy(update={"compressibility_slope_per_kpa": slope})})
    result = simulate(net, "pipe:a-b")
    plant = result.plants[0]
    standard_m3 = [
        math.pi * 0.6**2 * 1e4 * kpa / 101.325 * 288.15 / GAS["temperature_k"] / (GAS["compressibility"] + slope * kpa)
        for kpa in (np.mean([node.pressure_kpa[0] for node in result.nodes[1:]]), 3000)
    ]
    assert plant.minutes_to_trip == pytest.approx((standard_m3[0] - standard_m3[1]) / 1e6 * 1440, rel=1e-3)
    assert result.linepack_m3[0] == pytest.approx(standard_m3[0], rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_it_stays_still_conserves_mass_and_settles_on_the_steady_state(seed):
    sweep = at_set_points(mesh(seed, size=9, equipment=True))
    still = sweep.transient.run(NORMAL, TransientOptions(horizon_minutes=30))
    np.testing.assert_allclose(still.pressure, np.broadcast_to(sweep.flow.normal.pressure, still.pressure.shape), 1e-6)
    outages = list_contingencies(sweep.circuit, ["pipes"])
    for outage in outages[::3]:
        course = sweep.transient.run(outage, RUPTURE)
        assert (course.solved, course.leaked > 0, course.mass_error < 1e-6) == (True, True, True)
    steady = [(outage, sweep.flow.solve(outage).pressure) for outage in outages]
    outage, expected = min(((o, p) for o, p in steady if (p > 0.2).all()), key=lambda pair: pair[1].sum())
    course = sweep.transient.run(outage, TransientOptions(horizon_minutes=5000))
    assert np.abs(expected - sweep.flow.normal.pressure).max() > 0.01
    np.testing.assert_allclose(course.pressure[-1], expected, atol=1e-4)
    assert course.mass_error < 1e-6


@pytest.mark.parametrize("options", [TransientOptions(), RUPTURE])
def test_halving_the_steps_moves_a_trip_by_under_two_per_cent(options):
    sweep = at_set_points(behind_a_pipe(6e6, length_km=60))
    outage = list_contingencies(sweep.circuit, ["pipe:a-b"])[0]
    coarse, fine = (
        Transient(sweep.circuit, sweep.set_points, sweep.flow.normal, fineness).run(outage, options)
        for fineness in (1, 2)
    )
    assert len(fine.minutes) > 1.9 * len(coarse.minutes)
    assert coarse.trip_minutes[0] == pytest.approx(fine.trip_minutes[0], rel=0.02)
    assert 10 < fine.trip_minutes[0] < 200


def test_in_the_reference_study_g2_has_no_linepack_behind_it(gas14, sweep14):
    times = {each.id: each.pre.minutes_to_trip for each in sweep14.contingencies if each.pre.minutes_to_trip}
    assert times == {"pipe:1-2": {"G2": pytest.approx(0, abs=0.1)}}
    assert "G2 trips at once: no pipe is left that holds gas for node 2." in simulate(gas14, "pipe:1-2").notes


def test_a_plant_that_only_the_leak_trips_is_published_as_lost():
    net = network(
        pipes=[pipe(name, length_km=20) for name in ("a-b", "a-b-twin")], plants=[take("b", 1e6, min_pressure_kpa=4000)]
    )
    shut, burst = (
        what_if(net, stage="pre", transient=how).contingencies[0].pre for how in (TransientOptions(), RUPTURE)
    )
    assert (shut.tripped, burst.tripped, burst.lost_share) == ([], ["at-b"], {"at-b": 1})
    assert 0 < burst.minutes_to_trip["at-b"] < 20


def test_a_plant_that_outlasts_the_horizon_is_given_the_horizon():
    result = what_if(behind_a_pipe(1e5), stage="pre", transient=TransientOptions(horizon_minutes=60))
    times = {name: pre.minutes_to_trip["at-c"] for name, pre in by_id(result.contingencies, "pre").items()}
    assert times == {"pipe:a-b": 60, "pipe:b-c": pytest.approx(0, abs=1)}
