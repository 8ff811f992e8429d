"""What has grown old stays old, whatever the clock does. The watches are stepped by hand, and the jobs ended so."""

import json
import time
from datetime import UTC, datetime

import pytest

from app.jobs.queue import Queue
from app.runtime.settings import Settings
from app.store import Store
from app.watch import gas, power
from app.watch.base import Turn
from app.watch.peer import FEEDS, peer_silence, poll
from app.watch.publications import CURRENT, latest_received, receive
from gasgrid.exchange import Impact
from tests.support.data import load
from tests.support.services import stand_in

SECURE = json.dumps({"verdict": "secure", "events": [], "violations": []}).encode()


class Bench:
    def __init__(self, folder):
        self.settings = Settings(data_dir=folder)
        self.store, self.now = Store(self.settings.database()), time.time()

    def add(self, kind, parent_id=None):
        return self.store.items.add("test", kind, b"{}", "", {}, parent_id=parent_id)["id"]

    def receive(self, document):
        return receive(self.store, self.settings, "test", "impact", Impact, json.dumps(document).encode())

    def issue(self):
        return self.receive(load("impact14.json") | {"issued_at": datetime.fromtimestamp(self.now, UTC).isoformat()})

    def step(self, logic, seconds=0):
        """Move the clock, step the one watch of that side, and read it."""
        self.now += seconds
        side = "gas" if logic is gas else "power"
        logic.step(turn := Turn(Queue(self.store, self.settings), self.store.watches.of_side(side)[0]))
        turn.commit()
        return logic.view(self.store, self.settings, self.store.watches.of_side(side)[0])["state"]

    def finish(self, logic, result):
        self.step(logic)
        self.store.jobs.succeed(self.store.jobs.claim("test 1 1", ["what-if", "screening"], 60), result, {})
        return self.step(logic)

    def published(self):
        return json.loads(self.store.items.content(self.store.items.latest("published-impact", CURRENT)["id"]))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    made = Bench(tmp_path)
    monkeypatch.setattr(time, "time", lambda: made.now)
    yield made
    made.store.database.engine.dispose()


@pytest.fixture
def grid(bench):
    """Its watch says `secure`, and takes snapshots of up to 20 s."""
    bench.issue()
    bench.add("grid", grid := bench.add("grid"))
    config = {"grid_id": grid, "coupling_id": bench.add("coupling"), "max_snapshot_age_seconds": 20}
    bench.store.watches.add("test", "power", config)
    assert bench.finish(power, SECURE) == "secure"
    return grid


@pytest.fixture
def what_if(sweep14):
    return sweep14.model_dump_json().encode()


@pytest.fixture
def network(bench, what_if):
    """Its watch has published, and takes overlays of up to 20 s."""
    bench.add("overlay", network := bench.add("network"))
    bench.store.watches.add("test", "gas", {"network_id": network, "max_data_age_seconds": 20, "interval_seconds": 25})
    assert bench.finish(gas, what_if) == "published"
    return network


@pytest.mark.parametrize("steps", [(-60, 60), (30, -30)])
def test_a_snapshot_whose_age_is_lost_or_too_great_stays_stale(bench, grid, steps):
    assert [bench.step(power, seconds) for seconds in steps] == ["stale", "stale"]
    bench.add("grid", grid)
    assert bench.finish(power, SECURE) == "secure"


def test_the_first_snapshot_after_a_break_does_not_bring_back_the_old_verdict(bench, grid):
    bench.now += 30  # and no watcher ran meanwhile
    bench.add("grid", grid)
    assert bench.step(power) == "unknown"
    assert bench.store.alerts.page(["power"], 0, 1)[0][0]["body"]["state"] == "unknown"
    assert bench.finish(power, SECURE) == "secure"


@pytest.mark.parametrize("steps", [(-60, 60), (30, -30)])
def test_gas_telemetry_whose_age_is_lost_or_too_great_is_withdrawn_for_good(bench, network, what_if, steps):
    assert [bench.step(gas, seconds) for seconds in steps] == ["stale", "stale"]
    assert bench.published()["withdrawn"]
    bench.add("overlay", network)
    assert bench.finish(gas, what_if) == "stale"  # the study that was under way, of the old overlay
    assert bench.finish(gas, what_if) == "published"


def test_a_peer_whose_clock_is_behind_is_told_that_a_document_has_expired(bench, grid, network):
    bench.step(gas, 30)
    withdrawal = bench.published()
    bench.now -= 30
    bench.receive(withdrawal)
    assert bench.step(power) == "stale"


def test_a_watch_that_an_earlier_release_left_publishes_anew_at_once(bench, network, what_if):
    watch, before = bench.store.watches.of_side("gas")[0], bench.published()["id"]
    released = ("state", "reason", "inputs", "due_at", "job_id", "fresh_until", "impact_id", "result_job_id")
    bench.store.watches.advance(watch, {name: watch["state"][name] for name in released})
    bench.finish(gas, what_if)
    assert bench.published()["id"] != before


def test_a_document_from_before_the_clocks_went_back_does_not_return_as_they_catch_up(bench):
    bench.issue()
    bench.now -= 7200
    last = bench.issue()
    bench.now += 7100
    assert latest_received(bench.store, "impact", CURRENT)["id"] == last["id"]


def test_a_silence_lasts_until_an_answer(bench):
    statuses = iter([304, 503, 304])
    with stand_in(lambda *_: (next(statuses), {}, b"")) as url:
        settings, silent = Settings(peer_url=url, peer_poll_seconds=1, peer_silence_seconds=20), []
        for there, back in ((0, 0), (-60, 60), (5, 0)):
            bench.now += there
            poll(bench.store, settings, FEEDS[0])
            bench.now += back
            silent.append(peer_silence(bench.store, settings, "impact") is not None)
    assert silent == [False, True, False]
