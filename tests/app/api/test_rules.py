"""An operator's rules over the routes, through the client."""

import json

import pytest

from gasgrid.client import Client, Conflict, InvalidInput, NotFound
from tests.support.data import EXAMPLES
from tests.support.ruled_grid import CON, COSTS, EXPORT_MW, GRID, GRID_WITH_DC_LINK, MON, harmless_impact
from tests.support.services import ADMIN, until

LISTED = {"normal", "list:EAST", "list:SOUTH"}
WITHOUT_10_11 = ("changed.m", b"".join(line for line in GRID[1].splitlines(True) if not line.startswith(b"\t10\t11\t")))


@pytest.fixture
def api(service):
    with Client(service.url, ADMIN) as client:
        yield client


@pytest.fixture
def watched(api):
    """Makes watches against a harmless impact document, and deletes them."""
    api.power.add_impact(harmless_impact())
    coupling, made = api.power.add_coupling(EXAMPLES / "coupling14.json"), []
    yield lambda grid, **more: made.append(api.power.watch(grid, coupling, **more)) or made[-1]
    for watch in made:
        api.power.watches.delete(watch)


def events_of(result):
    return {event.id for event in result.events}


def alerts_of(api, watch, kind):
    return [alert for alert in api.alerts.all() if (alert.watch_id, alert.kind) == (watch.id, kind)]


def test_stored_rules_add_to_the_grids_own_and_are_named_wherever_the_result_goes(api):
    grid, rules = api.power.add_grid(CON, GRID), api.power.add_rules(MON, name="Winter")
    assert (grid.name, grid.summary["events"], grid.summary["rules"]) == ("grid14.m", 2, {"contingencies": 2})
    job = api.power.screen(grid, rules=rules)
    result = job.result()
    assert events_of(result) == LISTED
    assert [(each.id, each.max_mw) for each in result.interfaces] == [("EXPORT", 240)]
    assert result.interfaces[0].p_mw == pytest.approx(EXPORT_MW, abs=0.02)
    assert api.power.screen(grid).result().interfaces == []

    api.power.rules.rename(rules, "Winter 2027")
    assert [each.name for each in result.provenance.inputs if each.role == "rules"] == ["Winter"]
    assert [each.name for each in job.inputs() if each.role == "rules"] == ["Winter 2027", "list.con"]
    assert "Winter 2027" in job.report()
    assert api.power.rules.document(rules)["interfaces"][0]["id"] == "EXPORT"
    with pytest.raises(InvalidInput, match="EAST"):
        api.power.screen(grid, rules=api.power.add_rules(CON))
    api.power.rules.delete(rules)
    with pytest.raises(NotFound):
        api.power.screen(grid, rules=rules)


def test_a_cascade_and_a_day_ahead_go_by_stored_rules(api):
    grid, coupling = api.power.add_grid(GRID), api.power.add_coupling(EXAMPLES / "coupling14.json")
    rules, profile = api.power.add_rules(CON), ("day.csv", b"hour,power_demand\n2027-01-18T00:00Z,0.8\n")
    assert api.power.cascade(grid, None, coupling, rules=[rules]).result().judged.events == 2
    day = api.power.day_ahead(grid, api.power.add_profile(profile), impacts=[], rules=rules.id, mode="scopf")
    assert [hour.judged.events for hour in day.result().hours] == [2]


def test_rules_that_do_not_fit_are_refused_at_once_with_their_line(api):
    grid = api.power.add_grid(WITHOUT_10_11)
    for attempt in (
        lambda: api.power.add_grid(WITHOUT_10_11, CON),
        lambda: api.power.add_rules(CON, check_grid=grid),
        lambda: api.power.screen(grid, rules=api.power.add_rules(CON)),
    ):
        with pytest.raises(InvalidInput, match=r"list\.con line 6"):
            attempt()
    with pytest.raises(InvalidInput, match="not rules"):
        api.power.add_rules(GRID)


def test_a_snapshot_keeps_the_rules_and_costs_before_it_unless_it_brings_its_own(api, watched):
    grid = api.power.add_grid(GRID, CON, MON, COSTS)
    watch = watched(grid, paused=True)

    def snapshot(*files):
        """What it inherited, having checked that the list and the costs still apply."""
        item = api.power.add_grid(*files, snapshot_of=grid)
        result = api.power.screen(item).result()
        assert events_of(result) == LISTED
        assert result.cost_per_hour == pytest.approx(10 * sum(unit.p_mw for unit in result.units))
        return item.summary.get("inherited"), len(result.interfaces)

    api.power.add_telemetry(grid, {"branches": [{"id": "10-11", "in_service": False}]})
    assert snapshot(GRID) == (["costs.csv", "export.mon", "list.con"], 1)
    saved = ("saved.json", api.power.dispatched_grid(api.power.dispatch(grid, mode="opf")))
    assert snapshot(saved) == (["costs.csv"], 1)
    assert snapshot(GRID) == (["carried-rules.json", "costs.csv"], 1)
    assert alerts_of(api, watch, "rules-dropped") == []
    assert snapshot(GRID, CON) == (["costs.csv"], 0)
    assert ["interfaces" in alert.message for alert in alerts_of(api, watch, "rules-dropped")] == [True]


def test_only_a_jobs_own_violations_can_be_accepted_and_only_up_to_its_values(api):
    grid = api.power.add_grid(GRID, CON)
    job = api.power.screen(grid)
    (overload,) = (each for each in job.result().violations if (each.event, each.element) == ("normal", "branch:1-2"))
    rules = api.power.accept_violations(job, [overload.model_copy(update={"value": 999.0})])
    assert [each["value"] for each in api.power.rules.document(rules)["accepted"]] == [overload.value]
    result = api.power.screen(grid, rules=rules).result()
    assert overload in result.accepted_violations
    assert (result.verdict, overload in result.violations) == ("insecure", False)
    with pytest.raises(InvalidInput, match="no such violation"):
        api.power.accept_violations(job, [overload.model_copy(update={"element": "branch:1-5"})])

    impact = api.power.add_impact(EXAMPLES / "impact14.json")
    job = api.power.screen(grid, impact, api.power.add_coupling(EXAMPLES / "coupling14.json"))
    with pytest.raises(InvalidInput, match="gas event"):
        api.power.accept_violations(job, [each for each in job.result().violations if each.event.startswith("gas:")])


def test_a_watch_is_secure_by_its_rules_until_an_accepted_violation_gets_worse(api, watched):
    grid, watches = api.power.add_grid(GRID, CON), api.power.watches
    watch = watched(grid)
    rules = api.power.accept_violations(watches.wait_for(watch, "insecure", timeout=90).result_job_id)
    assert watches.change(watch, rules_ids=[rules.id]).state == "unknown"
    assert "its rules accept" in watches.wait_for(watch, "secure", timeout=90).reason
    with pytest.raises(Conflict):
        api.power.rules.delete(rules)

    with pytest.raises(InvalidInput, match=r"list\.con line 6"):
        api.power.add_grid(WITHOUT_10_11, snapshot_of=grid)
    assert watches.get(watch).state == "unknown"
    api.power.add_grid(GRID, snapshot_of=grid)
    until(lambda: alerts_of(api, watch, "state-changed")[0].state == "secure")

    # One more MW from bus 1, of which most takes line 1-2.
    api.power.add_telemetry(grid, {"loads": [{"id": "2", "p_mw": 22.7}]})
    alert = until(lambda: (newest := alerts_of(api, watch, "state-changed")[0]).state == "insecure" and newest)
    assert "line 1-2" in alert.message
    assert {each.element for each in api.jobs.get(alert.job_id).result().violations} >= {"branch:1-2"}


def test_a_snapshot_that_a_watchs_stored_rules_do_not_fit_gets_no_verdict(api, watched):
    grid = api.power.add_grid(GRID)
    watch = watched(grid, rules=api.power.add_rules(CON), paused=True)
    api.power.add_grid(WITHOUT_10_11, snapshot_of=grid)
    api.power.watches.change(watch, paused=False)
    shown = until(lambda: (found := api.power.watches.get(watch)).result_job_id and found)
    assert (shown.state, "list.con line 6" in shown.reason) == ("unknown", True)


def test_a_dispatchs_dc_links_are_screened_with_its_units(api, run, tmp_path):
    job = api.power.dispatch(grid := api.power.add_grid(GRID_WITH_DC_LINK), mode="opf")
    # The link has no loss, so the cheapest dispatch sends all that it can, and not the file's 10 MW.
    assert job.result().dc_links[0].p_from_mw == pytest.approx(60, abs=0.01)
    screened = api.power.screen(grid, dispatch=job, mode="opf")
    assert (screened.result().verdict, round(screened.result().dc_links[0].p_from_mw)) == ("secure", 60)
    assert [line.id.partition(":")[0] for line in screened.drawing().grid.lines].count("dc_link") == 1

    for name, content in (GRID_WITH_DC_LINK, MON, ("dispatch.json", job.result().model_dump_json().encode())):
        (tmp_path / name).write_bytes(content)
    command = ("power", "screen", "linked.m", "export.mon", "--mode", "opf", "--dispatch", "dispatch.json")
    assert run(*command, "--json")[1]["dc_links"] == json.loads(screened.result().model_dump_json())["dc_links"]
    printed = run(*command)[1]
    assert all(text in printed for text in ("DC links", "60.00", "EXPORT", "1 interface\n"))
