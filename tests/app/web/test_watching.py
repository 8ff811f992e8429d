"""The overview while watches run, and the forms that lead there from a user's own files."""

import json
import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support.data import EXAMPLES, load

OPAQUE_ID = re.compile(r"gas:[a-z]{8}")
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.mark.conformance
def test_the_gas_tile_is_the_watchs_whatever_else_is_run(console, start):
    page, server = console.page, start(role="gas")
    network = server.upload("gas/networks", EXAMPLES / "gas14.json", name="North")
    watch = server.add("gas/watches", {"network_id": network, "contingencies": ["pipe:1-2"]})
    console.sign_in(server)
    console.go("Overview")
    word = page.locator(".tile .word")
    expect(word).to_have_text("✖ insecure")
    harmless = server.add("gas/what-ifs", {"network_id": network, "contingencies": ["pipe:12-13"]})
    assert server.result(harmless)["verdict"] == "secure"
    page.reload()
    console.sees("Fuel for the plants: North")
    assert word.all_inner_texts() == ["✖ INSECURE"]

    console.press("Pause")
    expect(word).to_have_text("◷ paused")
    console.sees("its document is withdrawn")
    assert server.get("gas/impacts/latest", version=2)["withdrawn"]
    console.press("Resume")
    expect(word).to_have_text("✖ insecure")

    console.press("Edit")
    page.get_by_label("Run at least every, s").fill("0.5")
    console.press("Save")
    expect(page.locator("dialog .faults")).to_contain_text("interval_seconds")
    console.forgive(422)
    console.look("edit-watch")
    page.get_by_label("Run at least every, s").fill("900")
    console.press("Save")
    expect(page.locator("dialog")).to_have_count(0)
    config = server.get(f"gas/watches/{watch}")["config"]
    assert (config["interval_seconds"], config["contingencies"]) == (900, ["pipe:1-2"])


def unmarked(folder):
    """The reference network as a gas utility would have it, with its plants as mere offtakes."""
    network = load("gas14.json")
    for plant, name in zip(network.pop("plants"), ("works", "Quay power"), strict=True):
        network["demands"].append({"id": name, "node": plant["node"], "flow_m3_per_day": plant["flow_m3_per_day"]})
    (folder / "network.json").write_text(json.dumps(network))
    return folder / "network.json"


def test_from_own_files_to_one_action_card_everywhere(console, start, tmp_path):
    page, server = console.page, start()
    trouble = page.locator("#trouble")
    console.sign_in(server)
    page.get_by_label("Gas network").set_input_files(unmarked(tmp_path))
    console.sees("Mark its plants")
    page.get_by_label("Grid").set_input_files(EXAMPLES / "grid14.m")
    console.press("Rename", page.locator("#stored tr", has_text="grid14.m"))
    page.get_by_label("Name", exact=True).fill(HOSTILE)
    console.press("Save")
    expect(page.locator("#stored")).to_contain_text(HOSTILE)

    console.go("Offtakes")
    page.get_by_label("works is a plant").check()
    page.get_by_label("works name").fill("Hill")
    page.get_by_label("Quay power name").fill("G2")
    console.press("Save the plants")
    expect(trouble.locator("td")).to_have_text(["Quay power", "is a plant", re.compile("only a guess")])
    console.look("plants")
    console.press("Confirm Quay power")
    console.press("Save the plants")
    console.press("Watch and publish")
    console.sees("The what-if has been published")
    assert [item["summary"]["standing"] for item in server.get("gas/overlays")["items"]] == [True, True]
    console.press("Open the result")
    console.press("Publish")
    console.sees("Valid until")
    carried = server.get("power/impacts")["items"][0]["id"]
    assert server.get(f"power/impacts/{carried}/document")["version"] == 2

    console.go("Coupling")
    expect(page.get_by_label("plant G2 bus")).to_have_value("2")
    console.press("Save the coupling")
    expect(trouble.locator("tr", has_text="plant Hill")).to_contain_text("is not matched")
    expect(trouble.locator("tr", has_text="plant G2")).to_contain_text("only a guess")
    console.look("coupling")
    for name in ("plant G2", "station CS-2", "station CS-12"):
        console.press(f"Confirm {name}")
    page.get_by_label("plant Hill bus").fill("99")
    console.press("Save the coupling")
    expect(trouble.locator("td")).to_have_text(["plant Hill", "bus", "the grid has no such bus as '99'"])
    expect(page.get_by_label("plant Hill bus")).to_have_attribute("aria-invalid", "true")
    console.forgive(422)
    page.get_by_label("plant Hill bus").fill("1")
    console.press("Save the coupling")
    console.press("Watch this grid")

    card = page.locator("#advice .action")
    expect(card).to_contain_text("from where they are now")
    expect(page.locator(".tile .word")).to_have_text(["✖ insecure"] * 2)
    expect(page.locator(".tile [data-part=gas_events]")).to_have_text("Gas events ✖ insecure")
    said = card.locator(".row").text_content()
    assert "If G2 loses its fuel (" in said
    alert = page.locator(".alerts li", has_text="from where they are now").first
    alert.get_by_text("Action card").click()
    assert alert.locator(".action .row").text_content() == said
    console.press("Acknowledge", alert)
    expect(alert).to_contain_text("Acknowledged by")
    assert [each["kind"] for each in server.get("alerts", acknowledged=True)["items"]] == ["dispatch-proposed"]
    console.look("overview-card")
    assert not OPAQUE_ID.search(page.locator("main").text_content())

    console.press("Open the proposal")
    expect(page.locator("#verdict")).to_have_text("✔ secure")
    console.look("proposal")
    for place in (page.url, console.report(tmp_path)):
        page.goto(place)
        console.sees(f"Grid: {HOSTILE}")
        console.sees("gas plant")
        assert page.locator(".action .row").text_content() == said
        assert page.locator("main [data-tone=good]").count() == 0
        assert not OPAQUE_ID.search(page.locator("main").text_content())
    console.look("proposal-report")

    impact = server.get(f"power/impacts/{carried}/document")
    lacking = [float(plant == "G2") for plant in impact["plants"]]
    server.add("power/impacts", impact | {"id": "later", "issued_at": datetime.now(UTC).isoformat(), "d_now": lacking})
    page.goto(server.url)
    expect(page.locator(".tile .lacking")).to_have_text("Without fuel now: G2, which stops unit 2")
    console.look("lacking-fuel")
