"""A real gas service with a wrong clock, and with no gas."""

import time
from datetime import datetime

import pytest

from tests.support.data import EXAMPLES
from tests.support.soak.rig import clock_variables

pytestmark = pytest.mark.conformance


def test_a_document_published_with_a_fast_clock_does_not_hide_the_next(start, tmp_path):
    (clock := tmp_path / "clock").write_text("+7200\n")
    gas = start(role="gas", variables=clock_variables(clock), workers=1)
    request = {"network_id": gas.upload("gas/networks", EXAMPLES / "gas14.json"), "stage": "pre"}
    gas.result(job := gas.add("gas/what-ifs", request))

    def hours_ahead_once_published():
        gas.add("gas/impacts", {"job_id": job})
        issued = datetime.fromisoformat(gas.get("gas/impacts/latest")["issued_at"])
        return round((issued.timestamp() - time.time()) / 3600)

    assert hours_ahead_once_published() == 2
    clock.write_text("+0\n")
    assert hours_ahead_once_published() == 0


def test_with_no_gas_from_any_supply_every_plant_lacks_its_fuel(service):
    dry = {"flow_m3_per_day": 0, "min_flow_m3_per_day": 0, "max_flow_m3_per_day": 0}
    request = {
        "network_id": service.upload("gas/networks", EXAMPLES / "gas14.json"),
        "overlay_id": service.add("gas/overlays", {"supplies": [{"id": name} | dry for name in ("well", "storage")]}),
    }
    service.result(job := service.add("gas/what-ifs", request))
    assert service.get(f"gas/what-ifs/{job}/impact")["d_now"] == [1, 1]
