import json

from playwright.sync_api import expect

from gasgrid.examples import example
from tests.support.data import EXAMPLES, FIXTURES, load, public
from tests.support.services import gasgrid

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)><a href='x'>"


def test_from_sign_in_through_every_view_to_the_verdict(console, start):
    page, server = console.page, start()
    console.sign_in(server)
    console.sees("Load an example")
    console.look("start")
    console.load("Reference study")
    console.press("Run what-if")
    console.sees("G2 trips at once")
    console.press("pipe:1-5")
    console.sees("Pressure margin after pipe:1-5")
    console.press("pipe:1-2")
    console.press("Publish")
    console.sees("Valid until")
    console.look("gas")
    published = server.get("gas/impacts/latest")
    assert json.loads(page.locator("#publish pre").inner_text()) == {
        field: value for field, value in published.items() if field not in ("id", "issued_at", "valid_until")
    }

    console.go("Power")
    console.press("Compare the four modes")
    expect(page.locator("#verdict")).to_have_text("✔ secure")
    for text in ("8,081.53 $/h", "8,095.", "8,354.", "Secure dispatch", "overloaded"):
        console.sees(text)
    console.look("power")
    console.press("unit:3")
    console.sees("Voltage after unit:3")
    console.go("Overview")
    expect(page.locator(".tile .word")).to_have_text(["✖ insecure", "✖ insecure"])  # the proposal is not in force
    console.look("overview")

    console.go("Start")
    hours = {"name": "day.csv", "mimeType": "text/csv", "buffer": b"\n".join(example("profile14.csv").splitlines()[:3])}
    for side in ("Gas", "Power"):
        page.get_by_label(f"{side} profile").set_input_files(hours)
        console.sees(f"{side} profile stored")
    console.go("Day ahead")
    console.press("Run the gas day")
    console.press("Publish every hour")
    console.sees("2 hours")
    console.press("Run the power day")
    console.sees("2 of 2")
    console.look("day")

    console.load("A cascade")
    console.press("Follow cascades")
    console.sees("Hilltop: 100% lost")
    console.look("cascades")
    console.load("Plan: timing")
    console.press("Plan")
    console.sees("coast B#2")
    console.look("plans")
    console.go("Jobs")
    console.look("jobs")

    # Newer gas data makes the last verdict stale, and a service that has gone leaves nothing green.
    server.add("power/impacts", published | {"issued_at": "2100-01-01T00:00:00Z", "valid_until": None})
    console.go("Overview")
    expect(page.locator(".tile .word").first).to_have_text("◷ stale")
    assert console.errors == []
    server.stop()
    expect(page.locator(".tile .word")).to_have_text(["? unknown"])
    page.close()
    console.errors.clear()


def test_a_power_utility_sees_only_its_side_and_an_alert_as_it_comes(console, start):
    page, server = console.page, start(role="power")
    console.sign_in(server)
    console.load("118 buses")
    expect(page.locator("nav a")).to_have_text(
        ["Overview", "Power", "Cascades", "Day ahead", "Coupling", "Jobs", "Start"]
    )
    console.press("Find secure dispatch")
    expect(page.locator("#verdict")).to_have_text("✔ secure")
    console.look("power-118")
    grid_map = page.locator(".map").first
    labels = grid_map.locator(".textpoint text")
    assert "69" not in labels.all_text_contents()
    grid_map.get_by_label("Find on the map").fill("69")
    page.keyboard.press("Enter")
    expect(labels.get_by_text("69", exact=True)).to_be_visible()
    assert labels.count() < 60
    console.look("power-118-found")
    console.press("Watch this grid")
    expect(page.locator(".tile .word")).to_have_text("◷ stale")
    server.add("power/impacts", load("regional-impact.json") | {"valid_until": "2100-01-01T00:00:00Z"})
    expect(page.locator(".alerts p", has_text="does not survive")).to_be_visible()
    expect(page.locator(".tile .word")).to_have_text("✖ insecure")
    console.look("watch")
    assert not any(b"N119" in path.read_bytes() for path in server.folder.iterdir())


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


def test_large_networks_stay_usable_and_a_job_can_be_cancelled(console, start):
    gas, grid = public("gaslib/GasLib-582"), public("pglib/*case2000_*.m")
    page, server = console.page, start()
    network = server.add("gas/networks", files=[("file", (path.name, path.read_bytes())) for path in gas.iterdir()])
    server.result(server.add("gas/what-ifs", {"network_id": network, "stage": "pre"}))
    server.result(server.add("power/dispatches", {"grid_id": server.upload("power/grids", grid), "mode": "opf"}))
    console.sign_in(server)
    console.go("Gas")
    page.get_by_label("Filter").fill("pipe_27")
    expect(page.locator("tbody tr").first).to_contain_text("pipe_27")
    console.look("gas-582")
    console.go("Power")
    console.sees("The most loaded branches")
    console.look("power-2000")
    page.get_by_label("Find on the map").first.fill("1234")
    page.keyboard.press("Enter")
    expect(page.locator(".textpoint").get_by_text("1234", exact=True)).to_be_visible()
    console.look("power-2000-found")
    console.press("Find secure dispatch")
    expect(page.locator("#tray")).to_contain_text("AC screening")
    console.press("Cancel")
    expect(page.locator("#tray > div")).to_have_count(0)
    assert server.get("jobs")["items"][0]["status"] == "cancelled"


def test_every_other_study_has_a_report(console, run, tmp_path):
    gas, grid = EXAMPLES / "gas14.json", EXAMPLES / "grid14.m"
    for *command, text in (
        ("gas", "flow", gas, "Pressure margin"),
        ("gas", "transient", gas, "--contingency", "pipe:1-5", "after 720 minutes"),
        ("power", "screen", grid, "Violations that remain"),
        ("power", "dispatch", grid, "--time-limit", "1e-6", "No dispatch was found"),
        ("power", "sensitivities", grid, "LODF"),
        ("plan", grid, "--fixed-dispatch", "infeasible"),
        ("plan", EXAMPLES / "garver6.m", "--compare", "load", "load +20%"),
    ):
        run(*command, "--report", "report.html")
        console.page.goto((tmp_path / "report.html").as_uri())
        console.sees(text)
        console.settled()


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


def test_a_gap_stands_under_the_verdict_and_in_the_report_until_it_is_accepted(console, start, tmp_path):
    page, grid = console.page, FIXTURES / "faults" / "unserved-load-secure" / "grid.m"
    console.sign_in(start(role="power"))
    page.get_by_label("Grid").set_input_files(grid)
    console.sees("200 MW of load have no source")
    console.go("Power")
    console.press("Screen the grid's own dispatch")
    expect(page.locator("#verdict")).to_have_text("? unknown")
    console.look("gaps")
    console.press("Accept")
    expect(page.locator("#accepted")).to_contain_text("unserved-load")
    console.press("Screen the grid's own dispatch")
    expect(page.locator("#verdict")).to_have_text("✔ secure")
    expect(page.locator("#gaps")).to_contain_text("accepted")
    assert gasgrid("power", "screen", grid, "--report", tmp_path / "report.html").returncode == 3
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#gaps")).to_contain_text("200 MW")
