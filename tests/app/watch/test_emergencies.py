"""The live verdict on a bad day. Each test starts from a watch that says `secure`."""

import json
import threading
from datetime import UTC, datetime, timedelta

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.data import EXAMPLES, ROOT, load
from tests.support.services import gasgrid, until


def test_with_a_pipe_out_the_plant_behind_it_is_off_in_the_base_case(room):
    before = room.gas.get("gas/impacts/latest", version=2)
    room.overlay({"pipes": [{"id": "1-2", "in_service": False}]})
    shown = room.becomes("insecure")
    result = room.power.result(shown["result_job_id"])
    assert [(plant["plant"], plant["share"]) for plant in result["lacking_fuel"]] == [("G2", 1)]
    collapse = [each for each in result["violations"] if each["quantity"] == "voltage_collapse"]
    assert "branch:1-2" in {each["event"] for each in collapse}
    assert result["load_shed_mw"] == pytest.approx(76, abs=1)
    assert shown["action"]["text"].startswith("G2 lacks its fuel (39 MW)")

    now = room.gas.get("gas/impacts/latest", version=2)
    assert (now["d_now"], len(now["scenarios"])) == ([0, 1], len(before["scenarios"]))
    for_version_1 = room.gas.get("gas/impacts/latest")
    assert for_version_1["version"] == 1
    assert datetime.fromisoformat(for_version_1["valid_until"]) < datetime.now(UTC)


def test_the_loss_of_the_main_supply_is_computed_and_published(room):
    room.overlay({"supplies": [{"id": "well", "in_service": False}]})
    until(lambda: room.shown()["state"] == "insecure")
    assert any(room.gas.get("gas/impacts/latest", version=2)["d_now"])


@pytest.mark.conformance
def test_a_station_that_is_out_stays_in_the_document(room):
    room.overlay({"compressors": [{"id": "CS-12", "in_service": False}]})
    now = until(lambda: 0 in (found := room.gas.get("gas/impacts/latest", version=2))["e0_mw"] and found, 60)
    assert (now["stations"], now["e0_mw"][0]) == (["CS-12", "CS-2"], 0)


def test_a_network_without_plants_is_no_all_clear(room):
    bare = room.gas.upload("gas/networks", json.dumps(load("gas14.json") | {"plants": []}).encode())
    room.gas.result(job := room.gas.add("gas/what-ifs", {"network_id": bare}))
    assert room.gas.http.post("/v1/gas/impacts", json={"job_id": job}).json()["code"] == "no-plants"


def test_a_document_that_names_no_plant_leaves_the_watch_unknown(service):
    study = service.reference_grid()
    service.result(safe := service.add("power/dispatches", study))
    dispatched = service.http.get(f"/v1/power/dispatches/{safe}/grid").content
    service.upload("power/grids", dispatched, snapshot_of=study["grid_id"])
    empty = {"id": "empty", "plants": [], "stations": [], "e0_mw": [], "scenarios": ["a"], "d_pre": []}
    service.add("power/impacts", empty | {"issued_at": datetime.now(UTC).isoformat()})
    watch = service.add("power/watches", study)
    shown = until(lambda: (found := service.get(f"power/watches/{watch}"))["result_job_id"] and found)
    service.http.delete(f"/v1/power/watches/{watch}")
    assert shown["state"] == "unknown"
    assert all(plant in shown["reason"] for plant in ("G1", "G2"))


@pytest.mark.conformance
def test_with_both_roles_a_gas_watch_feeds_and_withdraws_from_the_same_service(start):
    server = start(job_slots=1)
    watch = server.add("gas/watches", {"network_id": server.upload("gas/networks", EXAMPLES / "gas14.json")})
    (handed,) = until(lambda: server.get("power/impacts")["items"])
    assert server.get(f"power/impacts/{handed['id']}/document")["version"] == 2
    server.http.patch(f"/v1/gas/watches/{watch}", json={"paused": True})
    until(lambda: any(each["summary"].get("withdrawn") for each in server.get("power/impacts")["items"]))
    assert server.get("power/impacts")["total"] == 2


def test_documents_go_stale_with_the_telemetry_behind_them(room):
    measured = datetime.now(UTC) - timedelta(seconds=100)
    room.overlay({}, measured_at=measured.isoformat())
    until(lambda: datetime.fromisoformat(room.shown()["gas_as_of"]) == measured)
    room.change("gas", max_data_age_seconds=60)
    room.becomes("unknown", because="withdrawn")
    assert room.gas.get(f"gas/watches/{room.gas_watch}")["state"] == "stale"
    room.alerted(state="unknown", previous_state="secure")


def test_the_power_side_has_its_own_limit_on_the_age_of_gas_data(room):
    room.overlay({}, measured_at=(datetime.now(UTC) - timedelta(seconds=100)).isoformat())
    room.change("power", max_data_age_seconds=60)
    room.becomes("stale", because="gas telemetry")
    room.change("power", max_data_age_seconds=None)


@pytest.mark.conformance
def test_snapshots_that_outrun_the_screening_leave_the_last_verdict_standing_for_a_stated_lag(room):
    stop = threading.Event()

    def flood():
        while not stop.is_set():
            room.run_at(room.secure_units)

    (sender := threading.Thread(target=flood)).start()
    try:
        seen = []
        until(lambda: seen.append(room.shown()) or len({each["result_job_id"] for each in seen}) > 2)
        assert {each["state"] for each in seen} == {"secure"}
        assert any(each["verdict_as_of"] < each["grid_as_of"] for each in seen)
        room.change("power", max_lag_seconds=1e-3)
        until(lambda: any("to be screened" in each["message"] for each in room.posted[room.heard :]))
    finally:
        stop.set()
        sender.join()


@pytest.mark.parametrize("route", ["file", "telemetry"])
@pytest.mark.conformance
def test_a_corrupt_snapshot_ends_the_verdict_until_a_good_one_comes(room, route):
    grid = room.study["grid_id"]
    if route == "file":
        cut_short = {"file": ("grid14.m", (EXAMPLES / "grid14.m").read_bytes()[:900])}
        reply = room.power.http.post("/v1/power/grids", params={"snapshot_of": grid}, files=cut_short)
    else:
        reply = room.power.http.post(f"/v1/power/grids/{grid}/telemetry", content="kind,id,p_mw\nunit,9,10\n")
    assert reply.status_code == 422
    assert room.shown()["state"] == "unknown"
    room.alerted(kind="input-refused")
    room.run_at(room.secure_units)
    if route == "file":  # it may have had another topology, which no reading tells
        assert "snapshot was refused" in room.shown()["reason"]
        room.power.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=grid)
        room.run_at(room.secure_units)
    room.becomes("secure")


def test_snapshots_have_an_age_limit_by_default(room):
    path, measured = f"power/grids/{room.study['grid_id']}", datetime.now(UTC) - timedelta(minutes=16)
    room.power.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=room.study["grid_id"])
    room.power.add(f"{path}/telemetry", {"measured_at": measured.isoformat(), "loads": [{"id": "3", "p_mw": 94.2}]})
    assert room.shown()["state"] == "stale"
    room.power.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=room.study["grid_id"])


@pytest.mark.conformance
def test_one_card_with_moves_from_the_dispatch_in_force_reaches_every_place(room, tmp_path):
    room.power.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=room.study["grid_id"])
    proposed = room.alerted(kind="dispatch-proposed")
    card = proposed["action"]
    moves = {move["unit"]: move["change_mw"] for move in card["moves"]}
    # The IEEE case's published power flow has units 1 and 2 at 232.39 and 40 MW, which costs 8,171.7 $/h.
    secure = {unit["id"]: unit["p_mw"] for unit in room.secure_units}
    assert (moves["1"], moves["2"]) == pytest.approx((secure["1"] - 232.39, secure["2"] - 40), abs=0.02)
    assert (moves["1"], moves["2"]) == pytest.approx((-114.5, -0.8), abs=0.2)
    cost = room.power.result(proposed["job_id"])["cost_per_hour"]
    assert card["cost_change_per_hour"] == pytest.approx(cost - 8171.7, abs=0.1)
    assert "If G2 loses its fuel (40 MW" in card["text"]

    shown = room.shown()
    assert (shown["state"], shown["action"]) == ("insecure", card)
    assert card["text"] == proposed["message"] == room.power.result(proposed["job_id"])["action"]["text"]
    assert "Move unit 1 by -114." in room.power.http.get(f"/v1/jobs/{proposed['job_id']}/report").text
    (tmp_path / "impact.json").write_text(json.dumps(room.gas.get("gas/impacts/latest", version=2)))
    files = ["--impact", tmp_path / "impact.json", "--coupling", EXAMPLES / "coupling14.json"]
    options = ["--moves-from", "present"]
    printed = gasgrid("power", "dispatch", EXAMPLES / "grid14.m", *files, *options).stdout
    assert " ".join(printed.split()).endswith(card["text"])

    answered = room.power.http.post(f"/v1/alerts/{proposed['id']}/acknowledge").json()
    assert answered["acknowledged_by"]
    assert proposed["id"] not in [each["id"] for each in room.power.get("alerts", acknowledged=False)["items"]]
    assert room.shown()["state"] == "insecure"


@pytest.mark.conformance
def test_a_grid_with_a_standing_violation_still_hears_of_a_new_gas_risk(room):
    room.power.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=room.study["grid_id"])
    room.alerted(kind="dispatch-proposed")
    room.heard = len(room.posted)
    room.overlay({"pipes": [{"id": "1-2", "in_service": False}]})
    alert = room.alerted(kind="new-violation")
    assert (alert["state"], alert["verdicts"]["gas_events"]) == ("insecure", "insecure")
    assert "G2 lacks its fuel" in alert["message"]


def test_a_paused_watch_gives_no_verdict_on_either_side(room):
    assert room.change("power", paused=True)["state"] == "paused"
    assert "waited" not in room.change("power", paused=False, max_lag_seconds=30)["reason"]
    room.becomes("secure")
    room.change("gas", paused=True)
    room.becomes("unknown", because="withdrawn")
    refused = room.power.http.patch(f"/v1/power/watches/{room.watch}", json={"mode": "fast"})
    assert [fault["field"] for fault in refused.json()["errors"]] == ["mode"]


@pytest.mark.conformance
def test_a_switch_state_in_a_table_changes_the_verdict(room):
    path = f"power/grids/{room.study['grid_id']}/telemetry"
    room.power.add(path, content="kind;id;in_service\r\nbranch;1-5;0\r\n")
    room.becomes("insecure")
    room.power.add(path, content="kind,id,in_service\nbranch,1-5,true\n")
    room.becomes("secure")


def test_the_example_alert_rules_use_metrics_that_exist(room):
    families = text_string_to_metric_families(room.power.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    on = [each.labels["state"] for each in samples if each.name == "gasgrid_watch_state" and each.value]
    ages = {each.labels["data"] for each in samples if each.name == "gasgrid_watch_data_age_seconds"}
    assert (on, ages) == (["secure"], {"grid", "gas", "verdict"})
    for rule in yaml.safe_load((ROOT / "docker" / "alerts.yaml").read_text())["groups"][0]["rules"][1:]:
        assert any(each.name in rule["expr"] for each in samples), rule


@pytest.mark.conformance
def test_the_power_side_fetches_forecasts_and_keeps_them_apart_from_the_present(room):
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(hours=2)
    hours = [start, start + timedelta(hours=1)]
    table = "hour,gas_demand\n" + "".join(f"{hour.isoformat()},1.01\n" for hour in hours)
    profile = room.gas.upload("gas/profiles", table.encode())
    room.gas.result(day := room.gas.add("gas/day-aheads", {"network_id": room.network, "profile_id": profile}))
    current = room.shown()["impact_id"]
    room.gas.http.post(f"/v1/gas/day-aheads/{day}/impacts").raise_for_status()

    def held_hours():
        held = room.power.listed("power/impacts").values()
        return {each["summary"]["valid_from"] for each in held if each["summary"].get("forecast")}

    until(lambda: len(held_hours()) == 2)
    assert {datetime.fromisoformat(each) for each in held_hours()} == set(hours)
    assert room.shown()["impact_id"] == current
