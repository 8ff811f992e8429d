"""The method for large grids, on cases small enough for their answers to be known."""

from itertools import product

import numpy as np
import pytest

from gasgrid.planning import Plan, PlanOptions, plan, solver
from gasgrid.planning.blocks.frame import View
from gasgrid.planning.case import Moment, System, resolve
from gasgrid.planning.cuts import cut_off, rounded
from gasgrid.planning.model import Model
from gasgrid.planning.outages import survives_on_the_grid
from tests.support.planning import EXACT, dc_cost, grid_of, planned

DC = View("dc", None)


@pytest.fixture
def with_cuts(monkeypatch):
    monkeypatch.setattr(solver, "_LARGE_GRID", 0)


class Ring:
    """Five buses that need some of five candidates. Each plan is judged by a linear program of the tests' own."""

    def __init__(self, seed, **document):
        rng = np.random.default_rng(seed)
        self.loads, self.units = rng.uniform(30, 70, 5).round(), [(0, 400, 10), (2, 50, 60)]
        self.old = [(a, (a + 1) % 5, round(rng.uniform(0.05, 0.3), 2), round(rng.uniform(70, 100))) for a in range(5)]
        self.new = [(a, b, round(rng.uniform(0.05, 0.3), 2), 120) for a, b in ((0, 1), (0, 2), (0, 3), (0, 4), (1, 3))]
        self.costs = rng.uniform(1e5, 5e5, 5).round()
        lines = [
            {
                "id": f"c{k}",
                "from_bus": a + 1,
                "to_bus": b + 1,
                "x_pu": x,
                "rating_mw": mw,
                "cost": self.costs[k].item(),
            }
            for k, (a, b, x, mw) in enumerate(self.new)
        ]
        document = {"security": "n-1", "hours_per_year": 100, "lines": lines} | document
        self.system = System(Plan.parse(document), grid_of(self.loads, self.units, self.old))
        self.plans = [np.array(built) for built in product((0, 1), repeat=5)]

    def lines(self, built):
        return self.old + [line for line, there in zip(self.new, built, strict=True) if there]

    def survives(self, built, lost):
        lines = self.lines(built)
        return dc_cost(self.loads, self.units, lines[:lost] + lines[lost + 1 :]) < np.inf

    def total(self, built):
        if not all(self.survives(built, lost) for lost in range(len(self.lines(built)))):
            return np.inf
        return self.costs @ built + 100 * dc_cost(self.loads, self.units, self.lines(built))


def test_rounding_keeps_every_whole_point_that_meets_the_row():
    rng, points = np.random.default_rng(0), np.array(list(product((0, 1), repeat=6)))
    for _ in range(200):
        weights = rng.normal(0.3, 1, 6) * rng.choice([0.3, 1, 5])
        least_amount = np.maximum(1 - points @ weights, 0)
        assert (points @ rounded(weights) + least_amount >= 1 - 1e-8).all()


def test_a_cut_removes_the_plan_that_failed_and_none_that_survives():
    ring, cuts = Ring(0), 0
    case = resolve(ring.system, EXACT)
    holds = np.array([ring.survives(built, 0) for built in ring.plans])
    moment = Moment(0, 0, 0, "branch:1-2")
    for built, survives in zip(ring.plans, holds, strict=True):
        model = Model(case, DC, {}, [], dict(enumerate(1 - built)))
        if (x := model.milp.solve(60, 0).x) is None:
            continue
        normal = model.states[Moment(0, 0, 0)].at(x)
        cut = cut_off(case, DC, 1 - built, moment, normal, 60)
        assert survives_on_the_grid(case, DC, 1 - built, moment, normal) == survives == (cut is None)
        if cut:
            cuts += 1
            assert built @ cut.weights[:5] < cut.least - 0.5
            assert (np.array(ring.plans)[holds] @ cut.weights[:5] >= cut.least - 1e-8).all()
    assert cuts > 2


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.conformance)])
def test_the_optimum_and_the_bound_are_those_of_trying_every_plan(seed, with_cuts):
    ring = Ring(seed)
    least = min(map(ring.total, ring.plans))
    exact, rough = plan(ring.system, EXACT), plan(ring.system, PlanOptions(gap=0.2))
    assert (exact.status, exact.total_cost) == ("optimal", pytest.approx(least, rel=1e-6))
    assert exact.outages_in_model
    assert 0.8 * rough.total_cost <= rough.lower_bound <= least * (1 + 1e-9)


def test_a_budget_that_no_secure_plan_fits_is_proved_so(with_cuts):
    assert plan(Ring(0, budget=1).system).status == "infeasible"


@pytest.mark.conformance
@pytest.mark.parametrize("name", ["plan-timing.json", "plan-batteries.json", "shedding"])
def test_cuts_agree_with_whole_copies_on_stages_gas_batteries_and_shedding(name, monkeypatch):
    def solved():
        if name == "shedding":
            return plan(Ring(1, lost_load_price_per_mwh=80).system)
        return planned(name, {"outage_hours_per_year": None, "outages": ["branches"]}, security="n-1")

    by_copies = solved()
    monkeypatch.setattr(solver, "_LARGE_GRID", 0)
    by_cuts = solved()
    assert (by_cuts.status, by_cuts.total_cost) == ("optimal", pytest.approx(by_copies.total_cost, rel=2e-4))
    assert by_cuts.outages_in_model
