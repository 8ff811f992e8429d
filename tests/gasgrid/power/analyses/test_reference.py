"""The reference study, and the published optima."""

from functools import cache

import numpy as np
import pytest

from gasgrid.exchange import Impact
from gasgrid.power import Coupling, DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from tests.support.data import EXAMPLES, acflow, by_id, load, public
from tests.support.grids import judged_by_acflow, runpp_after, saved_net, scenarios, within_limits

COSTS = {"opf+gas": 8095.14, "scopf": 8354.26, "scopf+gas": 8354.26}
PGLIB = {14: 2178.1, 24: 63352, 30: 8208.5, 57: 37589, 118: 97214, 162: 108080, 300: 565220, 500: 454950}
PGLIB |= {1354: 1258800, 2000: 973430, 2869: 2462800}


def pglib(buses):
    return public(f"pglib/*case{buses}_*.m")


@pytest.fixture(scope="module")
def solved(study14):
    return cache(
        lambda mode, engine: dispatch(*study14, DispatchOptions(mode=mode, engine=engine, branch_limit="current"))
    )


def test_plain_opf_is_the_papers_and_fails_when_g2_loses_its_gas(study14, solved, sweep14):
    plain = solved("opf", "auto")
    assert (plain.engine, plain.cost_per_hour) == ("pandapower", pytest.approx(8081.53, abs=0.01))
    assert [unit.p_mw for unit in plain.units] == pytest.approx([194.3, 36.7, 28.7, 0, 8.5], abs=0.06)
    units = [unit.model_dump() for unit in plain.units]
    screened = screen(*study14, ScreenOptions(mode="opf+gas", branch_limit="current", units=units))
    worst = screened.violations[0]
    assert (screened.verdict, worst.element, round(worst.value)) == ("insecure", "branch:1-2", 108)
    assert worst.event.split(":")[1] == by_id(sweep14.contingencies, "scenario")["pipe:1-2"]


@pytest.mark.parametrize("engine", ["pandapower", "ipopt"])
@pytest.mark.parametrize("mode", COSTS)
def test_each_secure_mode_costs_what_the_reference_does_and_passes_acflow(study14, solved, mode, engine):
    result = solved(mode, engine)
    assert (result.verdict, result.engine) == ("secure", engine)
    assert result.cost_per_hour == pytest.approx(COSTS[mode], rel=1e-4)
    assert judged_by_acflow(acflow(), EXAMPLES / "grid14.m", result, *study14[1:]) == []


@pytest.mark.conformance
def test_runpp_confirms_the_secure_dispatch_in_every_event_the_slack_units_loss_among_them(study14, solved):
    result, impact = solved("scopf+gas", "pandapower"), study14[1]
    net, events = saved_net(study14[0], result), by_id(result.events)
    checks = {f"branch:{row['name']}": {"branch": (t, k)} for t in ("line", "trafo") for k, row in net[t].iterrows()}
    checks |= {f"unit:{unit + 1}": {"lost": {unit: 1}} for unit in range(5)}
    assert (result.islanding_outages, checks.pop("branch:7-8")) == (["branch:7-8"], {"branch": ("trafo", 3)})
    for k, scenario in enumerate(impact.scenarios):
        extra = {
            {"CS-2": 1, "CS-12": 11}[name]: row[k] for name, row in zip(impact.stations, impact.e_post_mw, strict=True)
        }
        checks[f"gas:{scenario}:post"] = {"lost": {1: impact.d_post[1][k]}, "extra": extra}
    for name, event in checks.items():
        after = runpp_after(net, **event)
        assert within_limits(after), name
        worst = max(after.res_line.loading_percent.max(), after.res_trafo.loading_percent.max())
        assert events[name].worst_loading_percent == pytest.approx(worst, abs=0.05), name


def test_the_runpp_judge_can_fail(study14, solved):
    assert not within_limits(runpp_after(saved_net(study14[0], solved("opf", "auto")), lost={1: 1}))


def test_the_papers_own_matrix_runs(grid14):
    documents = Impact.parse(load("impact-published.json")), Coupling.parse(load("coupling14.json"))
    result = dispatch(grid14, *documents, DispatchOptions(mode="opf+gas", branch_limit="current"))
    assert (result.verdict, result.cost_per_hour) == ("secure", pytest.approx(8082.1, abs=1))


@pytest.mark.parametrize("buses", PGLIB)
@pytest.mark.conformance
def test_pglibs_published_optimum(buses):
    result = dispatch(read_grid(pglib(buses)), options=DispatchOptions(mode="opf"))
    assert (result.verdict, result.cost_per_hour) == ("secure", pytest.approx(PGLIB[buses], rel=1e-4))
    assert judged_by_acflow(acflow(), pglib(buses), result) == []


@pytest.mark.parametrize("buses", [14, 24, 30, 57, 118])
def test_the_engines_agree(buses):
    grid = read_grid(pglib(buses))
    costs = [
        dispatch(grid, options=DispatchOptions(mode="opf", engine=e, branch_limit="current")).cost_per_hour
        for e in ("pandapower", "ipopt")
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_the_118_bus_study():
    documents = Impact.parse(load("impact118.json")), Coupling.parse(load("coupling118.json"))
    options = DispatchOptions(mode="opf+gas", emergency_factor=1.1, emergency_voltage_margin=0.02)
    result = dispatch(read_grid(pglib(118)), *documents, options)
    assert (result.verdict, result.opf_cost_per_hour) == ("secure", pytest.approx(97213.61, rel=1e-6))
    assert result.cost_per_hour < 1.01 * 104976.17
    assert judged_by_acflow(acflow(), pglib(118), result, *documents, 1.1, 0.02) == []


def test_case24_names_the_cable_outage_that_it_cannot_secure_and_hides_no_other():
    result = dispatch(read_grid(pglib(24)), options=DispatchOptions(mode="scopf"))
    named = {violation.event for violation in result.violations}
    assert result.verdict == "insecure"
    assert "branch:6-10" in named
    found = {line.split(":")[0] for line in judged_by_acflow(acflow(), pglib(24), result)}
    assert {f"branch:{result.branches[int(name.split()[1]) - 1].id}" for name in found} <= named


@pytest.mark.parametrize("buses", ["reference", 24, 30, 57, 118])
@pytest.mark.conformance
def test_no_false_secure_on_random_impacts(buses):
    path = EXAMPLES / "grid14.m" if buses == "reference" else pglib(buses)
    grid, rng, verdicts = read_grid(path), np.random.default_rng(5), []
    names, gen = grid.net.bus["name"], grid.net.gen
    plants, loads = sorted(set(names[gen.bus[gen.max_p_mw > 0]])), list(names[grid.net.load.bus])
    for _ in range(5):
        d = {str(bus): rng.choice([0, 0, 0.2, 0.5, 1], 3).tolist() for bus in rng.choice(plants, 2, replace=False)}
        documents = scenarios(
            d, {str(bus): rng.uniform(-3, 6, 3).tolist() for bus in rng.choice(loads, 2, replace=False)}
        )
        factor, margin = float(rng.choice([1, 1.2])), float(rng.choice([0, 0.03]))
        limits = {
            "emergency_factor": factor,
            "emergency_voltage_margin": margin,
            "branch_limit": "current" if buses == "reference" else None,
        }
        result = dispatch(grid, *documents, DispatchOptions(mode="opf+gas", engine="ipopt", **limits))
        verdicts.append(result.verdict)
        if result.verdict == "secure" and buses == "reference":
            net = saved_net(grid, result)
            for k in range(3):
                lost = {int(gen.index[names[gen.bus].to_numpy() == bus][0]): row[k] for bus, row in d.items()}
                extra = {
                    int(s[1:]) - 1: row[k] for s, row in zip(documents[0].stations, documents[0].e_pre_mw, strict=True)
                }
                assert within_limits(runpp_after(net, lost=lost, extra=extra), factor, margin)
        if result.verdict == "secure":
            assert judged_by_acflow(acflow(), path, result, *documents, factor, margin) == []
    assert "unknown" not in verdicts
    assert "secure" in verdicts or buses in (30, 57)
