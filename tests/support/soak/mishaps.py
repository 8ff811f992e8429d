"""What can go wrong. A mishap acts on the rig, and returns its repair if it needs one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tests.support.soak.judge import FEEDS, Change, network
from tests.support.soak.rig import DISPATCHES


class Mishap(NamedTuple):
    name: str
    happen: Callable
    hides: bool = False  # until it is repaired, the power side may not learn the truth
    silences: bool = False  # and it gets no sign of that but the silence


def _gas_change(changes, rig):
    rig.change(gas=rig.worlds[-1].gas | changes)
    return lambda: rig.change(gas=rig.worlds[-1].gas - changes)


def _dispatch(name, rig):
    rig.change(power=DISPATCHES[name])
    return lambda: rig.change(power=DISPATCHES["secure"])


def _feed(name, how, rig):
    side = getattr(rig, name)

    def turn(feed):
        side.feed = feed
        side.news.set()

    turn(how)
    return partial(turn, "good")


def _restart(name, gently, rig):
    getattr(rig, name).stop(gently)
    getattr(rig, name).start()


def _gas_down(rig):
    rig.gas.stop()
    return rig.gas.start


def _clock(name, seconds, rig):
    getattr(rig, name).set_clock(seconds)
    return partial(getattr(rig, name).set_clock, 0)


def _trust(rig, keys):
    (file := rig.folder / "offered.json").write_text(keys)
    rig.power.keys("trust", file)


def _announced_key(rig):
    _trust(rig, rig.gas.keys("signing", "--announce"))
    rig.gas.keys("signing", "--rotate")


def _unannounced_key(rig):
    return partial(_trust, rig, rig.gas.keys("signing", "--rotate"))


def _revoked_key(rig):
    rig.gas.start()
    gas = rig.gas.server
    for key in gas.get("keys")["items"]:
        if key["scopes"] == ["peer"] and not key["revoked_at"]:
            gas.http.delete(f"/v1/keys/{key['id']}").raise_for_status()
    return partial(Path(rig.power.server.settings["peer_key_file"]).write_text, gas.key("peer"))


def deck(chance):
    """Every kind of mishap, so many times each, shuffled."""

    def gas(name, *changes):
        return Mishap(name, partial(_gas_change, frozenset(changes)))

    pipes = [pipe["id"] for pipe in network()["pipes"] if pipe["id"] not in FEEDS]
    cards = [gas("pipe out", Change("pipes", pipe)) for pipe in pipes] * 2
    cards += [gas("one feed out", Change("pipes", pipe)) for pipe in FEEDS] * 17
    cards += [gas("both feeds out", *(Change("pipes", pipe) for pipe in FEEDS))] * 14
    cards += [gas("feeds choked", *(Change("pipes", pipe, "diameter_mm", 150) for pipe in FEEDS))] * 8
    cards += [gas("compressor out", Change("compressors", name)) for name in ("CS-2", "CS-12")] * 9
    cards += [gas(f"{name} lost", Change("supplies", name)) for name in ("well", "storage")] * 8
    for name, count in (("cheapest", 26), ("overloaded", 8), ("secure", 6)):
        cards += [Mishap(f"{name} dispatch", partial(_dispatch, name))] * count
    for side in ("gas", "power"):
        cards += [Mishap(f"{side} telemetry stops", partial(_feed, side, "stopped"), hides=True, silences=True)] * 3
        cards += [Mishap(f"{side} telemetry corrupt", partial(_feed, side, "corrupt"), hides=True)] * 6
        cards += [Mishap(f"{side} restarts", partial(_restart, side, True))]
        cards += [Mishap(f"{side} killed", partial(_restart, side, False))]
        # A minute is within what two honest clocks may differ by, and two hours are not.
        steps = (-7200, -60, 60, 7200) * 2
        cards += [Mishap(f"{side} clock {step:+d} s", partial(_clock, side, step), hides=True) for step in steps]
    cards += [Mishap("gas down", _gas_down, hides=True, silences=True)] * 2
    cards += [Mishap("announced signing key", _announced_key)] * 2
    cards += [Mishap("unannounced signing key", _unannounced_key, hides=True)] * 2
    cards += [Mishap("peer key revoked", _revoked_key, hides=True, silences=True)] * 2
    chance.shuffle(cards)
    return cards
