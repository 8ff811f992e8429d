"""The two services on clocks of their own, the telemetry that feeds them, and a record of all that they said."""

import json
import os
import random
import threading
import time
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import httpx

from tests.support.data import EXAMPLES, ROOT
from tests.support.pairs import paired
from tests.support.services import ADMIN, Server, gasgrid, stand_in
from tests.support.soak import judge

DATA_AGE_SECONDS, SILENCE_SECONDS, HEARTBEAT_SECONDS = 15, 5, 6
LAG_SECONDS = DATA_AGE_SECONDS + SILENCE_SECONDS + 3
"""Telemetry expires, word of that crosses or its absence is noticed, and 3 s are left for the services' own ticks."""

MODES = ("opf+gas", "scopf+gas")
DISPATCHES = {
    "secure": judge.Dispatch((117.83, 39.17, 51.17, 18.3, 36.59), (1.0539, 1.0387, 1.0216, 1.0599, 1.0599)),
    "cheapest": judge.Dispatch((194.33, 36.72, 28.74, 0.0, 8.5), (1.0599, 1.0407, 1.0155, 1.0599, 1.0599)),
    "overloaded": judge.Dispatch((232.4, 40.0, 0.0, 0.0, 0.0), (1.06, 1.045, 1.01, 1.06, 1.06)),
}


class World(NamedTuple):
    """What is true, whether or not a service has been told."""

    since: float
    gas: frozenset[judge.Change]
    power: judge.Dispatch


class Reading(NamedTuple):
    asked: float
    answered: float
    shown: dict[str, dict]  # the watch of each mode


def faketime_library():
    return next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"), None)


def clock_variables(clock):
    """For a process whose clock is ahead by the seconds in this file, such as `+60`."""
    variables = {"LD_PRELOAD": str(faketime_library()), "FAKETIME_TIMESTAMP_FILE": str(clock)}
    return variables | {"FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}


class Side:
    """A service and its telemetry. `feed` is "good", "corrupt" or "stopped"."""

    def __init__(self, server, clock):
        self.server, self.clock, self.feed, self.is_up = server, clock, "good", True
        self.lock, self.news = threading.Lock(), threading.Event()
        self.sent = {}  # by the time that the service gave it: when it was really sent, and what it said

    def set_clock(self, seconds):
        (fresh := self.clock.with_suffix(".new")).write_text(f"{seconds:+d}\n")
        fresh.replace(self.clock)

    def stop(self, gently=False):
        with self.lock:
            was_up, self.is_up = self.is_up, False
        if was_up:
            if gently:
                self.server.process.terminate()
                self.server.process.wait(120)
            self.server.stop()
            for leftover in Path("/dev/shm").glob(f"*faketime_*_{self.server.process.pid}"):
                leftover.unlink()

    def start(self):
        if not self.is_up:
            self.server.start()
            self.is_up = True
            self.news.set()

    def keys(self, *arguments):
        done = gasgrid("keys", *arguments, **self.server.settings)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def telemetry_of(self, moment):
        """When the telemetry that a watch dates so was sent, and what it said; or None, if that is not yet known."""
        return self.sent.get(datetime.fromisoformat(moment)) if moment else None

    def alerts(self):
        return sorted(self.server.listed("alerts").values(), key=lambda alert: alert["id"])


class Rig(ExitStack):
    def __init__(self, folder, seed):
        super().__init__()
        self.folder, self.worlds = folder, [World(time.monotonic(), frozenset(), DISPATCHES["secure"])]
        self.readings, self.delivered, self.failed_deliveries, self.errors = [], [], 0, []
        self._luck, self._ending = random.Random(seed), threading.Event()
        self._owes_a_file = False

    def open(self):
        self._hook = self.enter_context(stand_in(self._receive))
        self.gas, self.power = paired(self._start, self.folder)
        self.network = self.gas.server.upload("gas/networks", json.dumps(judge.network()).encode())
        self.study = self.power.server.reference_grid()
        self._send_overlay(self.worlds[0], corrupt=False)
        ages = {"max_data_age_seconds": DATA_AGE_SECONDS, "max_lag_seconds": DATA_AGE_SECONDS}
        self.gas.server.add(
            "gas/watches", {"network_id": self.network, "stage": "pre", "minutes_to_trip": False} | ages
        )
        rules = {"branch_limit": "current", "emergency_factor": 1.02, "emergency_voltage_margin": 0.02}
        rules |= ages | {"max_snapshot_age_seconds": DATA_AGE_SECONDS, "engine": "ipopt"}
        self.watches = {m: self.power.server.add("power/watches", self.study | rules | {"mode": m}) for m in MODES}
        self._run(self._feed, self.gas, self._send_overlay)
        self._run(self._feed, self.power, self._send_outputs)
        self._run(self._read)
        self.callback(self._ending.set)

    def _start(self, name, **settings):
        (clock := self.folder / f"{name}.clock").write_text("+0\n")
        variables = clock_variables(clock)
        variables |= {"PYTHONPATH": str(ROOT / "tests" / "support" / "unyielding")}
        variables |= {"SSL_CERT_FILE": os.devnull}  # or each poll reads the machine's authorities
        settings |= {"peer_poll_seconds": 0.2, "peer_timeout_seconds": 3, "peer_silence_seconds": SILENCE_SECONDS}
        settings |= {"webhook_url": self._hook, "webhook_retry_seconds": 0.05, "workers": 1}
        side = Side(Server(self.folder / name, variables=variables, own_session=True, **settings), clock)
        self.callback(side.stop)
        return side

    def _run(self, work, *arguments):
        def guarded():
            try:
                work(*arguments)
            except Exception as error:
                self.errors.append(error)

        (thread := threading.Thread(target=guarded, daemon=True)).start()
        self.callback(thread.join)

    def change(self, **what):
        self.worlds.append(self.worlds[-1]._replace(since=time.monotonic(), **what))
        for name in what:
            getattr(self, name).news.set()

    def _receive(self, _, body):
        if self._luck.random() < 0.25:
            self.failed_deliveries += 1
            return 503, {}, b""
        with suppress(ValueError):  # its sender was killed half way
            self.delivered.append(json.loads(body))
        return 204, {}, b""

    def _feed(self, side, send):
        while not self._ending.is_set():
            side.news.clear()
            with side.lock:
                if side.is_up and side.feed != "stopped":
                    send(self.worlds[-1], corrupt=side.feed == "corrupt")
            side.news.wait(HEARTBEAT_SECONDS)

    def _send_overlay(self, world, corrupt):
        overlay, now = {}, time.monotonic()
        for table, name, field, value in sorted(world.gas):
            overlay.setdefault(table, {}).setdefault(name, {"id": name})[field] = value
        body = json.dumps({table: list(rows.values()) for table, rows in overlay.items()})
        if corrupt:
            body = self._luck.choice([body[:-1], '{"pipes": [{"id": "no such pipe", "in_service": false}]}'])
        reply = self.gas.server.http.post("/v1/gas/overlays", params={"network_id": self.network}, content=body)
        assert reply.status_code == (422 if corrupt else 201), reply.text
        if not corrupt:
            self.gas.sent[datetime.fromisoformat(reply.json()["created_at"])] = now, world.gas

    def _send_outputs(self, world, corrupt):
        http, grid, now = self.power.server.http, self.study["grid_id"], time.monotonic()
        rows = [f"unit,{k},{p_mw},{vm_pu}" for k, (p_mw, vm_pu) in enumerate(zip(*world.power, strict=True), 1)]
        if corrupt and self._luck.random() < 0.5:
            cut_short = {"file": ("grid14.m", (EXAMPLES / "grid14.m").read_bytes()[:900])}
            self._owes_a_file = True
            reply = http.post("/v1/power/grids", params={"snapshot_of": grid}, files=cut_short)
        elif self._owes_a_file and not corrupt:  # no reading makes up for a refused file
            outputs = enumerate(zip(*world.power, strict=True), 1)
            units = [{"id": str(k), "p_mw": p_mw, "vm_pu": vm_pu} for k, (p_mw, vm_pu) in outputs]
            readings = json.dumps({"format": "gasgrid.telemetry", "version": 1, "units": units})
            parts = [("grid14.m", (EXAMPLES / "grid14.m").read_bytes()), ("gasgrid-telemetry.json", readings.encode())]
            reply = http.post("/v1/power/grids", params={"snapshot_of": grid}, files=[("file", p) for p in parts])
            self._owes_a_file = False
        else:
            table = "\n".join(["kind,id,p_mw,vm_pu", *rows, *["unit,9,1,1"] * corrupt])
            reply = http.post(f"/v1/power/grids/{grid}/telemetry", content=table)
        assert reply.status_code == (422 if corrupt else 201), reply.text
        if not corrupt:
            measured = reply.json()["summary"].get("as_of", reply.json()["created_at"])
            self.power.sent[datetime.fromisoformat(measured)] = now, world.power

    def _read(self):
        with self.power.server.client(ADMIN) as http:
            while not self._ending.wait(0.25):
                asked = time.monotonic()
                with suppress(httpx.TransportError):  # it was stopped just then
                    if self.power.is_up:
                        listed = {w["id"]: w for w in http.get("/v1/power/watches").raise_for_status().json()["items"]}
                        shown = {mode: listed[watch] for mode, watch in self.watches.items()}
                        self.readings.append(Reading(asked, time.monotonic(), shown))
