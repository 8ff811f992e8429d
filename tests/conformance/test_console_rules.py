"""An operator's rules in the console, from the upload to the verdict."""

import pytest
from playwright.sync_api import expect

from tests.support.console import console
from tests.support.data import FIXTURES, load
from tests.support.ruled_grid import CON, GRID, MON, harmless_impact, parts

__all__ = ["console"]
pytestmark = pytest.mark.conformance


def dropped(*files):
    return [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files]


def test_from_rule_files_to_a_watch_that_is_secure_until_an_accepted_violation_gets_worse(console, start, tmp_path):
    page, server = console.page, start(role="power")
    server.add("power/couplings", load("coupling14.json"))
    server.add("power/impacts", harmless_impact())
    ignoring = (
        b'{"format": "gasgrid.rules", "ignored": [{"element": "bus:8"}], "excluded_events": [{"event": "SOUTH"}]}'
    )
    console.sign_in(server)
    page.get_by_label("Grid").set_input_files(dropped(CON, GRID))
    console.sees("2 contingencies")
    page.get_by_label("Rules").set_input_files(dropped(MON, ("<b>left out.json", ignoring)))
    console.sees("1 interface")

    console.go("Power")
    expect(page.get_by_label("export.mon")).to_be_checked()
    page.get_by_label("Shunts, taps move").select_option("locked")
    console.press("Watch this grid")
    word = page.locator(".tile .word")
    expect(word).to_have_text("✖ insecure")
    (watch,) = server.get("power/watches")["items"]
    assert watch["config"]["controls"] == "locked"
    console.press("Open the result")
    for text in (
        "does not cover 1 excluded event, 1 unmonitored bus, outages that",
        "Rules: export.mon, <b>left out.json; list.con",
    ):
        console.sees(text)
    expect(page.locator("tr", has_text="EXPORT").first).to_contain_text("232.4")

    overload = page.locator("#violations tr", has_text="normal").filter(has_text="branch:1-2")
    console.press("Accept…", overload)
    console.look("accept")
    console.press("Save")
    expect(page.get_by_label("Accepted: branch:1-2")).to_be_checked()
    console.press("Screen the grid's own dispatch")
    expect(page.locator("#accepted-violations")).to_contain_text("branch:1-2")
    expect(overload).to_have_count(0)
    expect(page.locator("#verdict")).to_have_text("✖ insecure")
    console.press("list:EAST")
    console.sees("Loading after list:EAST")
    console.look("rules")
    console.press("Accept all that can be…")
    page.get_by_label("The screening watch on grid14.m").check()
    console.press("Save")
    expect(page.locator("dialog")).to_have_count(0)
    report = console.report(tmp_path)

    console.go("Overview")
    expect(word).to_have_text("✔ secure")
    expect(page.locator(".tile .accepted")).to_contain_text("accepted violations")
    console.look("accepted")
    console.press("Edit")
    expect(page.locator("dialog input:checked")).to_have_count(2)
    console.look("edit-rules")
    console.press("Cancel")

    # The snapshot comes alone, with 1 MW more at bus 2. It keeps the list.
    heavier = ("later.m", GRID[1].replace(b"21.7", b"22.7"))
    server.add("power/grids", files=parts(heavier), params={"snapshot_of": watch["config"]["grid_id"]})
    expect(word).to_have_text("✖ insecure")
    expect(page.locator(".alerts li").first).to_contain_text("line 1-2")
    expect(page.locator("tr", has_text="list:EAST")).to_have_count(1)

    page.goto(report)
    for text in ("Accepted violations", "Interfaces in normal operation", "does not cover", "Accepted: branch:1-2"):
        console.sees(text)
    expect(page.get_by_text("Accept…")).to_have_count(0)


def test_a_shunt_that_moves_is_shown_unless_the_controls_are_locked(console, run, tmp_path):
    # Its 15 Mvar are switched in, and its band now lies below any voltage that its bus can have.
    raw = (FIXTURES / "small-33.raw").read_text().replace("1.05,0.95,0,100", "0.85,0.80,0,100")
    (tmp_path / "case.raw").write_text(raw)
    assert "that moved" not in run("power", "screen", "case.raw", "--controls", "locked")[1]
    assert "Shunts and taps that moved" in run("power", "screen", "case.raw", "--report", "report.html")[1]
    console.page.goto((tmp_path / "report.html").as_uri())
    expect(console.page.locator(".card", has_text="Shunts and taps that moved").locator("td").nth(3)).to_have_text(
        "0.0"
    )
