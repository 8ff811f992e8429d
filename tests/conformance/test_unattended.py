"""Two services, paired by the commands and settings of docker/compose.yaml."""

import json
import sqlite3
import zlib

import pytest

from tests.support.data import EXAMPLES, load
from tests.support.gas import with_secret_names
from tests.support.joint import assert_agrees_with_the_joint_calculation
from tests.support.pairs import paired, receiver
from tests.support.services import until

pytestmark = pytest.mark.conformance


@pytest.fixture
def webhook():
    with receiver() as running:
        yield running


def everything_kept(server):
    with sqlite3.connect(server.folder / "gasgrid.db") as database:
        packed = database.execute(
            "SELECT content FROM items UNION SELECT result FROM jobs WHERE result NOT NULL"
        ).fetchall()
    files = [path.read_bytes() for path in server.folder.iterdir()]
    return b"".join([*files, *(zlib.decompress(blob) for (blob,) in packed)])


def test_unattended_a_cascade_is_found_and_a_new_overlay_leads_to_an_alert_and_a_secure_dispatch(
    start, tmp_path, gas14, webhook
):
    hook, posted = webhook
    delivery = {"webhook_url": hook, "webhook_secret": "shared", "webhook_retry_seconds": 0.1}
    gas, power = paired(start, tmp_path, peer_silence_seconds=6, **delivery)

    # Unattended, the two follow a cascade to its end, each with only its own network.
    gas.add("gas/watches", {"study": "answer", "network_id": gas.upload("gas/networks", EXAMPLES / "cascade-gas.json")})
    own = {"grid_id": power.upload("power/grids", EXAMPLES / "cascade-grid.m"), "study": "cascade"}
    watch = power.add(
        "power/watches", own | {"coupling_id": power.add("power/couplings", load("cascade-coupling.json"))}
    )
    ended = until(lambda: (found := power.get(f"power/watches/{watch}"))["finished"] and found)
    assert ended["state"] == "insecure"
    assert_agrees_with_the_joint_calculation(power.result(ended["result_job_id"]))
    assert not any(alert["state"] == "secure" for alert in power.listed("alerts").values())
    assert b"Steelworks" not in everything_kept(power)
    power.http.delete(f"/v1/power/watches/{watch}")

    # At first G2 has a second feed, and the grid runs at its cheapest dispatch.
    data = with_secret_names(gas14).to_data()
    data["pipes"].append(data["pipes"][0] | {"id": "SECRET twin"})
    network = gas.upload("gas/networks", json.dumps(data | {"events": []}).encode())
    gas.add("gas/watches", {"network_id": network})
    study = power.reference_grid() | {"branch_limit": "current", "engine": "ipopt"}
    power.result(plain := power.add("power/dispatches", study | {"mode": "opf"}))
    power.upload(
        "power/grids", power.http.get(f"/v1/power/dispatches/{plain}/grid").content, snapshot_of=study["grid_id"]
    )
    watch = power.add(
        "power/watches", study | {"mode": "opf+gas", "emergency_factor": 1.05, "emergency_voltage_margin": 0.01}
    )

    def state():
        return power.get(f"power/watches/{watch}")

    until(lambda: any(alert["state"] == "secure" for alert in power.get("alerts")["items"]))
    with power.http.stream("GET", "/v1/alerts/events", params={"wait": 200}) as stream:
        gas.add("gas/overlays", {"pipes": [{"id": "SECRET twin", "in_service": False}]}, params={"network_id": network})
        alerts = (json.loads(line[6:]) for line in stream.iter_lines() if line.startswith("data:"))
        change = next(alert for alert in alerts if alert["state"] == "insecure")
        proposed = next(alert for alert in alerts if alert["kind"] == "dispatch-proposed")
    assert power.result(change["job_id"])["violations"][0]["element"] == "branch:1-2"
    assert (power.result(proposed["job_id"])["verdict"], state()["proposal"]["job_id"]) == (
        "secure",
        proposed["job_id"],
    )

    # The operator moves to the proposal, and the next snapshot is secure.
    power.upload(
        "power/grids",
        power.http.get(f"/v1/power/dispatches/{proposed['job_id']}/grid").content,
        snapshot_of=study["grid_id"],
    )
    until(lambda: state()["state"] == "secure")
    assert '"status": 304' in gas.log.read_text()
    assert any(
        entry["actor"].startswith("peer") and entry["action"] == "fetch" for entry in gas.listed("audit").values()
    )
    assert b"SECRET" in everything_kept(gas)
    gas.stop()
    until(lambda: state()["state"] == "stale")
    until(lambda: posted[-1]["state"] == "stale" and posted[-1]["previous_state"] == "secure")
    assert [alert["id"] for alert in posted] == [1, *range(1, len(posted))]
    assert b"SECRET" not in everything_kept(power)
    assert power.http.post("/v1/power/impacts", json=load("impact-published.json")).json()["code"] == "unsigned"
