"""How old a snapshot is after telemetry that names only some of the grid."""

import json
from datetime import UTC, datetime, timedelta

import pandapower as pp
import pytest

from tests.support.data import EXAMPLES, load
from tests.support.ruled_grid import GRID_WITH_DC_LINK, parts
from tests.support.services import until

LOADED_BUSES = {2: 21.7, 3: 94.2, 4: 47.8, 5: 7.6, 6: 11.2, 9: 29.5, 10: 9, 11: 3.5, 12: 6.1, 13: 13.5, 14: 14.9}


class Feed:
    def __init__(self, service):
        self.service, self.now = service, datetime.now(UTC)
        self.study = service.reference_grid()
        self.file = datetime.fromisoformat(service.get(f"power/grids/{self.study['grid_id']}")["created_at"])

    def at(self, seconds):
        return self.now + timedelta(seconds=seconds)

    def post(self, seconds, **tables):
        readings = {"measured_at": self.at(seconds).isoformat()} | tables
        return self.service.http.post(f"/v1/power/grids/{self.study['grid_id']}/telemetry", json=readings)

    def as_of(self, seconds, **tables):
        return datetime.fromisoformat(self.post(seconds, **tables).raise_for_status().json()["summary"]["as_of"])


@pytest.fixture
def feed(service):
    return Feed(service)


def outputs(*units):
    return [{"id": str(unit), "p_mw": 10} for unit in units]


def loads(*besides):
    return [{"id": str(bus), "p_mw": mw} for bus, mw in LOADED_BUSES.items() if bus not in besides]


def test_a_snapshot_is_as_old_as_its_oldest_output_however_the_readings_are_split(feed):
    assert feed.as_of(-60, units=outputs(1, 2, 3, 4, 5)) == feed.at(-60)
    assert feed.as_of(-30, units=outputs(2)) == feed.at(-60)
    assert feed.as_of(-10, units=[{"id": str(unit), "vm_pu": 1.03} for unit in (3, 4, 5)]) == feed.at(-60)
    assert feed.as_of(-40, units=outputs(3, 4)) == feed.at(-60)
    assert feed.post(-35, units=outputs(2)).json()["code"] == "replayed"
    # Unit 1 is the slack, whose output is calculated.
    assert feed.as_of(-5, units=[{"id": "5", "in_service": False}]) == feed.at(-40)
    assert feed.as_of(-4, units=[{"id": "5", "in_service": True}]) == feed.at(-60)


def test_what_is_never_read_is_as_old_as_the_file_unless_it_is_small(feed):
    assert feed.as_of(100, branches=[{"id": "1-5", "in_service": True}]) == feed.file
    assert feed.as_of(101, loads=loads(11, 12, 5)) == feed.file  # 17.2 of 259 MW
    assert feed.as_of(102, loads=loads(11, 12)) == feed.at(102)  # 9.6 MW
    assert feed.as_of(103, units=outputs(2)) == feed.file


def test_a_dc_links_reading_ages_like_an_output(feed, service):
    feed.study["grid_id"] = service.add("power/grids", files=parts(GRID_WITH_DC_LINK))
    feed.as_of(-60, dc_links=[{"id": "1-3", "p_mw": 20}])
    assert feed.as_of(0, units=outputs(2, 3, 4, 5)) == feed.at(-60)


def test_one_live_unit_does_not_keep_a_watch_from_going_stale(feed, service):
    service.add("power/impacts", load("impact-published.json") | {"issued_at": feed.now.isoformat()})
    feed.as_of(-1000, units=outputs(2, 3, 4, 5))
    feed.as_of(0, units=outputs(2, 3, 5))
    path = f"power/watches/{service.add('power/watches', feed.study)}"
    shown = service.get(path)
    assert (shown["state"], "the output of unit 4" in shown["reason"]) == ("stale", True)
    service.upload("power/grids", EXAMPLES / "grid14.m", snapshot_of=feed.study["grid_id"])
    feed.as_of(0, units=outputs(2))
    until(lambda: service.get(path)["state"] == "insecure")
    service.http.delete(f"/v1/{path}")


@pytest.mark.conformance
@pytest.mark.parametrize(
    "own",
    [
        ("now.csv", b"kind,id,p_mw\nload,3,80\nload,4,40\n"),
        ("gasgrid-telemetry.json", b"kind,id,p_mw\nload,3,80\nload,4,40\n"),
        ("scada.json", b'{"format": "gasgrid.telemetry", "loads": [{"id": 3, "p_mw": 80}, {"id": 4, "p_mw": 40}]}'),
    ],
    ids=lambda own: own[0],
)
def test_readings_are_laid_over_those_that_a_whole_snapshot_brought(feed, service, own):
    files = parts(("grid14.m", (EXAMPLES / "grid14.m").read_bytes()), own)
    service.add("power/grids", files=files, params={"snapshot_of": feed.study["grid_id"]})
    snapshot = feed.post(0, loads=[{"id": "4", "p_mw": 50}]).raise_for_status().json()["id"]
    net = pp.from_json_string(service.http.get(f"/v1/power/grids/{snapshot}/document").text)
    assert net.load["p_mw"].tolist() == list((LOADED_BUSES | {3: 80, 4: 50}).values())


@pytest.mark.conformance
def test_a_whole_snapshot_is_as_old_as_the_telemetry_that_it_brings(feed, service):
    old = {"format": "gasgrid.telemetry", "measured_at": feed.at(-5000).isoformat(), "loads": loads()}
    files = parts(("grid14.m", (EXAMPLES / "grid14.m").read_bytes()), ("scada.json", json.dumps(old)))
    snapshot = service.add("power/grids", files=files, params={"snapshot_of": feed.study["grid_id"]})
    assert datetime.fromisoformat(service.get(f"power/grids/{snapshot}")["summary"]["as_of"]) == feed.at(-5000)
    assert feed.as_of(0, units=outputs(2)) == feed.at(-5000)
