import csv
import io
import json
import re
import zipfile

import httpx
import numpy as np
import openpyxl
import pandapower as pp
import pytest

from tests.support.data import EXAMPLES, FIXTURES, load
from tests.support.services import gasgrid


@pytest.fixture(scope="module")
def sweep(service):
    data = load("gas14.json")
    data["plants"][0]["id"] = "=1+1"
    job = service.add("gas/what-ifs", {"network_id": service.upload("gas/networks", json.dumps(data).encode())})
    service.result(job)
    return job


def problem(reply, status, code):
    assert (reply.status_code, reply.headers["content-type"], reply.json()["code"]) == (
        status,
        "application/problem+json",
        code,
    )
    return {(fault["element"], fault["field"]) for fault in reply.json()["errors"]}


def test_the_study_runs_over_http_and_equals_the_command_lines(service, tmp_path):
    network = service.upload("gas/networks", EXAMPLES / "gas14.json")
    job = service.add("gas/what-ifs", {"network_id": network, "contingencies": "pipes"})
    assert service.result(job)["contingencies"][0]["post"]["tripped"] == ["G2"]
    service.add("gas/impacts", {"job_id": job})
    (tmp_path / "impact.json").write_text(json.dumps(impact := service.get("gas/impacts/latest")))
    study = service.reference_grid() | {"impact_id": service.add("power/impacts", impact), "mode": "opf+gas"}
    result = service.result(job := service.add("power/dispatches", study))
    assert result["verdict"] == "secure"
    files = ["--impact", tmp_path / "impact.json", "--coupling", EXAMPLES / "coupling14.json"]
    assert (
        json.loads(gasgrid("power", "dispatch", EXAMPLES / "grid14.m", "--mode", "opf+gas", *files, "--json").stdout)
        == result
    )
    assert [each["sha256"] for each in result["provenance"]["inputs"]] == [
        each["sha256"] for each in service.get(f"jobs/{job}")["inputs"]
    ]
    screening = service.add("power/screenings", study | {"dispatch_job_id": job, "mode": "scopf+gas"})
    assert service.result(screening)["verdict"] == "insecure"
    pp.runpp(net := pp.from_json_string(service.http.get(f"/v1/power/dispatches/{job}/grid").text), numba=False)
    assert list(net.res_gen.p_mw) == pytest.approx([unit["p_mw"] for unit in result["units"]], abs=1e-3)


def test_flow_and_optimization_take_a_stored_or_an_inline_overlay(service):
    request = {"network_id": service.upload("gas/networks", EXAMPLES / "gas14.json")}
    overlay = {"supplies": [{"id": "well", "pressure_kpa": 5400}]}
    for given in ({"overlay": overlay}, {"overlay_id": service.add("gas/overlays", overlay)}):
        assert service.result(service.add("gas/flows", request | given))["nodes"][0]["pressure_kpa"] == pytest.approx(
            5400
        )
    assert service.result(service.add("gas/optimizations", request))["cost_per_hour"] == pytest.approx(
        110142.1, rel=1e-4
    )


def test_bad_input_is_one_422_that_lists_every_fault(service):
    data = load("gas14.json")
    data["pipes"][0] |= {"to_node": "x", "length_km": float("nan")}
    reply = service.http.post("/v1/gas/networks", files={"file": ("n.json", json.dumps(data))})
    assert problem(reply, 422, "invalid-input") == {("pipe 1-2", "to_node"), ("pipe 1-2", "length_km")}
    impact = load("impact-published.json")
    reply = service.http.post("/v1/power/impacts", json=impact | {"version": 3, "d_post": [[0], [0] * 14]})
    assert problem(reply, 422, "invalid-input") == {("document", "version"), ("plant G1", "d_post")}
    study = service.reference_grid() | {"impact_id": service.add("power/impacts", impact | {"plants": ["G1", "G7"]})}
    assert problem(service.http.post("/v1/power/dispatches", json=study), 422, "invalid-input") == {("plant G7", "id")}
    reply = service.http.post("/v1/power/dispatches", json={"mode": "fast", "speed": 1})
    assert problem(reply, 422, "invalid-input") == {("request", field) for field in ("grid_id", "mode", "speed")}


def test_what_is_past_a_limit_is_refused(service):
    as_json = {"Content-Type": "application/json"}
    for path in ("power/impacts", "gas/flows"):
        problem(service.http.post(f"/v1/{path}", content=bytes(2**20 + 1), headers=as_json), 413, "too-large")
        problem(service.http.post(f"/v1/{path}", content=iter([bytes(2**19)] * 3), headers=as_json), 413, "too-large")
        assert "32 levels" in service.http.post(f"/v1/{path}", content=b"[" * 9999, headers=as_json).text
    assert "100,000 elements" in service.http.post("/v1/power/couplings", json={"plants": [0] * 100_001}).text
    problem(service.http.post("/v1/gas/flows", json={"network_id": "none"}), 404, "not-found")


def test_stored_things_are_listed_read_and_deleted_and_the_audit_log_says_by_whom(service):
    ids = [service.add("power/couplings", load("coupling14.json")) for _ in range(3)]
    page = service.get("power/couplings", offset=1, limit=1)
    assert ([item["id"] for item in page["items"]], page["total"] >= 3) == ([ids[1]], True)
    assert service.get(f"power/couplings/{ids[0]}/document")["plants"][1] == {"id": "G2", "bus": "2"}
    assert service.http.delete(f"/v1/power/couplings/{ids[0]}").status_code == 204
    problem(service.http.get(f"/v1/power/couplings/{ids[0]}"), 404, "not-found")
    trail = [entry for entry in service.get("audit")["items"] if ids[0] in entry["target"]]
    assert [(entry["action"], entry["actor"].split()[0]) for entry in trail] == [
        (a, "GASGRID_API_KEY") for a in ("delete", "fetch", "create")
    ]


def test_results_are_paged_and_filtered(service, sweep):
    whole, page = service.result(sweep), service.result(sweep, offset=2, limit=3)
    assert (page["contingencies"], page["page"]["totals"]) == (whole["contingencies"][2:5], {"contingencies": 16})
    for chosen in ({"contingency": "pipe:1-2"}, {"element": "G2"}):
        assert [each["id"] for each in service.result(sweep, **chosen)["contingencies"]] == ["pipe:1-2"]


def test_matrices_download_with_text_kept_as_text(service, sweep):
    def download(form, **more):
        return (
            service.http.get(f"/v1/jobs/{sweep}/matrices", params={"format": form, **more}).raise_for_status().content
        )

    rows = list(csv.reader(io.StringIO(download("csv", name="d_post").decode("utf-8-sig"))))
    assert ([row[0] for row in rows], rows[2][rows[0].index("pipe:1-2")]) == (["d_post", "'=1+1", "G2"], "1.0")
    cell = openpyxl.load_workbook(io.BytesIO(download("xlsx")))["d_post"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    arrays = np.load(io.BytesIO(download("npz")), allow_pickle=False)
    assert (arrays["d_post"].sum(), list(arrays["d_post_rows"])) == (1, ["=1+1", "G2"])


def test_sensitivities_run_as_a_job(service):
    job = service.add("power/sensitivities", {"grid_id": service.reference_grid()["grid_id"], "branches": ["7-8"]})
    assert service.result(job)["ptdf"]["values"][0][7] == pytest.approx(-1)
    assert "lodf" in np.load(io.BytesIO(service.http.get(f"/v1/jobs/{job}/matrices?format=npz").content))


def test_an_idempotency_key_gives_the_same_job_and_only_for_the_same_request(service):
    request, once = {"network_id": service.upload("gas/networks", EXAMPLES / "gas14.json")}, {"Idempotency-Key": "k1"}
    assert service.add("gas/flows", request, headers=once) == service.add("gas/flows", request, headers=once)
    problem(service.http.post("/v1/gas/optimizations", json=request, headers=once), 422, "idempotency-key-reused")


def test_a_jobs_events_end_with_its_last_status(service):
    job = service.add("gas/what-ifs", {"network_id": service.upload("gas/networks", EXAMPLES / "gas14.json")})
    events = [
        json.loads(line[6:])
        for line in service.http.get(f"/v1/jobs/{job}/events").text.splitlines()
        if line.startswith("data:")
    ]
    assert events[-1]["status"] == "succeeded"
    assert service.http.delete(f"/v1/jobs/{job}").json()["status"] == "succeeded"
    service.http.delete(f"/v1/jobs/{job}?purge=true")
    problem(service.http.get(f"/v1/jobs/{job}"), 404, "not-found")


def test_probes_metrics_logs_and_the_api_page_need_no_key_and_no_internet(service, sweep):
    with httpx.Client(base_url=service.url, trust_env=False) as anyone:
        assert [anyone.get(path).status_code for path in ("/healthz", "/readyz", "/openapi.json")] == [200] * 3
        assert re.search(r'gasgrid_jobs\{status="succeeded"\} [1-9]', anyone.get("/metrics").text)
        linked = re.findall(r'(?:src|href)="([^"]+)"', anyone.get("/docs").text)
        assert len(linked) >= 2
        assert all(link.startswith("/") and anyone.get(link).status_code == 200 for link in linked)
    assert all("message" in json.loads(line) for line in service.log.read_text().splitlines())


def test_forecasts_give_a_verdict_for_each_hour_and_never_replace_todays_document(service):
    day = b"time,gas_demand,power_demand\n2027-01-18T06:00Z,1,1\n2027-01-18T07:00Z,0.9,0.8"
    asked = {"network_id": service.upload("gas/networks", EXAMPLES / "gas14.json")}
    history = service.result(service.add("gas/transients", asked | {"contingency": "pipe:1-2"}))
    assert history["plants"][1]["minutes_to_trip"] == pytest.approx(0, abs=0.1)
    service.result(job := service.add("gas/day-aheads", asked | {"profile_id": service.upload("gas/profiles", day)}))
    assert len(service.http.post(f"/v1/gas/day-aheads/{job}/impacts").json()) == 2
    assert not service.http.get("/v1/gas/impacts/latest").json().get("forecast")
    for hour in ("06", "07"):
        service.add("power/impacts", service.get("gas/impacts/latest", hour=f"2027-01-18T{hour}:00:00Z"))
    study = service.reference_grid() | {"profile_id": service.upload("power/profiles", day), "branch_limit": "current"}
    result = service.result(service.add("power/day-aheads", study))
    assert (result["verdict"], result["hours"][0]["cost_per_hour"]) == ("secure", pytest.approx(8354.26, rel=1e-4))


def test_a_plan_runs_from_stored_networks_or_from_files(service):
    garver = {"grid_id": service.upload("power/grids", EXAMPLES / "garver6.m")}
    assert service.result(service.add("plans", garver))["total_cost"] == 110
    matgas = FIXTURES / "small-matgas.m"
    stored = service.result(service.add("plans", {"network_id": service.upload("gas/networks", matgas)}))
    assert len(stored["provenance"]["inputs"]) == 2
    assert stored["notes"] == service.result(service.upload("plans", matgas))["notes"]
    names = ("plan-timing.json", "plan-grid.m", "plan-gas.json", "plan-coupling.json")
    files = [("file", (name, (EXAMPLES / name).read_bytes())) for name in names]
    request = {"files": files, "data": {"gap": "0.001"}, "headers": {"Idempotency-Key": "plan"}}
    job = service.add("plans", **request)
    assert (service.add("plans", **request), service.result(job)["status"]) == (job, "optimal")
    assert (
        "2032/grid.json"
        in zipfile.ZipFile(io.BytesIO(service.http.get(f"/v1/plans/{job}/networks").content)).namelist()
    )
    on_disk = json.dumps({"format": "gasgrid.plan", "grid": str(EXAMPLES / "garver6.m")})
    assert "no file called" in service.http.post("/v1/plans", files={"file": ("plan.json", on_disk)}).text
