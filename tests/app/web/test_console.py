import json

import pytest
from playwright.sync_api import expect

from tests.support.data import EXAMPLES, FIXTURES, load
from tests.support.services import gasgrid

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)><a href='x'>"


@pytest.mark.conformance
def test_a_gas_utility_sees_only_its_side_and_its_watch_keeps_the_chosen_overlay(console, start):
    server = start(role="gas")
    console.sign_in(server)
    console.load("A slow loss")
    expect(console.page.locator("nav a")).to_have_text(["Overview", "Gas", "Day ahead", "Offtakes", "Jobs", "Start"])
    console.press("Watch and publish")
    console.sees("The what-if has been published")
    assert max(filter(None, server.get("gas/impacts/latest")["minutes_to_trip"][1])) > 100


def test_names_stay_text_and_faults_are_listed_by_element(console, service, tmp_path):
    page, text = console.page, json.dumps(load("gas14.json"))
    for name in ("1-2", "G2", "CS-2", "3"):
        text = text.replace(f'"{name}"', json.dumps(HOSTILE + name))
    (tmp_path / "bad.json").write_text(text.replace('"length_km": 80', '"length_km": -1', 1))
    (tmp_path / "good.json").write_text(text)
    console.sign_in(service)
    console.go("Start")
    page.get_by_label("Gas network").set_input_files(tmp_path / "bad.json")
    expect(page.locator("#trouble td").nth(0)).to_have_text(f"pipe {HOSTILE}1-2")
    expect(page.locator("#trouble td").nth(1)).to_have_text("length_km")
    console.look("faults")
    console.forgive(422)
    page.get_by_label("Gas network").set_input_files(tmp_path / "good.json")
    console.sees("16 pipes")
    console.go("Gas")
    console.press("Run what-if")
    console.sees(f"Pressure margin after pipe:{HOSTILE}1-2")
    report = console.report(tmp_path)
    for _ in ("console", "report"):
        console.settled()
        expect(page.locator(".plot text", has_text="<script>").first).to_be_visible()
        expect(page.locator("main script, main img, .plot a[href=x]")).to_have_count(0)
        page.goto(report)
        console.sees(f"Pressure margin after pipe:{HOSTILE}1-2")


@pytest.mark.conformance
def test_the_demo_prints_the_study_and_keeps_its_documents_and_a_report(request, tmp_path):
    ran = gasgrid("demo", "--paper", "--out", tmp_path)
    assert ran.returncode == 0, ran.stderr
    rows = [line.split()[:3] for line in ran.stdout.splitlines()[-4:]]
    verdicts = {"opf": "insecure", "opf+gas": "insecure", "scopf": "secure", "scopf+gas": "secure"}
    assert ({mode: verdict for mode, verdict, _ in rows}, rows[0][2]) == (verdicts, "8,081.53")
    assert "\x1b" not in ran.stdout
    kept = {path.name for path in tmp_path.iterdir()}
    assert {"what-if.json", "impact.json", "dispatch-scopf+gas.json", "screening-opf.json"} <= kept
    console = request.getfixturevalue("console")
    console.page.goto((tmp_path / "report.html").as_uri())
    for text in ("Pressure against time", "D: share of fuel lost", "What to do", "opf, ✖ insecure"):
        console.sees(text)
    console.look("report")
    assert console.page.pdf().startswith(b"%PDF")


@pytest.mark.conformance
def test_an_insecure_dispatch_opens_on_its_worst_event(console, service, tmp_path):
    # With 1-2 out, 1-5 is the only way out of bus 1, whose unit must now give 200 MW. No other outage comes near that.
    tight = (EXAMPLES / "grid14.m").read_text().replace("332.4\t0;", "332.4\t200;")
    job = service.add("power/dispatches", {"grid_id": service.upload("power/grids", tight.encode())})
    result = service.result(job)
    assert (result["verdict"], result["events"][0]["id"]) == ("insecure", "branch:1-2")
    console.sign_in(service)
    console.go("Power")
    expect(console.page.locator("tr.chosen td").first).to_have_text("branch:1-2")
    for place in (console.page.url, console.report(tmp_path)):
        console.page.goto(place)
        for text in ("Loading after branch:1-2", "Voltage after branch:1-2", "Least violating dispatch"):
            console.sees(text)


@pytest.mark.conformance
def test_a_gap_stands_under_the_verdict_and_in_the_report_until_it_is_accepted(console, service, run, tmp_path):
    page, grid = console.page, FIXTURES / "faults" / "unserved-load-secure" / "grid.m"
    console.sign_in(service)
    console.go("Start")
    page.get_by_label("Grid").set_input_files(grid)
    console.sees("200 MW of load have no source")
    console.go("Power")
    for label in ("Coupling", "Impact document"):
        page.get_by_label(label).select_option("")
    console.press("Screen the grid's own dispatch")
    expect(page.locator("#verdict")).to_have_text("? unknown")
    console.look("gaps")
    console.press("Accept")
    expect(page.locator("#accepted")).to_contain_text("unserved-load")
    console.press("Screen the grid's own dispatch")
    expect(page.locator("#verdict")).to_have_text("✔ secure")
    expect(page.locator("#gaps")).to_contain_text("accepted")
    assert run("power", "screen", grid, "--report", "report.html")[0] == 3
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#gaps")).to_contain_text("200 MW")
