"""Small networks on which a what-if can mislead. The answers come from `fluids` and from balances of mass."""

import math

import fluids
import pytest

from gasflow import Overlay, TransientOptions, apply_overlay, optimize, read_network, simulate, solve_flow, what_if
from gasgrid.studies.publishing import impact_of
from gasgrid_base.workers import LocalWorkers
from tests.support.data import FIXTURES, by_id, public
from tests.support.gas import powers_standing_alone
from tests.support.gas_judge import power_by_mass_mw


def case(name, file="net.json", **changes):
    return apply_overlay(read_network(FIXTURES / "gas-cases" / name / file), Overlay.parse(changes))


def after(net, contingency, **options):
    return what_if(net, contingencies=[contingency], detail=True, workers=LocalWorkers(1), **options).contingencies[0]


def panhandle(km, mm, inlet_kpa=None, outlet_kpa=None, flow=None):
    """Whichever of the last three is not given, in kPa or m3/day."""
    known = {"P1": inlet_kpa and 1e3 * inlet_kpa, "P2": outlet_kpa and 1e3 * outlet_kpa, "Q": flow and flow / 86400}
    found = fluids.Panhandle_A(0.6, 288.15, 1e3 * km, mm / 1e3, Ts=288.15, Zavg=0.9, E=0.92, **known)
    return found / 1e3 if flow else found * 86400


def kpa(stage):
    return by_id(stage.state.nodes, "pressure_kpa")


def linepack_m3(km, mm, pressure_kpa):
    return 1e3 * km * math.pi / 4 * (mm / 1e3) ** 2 * pressure_kpa / 101.325 / 0.9


def test_a_plant_is_curtailed_before_homes():
    post = after(case("homes-shed-before-plant"), "pipe:a").post
    carried = panhandle(80, 500, 6000, panhandle(30, 500, outlet_kpa=4000, flow=6e6))
    assert post.state.demands[0].curtailed_m3_per_day == 0
    assert post.lost_share == pytest.approx({"G": (9e6 - carried) / 3e6}, rel=1e-4)
    assert post.causes["G"].kind == "curtailed"


def test_the_order_holds_where_cutting_the_homes_would_take_far_less_gas():
    far = {"pipes": [{"id": "a", "length_km": 10}, {"id": "b", "length_km": 10}, {"id": "c", "length_km": 112}]}
    post = after(case("homes-shed-before-plant", **far), "pipe:a").post
    carried = panhandle(10, 500, 6000, panhandle(112, 500, outlet_kpa=4000, flow=6e6))
    assert 6e6 < carried < 9e6
    assert post.state.demands[0].curtailed_m3_per_day == 0
    assert post.lost_share == pytest.approx({"G": (9e6 - carried) / 3e6}, rel=1e-3)


@pytest.mark.parametrize("fields", [{"priority": 0}, {"curtailment_price_per_m3": 10, "priority": 9}])
def test_a_priority_or_a_price_can_protect_the_plant(fields):
    post = after(case("homes-shed-before-plant", plants=[{"id": "G", **fields}]), "pipe:a").post
    assert post.lost_share == {}
    assert post.state.demands[0].curtailed_m3_per_day > 1e6


def test_a_supply_backs_off_at_its_nodes_maximum():
    pre = after(case("overpressure-not-shown"), "pipe:big").pre
    assert kpa(pre)["C"] == pytest.approx(7000)
    assert pre.state.supplies[1].flow_m3_per_day == pytest.approx(panhandle(60, 350, 7000, kpa(pre)["B"]), rel=1e-5)
    assert (pre.tripped, pre.above_maximum_kpa) == ([], {})


def test_a_pressure_above_a_nodes_maximum_is_named():
    net = case("optimum-parks-plant-at-trip", nodes=[{"id": "D", "max_pressure_kpa": 6200}])
    assert after(net, "pipe:t2", start="given").pre.above_maximum_kpa == pytest.approx(
        {"D": 1.4 * 4500 - 6200}, abs=0.1
    )


@pytest.mark.parametrize(("file", "highest"), [("net.json", None), ("capped.json", None), ("net.json", 5500)])
def test_a_supply_is_asked_for_no_more_pressure_than_it_states(file, highest):
    net = case("receipt-pressure-lifted", file, supplies=[{"id": "interconnect", "max_pressure_kpa": highest}])
    expected = 1 - panhandle(80, 500, highest or 5000, 4000) / 9e6
    assert after(net, "pipe:a").post.lost_share == pytest.approx({"G": expected}, rel=1e-3)


def test_a_station_behind_a_weak_supply_works():
    net = case("receipt-pressure-lifted", "station.json")
    result = what_if(net, contingencies=["pipe:a"], pressure_margin=0, workers=LocalWorkers(1))
    ratio = panhandle(80, 600, outlet_kpa=4500, flow=5e6) / 4000
    expected = power_by_mass_mw(net.gas, net.compressors[0], 1e7, 4000, ratio)
    assert result.station_power_mw == pytest.approx({"c": expected}, rel=1e-3)
    lost = 1 - panhandle(80, 600, 5600, 4500) / 1e7
    assert result.contingencies[0].post.lost_share == pytest.approx({"G": lost}, rel=1e-3)


def test_a_weak_supply_is_shut_in_and_does_not_hold_the_line_down():
    weak = {"id": "weak", "node": "M", "pressure_kpa": 3200, "price_per_m3": 0.01}
    result = optimize(case("receipt-pressure-lifted", supplies=[weak], plants=[{"id": "G", "flow_m3_per_day": 5e6}]))
    assert (result.curtailed_m3_per_day, result.supplies[1].flow_m3_per_day) == pytest.approx((0, 0), abs=1)


def test_a_supply_at_its_capacity_stops_holding_pressure():
    net = case("supply-past-capacity")
    pre = after(net, "pipe:CB").pre
    assert (pre.tripped, pre.causes["G"].kind, pre.causes["G"].elements) == (["G"], "supply_limit", ["supply:small"])
    assert pre.minutes_to_trip["G"] == pytest.approx(linepack_m3(30, 750, 5995 - 3500) / 8e6 * 1440, rel=0.04)


def test_a_supply_that_is_cut_off_does_not_pack_its_node_for_ever():
    result = simulate(case("linepack-grows-without-bound"), "pipe:CB")
    assert max(result.linepack_m3) == pytest.approx(linepack_m3(30, 750, 5995), rel=2e-3)
    assert max(result.nodes[2].pressure_kpa) == pytest.approx(7000)
    assert result.mass_error < 1e-6


def test_the_margin_keeps_a_minor_outage_from_tripping_a_plant():
    net = case("optimum-parks-plant-at-trip")
    assert after(net, "pipe:t2", pressure_margin=0).pre.causes["G"].kind == "low_pressure"
    assert after(net, "pipe:t2").pre.tripped == []
    kept, bare = optimize(net), optimize(net, pressure_margin=0)
    assert by_id(kept.nodes, "pressure_kpa")["B"] == pytest.approx(4950, rel=1e-4)
    assert kept.margin_cost_per_hour == pytest.approx(
        50 * (kept.compressors[0].power_mw - bare.compressors[0].power_mw), rel=1e-4
    )


def test_a_margin_that_would_curtail_is_kept_in_part():
    result = optimize(case("optimum-parks-plant-at-trip"), pressure_margin=0.5)
    assert (result.curtailed_m3_per_day, result.plants_within_margin) == (0, ["G"])
    assert result.compressors[0].ratio == pytest.approx(1.5)


def test_a_what_if_can_start_from_the_given_set_points():
    pre = after(case("optimum-parks-plant-at-trip"), "pipe:t2", start="given").pre
    assert pre.margin_kpa == pytest.approx({"G": panhandle(60, 600, 1.4 * 4500, flow=8e6) - 4500}, rel=1e-5)


@pytest.mark.parametrize(("file", "mw"), [("a.m", 2.35), ("b.m", 2.35), ("c15.json", 3.59), ("c0.json", 3.59)])
def test_the_same_mass_takes_the_same_power_whatever_the_base(file, mw):
    assert solve_flow(case("compressor-power-base", file)).compressors[0].power_mw == pytest.approx(mw, abs=0.006)


@pytest.mark.parametrize(
    "name",
    [
        *("GasLib-11", "GasLib-40", "GasLib-135", "GasLib-582", "GasLib-Integration.zip", "case-6.m", "A1.m", "A2.m"),
        *("24-pipe-benchmark.m", "gaslib-40-E.m", "gaslib-135-F.m", "belgian_ne.m", "northeast.m"),
    ],
)
def test_compressor_power_is_that_of_its_mass_flow_on_the_public_networks(name):
    found, expected = powers_standing_alone(read_network(public(f"*/{name}")))
    assert expected
    assert found == pytest.approx(expected, rel=1e-4)


def test_parallel_units_share_a_duty_that_the_small_one_cannot_halve():
    net = case("parallel-compressors-unsolved")
    result, duty = solve_flow(net), power_by_mass_mw(net.gas, net.compressors[0], 1e7, 4000, 1.3)
    assert [each.power_mw for each in result.compressors] == pytest.approx([1, duty - 1], rel=1e-4)
    assert result.nodes[2].pressure_kpa == pytest.approx(panhandle(20, 750, 5200, flow=1e7), rel=1e-5)
    three = what_if(case("parallel-compressors-unsolved", "three.json"), contingencies=["compressors"])
    assert [(each.pre.status, each.pre.tripped, each.post.lost_share) for each in three.contingencies] == [
        ("solved", [], {})
    ] * 3


@pytest.mark.parametrize(("file", "lost"), [("two-parts.json", ["G1"]), ("island.json", [])])
def test_a_part_with_enough_supply_lives_without_a_pressure_source(file, lost):
    assert after(case("part-without-pressure-source", file), "pipe:AB").pre.tripped == lost


def test_gas_flows_past_a_lost_station_that_has_a_bypass():
    found = after(case("bypassed-station-cuts-line"), "compressor:c")
    assert (found.pre.tripped, found.post.lost_share) == ([], {})
    assert kpa(found.pre)["B"] == pytest.approx(panhandle(100, 750, 6000, flow=5e6), rel=1e-4)
    shut = after(case("bypassed-station-cuts-line", compressors=[{"id": "c", "bypass": False}]), "compressor:c")
    assert (shut.pre.causes["G"].kind, shut.post.causes["G"].kind) == ("cut_off", "cut_off")


def test_the_bypass_of_a_lost_unit_does_not_short_circuit_the_others():
    units = [{"id": f"c{k}", "bypass": True} for k in (1, 2, 3)]
    found = after(case("parallel-compressors-unsolved", "three.json", compressors=units), "compressor:c2")
    assert (found.pre.tripped, found.post.lost_share) == ([], {})


@pytest.mark.parametrize("start", ["given", "optimum"])
def test_a_compressor_holds_its_discharge_pressure_as_its_suction_falls(start):
    twin = {"id": "twin", "from_node": "S", "to_node": "I", "length_km": 50, "diameter_mm": 750}
    changes = {
        "compressors": [{"id": "c", "outlet_pressure_kpa": 6500}],
        "plants": [{"id": "G", "min_pressure_kpa": 5800}],
    }
    net = case("bypassed-station-cuts-line", pipes=[twin], **changes)
    held = 6500 if start == "given" else panhandle(50, 750, outlet_kpa=1.1 * 5800, flow=5e6)
    pre = after(net, "pipe:twin", start=start).pre
    assert (kpa(pre)["I"], kpa(pre)["D"]) == pytest.approx((panhandle(50, 750, 6000, flow=5e6), held), rel=1e-4)


def test_a_starved_station_backs_off_and_is_named():
    twin = {"id": "twin", "from_node": "S", "to_node": "I", "length_km": 50, "diameter_mm": 750}
    machine = {"id": "c", "min_inlet_pressure_kpa": 5960, "bypass": False}
    pre = after(case("bypassed-station-cuts-line", pipes=[twin], compressors=[machine]), "pipe:twin").pre
    assert pre.state.compressors[0].flow_m3_per_day == pytest.approx(panhandle(50, 750, 6000, 5960), rel=1e-3)
    assert (pre.causes["G"].kind, pre.causes["G"].elements) == ("station_limit", ["compressor:c"])


@pytest.mark.parametrize(
    ("name", "mw"), [("unit:c", 4.5 * 2 / 3), ("event:hot", 4.5 * 0.6), ("unit:c+event:hot", 4.5 * 0.4)]
)
def test_a_station_that_loses_part_of_its_power_runs_on_the_rest(name, mw):
    machine = {"id": "c", "max_power_mw": 4.5, "units": 3, "station": "West"}
    hot = {"id": "hot", "derates": [{"stations": ["West"], "share": 0.4}]}
    changes = {"compressors": [machine], "events": [hot], "plants": [{"id": "G", "min_pressure_kpa": 5700}]}
    net = case("optimum-parks-plant-at-trip", **changes)
    found = after(net, name, start="given")
    assert power_by_mass_mw(net.gas, net.compressors[0], 8.2e6, 4500, kpa(found.pre)["D"] / 4500) == pytest.approx(
        mw, rel=1e-4
    )
    assert (found.pre.power_mw["West"], found.post.power_mw["West"]) == pytest.approx((mw, mw), rel=1e-4)
    assert (found.pre.causes["G"].kind, 0 < found.post.lost_share["G"] < 1) == ("station_limit", True)


@pytest.mark.parametrize("ends", [("S", "M"), ("M", "S")])
def test_a_restricted_pipe_takes_gas_in_at_no_more_than_its_limit(ends):
    event = {"id": "dent", "restrictions": [{"pipes": ["a"], "max_pressure_kpa": 4400}]}
    net = case("receipt-pressure-lifted", events=[event], pipes=[{"id": "a", "from_node": ends[0], "to_node": ends[1]}])
    found = after(net, "event:dent")
    at_plant = kpa(found.pre)["M"]
    assert panhandle(80, 500, 4400, at_plant) + panhandle(80, 500, 5000, at_plant) == pytest.approx(9e6, rel=1e-4)
    assert found.pre.causes["G"].shortfall_kpa == pytest.approx(4000 - at_plant)
    assert found.pre.minutes_to_trip["G"] > 1
    carried = panhandle(80, 500, 4400, 4000) + panhandle(80, 500, 5000, 4000)
    assert found.post.lost_share == pytest.approx({"G": 1 - carried / 9e6}, rel=2e-3)


def test_every_pair_of_a_set_is_lost_together():
    net = case("homes-shed-before-plant", demands=[{"id": "homes", "flow_m3_per_day": 1e6}])
    result = what_if(net, contingencies=["pipe:a"], pairs=["pipes"], stage="pre", transient=None)
    lost = {each.id: each.pre.tripped for each in result.contingencies}
    assert lost == {"pipe:a": [], "pipe:a+pipe:b": ["G"], "pipe:a+pipe:c": [], "pipe:b+pipe:c": []}


def test_a_plant_that_outlasts_the_horizon_is_said_to():
    net = case("supply-past-capacity")
    assert after(net, "pipe:CB", transient=TransientOptions(horizon_minutes=30)).pre.outlast_horizon == ["G"]
    assert after(net, "pipe:CB").pre.outlast_horizon == []


NO_GAS = {"flow_m3_per_day": 0, "min_flow_m3_per_day": 0, "max_flow_m3_per_day": 0}


@pytest.mark.parametrize("start", ["optimum", "given"])
@pytest.mark.parametrize(
    "supplies", [[{"id": "well", **NO_GAS}, {"id": "storage", **NO_GAS}], [{"id": "well", "in_service": False}]]
)
def test_with_its_gas_gone_every_plant_loses_fuel_and_that_is_published(gas14, supplies, start):
    net = apply_overlay(gas14, Overlay.parse({"supplies": supplies}))
    result = what_if(net, contingencies=["pipe:1-5", "pipe:9-10"], start=start, workers=LocalWorkers(1))
    for each in result.contingencies:
        assert set(each.pre.lost_share) == set(each.post.lost_share) == {"G1", "G2"}
        assert "unsolved" not in (each.pre.status, each.post.status)
    impact = impact_of(result)
    assert all(now > 0 or max(row) > 0 for now, row in zip(impact.d_now or (0, 0), impact.d_pre, strict=True))


def test_no_cause_or_margin_is_published():
    result = what_if(case("supply-past-capacity"), workers=LocalWorkers(1))
    assert "small" in result.model_dump_json(include={"contingencies"})
    published = impact_of(result).to_data()
    assert not [word for word in ("small", "supply", "limit", "kpa", "margin") if word in str(published).lower()]
