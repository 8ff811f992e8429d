"""Two utilities do not upgrade on the same day: this release beside the first one, and on its databases."""

import time

import pytest
from sqlalchemy import create_engine, text

from app.runtime.settings import Settings
from tests.support.data import EXAMPLES, load
from tests.support.joint import assert_agrees_with_the_joint_calculation
from tests.support.releases import SILENCE_SECONDS, TIMEOUT_SECONDS, extract_first_release, is_first_release, pair_of
from tests.support.services import until

pytestmark = pytest.mark.conformance

NO_GAS_FOR_G2 = {"pipes": [{"id": "1-2", "in_service": False}]}
ANYTHING_GOES = {"emergency_factor": 10, "emergency_voltage_margin": 0.4}
COLLECTIONS = {
    "gas": ("networks", "overlays", "impacts", "supply-losses", "profiles"),
    "power": ("grids", "couplings", "impacts", "supply-losses", "profiles"),
}


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    return extract_first_release(tmp_path_factory.mktemp("first-release"))


class Watched:
    def __init__(self, server, side, config):
        self.server, self.config = server, config
        self.path = f"{side}/watches/{server.add(f'{side}/watches', config)}"

    def shown(self):
        return self.server.get(self.path)

    def becomes(self, state, **more):
        wanted = {"state": state, "job_id": None} | more
        return until(lambda: wanted.items() <= (found := self.shown()).items() and found)

    def change(self, **fields):
        self.server.http.patch(f"/v1/{self.path}", json=fields).raise_for_status()

    def overlay(self, changes):
        self.server.add("gas/overlays", changes, params={"network_id": self.config["network_id"]})

    def snapshot(self, grid):
        self.server.upload("power/grids", grid, snapshot_of=self.config["grid_id"])


def reference_watches(gas, power):
    """Returns the two watches, and the grid at the dispatch that the power side has just called secure."""
    publisher = Watched(gas, "gas", {"network_id": gas.upload("gas/networks", EXAMPLES / "gas14.json")})
    study = power.reference_grid()
    power.result(safe := power.add("power/dispatches", study | {"emergency_factor": 0.98}))
    secure_grid = power.http.get(f"/v1/power/dispatches/{safe}/grid").content
    screening = Watched(power, "power", study | {"emergency_voltage_margin": 0.01})
    assert any(each["event"].startswith("gas:") for each in violations(screening))
    screening.snapshot(secure_grid)
    screening.becomes("secure")
    return publisher, screening, secure_grid


def violations(watch):
    return watch.server.result(watch.becomes("insecure")["result_job_id"])["violations"]


def cascade_watches(gas, power, **rules):
    network = gas.upload("gas/networks", EXAMPLES / "cascade-gas.json")
    own = {
        "grid_id": power.upload("power/grids", EXAMPLES / "cascade-grid.m"),
        "coupling_id": power.add("power/couplings", load("cascade-coupling.json")),
    }
    answering = Watched(gas, "gas", {"study": "answer", "network_id": network})
    return answering, Watched(power, "power", own | {"study": "cascade"} | rules)


def assert_falls_silent(watch, gas, field, answer=False):
    """From when the gas side has published that: its silence limit, and one request that was already under way."""

    def says_so():
        value = gas.get("gas/impacts/latest", version=2, answer=answer)[field]
        return any(value) if field == "d_now" else value

    until(says_so)
    published, last_secure = time.monotonic(), 0.0
    while (seconds := time.monotonic() - published) < 2 * SILENCE_SECONDS + TIMEOUT_SECONDS:
        last_secure = seconds if watch.shown()["state"] == "secure" else last_secure
        time.sleep(0.1)
    print(f"{field}, answer={answer}: last secure after {last_secure:.1f} s")
    assert last_secure <= SILENCE_SECONDS + TIMEOUT_SECONDS
    assert watch.shown()["state"] == "stale"


@pytest.mark.parametrize("old_side", ["gas", "power"])
def test_a_cascade_and_a_screening_cross_between_the_releases(start, tmp_path, first_release, old_side):
    gas, power = pair_of(start, tmp_path, {old_side: first_release})
    _, cascade = cascade_watches(gas, power)
    assert_agrees_with_the_joint_calculation(power.result(cascade.becomes("insecure", finished=True)["result_job_id"]))
    power.http.delete(f"/v1/{cascade.path}").raise_for_status()

    publisher, screening, _ = reference_watches(gas, power)
    before = screening.shown()["impact_id"]
    publisher.overlay({"demands": [{"id": "load-3", "flow_m3_per_day": 1.9e6}]})
    until(lambda: screening.becomes("secure")["impact_id"] != before)
    assert not [a for side in (gas, power) for a in side.listed("alerts").values() if a["kind"] == "document-refused"]
    gas.stop()
    screening.becomes("stale")


def test_an_old_power_side_gives_up_its_verdict_on_what_version_1_cannot_say(start, tmp_path, first_release):
    gas, power = pair_of(start, tmp_path, {"power": first_release})
    publisher, screening, _ = reference_watches(gas, power)
    answering, cascade = cascade_watches(gas, power, **ANYTHING_GOES)
    no_gas_for_hilltop = {"pipes": [{"id": "lower main", "in_service": False}]}
    for source, watch, outage in ((publisher, screening, NO_GAS_FOR_G2), (answering, cascade, no_gas_for_hilltop)):
        watch.becomes("secure")
        source.overlay(outage)
        assert_falls_silent(watch, gas, "d_now", answer=source is answering)
        source.overlay({})
        watch.becomes("secure")
        source.change(paused=True)
        assert_falls_silent(watch, gas, "withdrawn", answer=source is answering)
        source.change(paused=False)
        watch.becomes("secure")


def rows_of(server):
    settings = Settings(data_dir=server.folder, database_url=server.settings["database_url"])
    engine = create_engine(settings.database())
    with engine.connect() as database:
        tables = ("keys", "items", "jobs", "alerts", "audit")
        rows = {table: database.execute(text(f"SELECT * FROM {table}")).mappings().all() for table in tables}
    engine.dispose()
    return {table: {row["id"]: dict(row) for row in found} for table, found in rows.items()}


def served_by(server, side):
    """Everything that can be read of it, by its path."""
    found = {}
    for path in ("keys", "jobs", "alerts", "audit", *(f"{side}/{name}" for name in COLLECTIONS[side])):
        found[path] = server.listed(path)
        assert found[path], path
    for name in COLLECTIONS[side]:
        is_published = (side, name) in (("gas", "impacts"), ("power", "supply-losses"))
        for item in found[f"{side}/{name}"]:
            document = server.get(path := f"{side}/{name}/{item}" + ("" if is_published else "/document"))
            found[path] = {} if name == "grids" else document  # a grid is converted anew from the stored file
    for job in (job["id"] for job in found["jobs"].values() if job["status"] == "succeeded"):
        found[f"jobs/{job}/result"] = server.get(f"jobs/{job}/result")
        server.http.get(f"/v1/jobs/{job}/report").raise_for_status()
    found["watches"] = {each["id"]: each["config"] for each in server.get(f"{side}/watches")["items"]}
    return found | {"signing-keys": server.get("signing-keys")}


def at_rest(tables):
    """A watch may start a job at any moment. One that has not ended goes on, and only what it was asked must stay."""
    asked = ("id", "kind", "inputs", "options", "secret", "created_at")
    jobs = {
        name: job if job["finished_at"] else {field: job[field] for field in asked if field in job}
        for name, job in tables["jobs"].items()
    }
    return tables | {"jobs": jobs}


def lost_from(old, new, path=""):
    """The places where something of `old` is missing or different. `new` may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [place for key, value in old.items() for place in lost_from(value, new.get(key, ...), f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [place for pair in zip(old, new, strict=True) for place in lost_from(*pair, path)]
    return [] if old == new else [path]


def fill(gas, power):
    """Beside what the watches make: profiles, a day's forecasts, other kinds of job, and keys live and revoked."""
    network, study = gas.get("gas/networks")["items"][-1]["id"], power.reference_grid()
    profile = b"time,gas_demand,power_demand\n2040-01-01T00:00Z,1,1\n2040-01-01T01:00Z,1.02,1.02\n"
    power.upload("power/profiles", profile)
    day = gas.add("gas/day-aheads", {"network_id": network, "profile_id": gas.upload("gas/profiles", profile)})
    gas.result(day)
    gas.http.post(f"/v1/gas/day-aheads/{day}/impacts").raise_for_status()
    for path in ("flows", "optimizations"):
        gas.result(gas.add(f"gas/{path}", {"network_id": network}))
    power.result(power.add("power/sensitivities", study))
    revoked = power.http.post("/v1/keys", json={"name": "gone", "scopes": ["read"]}).json()
    power.http.delete(f"/v1/keys/{revoked['id']}").raise_for_status()
    return {power.key("read"): 200, revoked["key"]: 401}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_first_release_s_databases_open_whole_and_their_watches_go_on(
    start, tmp_path, first_release, database, request
):
    databases = {side: request.getfixturevalue("postgres")() for side in COLLECTIONS if database == "postgresql"}
    gas, power = pair_of(start, tmp_path, dict.fromkeys(COLLECTIONS, first_release), databases)
    servers = {"gas": gas, "power": power}
    publisher, screening, secure_grid = reference_watches(gas, power)
    answering, cascade = cascade_watches(gas, power)
    overloaded = Watched(power, "power", power.reference_grid())
    keys, before = fill(gas, power), screening.shown()["impact_id"]
    # The first release does not see that G2 has no gas. The upgrade must, without being told again.
    publisher.overlay(NO_GAS_FOR_G2)
    until(lambda: screening.becomes("secure")["impact_id"] != before)
    cascaded = cascade.becomes("insecure", finished=True)
    until(lambda: (overloaded.shown()["proposal"] or {}).get("outdated") is False)
    until(lambda: all(job["finished_at"] for side in (gas, power) for job in side.listed("jobs").values()))
    served = {side: at_rest(served_by(server, side)) for side, server in servers.items()}
    for server in servers.values():
        server.stop()
    rows = {side: at_rest(rows_of(server)) for side, server in servers.items()}

    for server in (power, gas):
        server.variables = {}
        server.start()
        assert not is_first_release(server)
    for side, server in servers.items():
        assert lost_from(served[side], served_by(server, side)) == []
        assert lost_from(rows[side], rows_of(server)) == []
        print(side, {table: len(found) for table, found in rows[side].items()})
    for key, status in keys.items():
        with power.client(key) as holder:
            assert holder.get("/v1/jobs").status_code == status
    assert power.http.post("/v1/alerts/1/acknowledge").json()["acknowledged_at"]

    assert any(each["quantity"] == "voltage_collapse" for each in violations(screening))
    publisher.overlay({})
    screening.becomes("secure")
    until(lambda: (overloaded.shown()["action"] or {}).get("moves"))
    overloaded.snapshot(secure_grid)
    overloaded.change(emergency_voltage_margin=0.01)
    overloaded.becomes("secure")
    answering.overlay({})
    until(lambda: cascade.becomes("insecure", finished=True)["impact_id"] != cascaded["impact_id"])
    assert_agrees_with_the_joint_calculation(power.result(cascade.becomes("insecure", finished=True)["result_job_id"]))
    for server in servers.values():
        assert "step failed" not in server.log.read_text()
        assert not server.get("jobs", status="failed")["items"]
