"""Published optima, and what each shipped example is there to show."""

import pytest

from gasgrid.planning import plan, read_system
from tests.support.data import by_id, public
from tests.support.planning import planned


@pytest.mark.parametrize(
    ("security", "fixed", "cost"), [("none", False, 110), ("n-1", False, 180), ("none", True, 200), ("n-1", True, 298)]
)
def test_garver(security, fixed, cost):
    result = planned("garver6.m", security=security, fixed_dispatch=fixed)
    assert (result.status, result.total_cost, result.investment_cost) == ("optimal", cost, cost)
    assert 0 < len(result.outages_in_model) < 21 if security == "n-1" else not result.outages_in_model


def test_the_search_alone_gives_a_plan_with_an_honest_gap():
    result = planned("garver6.m", security="n-1", method="search")
    assert (result.status, result.lower_bound < 180 <= result.total_cost < 200) == ("feasible", True)
    assert result.gap == pytest.approx(1 - result.lower_bound / result.total_cost)


def test_running_out_of_time_is_not_called_infeasible():
    result = planned("garver6.m", security="n-1", time_limit=1e-3)
    assert (result.status, result.time_limit_reached, result.builds) == ("unknown", True, [])


@pytest.mark.parametrize(
    ("name", "cost"),
    [("A1", 144.45), ("A2", 1687.46), ("gaslib-40-E-5", 11.92), ("gaslib-40-E-25", 41.08), ("gaslib-40-E-125", None)],
)
@pytest.mark.conformance
def test_gasmodels_optima(name, cost):
    result = plan(read_system(public(f"gasmodels/{name}.m")))
    assert (result.status, result.total_cost) == (
        ("optimal", pytest.approx(cost, 1e-3)) if cost else ("infeasible", None)
    )


def test_integrated_planning_costs_less_than_independent():
    result = planned("plan-integrated.json", compare="independent,load", gap=1e-3)
    others = by_id(result.comparisons)
    assert result.total_cost < 0.99 * others["independent"].total_cost
    assert ("coast B" in by_id(result.builds), "city B" in by_id(others["independent"].builds)) == (True, True)
    sweep = [others[f"load {step}%"].total_cost for step in ("-20", "-10", "+10", "+20")]
    assert sweep[0] < sweep[1] < result.total_cost < sweep[2] < sweep[3]
    assert sum(result.costs.values()) == pytest.approx(result.total_cost)


def test_timing_and_outages_change_the_plan():
    plain, secure = (planned("plan-timing.json", security=security) for security in ("none", "n-1"))
    assert len({build.year for build in plain.builds}) > 1
    assert by_id(secure.builds, "year")["coast-city#1"] < by_id(plain.builds, "year")["coast-city#1"]
    assert (plain.total_cost < secure.total_cost, plain.costs["salvage"] < 0) == (True, True)


def test_batteries_lower_the_cost_and_outages_raise_it():
    result = planned("plan-batteries.json")
    assert "battery" in {build.kind for build in result.builds}
    assert result.total_cost < 0.999 * planned("plan-batteries.json", {"batteries": []}).total_cost
    assert result.total_cost < 0.999 * planned("plan-batteries.json", security="n-1").total_cost


def test_full_physics_costs_more_than_transport_whose_plan_fails_the_check():
    result = planned("plan-fidelity.json", compare="fidelity")
    costs = by_id(result.comparisons, "total_cost")
    assert costs["power-transport"] <= costs["joint-transport"] * (1 + 1e-4) < 0.999 * result.total_cost
    assert {"retirement", "pipe"} <= {build.kind for build in result.builds}
    assert (result.gas_check.passed, result.gas_check.refinements > 0) == (True, True)
    assert not planned("plan-fidelity.json", fidelity="joint-transport").gas_check.passed
