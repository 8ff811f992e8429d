"""Each rule of the model, on a case small enough to work out by hand."""

import fluids
import pytest

from gasflow import InputError
from gasgrid.planning import Plan, PlanOptions, plan
from gasgrid.planning.case import System
from gasgrid.power import Coupling, read_grid
from gasgrid_base.files import File
from tests.gasgrid.planning.test_enumeration import grid_of
from tests.support.data import by_id, faults
from tests.support.gas import GAS, link, network, pipe, take
from tests.support.grids import matpower

DAY = [{"hours": 12, "power_demand": 0.5}, {"hours": 12}]


def on_two_buses(gas=None, coupling=None, **document):
    """100 MW at bus 2; there a unit at 100 $/MWh, and at bus 1 one of 80 MW at 10. A year has 24 hours."""
    grid = grid_of([0, 100], [(0, 80, 10), (1, 100, 100)], [(0, 1, 0.1, 500)])
    return plan(System(Plan.parse({"hours_per_year": 24} | document), grid, gas, coupling), PlanOptions(gap=1e-6))


def unit(**fields):
    return {"id": "new", "bus": 2, "max_mw": 20, "cost": 1000} | fields


@pytest.mark.parametrize(
    ("document", "cost"),
    [
        ({}, 24 * 2800),
        ({"lost_load_price_per_mwh": 50}, 24 * (800 + 20 * 50)),
        ({"existing_units": [{"id": 1, "capacity_factor": 0.5}]}, 24 * (400 + 6000)),
        ({"existing_units": [{"id": 1, "co2_t_per_mwh": 1}], "carbon_price_per_t": 5}, 24 * (2800 + 400)),
        ({"units": [unit()]}, 24 * 800 + 1000),
        ({"units": [unit()], "budget": 999}, 24 * 2800),
        ({"units": [unit(earliest_year=2)]}, 24 * 2800),
        ({"units": [unit(count=5)], "stages": [{"year": 1, "max_builds": {"unit": 2}}]}, 24 * 600 + 2000),
        ({"units": [unit(cost=1e5, count=4, capacity_credit=0.5)], "reserve_margin": 1}, 24 * 600 + 2e5),
        (
            {"units": [unit()], "existing_units": [{"id": 2, "fixed_cost_per_year": 900, "retirement_cost": 70}]},
            24 * 800 + 1070,
        ),
        (
            {"security": "n-1", "outages": ["units"], "lost_load_price_per_mwh": 500, "outage_hours_per_year": 2},
            24 * 2800 + 2 * 20 * 500,
        ),
        ({"security": "n-1", "outages": ["units"]}, None),
    ],
)
def test_a_rule_gives_the_cost_worked_out_by_hand(document, cost):
    assert on_two_buses(**document).total_cost == (cost and pytest.approx(cost))


def test_a_battery_moves_energy_with_its_losses_and_only_one_size_is_built():
    sizes = [{"mw": 5, "mwh": 60, "cost": 10}, {"mw": 10, "mwh": 90, "cost": 20}]
    result = on_two_buses(periods=DAY, batteries=[{"id": "b", "bus": 2, "efficiency": 0.81, "sizes": sizes}])
    assert result.total_cost == pytest.approx(12 * (500 + 2800) + 90 / 0.9 * 10 - 90 * 0.9 * 100 + 20)
    assert [build.size for build in result.builds] == ["10 MW, 90 MWh"]


def test_scenarios_are_weighted_and_spill_is_priced():
    winds = [
        {"id": "gale", "availability": {"wind": [1]}},
        {"id": "calm", "weight": 3, "availability": {"wind": [0.1]}},
    ]
    result = on_two_buses(units=[unit(max_mw=200, resource="wind")], scenarios=winds, spill_price_per_mwh=2)
    assert result.total_cost == pytest.approx(1000 + 6 * 200 + 18 * 800)
    assert result.stages[0].spilled_mwh == pytest.approx(600)


@pytest.mark.parametrize(("rules", "cost"), [({"start_cost": 70}, 12 * 1700 + 70), ({"min_up_hours": 13}, 12 * 1900)])
def test_a_committed_unit_pays_to_start_and_keeps_its_minimum_time(rules, cost):
    result = on_two_buses(periods=DAY, units=[unit(min_mw=20, cost=0, cost_per_mwh=20, commitment=rules)])
    assert result.total_cost == pytest.approx(cost)


def test_the_smallest_diameter_that_panhandle_allows_is_chosen():
    def capacity(mm):
        return 86400 * fluids.Panhandle_A(
            SG=0.6, Tavg=293, L=8e4, D=mm / 1e3, P1=6e6, P2=4e6, Ts=288.15, Ps=101325, Zavg=GAS["compressibility"]
        )

    for flow, chosen in ((0.998 * capacity(400), "400 mm"), (1.002 * capacity(400), "500 mm")):
        gas = network(
            {"b": {"min_pressure_kpa": 4000}}, pipes=[pipe("a-b-old", in_service=False)], demands=[take("b", flow)]
        )
        new = link("a-b", length_km=80, sizes=[{"diameter_mm": mm, "cost": mm} for mm in (300, 400, 500, 600)])
        result = plan(System(Plan.parse({"pipes": [new], "hours_per_year": 0}), network=gas))
        assert [build.size for build in result.builds] == [chosen]


def test_stations_are_built_and_an_electric_drive_loads_the_grid():
    limits = {"b": {"min_pressure_kpa": 7200}, "c": {"max_pressure_kpa": 2000}}
    unbuilt = [pipe(name, in_service=False) for name in ("a-b", "b-c")]
    gas = network(limits, pipes=unbuilt, demands=[take("c", 5e6)])
    stations = {"compressors": [link("a-b", max_ratio=1.5, cost=7)], "regulators": [link("b-c", cost=3)]}
    result = on_two_buses(gas, Coupling.parse({"stations": [{"id": "a-b", "bus": 2}]}), **stations)
    mw = 4.0639e-9 * 3.5 * 5e6 * 293 * 0.9 / 0.8 * (1.2 ** (1 / 3.5) - 1)
    assert by_id(result.builds).keys() == {"a-b", "b-c"}
    assert result.total_cost == pytest.approx(10 + 5e5 + 24 * (2800 + 100 * mw), rel=1e-4)
    assert result.stages[0].peak.units_mw["2"] == pytest.approx(20 + mw, abs=0.02)


def test_faults_name_the_candidate_and_the_field():
    line = {"id": "l", "from_bus": 1, "to_bus": 9, "x_pu": 0.1, "rating_mw": 1, "cost": 1}
    with pytest.raises(InputError) as error:
        on_two_buses(lines=[line], units=[unit(id="1")])
    assert faults(error) == {("line l", "to_bus"), ("unit 1", "id")}
    with pytest.raises(InputError) as error:
        Plan.parse(
            {
                "version": 2,
                "stages": [{"year": 3}, {"year": 2}],
                "lines": [line | {"cost": -1}],
                "units": [unit(resource="sun", min_mw=30)],
            }
        )
    blamed = {("document", "version"), ("document", "stages"), ("line l", "cost"), ("unit new", "min_mw")}
    assert faults(error) == blamed | {("scenario base", "availability")}
    with pytest.raises(InputError, match="limit"):
        on_two_buses(periods=[{}] * 700, scenarios=[{"id": k} for k in range(1000)])


def test_a_unit_that_an_outage_cuts_off_stops_whatever_its_minimum():
    grid = grid_of([0, 50, 0], [(1, 100, 100), (0, 80, 10)], [(0, 1, 0.1, 500), (1, 2, 0.1, 500)])
    grid.net.gen["min_p_mw"] = grid.net.sgen["min_p_mw"] = 10
    result = plan(System(Plan.parse({"hours_per_year": 1, "security": "n-1"}), grid))
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(1400))


@pytest.mark.parametrize(
    ("limits", "more", "gaps"),
    [
        ("30 30", "", []),
        ("0 50", "", ["dc-link-planning"]),
        ("30 30", "mpc.if.map = [1 1];\nmpc.if.lims = [1 0 5];", ["rules-planning"]),
    ],
)
def test_a_dc_link_carries_its_schedule_and_what_a_plan_leaves_out_is_a_gap(limits, more, gaps):
    costs = [[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 50, 0]]
    case = matpower([[1, 3], [2, 2, 100]], [[1], [2]], [[1, 2, 0, 0.1, 0, 40]], costs)
    more += f"\nmpc.dcline = [1 2 1 30 0 0 0 1 1 {limits} -9 9 -9 9 2 0];"
    grid = read_grid(File("case.m", case.data + more.encode()))
    result = plan(System(Plan.parse({"hours_per_year": 24}), grid, None, None), PlanOptions(gap=1e-6))
    assert result.stages[0].peak.units_mw == pytest.approx({"1": 70, "2": 32})
    assert [gap.code for gap in result.gaps] == gaps
