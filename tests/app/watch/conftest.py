"""A control room: gas14.json watched on the gas side, and grid14.m at its secure dispatch on the power side."""

from contextlib import ExitStack

import pytest

from tests.support.data import EXAMPLES
from tests.support.pairs import paired, receiver
from tests.support.services import Server, until


class ControlRoom:
    def __init__(self, gas, power, posted):
        self.gas, self.power, self.posted = gas, power, posted
        self.network = gas.upload("gas/networks", EXAMPLES / "gas14.json")
        self.gas_watch = gas.add("gas/watches", {"network_id": self.network})
        self.study = power.reference_grid()
        impact = until(lambda: power.get("power/impacts")["items"])[0]["id"]
        self.secure_units = power.result(power.add("power/dispatches", self.study | {"impact_id": impact}))["units"]
        self.run_at(self.secure_units)
        self.watch = power.add("power/watches", self.study)

    def run_at(self, units):
        readings = [{field: unit[field] for field in ("id", "p_mw", "vm_pu")} for unit in units]
        return self.power.add(f"power/grids/{self.study['grid_id']}/telemetry", {"units": readings})

    def overlay(self, changes, **parameters):
        return self.gas.add("gas/overlays", changes, params={"network_id": self.network} | parameters)

    def change(self, side, **fields):
        server, watch = (self.gas, self.gas_watch) if side == "gas" else (self.power, self.watch)
        return server.http.patch(f"/v1/{side}/watches/{watch}", json=fields).raise_for_status().json()

    def shown(self):
        return self.power.get(f"power/watches/{self.watch}")

    def becomes(self, state, because=""):
        return until(lambda: (found := self.shown())["state"] == state and because in found["reason"] and found, 90)

    def alerted(self, **fields):
        """The first alert like this that has reached the webhook since the test began."""
        return until(
            lambda: next((each for each in self.posted[self.heard :] if fields.items() <= each.items()), None), 60
        )

    def settle(self):
        self.change("gas", paused=None, max_data_age_seconds=None)
        self.change("power", paused=None, max_lag_seconds=None, max_snapshot_age_seconds=None)
        self.overlay({})
        self.run_at(self.secure_units)
        self.becomes("secure")
        until(lambda: not self.gas.get(f"gas/watches/{self.gas_watch}")["job_id"] and self._has_caught_up(), 60)
        self.heard = len(self.posted)

    def _has_caught_up(self):
        newest = self.gas.get("gas/impacts/latest", version=2)["id"]
        shown, alerts = self.shown(), self.power.get("alerts")["total"]
        current = self.power.get(f"power/impacts/{shown['impact_id']}/document")["id"] == newest
        return current and shown["state"] == "secure" and not shown["job_id"] and len(self.posted) > alerts


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    with ExitStack() as stack:

        def start(name, **settings):
            stack.callback((server := Server(folder / name, **settings)).stop)
            return server

        hook, posted = stack.enter_context(receiver())
        delivery = {"webhook_url": hook, "webhook_secret": "shared", "webhook_retry_seconds": 0.1}
        delivery["peer_poll_seconds"] = 0.2
        yield ControlRoom(*paired(start, folder, **delivery), posted)


@pytest.fixture
def room(running):
    running.settle()
    return running
