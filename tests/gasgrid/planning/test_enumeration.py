"""The MILP against trying every plan, each operated by a linear program or a gas flow that shares no code with it."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from gasflow import solve_flow
from gasgrid.planning import Plan, plan
from gasgrid.planning.case import System
from gasgrid.power import Coupling
from tests.support.gas import network, pipe, take
from tests.support.planning import EXACT, dc_cost, grid_of


@pytest.mark.parametrize("security", ["none", "n-1"])
@pytest.mark.parametrize("seed", range(3))
def test_lines_and_units_over_two_stages(seed, security):
    rng = np.random.default_rng(seed)
    loads, units = rng.uniform(20, 60, 4).round(), [(0, 400, 10), (2, 70, 60)]
    lines = [(a, (a + 1) % 4, round(rng.uniform(0.05, 0.3), 2), round(rng.uniform(70, 110))) for a in range(4)]
    new = [(0, b, round(rng.uniform(0.05, 0.3), 2), 100) for b in (1, 2, 3)] + [(1, 60, 25)]
    costs, growth, shed = rng.uniform(2e5, 2e6, 4).round().tolist(), (1, 1.7), 300 if security == "none" else None

    @cache
    def hourly(built, stage):
        own = lines + [line for line, there in zip(new[:3], built, strict=False) if there]
        case = loads * growth[stage], units + new[3:] * built[3]
        holds = security == "none" or all(dc_cost(*case, own[:k] + own[k + 1 :]) < np.inf for k in range(len(own)))
        return dc_cost(*case, own, shed) if holds else np.inf

    def total(stages):
        """Stages of two years and one; 10% a year; a life of ten years."""
        worth = [1 - 0.7 / 1.1**3, 1 / 1.1**2 - 0.9 / 1.1**3, 0]
        running = [hourly(tuple(stage <= t for stage in stages), t) * 100 for t in (0, 1)]
        return sum(cost * worth[stage] for cost, stage in zip(costs, stages, strict=True)) + np.dot(
            running, [1 + 1 / 1.1, 1 / 1.1**2]
        )

    best = min(product(range(3), repeat=4), key=total)
    fields = [{"from_bus": 1, "to_bus": b + 1, "x_pu": x, "rating_mw": mw} for _, b, x, mw in new[:3]]
    fields = [*fields, {"bus": 2, "max_mw": 60, "cost_per_mwh": 25}]
    fields = [own | {"id": f"c{k}", "cost": costs[k], "life_years": 10} for k, own in enumerate(fields)]
    document = {"stages": [{"year": 0}, {"year": 2, "power_demand": 1.7}], "discount_rate": 0.1, "hours_per_year": 100}
    document |= {"security": security, "lost_load_price_per_mwh": shed, "lines": fields[:3], "units": fields[3:]}
    result = plan(System(Plan.parse(document), grid_of(loads, units, lines)), EXACT)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(total(best), rel=1e-6))
    assert {build.id: build.year for build in result.builds} == {f"c{k}": 2 * t for k, t in enumerate(best) if t < 2}


@pytest.mark.parametrize("security", ["none", "n-1"])
@pytest.mark.parametrize("seed", range(3))
def test_pipes_under_the_nonlinear_law(seed, security):
    rng = np.random.default_rng(seed)
    old = [pipe(name, length_km=round(rng.uniform(40, 90)), diameter_mm=400) for name in ("a-b", "b-c", "c-d", "a-d")]
    new = [
        pipe(f"{name}-new", length_km=round(rng.uniform(40, 120)), diameter_mm=450)
        for name in ("a-b", "a-c", "a-d", "b-d", "b-c")
    ]
    demands = [take(node, round(rng.uniform(2.8e6, 3.6e6))) for node in "bcd"]
    costs, limits = rng.uniform(10, 20, len(new)).round(2), {node: {"min_pressure_kpa": 4500} for node in "bcd"}

    def total(built):
        pipes = old + [each for each, there in zip(new, built, strict=True) if there]
        states = [pipes, *(pipes[:k] + pipes[k + 1 :] for k in range(len(pipes)) if security == "n-1")]
        holds = not any(solve_flow(network(limits, pipes=each, demands=demands)).violations for each in states)
        return costs @ built if holds else np.inf

    best = min(product((0, 1), repeat=len(new)), key=total)
    document = {
        "hours_per_year": 0,
        "security": security,
        "pipes": [p | {"cost": c} for p, c in zip(new, costs.tolist(), strict=True)],
    }
    result = plan(System(Plan.parse(document), network=network(limits, pipes=old, demands=demands)), EXACT)
    assert (result.status, result.total_cost, any(best)) == ("optimal", pytest.approx(total(best)), True)
    assert [build.id for build in result.builds] == [each["id"] for each, there in zip(new, best, strict=True) if there]


def test_the_two_level_form():
    """A cheap field feeds a town and a plant through one pipe; the town can also take dear gas. A MWh needs 200 m3."""
    differs = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        capacity, more, town = (float(rng.uniform(*span)) for span in ((8e5, 11e5), (1e5, 5e5), (6e5, 8e5)))
        bid, costs = float(rng.uniform(0.12, 0.28)), rng.uniform(5e4, 4e5, 2).round().tolist()

        def total(built, market, capacity=capacity, more=more, town=town, bid=bid, costs=costs):
            """The variables are the field's gas, the dear gas and the plant's fuel; then the oil and the solar MW."""
            bounds = [(0, capacity + more * built[0]), (0, 1e7), (0, 200 * 4800)]
            won = linprog([0.1, 0.3, -bid], A_eq=[[1, 1, -1]], b_eq=[town], bounds=bounds).x[2]
            bounds = [*bounds[:2], (0, won if market else 200 * 4800), (0, 200), (0, 50 * built[1])]
            rows = [[1, 1, -1, 0, 0], [0, 0, 1 / 4800, 1, 1]]
            hourly = linprog([0.1 / 24, 0.3 / 24, 0, 150, 5], A_eq=rows, b_eq=[town, 150], bounds=bounds).fun
            return 50 * hourly + np.dot(costs, built)

        gas = network(
            pipes=[pipe("a-b", length_km=5, max_flow_m3_per_day=capacity)],
            supplies=[
                {"id": "field", "node": "a", "pressure_kpa": 6000, "price_per_m3": 0.1},
                {"id": "dear", "node": "b", "flow_m3_per_day": 0, "max_flow_m3_per_day": 1e7, "price_per_m3": 0.3},
            ],
            demands=[take("b", town)],
            plants=[take("b", 0, id="P")],
        )
        document = {"fidelity": "joint-transport", "hours_per_year": 50, "market": {"bids_per_m3": {"P": bid}}}
        document["pipes"] = [pipe("a-b-loop", length_km=5, max_flow_m3_per_day=more, cost=costs[0])]
        document["units"] = [{"id": "solar", "bus": 2, "max_mw": 50, "cost_per_mwh": 5, "cost": costs[1]}]
        grid = grid_of([0, 150], [(0, 200, 0), (1, 200, 150)], [(0, 1, 0.1, 500)])
        result = plan(
            System(Plan.parse(document), grid, gas, Coupling.parse({"plants": [{"id": "P", "bus": 1}]})), EXACT
        )
        best, central = (min(product((0, 1), repeat=2), key=lambda built: total(built, own)) for own in (True, False))
        assert (result.status, result.total_cost) == ("optimal", pytest.approx(total(best, True), rel=1e-5))
        assert {build.id for build in result.builds} == {
            n for n, there in zip(("a-b-loop", "solar"), best, strict=True) if there
        }
        differs += best != central
    assert differs
