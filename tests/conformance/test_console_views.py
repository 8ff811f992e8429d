"""Every view of the console, on small and large networks, and every study's report."""

import json

import pytest
from playwright.sync_api import expect

from gasgrid.examples import example
from tests.support.console import console
from tests.support.data import EXAMPLES, load, public

__all__ = ["console"]
pytestmark = pytest.mark.conformance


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
    expect(page.get_by_role("status")).to_contain_text("2 hours")
    console.press("Run the power day")
    console.sees("Secure hours")
    console.sees("2 impact documents")
    expect(console.page.locator(".facts dd")).to_have_text(["✔ secure", "2 of 2"])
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
    files = (gas, grid, EXAMPLES / "garver6.m")
    (tmp_path / "day.csv").write_bytes(b"\n".join(example("profile14.csv").splitlines()[:2]))
    for *command, text in (
        ("gas", "flow", gas, "Pressure margin"),
        ("gas", "transient", gas, "--contingency", "pipe:1-5", "after 720 minutes"),
        ("power", "screen", grid, "Violations that remain"),
        ("power", "dispatch", grid, "--time-limit", "1e-6", "No dispatch was found"),
        ("power", "sensitivities", grid, "LODF"),
        ("power", "cascade", grid, "--coupling", EXAMPLES / "coupling14.json", "Outages that stop a compressor"),
        ("power", "day-ahead", grid, "--profile", "day.csv", "--mode", "opf", "Power profile: day.csv"),
        ("plan", grid, "--fixed-dispatch", "infeasible"),
        ("plan", EXAMPLES / "garver6.m", "--compare", "load", "load +20%"),
    ):
        run(*command, "--report", "report.html")
        console.page.goto((tmp_path / "report.html").as_uri())
        console.sees(text)
        expect(console.page.locator(".inputs")).to_contain_text(next(part.name for part in command if part in files))
        console.settled()
