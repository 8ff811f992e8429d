"""A list of 50,000 events, from its upload to the console and the report."""

import pytest
from playwright.sync_api import expect

from tests.support.console import console
from tests.support.ruled_grid import GRID_WITH_DC_LINK, parts

__all__ = ["console"]
pytestmark = pytest.mark.conformance


def test_a_result_with_50_000_events_opens_and_can_be_searched(console, start, tmp_path):
    page, server = console.page, start(role="power")
    events = (f"CONTINGENCY 'RISE-{k}'\n INCREASE BUS 14 LOAD BY {k / 1000} MW\nEND\n" for k in range(1, 50_001))
    grid = server.add("power/grids", files=parts(GRID_WITH_DC_LINK, ("long.con", f"{''.join(events)}END\n".encode())))
    job = server.add("power/screenings", {"grid_id": grid})
    assert server.result(job, limit=1)["page"]["totals"]["events"] == 50_001
    console.sign_in(server)
    console.go("Power")
    for text in ("50,001 of 50,001", "Loading after list:RISE-50000", "DC links"):
        console.sees(text)
    expect(page.locator(".legend").first).to_contain_text("DC link")
    ranking = page.locator(".card", has_text="Events, the worst first")
    ranking.get_by_label("Filter").fill("RISE-31415")
    expect(ranking.locator("tbody tr")).to_have_count(1)
    console.look("long-list")
    page.goto(console.report(tmp_path))
    console.sees("The first 20 of 50,001")
