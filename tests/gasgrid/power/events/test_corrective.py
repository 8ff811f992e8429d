import pytest

from gasflow import Overlay, apply_overlay, what_if
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, screen
from gasgrid.studies.publishing import impact_of
from tests.support.data import load
from tests.support.grids import runpp_after, saved_net, within_limits

OPTIONS = DispatchOptions(mode="opf+gas", branch_limit="current")
PREVENTIVE, PLAIN = 8095.14, 8081.53


@pytest.fixture(scope="module")
def slow(gas14):
    return impact_of(what_if(apply_overlay(gas14, Overlay.parse(load("long-pipe.json")))))


def coupling(rate=None, **more):
    data = load("coupling14-ramps.json") | more
    ramps = [ramp | ({} if rate is None else {"mw_per_minute": rate}) for ramp in data["ramps"]]
    return Coupling.parse(data | {"ramps": ramps})


@pytest.mark.parametrize("rate", [2, 0.05])
def test_a_slow_loss_is_met_by_a_re_dispatch_that_runpp_confirms(grid14, slow, rate):
    result = dispatch(grid14, slow, coupling(rate), OPTIONS)
    assert (result.verdict, result.preventive_verdict) == ("secure", "secure")
    assert result.preventive_cost_per_hour == pytest.approx(PREVENTIVE, rel=1e-4)
    assert result.saving_per_hour == pytest.approx(result.preventive_cost_per_hour - result.cost_per_hour)
    assert result.cost_per_hour < PLAIN + 0.5 if rate == 2 else PLAIN + 1 < result.cost_per_hour < PREVENTIVE - 1
    net = saved_net(grid14, result)
    assert not within_limits(runpp_after(net, lost={1: 1}))
    action = next(each for each in result.corrective_actions if each.event.endswith(":post"))
    assert action.minutes_available == max(minutes or 0 for minutes in slow.minutes_to_trip[1]) - 10
    assert sum(move.change_mw for move in action.moves) == pytest.approx(0, abs=1e-3)
    for move in action.moves:
        assert abs(move.change_mw) <= rate * action.minutes_available + 1e-6
        net.gen.loc[int(move.unit) - 1, "p_mw"] += move.change_mw
    column = slow.scenarios.index(action.event.split(":")[1])
    extra = {{"CS-2": 1, "CS-12": 11}[s]: row[column] for s, row in zip(slow.stations, slow.e_post_mw, strict=True)}
    assert within_limits(runpp_after(net, extra=extra))
    assert within_limits(runpp_after(net, lost={1: 1}, extra=extra))


@pytest.mark.parametrize("lacking", [{"rate": 0}, {"response_minutes": 600}, {"response_minutes": None}])
def test_with_no_ramping_or_no_time_the_dispatch_is_the_preventive_one(grid14, slow, lacking):
    result = dispatch(grid14, slow, coupling(**lacking), OPTIONS)
    assert (result.verdict, result.corrective_actions, result.saving_per_hour or 0) == ("secure", [], 0)
    assert result.cost_per_hour == pytest.approx(PREVENTIVE, rel=1e-4)


def test_a_sudden_loss_gains_nothing_from_ramps(study14):
    assert dispatch(*study14[:2], coupling(), OPTIONS).cost_per_hour == pytest.approx(PREVENTIVE, rel=1e-4)


@pytest.mark.parametrize(
    ("minutes", "derate", "verdict"), [(30, 0.1, "secure"), (300, 0.1, "insecure"), (30, 0.95, "insecure")]
)
def test_a_dual_fuel_plant_keeps_what_its_other_fuel_gives_if_it_can_change_in_time(
    grid14, slow, minutes, derate, verdict
):
    plants = [
        {"id": "G1", "bus": 1},
        {"id": "G2", "bus": 2, "dual_fuel": {"switch_minutes": minutes, "derate": derate}},
    ]
    units = [unit.model_dump() for unit in dispatch(grid14, options=DispatchOptions(mode="opf")).units]
    options = ScreenOptions(mode="opf+gas", branch_limit="current", units=units, emergency_voltage_margin=0.01)
    result = screen(grid14, slow, coupling(ramps=[], plants=plants), options)
    assert result.verdict == verdict
    assert [action.switch_fuel for action in result.corrective_actions] == [["G2"]] * 2 * (minutes == 30)
    unaided = screen(grid14, slow, coupling(plants=plants), options.model_copy(update={"preventive": True}))
    assert unaided.verdict == "insecure"
