"""The parts of a step in the controls, each against another way to the same numbers."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from gasgrid.power import ScreenOptions
from gasgrid.power.dispatch import elastic_qp
from gasgrid.power.dispatch.elastic_qp import ElasticQp, solve
from gasgrid.power.dispatch.normal_rows import normal_rows
from gasgrid.power.dispatch.stepper import flow_at, settled
from gasgrid.power.options import UnitSetPoint
from gasgrid.power.screening.given_set_points import given_flow
from gasgrid.power.screening.problem import prepare
from gasgrid.power.screening.rows import controls_of


def by_clarabel(qp):
    width, height = len(qp.cost), len(qp.upper)
    one, gives = np.eye(width), np.eye(height)
    rows = np.block(
        [
            [qp.rows, -gives],
            [-qp.rows[qp.is_equality], -gives[qp.is_equality]],
            [np.zeros((height, width)), -gives],
            [np.r_[one, -one], np.zeros((2 * width, height))],
        ]
    )
    upper = np.r_[qp.upper, -qp.upper[qp.is_equality], np.zeros(height), qp.high, -qp.low]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    curvature = sparse.diags(np.r_[qp.curvature, np.zeros(height)], format="csc")
    cones = [clarabel.NonnegativeConeT(len(upper))]
    answer = clarabel.DefaultSolver(
        curvature, np.r_[qp.cost, qp.price], sparse.csc_matrix(rows), upper, cones, settings
    )
    return np.array(answer.solve().x[:width])


@pytest.mark.parametrize(("height", "width"), [(0, 4), (3, 20), (40, 12), (25, 25)])
@pytest.mark.parametrize("seed", range(3))
def test_the_elastic_program_has_another_solvers_answer(seed, height, width):
    rng = np.random.default_rng(seed)
    qp = ElasticQp(
        cost=rng.normal(size=width),
        curvature=10 ** rng.uniform(-1.5, 1, width),
        low=-rng.uniform(0, 1, width) * (rng.random(width) < 0.8),
        high=rng.uniform(0.01, 1, width),
        rows=rng.normal(size=(height, width)),
        upper=rng.normal(0.5, 1, height),
        price=10 ** rng.uniform(-1, 3, height),
        is_equality=rng.random(height) < 0.15,
    )
    assert solve(qp).x == pytest.approx(by_clarabel(qp), abs=2e-3)


def test_the_rows_of_normal_operation_predict_a_small_move(grid14):
    outputs = [UnitSetPoint(id=str(unit), p_mw=52) for unit in range(1, 6)]
    flow = settled(given_flow(prepare(grid14, None, None, ScreenOptions()).model, outputs))
    before, controls = normal_rows(flow, reach=100), controls_of(flow)
    controls += 1e-4 * np.random.default_rng(1).normal(size=len(controls))
    after = normal_rows(flow_at(flow, controls, limited=False), {row.monitored for row in before.limits}, reach=100)
    now = {row.monitored: row.excess for rows in vars(after).values() for row in rows}
    for rows in vars(before).values():
        changes = [now[row.monitored] - row.excess for row in rows]
        assert np.abs(changes).max() > 3e-5
        assert [row.predicted(controls) - row.excess for row in rows] == pytest.approx(changes, abs=1e-6, rel=1e-2)


def test_a_program_that_is_solved_by_parts_has_the_same_answer(monkeypatch):
    rng = np.random.default_rng(0)
    ones, rows = np.ones(30), rng.normal(size=(200, 30))
    qp = ElasticQp(
        rng.normal(size=30), ones, -ones, ones, rows, rng.uniform(0, 20, 200), np.full(200, 50.0), rows[:, 0] > 9
    )
    whole = solve(qp)
    monkeypatch.setattr(elastic_qp, "_FEW_ROWS", 10)
    assert 0 < whole.binds.sum() < 30
    assert elastic_qp.solve_by_parts(qp, np.zeros(200, bool)).x == pytest.approx(whole.x, abs=1e-3)
