"""Two paired services through 200 mishaps in a seeded order. `-s` shows each episode, and the figures.

SOAK_SEED gives another order, and SOAK_MISHAPS a shorter run.
"""

import os
import random
import time
from itertools import pairwise

import pytest

from tests.support.services import until
from tests.support.soak import record
from tests.support.soak.judge import FEEDS, Change, best_pressures_kpa, is_insecure, worst_loading_percent
from tests.support.soak.mishaps import deck
from tests.support.soak.rig import DISPATCHES, LAG_SECONDS, MODES, Rig, faketime_library

pytestmark = pytest.mark.conformance

SEED, MOST = int(os.environ.get("SOAK_SEED", "1")), int(os.environ.get("SOAK_MISHAPS", "1000"))
PATIENCE_SECONDS = 300
"""For a verdict to come. Only `secure` is held to the lag: a slow machine may leave a watch without any verdict."""


def wait_for(rig, condition):
    """Until each watch has met it in a reading from now on. A `secure` that is overdue fails at once."""
    begun, waiting = time.monotonic(), set(MODES)
    while True:
        time.sleep(0.05)
        assert not rig.errors
        if not rig.readings or (reading := rig.readings[-1]).asked < begun:
            assert time.monotonic() < begun + PATIENCE_SECONDS, "the power side does not answer"
            continue
        for mode, shown in reading.shown.items():
            if shown["state"] == "secure" and all(record.basis(rig, shown)):
                assert not record.is_misjudged(rig, reading, mode), (mode, record.basis(rig, shown))
                assert record.seconds_behind(rig, reading, mode) <= LAG_SECONDS, (mode, shown)
        if not (waiting := {mode for mode in waiting if not condition(rig, reading.shown[mode])}):
            return
        assert time.monotonic() < begun + PATIENCE_SECONDS, (condition.__name__, reading.shown)


def has_the_truth(rig, shown):
    world, (gas, power) = rig.worlds[-1], record.basis(rig, shown)
    is_current = gas and power and (gas[1], power[1]) == (world.gas, world.power)
    return is_current and (shown["state"] == "insecure" or "being screened" not in shown["reason"])


def has_caught_up(rig, shown):
    """The gas side may withdraw where it cannot solve a damaged network."""
    if has_the_truth(rig, shown):
        return True
    is_withdrawn = rig.worlds[-1].gas and has_given_up(rig, shown)
    return is_withdrawn and rig.gas.server.get("gas/watches")["items"][0]["reason"].startswith("Nothing was published")


def has_given_up(_, shown):
    return shown["state"] == "stale" or "refused" in shown["reason"] or "withdrawn" in shown["reason"]


def has_caught_up_or_given_up(rig, shown):
    return has_the_truth(rig, shown) or has_given_up(rig, shown)


def is_secure_again(rig, shown):
    return shown["state"] == "secure" and has_the_truth(rig, shown)


def play_episode(rig, mishaps, chance):
    """They pile up, some too fast for a verdict in between. Then sight is restored, and then the rest repaired."""
    repairs = {True: [], False: []}
    for mishap in mishaps:
        if repair := mishap.happen(rig):
            repairs[mishap.hides].append(repair)
        time.sleep(chance.uniform(0, 0.3))
        if chance.random() < 0.2 and not repairs[True]:
            wait_for(rig, has_caught_up)
    if any(mishap.silences for mishap in mishaps) and is_still_silent(rig, mishaps):
        wait_for(rig, has_given_up)
    elif repairs[True]:
        wait_for(rig, has_caught_up_or_given_up)
    for repair in repairs[True]:
        repair()
    wait_for(rig, has_caught_up)
    for repair in chance.sample(repairs[False], len(repairs[False])):
        repair()
    wait_for(rig, is_secure_again)


def is_still_silent(rig, mishaps):
    """A later mishap can end a silence, as a restart does for a service that was down."""
    is_locked_out = any(mishap.name == "peer key revoked" for mishap in mishaps)
    return is_locked_out or not rig.gas.is_up or "stopped" in (rig.gas.feed, rig.power.feed)


def assert_no_alert_is_lost(rig):
    stored = {side: getattr(rig, side).alerts() for side in ("gas", "power")}
    for side, alerts in stored.items():

        def arrived(side=side):
            return {alert["id"]: alert["message"] for alert in list(rig.delivered) if alert["side"] == side}

        until(lambda last=alerts[-1]["id"]: last in arrived(), PATIENCE_SECONDS)
        in_order = list(arrived().items())[: len(alerts)]
        assert in_order == [(alert["id"], alert["message"]) for alert in alerts]
    for mode, watch in rig.watches.items():
        changes = [a for a in stored["power"] if (a["watch_id"], a["kind"]) == (watch, "state-changed")]
        assert all(after["previous_state"] == before["state"] for before, after in pairwise(changes))
        assert sum(a["state"] == "insecure" for a in changes) >= record.turns(rig, mode).count("insecure")
    return sum(map(len, stored.values()))


def test_no_watch_says_secure_of_an_insecure_system_for_longer_than_the_lag_and_no_alert_is_lost(tmp_path):
    assert faketime_library(), "the clock steps need libfaketime"
    chance, began = random.Random(SEED), time.monotonic()
    cards = deck(chance)
    assert len(cards) >= 200
    count, episodes = len(cards := cards[:MOST]), 0
    with Rig(tmp_path, SEED) as rig:
        rig.open()
        wait_for(rig, is_secure_again)
        while cards:
            size, episodes = chance.randint(2, 8), episodes + 1
            print(f"{time.monotonic() - began:4.0f} s:", ", ".join(mishap.name for mishap in cards[:size]), flush=True)
            play_episode(rig, cards[:size], chance)
            del cards[:size]
        alerts = assert_no_alert_is_lost(rig)
    secure = record.secure_readings(rig)
    figures = {
        "mishaps": count,
        "episodes": episodes,
        "seconds": round(time.monotonic() - began),
        "readings": len(rig.readings) * len(MODES),
        "secure readings": len(secure),
        "turns to insecure": {mode: record.turns(rig, mode).count("insecure") for mode in MODES},
        "longest wrong": max(record.seconds_wrong(rig, *each) for each in secure),
        "oldest telemetry": max(record.seconds_behind(rig, *each) for each in secure),
        "alerts": alerts,
        "failed deliveries": rig.failed_deliveries,
    }
    print(figures)
    assert not rig.errors
    assert not any(record.is_misjudged(rig, *each) for each in secure)
    assert 0 < figures["longest wrong"] <= LAG_SECONDS
    assert figures["oldest telemetry"] <= LAG_SECONDS
    assert min(figures["turns to insecure"].values()) >= episodes // 4
    assert rig.failed_deliveries > 0
    for side in (rig.gas, rig.power):
        assert "step failed" not in side.server.log.read_text()


def test_the_judge_knows_the_reference_study():
    """By hand, 2 million m3 a day through 80 km of 635 mm pipe lose 43.6 kPa from 5,500."""
    one_feed = frozenset({Change("pipes", FEEDS[0])})
    no_feed = frozenset(Change("pipes", pipe) for pipe in FEEDS)
    choked = frozenset(Change("pipes", pipe, "diameter_mm", 150) for pipe in FEEDS)
    no_well = frozenset({Change("supplies", "well")})
    assert best_pressures_kpa(one_feed) == pytest.approx({"G1": 5500, "G2": 5456.4}, abs=0.1)
    assert worst_loading_percent(DISPATCHES["cheapest"], frozenset({1})) == pytest.approx(108, abs=1)
    found = {
        (mode, name): [is_insecure(mode, gas, dispatch) for gas in (frozenset(), one_feed, no_feed, choked, no_well)]
        for mode in MODES
        for name, dispatch in DISPATCHES.items()
    }
    assert found["opf+gas", "secure"] == [False] * 5
    assert found["opf+gas", "cheapest"] == [False, True, True, True, False]
    assert found["scopf+gas", "secure"] == [False, False, True, True, True]
    assert found["scopf+gas", "cheapest"] == found["scopf+gas", "overloaded"] == [True] * 5
