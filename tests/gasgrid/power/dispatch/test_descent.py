"""The search for large grids, on grids small enough for another judge; and starting from an earlier answer."""

import copy
from dataclasses import replace

import pytest

from gasgrid.exchange import Impact
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.dispatch import linearised, tuning
from gasgrid.power.dispatch.search import Search
from gasgrid.power.screening import sweep
from gasgrid_base.workers import LocalWorkers
from tests.support.data import EXAMPLES, acflow, by_id, load, public
from tests.support.grids import judged_by_acflow
from tests.support.tight_limits import GRIDS

IPOPT = DispatchOptions(engine="ipopt")
AS_PUBLISHED = DispatchOptions(engine="ipopt", branch_limit="current")


@pytest.fixture
def descent_alone(monkeypatch):
    """Every grid counts as large, and the optimiser does not finish the answer."""
    monkeypatch.setattr(tuning, "LARGE_GRID", 0)
    monkeypatch.setattr(Search, "_by_optimiser", lambda self, start, merit: start)


def screened_again(grid, result, *gas, **options):
    given = {"units": [u.model_dump() for u in result.units], "dc_links": [k.model_dump() for k in result.dc_links]}
    return screen(grid, *gas, options=ScreenOptions(**given, **options))


def failing(result):
    return {event.id for event in result.events if event.status != "secure"}


def test_the_descent_secures_the_reference_study_near_its_optimum(study14, descent_alone):
    result = dispatch(*study14, AS_PUBLISHED)
    assert (result.verdict, result.cost_per_hour) == ("secure", pytest.approx(8354.26, rel=0.01))
    assert not judged_by_acflow(acflow(), EXAMPLES / "grid14.m", result, *study14[1:])


def test_the_optimiser_then_finishes_it_with_the_same_cost_and_prices(study14, monkeypatch):
    direct = dispatch(*study14, AS_PUBLISHED)
    monkeypatch.setattr(tuning, "LARGE_GRID", 0)
    result = dispatch(*study14, AS_PUBLISHED)
    assert (result.verdict, result.cost_per_hour) == ("secure", pytest.approx(8354.26, rel=5e-4))
    assert by_id(result.buses, "price_per_mwh") == pytest.approx(by_id(direct.buses, "price_per_mwh"), rel=0.05)


@pytest.mark.parametrize("kind", GRIDS)
@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 7), marks=pytest.mark.conformance)])
def test_its_set_points_fare_the_same_when_they_are_screened_afresh(kind, seeds, descent_alone):
    """These grids have DC links, taps, switched shunts, remote control, capability curves and piecewise costs."""
    for grid in map(GRIDS[kind], seeds):
        result = dispatch(grid, options=IPOPT)
        if result.units and "normal" not in failing(result):
            assert failing(screened_again(grid, result)) == failing(result)


@pytest.mark.conformance
def test_the_answer_and_its_reasons_are_the_same_on_any_number_of_workers(descent_alone, monkeypatch):
    monkeypatch.setattr(linearised, "_BATCH", 200)
    monkeypatch.setattr(sweep, "_BATCH", 200)
    grid = read_grid(public("pglib/pglib_opf_case30_ieee.m"))
    alone, shared = (dispatch(grid, options=IPOPT, workers=LocalWorkers(count)) for count in (1, 3))
    assert {"unavoidable", "conflicting"} <= {event.reason for event in alone.events}
    assert alone == shared


@pytest.fixture(scope="module")
def regional():
    grid = read_grid(EXAMPLES / "regional-grid.json")
    gas = Impact.parse(load("regional-impact.json")), Coupling.parse(load("regional-coupling.json"))
    return grid, gas, dispatch(grid, *gas)


def with_load(grid, factor):
    net = copy.deepcopy(grid.net)
    net.load[["p_mw", "q_mvar"]] *= factor
    return replace(grid, net=net)


@pytest.mark.conformance
@pytest.mark.parametrize("factor", [0.9, 1.005])
def test_an_earlier_answer_leads_to_the_same_verdict_and_nearly_the_same_cost(regional, factor, monkeypatch):
    monkeypatch.setattr(tuning, "WARM_GRID", 0)
    grid, gas, earlier = regional
    grid = with_load(grid, factor)
    cold, warm = dispatch(grid, *gas), dispatch(grid, *gas, start=earlier)
    assert warm.verdict == cold.verdict == screened_again(grid, warm, *gas).verdict
    assert warm.cost_per_hour == pytest.approx(cold.cost_per_hour, rel=1e-3)
    assert ["prices are rough" in " ".join(result.notes) for result in (cold, warm)] == [False, True]


@pytest.mark.conformance
def test_a_start_that_is_stale_or_from_another_grid_hides_nothing(regional, study14, monkeypatch):
    monkeypatch.setattr(tuning, "WARM_GRID", 100)
    grid, gas, earlier = regional
    heavy = with_load(grid, 1.12)
    result = dispatch(heavy, *gas, start=earlier)
    assert result.verdict == "insecure"
    assert failing(result) == failing(screened_again(heavy, result, *gas))
    assert dispatch(*study14, start=earlier) == dispatch(*study14)
    assert dispatch(grid, *gas, start=dispatch(*study14)).verdict == earlier.verdict
