"""A gas study with an open gap is not published, by any way there is; and no gap's text crosses."""

import json

import pytest

from gasflow.results.models import WhatIfResult
from gasgrid.studies.profiles import read_profile
from gasgrid.studies.publishing import Unpublishable, impact_of, impacts_of_day
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from tests.support.data import FIXTURES, load
from tests.support.services import until

GAP = {"code": "unknown-field", "element": "SECRET pipe", "message": "SECRET column"}
NETWORK = json.dumps(load("gas14.json") | {"gaps": [GAP]})
PROFILE = "time,gas_demand\n2030-01-01T00:00Z,1\n"
QUICK = {"stage": "pre", "contingencies": "pipe:1-2", "minutes_to_trip": False}
LINKED = FIXTURES / "gas-cases" / "link-no-density"


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("flow", None),
        ("optimize", None),
        ("transient --contingency pipe:1-2", None),
        ("what-if --stage pre --workers 1 --impact out/impact.json", "impact.json"),
        ("day-ahead --stage pre --workers 1 --profile day.csv --impacts out", "impact-20300101T0000Z.json"),
    ],
)
def test_a_command_exits_3_and_writes_nothing_until_the_gap_is_accepted(run, tmp_path, command, written):
    (tmp_path / "net.json").write_text(NETWORK)
    (tmp_path / "day.csv").write_text(PROFILE)
    arguments = ["gas", *command.split(), "net.json", "--json", "--accept", "another"]
    status, result, _ = run(*arguments)
    assert (status, result["gaps"], result["judged"]["nodes"]) == (
        3,
        [GAP | {"accepted": False}],
        len(load("gas14.json")["nodes"]),
    )
    assert not (tmp_path / "out").exists()
    assert not any(hour["impact"] for hour in result.get("hours", ()))
    status, result, _ = run(*arguments, "--accept", "unknown-field")
    assert (status, result["gaps"]) == (0, [GAP | {"accepted": True}])
    if written:
        assert "SECRET" not in (tmp_path / "out" / written).read_text()


def test_the_service_refuses_to_publish_and_a_watch_says_why(start):
    service = start(job_slots=1)
    network = service.upload("gas/networks", NETWORK.encode())
    assert service.get(f"gas/networks/{network}")["summary"]["gaps"][0]["code"] == "unknown-field"
    study = {"network_id": network} | QUICK
    job = service.add("gas/what-ifs", study)
    day = service.add("gas/day-aheads", study | {"profile_id": service.upload("gas/profiles", PROFILE.encode())})
    assert service.result(job)["gaps"] == service.result(day)["gaps"] == [GAP | {"accepted": False}]
    for reply in (
        service.http.post("/v1/gas/impacts", json={"job_id": job}),
        service.http.get(f"/v1/gas/what-ifs/{job}/impact"),
        service.http.post(f"/v1/gas/day-aheads/{day}/impacts"),
    ):
        assert (reply.status_code, reply.json()["code"]) == (409, "open-gaps")

    watch = service.add("gas/watches", study)
    until(lambda: service.get(f"gas/watches/{watch}")["state"] == "failed")
    assert "unknown-field" in service.get(f"gas/watches/{watch}")["reason"]
    assert "unknown-field" in json.dumps(service.get("alerts"))
    assert service.http.get("/v1/gas/impacts/latest").status_code == 404

    watch = service.add("gas/watches", study | {"accept": ["unknown-field"]})
    until(lambda: service.get(f"gas/watches/{watch}")["state"] == "published")
    assert "SECRET" not in json.dumps(service.get("gas/impacts/latest"))


def test_a_result_stored_before_there_were_gaps_is_judged_by_its_notes(sweep14):
    stored = sweep14.model_dump(exclude={"gaps", "judged"})
    assert impact_of(WhatIfResult.model_validate(stored)).plants == sweep14.plants
    notes = {"notes": ["Not modelled: the column or setting 'Status' of pipes.csv (1)."]}
    with pytest.raises(Unpublishable, match="unknown-field"):
        impact_of(WhatIfResult.model_validate(stored | notes))
    with pytest.raises(Unpublishable):
        impacts_of_day({"hours": []} | notes)


def linked(run, tmp_path, name="gas.m", old="", new=""):
    for path in LINKED.iterdir():
        (tmp_path / path.name).write_text(path.read_text().replace(old, new) if path.name == name else path.read_text())
    assert run("convert", "gas.m", "grid.m", "link.json", "--to", "out")[0] == 0
    return [json.loads((tmp_path / "out" / f"{name}.json").read_text()) for name in ("network", "overlay", "coupling")]


def test_a_link_without_a_density_uses_gaspowermodels_estimate(run, tmp_path):
    network, overlay, coupling = linked(run, tmp_path)
    assert coupling["plants"][0]["fuel"]["m3_per_mwh"] == pytest.approx(2e6 * 2.6e-8 * 3600)
    assert network["gas"]["base_density_kg_per_m3"] == pytest.approx(101325 * 0.6 * 0.02896 / (288.706 * 8.314))
    assert "gaps" not in network | overlay


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (("gas.m", "1 3 0 50 0 1 1", "1 3 0 50 50 0 1"), "link-fixed-delivery"),
        (("gas.m", "1 3 0 50 0 1 1", "1 3 0 2 0 1 1"), "link-delivery-limit"),
        (("link.json", '"status": 1', '"status": 1, "share": 0.5'), "unknown-field"),
        (("link.json", '"dep": {', '"dep": {"compressor_load": {"1": {}}, '), "unknown-field"),
    ],
)
def test_link_gaps(run, tmp_path, change, code):
    assert [each["code"] for each in linked(run, tmp_path, *change)[1]["gaps"]] == [code]


@pytest.mark.parametrize(("header", "cell"), [("Anlage: Süd", "1200 MW"), ("Status", "outage"), ("需求", "high")])
def test_a_profile_drops_no_column_but_remarks(header, cell):
    with pytest.raises(InputError, match="must be gas_demand"):
        read_profile(File("day.csv", f"time,gas_demand,{header}\n2030-01-01T00:00Z,1,{cell}\n".encode()))
