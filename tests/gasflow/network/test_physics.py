"""Each law against the `fluids` library or a closed form."""

import math

import casadi as ca
import fluids
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from gasflow import solve_flow
from gasflow.network import physics
from tests.support.data import by_id
from tests.support.gas import GAS, link, network, pipe, take

RS = 8.314462618 / (0.0289647 * 0.6)
DENSITY = 101325 / (RS * 288.15)
AREA = math.pi / 4 * 0.6**2
ENDS = [{"id": "in", "node": "a", "pressure_kpa": 6000}, {"id": "out", "node": "b", "pressure_kpa": 5000}]
ENDS[1] |= {"kind": "storage", "min_flow_m3_per_day": -1e13}


def pressure(net, node="b"):
    return by_id(solve_flow(net).nodes, "pressure_kpa")[node]


@pytest.mark.parametrize(
    ("law", "oracle"),
    [("panhandle_a", fluids.Panhandle_A), ("panhandle_b", fluids.Panhandle_B), ("weymouth", fluids.Weymouth)],
)
@given(length=st.floats(0.5, 300), diameter=st.floats(80, 1400), outlet=st.floats(1000, 5990), e=st.floats(0.8, 1))
def test_one_pipe_carries_what_fluids_says(law, oracle, length, diameter, outlet, e):
    ends = [ENDS[0], ENDS[1] | {"pressure_kpa": outlet}]
    net = network(
        pipes=[pipe("a-b", length_km=length, diameter_mm=diameter, efficiency=e)], supplies=ends, pipe_law=law
    )
    expected = oracle(0.6, 293, 1e3 * length, diameter / 1e3, 6e6, 1e3 * outlet, Ts=288.15, Ps=101325, Zavg=0.9, E=e)
    assert solve_flow(net).pipes[0].flow_m3_per_day == pytest.approx(86400 * expected, rel=1e-6)


def test_a_pipe_with_no_stated_friction_follows_panhandle_a():
    unstated, stated = (network(pipes=[pipe("a-b")], supplies=ENDS, pipe_law=law) for law in (None, "panhandle_a"))
    assert solve_flow(unstated).pipes == solve_flow(stated).pipes


def darcy_outlet(factor, mass_flow):
    return math.sqrt(6e6**2 - factor * 80e3 / 0.6 * 0.9 * RS * 293 * (mass_flow / AREA) ** 2) / 1e3


def test_darcy_with_a_given_factor():
    net = network(pipes=[pipe("a-b", friction_factor=0.01)], demands=[take("b", 7e6)])
    assert pressure(net) == pytest.approx(darcy_outlet(0.01, 7e6 * DENSITY / 86400), rel=1e-9)


def test_darcy_from_roughness_is_near_colebrook_in_a_rough_pipe():
    mass_flow = 7e6 * DENSITY / 86400
    factor = fluids.Colebrook(mass_flow * 0.6 / (AREA * 1.1e-5), 0.5 / 600)
    found = pressure(network(pipes=[pipe("a-b", roughness_mm=0.5)], demands=[take("b", 7e6)]))
    assert 6000 - found == pytest.approx(6000 - darcy_outlet(factor, mass_flow), rel=0.01)


@pytest.mark.parametrize(("rise", "slope", "tolerance"), [(900, 0, 1e-8), (-900, 0, 1e-8), (400, -2e-5, 1e-4)])
def test_elevation_and_varying_z_match_the_integrated_momentum_equation(rise, slope, tolerance):
    flux = 5e6 * DENSITY / 86400 / AREA

    def gradient(_, p):
        density = p[0] / ((0.9 + slope * p[0] / 1e3) * RS * 293)
        return [-0.01 * flux**2 / (2 * 0.6 * density) - density * 9.80665 * rise / 80e3]

    expected = solve_ivp(gradient, (0, 80e3), [6e6], rtol=1e-11).y[0, -1] / 1e3
    gas = GAS | {"compressibility_slope_per_kpa": slope}
    net = network(
        {"b": {"elevation_m": rise}}, pipes=[pipe("a-b", friction_factor=0.01)], demands=[take("b", 5e6)], gas=gas
    )
    assert pressure(net) == pytest.approx(expected, rel=tolerance)


def test_resistors():
    mass_flow = 5e6 * DENSITY / 86400
    drag = network(resistors=[link("a-b", drag_factor=20, diameter_mm=600)], demands=[take("b", 5e6)])
    heads = 20 * (mass_flow / AREA) ** 2 / (2 * 6e6 / (0.9 * RS * 293)) / 1e3
    assert 6000 - pressure(drag) == pytest.approx(heads, rel=1e-3)
    for name in ("a-b", "b-a"):
        fixed = network(resistors=[link(name, pressure_loss_kpa=150)], demands=[take("b", 5e6)])
        assert pressure(fixed) == pytest.approx(5850, abs=0.01)


def test_compressor_power_is_isentropic_work_over_efficiency():
    result = solve_flow(network(compressors=[link("a-b", ratio=1.3, efficiency=0.75)], demands=[take("b", 5e6)]))
    per_mole = fluids.isentropic_work_compression(T1=293, k=1.4, Z=0.9, P1=6e6, P2=7.8e6, eta=0.75)
    moles = 5e6 / 86400 * 101325 / (8.314462618 * 288.15)
    assert result.compressors[0].power_mw == pytest.approx(per_mole * moles / 1e6, rel=2e-3)


@pytest.mark.parametrize("flow", [-0.7, 0.0, 1e-9, 0.3])
def test_stated_slopes_are_the_exact_derivatives(flow):
    x = ca.SX.sym("x", 5)
    drop, by_flow = physics.friction_drop(x[4], 1e-3, 0.4, 1.85, 1e-7)
    fixed, fixed_by_flow = physics.fixed_drop(x[4], 0.01, 1e-4)
    mean, *by_squares = physics.mean_pressure(ca.sqrt(x[0]), ca.sqrt(x[1]))
    residual, *slopes = physics.pipe_balance(x[0], x[1], x[2], x[3], 0.07)
    stated = ca.vertcat(by_flow, fixed_by_flow, *by_squares, *slopes)
    exact = ca.vertcat(
        *(ca.gradient(f, x)[part] for f, part in ((drop, 4), (fixed, 4), (mean, slice(2)), (residual, slice(4))))
    )
    ours, theirs = ca.Function("both", [x], [stated, exact])([0.9, 0.6, 0.2, 0.85, flow])
    assert ours.full().ravel() == pytest.approx(theirs.full().ravel(), rel=1e-7)
