import random

import pytest

from gasflow import GasNetwork, InputError, optimize, what_if
from gasflow.optimal import ipopt_model
from gasflow.whatif import sweep
from gasgrid.studies.publishing import impact_of
from gasgrid_base.workers import LocalWorkers
from tests.support.data import by_id, load
from tests.support.gas import link, network, pipe, take
from tests.support.meshes import mesh

EXPECTED = load("gas14-expected.json")


@pytest.mark.parametrize("expected", EXPECTED["outages"], ids=lambda outage: outage["pipe"])
def test_the_reference_sweep(sweep14, expected):
    found = by_id(sweep14.contingencies)[f"pipe:{expected['pipe']}"]
    assert (found.pre.status == "collapsed", found.pre.tripped) == (
        expected["pre"]["collapsed"],
        expected["pre"]["tripped"],
    )
    for name in ("pre", "post"):
        if expected[name]["power_mw"]:
            power = [getattr(found, name).power_mw[station] for station in EXPECTED["stations"]]
            assert power == pytest.approx(expected[name]["power_mw"], abs=0.02)
    assert found.post.cost_per_hour == pytest.approx(expected["post"]["cost_per_hour"], rel=1e-4)
    assert found.post.curtailed_m3_per_day == pytest.approx(expected["post"]["curtailed_m3_per_day"], abs=1)
    assert found.post.lost_share == ({"G2": 1} if expected["pipe"] == "1-2" else {})


def test_results_are_ranked_by_fuel_lost(sweep14):
    assert [each.id for each in sweep14.contingencies[:2]] == ["pipe:1-2", "pipe:1-12"]


def test_neither_the_order_of_elements_nor_the_number_of_workers_changes_anything(monkeypatch):
    monkeypatch.setattr(sweep, "_FLOW_BATCH", 100)
    monkeypatch.setattr(sweep, "_REDISPATCH_BATCH", 100)
    net, shuffle = mesh(7, size=20, equipment=True), random.Random(1).sample
    shuffled = GasNetwork.parse({k: shuffle(v, len(v)) if isinstance(v, list) else v for k, v in net.to_data().items()})
    one, two = (
        what_if(each, contingencies=["pipes", "compressors", "supplies"], secret=b"k", workers=LocalWorkers(count))
        for each, count in ((net, 1), (shuffled, 2))
    )
    assert one.contingencies == two.contingencies
    assert any(each.post.lost_share for each in one.contingencies)


def test_a_redispatch_from_the_normal_optimum_costs_what_one_from_scratch_does(gas14, sweep14):
    for outage in sweep14.contingencies:
        rest = [each for each in gas14.pipes if f"pipe:{each.id}" != outage.id]
        alone = optimize(gas14.model_copy(update={"pipes": rest}))
        assert outage.post.cost_per_hour == pytest.approx(alone.cost_per_hour, rel=1e-6)


def two_fields(**more):
    wells = [take("b", 2e6, id=name) for name in ("north", "south")]
    source = {"id": "source", "node": "a", "pressure_kpa": 6000, "max_flow_m3_per_day": 1e6}
    return network(
        pipes=[pipe("a-b-1"), pipe("a-b-2")], supplies=[source, *wells], plants=[take("b", 5e6, id="G")], **more
    )


def test_named_events_take_several_elements_or_a_share_of_a_group():
    events = [
        {"id": "corridor", "outages": ["pipe:a-b-1", "pipe:a-b-2"]},
        {"id": "freeze", "derates": [{"supplies": ["north", "south"], "share": 0.3}]},
    ]
    found = by_id(what_if(two_fields(events=events)).contingencies)
    assert found["pipe:a-b-1"].post.lost_share == {}
    assert found["event:corridor"].pre.tripped == ["G"]
    assert found["event:corridor"].post.lost_share == pytest.approx({"G": 1 / 5})
    assert found["event:freeze"].post.lost_share == pytest.approx({"G": 1.2 / 5})


def test_losing_the_only_pressure_source_is_a_collapse():
    found = by_id(what_if(two_fields(), contingencies=["supplies"]).contingencies)
    assert (found["supply:source"].pre.status, found["supply:source"].pre.tripped) == ("collapsed", ["G"])
    assert found["supply:north"].post.lost_share == pytest.approx({"G": 2 / 5})


def test_only_electric_drives_are_stations_and_machines_can_share_one():
    machines = [link(f"a-b-{k}", ratio=1.2, min_ratio=1.2, station="S") for k in (1, 2)] + [link("a-c", drive="gas")]
    result = what_if(
        network(compressors=machines, demands=[take("b", 4e6), take("c", 1e6)]), contingencies=["compressors"]
    )
    assert result.station_power_mw == pytest.approx({"S": sum(c.power_mw for c in result.normal.compressors[:2])})
    assert by_id(result.contingencies)["compressor:a-b-1"].pre.power_mw == pytest.approx(
        result.station_power_mw, rel=1e-4
    )


def test_what_the_solver_cannot_settle_is_published_as_the_worst_case(gas14, monkeypatch):
    for options in (ipopt_model._COLD, ipopt_model._WARM):
        monkeypatch.setitem(options, "max_iter", 1)
    result = what_if(gas14, stage="post", contingencies=["pipe:9-10", "pipe:7-9"], workers=LocalWorkers(1))
    assert [(each.post.status, each.post.tripped) for each in result.contingencies] == [("unsolved", ["G1", "G2"])] * 2
    impact = impact_of(result)
    assert impact.unsolved == sorted(each.scenario for each in result.contingencies)
    real = [impact.scenarios.index(name) for name in impact.unsolved]
    assert [[row[k] for k in real] for row in impact.d_post] == [[1, 1], [1, 1]]
    assert min(row[k] for row in impact.e_post_mw for k in real) > 0


def test_a_solver_that_raises_does_not_end_the_sweep(gas14, monkeypatch):
    solve = sweep.Optimiser.solve

    def failing(self, contingency=None, **options):
        if contingency and contingency.id == "pipe:7-9":
            raise RuntimeError("the linear solver gave up")
        return solve(self, contingency) if contingency else solve(self, **options)

    monkeypatch.setattr(sweep.Optimiser, "solve", failing)
    found = what_if(gas14, contingencies=["pipe:7-9", "pipe:9-10"], workers=LocalWorkers(1))
    assert {each.id: each.post.status for each in found.contingencies} == {
        "pipe:7-9": "unsolved",
        "pipe:9-10": "optimal",
    }


def test_an_unknown_contingency_is_an_error(gas14):
    with pytest.raises(InputError, match="pipe:9-99"):
        what_if(gas14, contingencies=["pipes", "pipe:9-99"])
