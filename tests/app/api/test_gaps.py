"""Gaps on the power side's routes and watches."""

from tests.support.data import FIXTURES, load
from tests.support.services import until

CASES = FIXTURES / "faults"


def test_a_gap_bars_secure_until_the_request_accepts_it_and_no_filter_hides_it(service):
    grid = service.upload("power/grids", CASES / "unserved-load-secure" / "grid.m")
    assert [gap["code"] for gap in service.get(f"power/grids/{grid}")["summary"]["gaps"]] == ["unserved-load"]
    job = service.add("power/screenings", {"grid_id": grid})
    result = service.result(job, element="1-2", offset=5, limit=1)
    assert (result["verdict"], len(result["gaps"])) == ("unknown", 1)
    assert service.get(f"jobs/{job}")["summary"]["open_gaps"] == ["unserved-load"]
    result = service.result(service.add("power/screenings", {"grid_id": grid, "accept": ["unserved-load"]}))
    assert (result["verdict"], result["gaps"][0]["accepted"]) == ("secure", True)


def test_a_watch_names_its_open_gaps_and_may_accept_them(start):
    server = start(role="power")
    watched = {
        "mode": "opf+gas",
        "grid_id": server.upload("power/grids", CASES / "nothing-checked" / "grid.m"),
        "coupling_id": server.add("power/couplings", load("faults/nothing-checked/coupling.json")),
    }
    server.add("power/impacts", load("faults/nothing-checked/empty.json") | {"valid_until": "2999-01-01T00:00:00Z"})
    strict, lenient = (server.add("power/watches", watched | more) for more in ({}, {"accept": ["impact-empty"]}))
    until(lambda: all(server.get(f"power/watches/{each}")["result_job_id"] for each in (strict, lenient)))
    strict, lenient = (server.get(f"power/watches/{each}") for each in (strict, lenient))
    assert (strict["state"], strict["open_gaps"], lenient["state"]) == ("unknown", ["impact-empty"], "secure")
    assert any("impact-empty" in alert["message"] for alert in server.get("alerts")["items"])
