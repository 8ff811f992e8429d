import pytest

from gasflow import Overlay, apply_overlay, optimize
from gasflow.optimal import search
from gasflow.results.models import OptimumResult
from tests.support.gas import link, network, pipe, take


def two_sources(cheap, dear):
    """Each stands behind a regulator, and the dearer one's is idle."""
    return network(
        {"b": {"max_pressure_kpa": 6000}},
        regulators=[link("a-c"), link("b-d")],
        pipes=[pipe("c-e"), pipe("d-e")],
        supplies=[
            {"id": cheap, "node": cheap, "pressure_kpa": 6000, "price_per_m3": 0.1},
            {"id": dear, "node": dear, "pressure_kpa": 6000, "price_per_m3": 0.2},
        ],
        demands=[take("e", 2.4e6)],
    )


def test_a_start_from_stored_json_needs_no_search_from_scratch(gas14, monkeypatch):
    stored = OptimumResult.model_validate_json(optimize(gas14).model_dump_json())
    demand = gas14.demands[0]
    change = Overlay.parse({"demands": [{"id": demand.id, "flow_m3_per_day": 0.9 * demand.flow_m3_per_day}]})
    cold = optimize(changed := apply_overlay(gas14, change))
    monkeypatch.delattr(search._Search, "solve")
    assert optimize(changed, warm_start=stored).cost_per_hour == pytest.approx(cold.cost_per_hour, rel=1e-6)


def test_a_stale_foreign_or_damaged_start_gives_the_right_answer(gas14):
    stale = optimize(two_sources("b", "a"))
    absurd = stale.model_copy(update={"nodes": [n.model_copy(update={"pressure_kpa": -1e300}) for n in stale.nodes]})
    for start in (stale, absurd, optimize(gas14), stale.model_copy(update={"nodes": []})):
        result = optimize(two_sources("a", "b"), warm_start=start)
        assert (result.cost_per_hour, result.curtailed_m3_per_day) == pytest.approx((0.1 * 2.4e6 / 24, 0), rel=1e-5)
