"""A watch that nobody attends, and how docker/compose.yaml keeps two utilities apart."""

from datetime import UTC, datetime, timedelta

from tests.support.data import load
from tests.support.pairs import COMPOSE
from tests.support.services import until


def test_unscreened_or_expired_data_never_shows_as_secure(service):
    study = service.reference_grid()
    service.result(safe := service.add("power/dispatches", study | {"emergency_factor": 0.95}))
    service.upload(
        "power/grids", service.http.get(f"/v1/power/dispatches/{safe}/grid").content, snapshot_of=study["grid_id"]
    )
    watch = service.add("power/watches", study | {"emergency_voltage_margin": 0.01})

    def issue(hours_left):
        now = datetime.now(UTC)
        period = {"issued_at": now.isoformat(), "valid_until": (now + timedelta(hours=hours_left)).isoformat()}
        return service.add("power/impacts", load("impact-published.json") | period)

    def state():
        return service.get(f"power/watches/{watch}")

    for _ in range(2):
        impact = issue(1)
        shown = until(lambda: (found := state())["state"] == "secure" and found)
        assert impact in [each["id"] for each in service.get(f"jobs/{shown['result_job_id']}")["inputs"]]
    issue(-1e-9)
    assert state()["state"] == "stale"
    assert service.http.delete(f"/v1/power/grids/{study['grid_id']}").status_code == 409
    assert service.http.delete(f"/v1/power/watches/{watch}").status_code == 204


def test_the_compose_file_keeps_the_two_utilities_apart():
    gas, power = (COMPOSE["services"][name] for name in ("gas", "power"))
    assert not {volume.split(":")[0] for volume in gas["volumes"]} & {
        volume.split(":")[0] for volume in power["volumes"]
    }
    for name, service in COMPOSE["services"].items():
        assert set(service["networks"]) <= {
            "power" if name.startswith("power") else "gas",
            *["exchange"] * (name in ("gas", "power")),
        }
        assert {volume.split(":")[0] for volume in service.get("volumes", ())} <= COMPOSE["volumes"].keys()
