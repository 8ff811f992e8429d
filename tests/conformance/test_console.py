"""From two public files to a verdict and its action card, by clicks and names alone."""

import pytest
from playwright.sync_api import expect

from tests.support.console import console
from tests.support.data import public

__all__ = ["console"]
pytestmark = pytest.mark.conformance


def test_gaslib_40_and_a_matpower_case_come_to_an_action_card_with_no_json(console, start, tmp_path):
    gas, grid = public("gaslib/GasLib-40"), public("pglib/*case118_ieee.m")
    page, server = console.page, start()
    console.sign_in(server)
    page.get_by_label("Gas network").set_input_files(sorted(gas.iterdir()))
    console.sees("39 pipes")
    page.get_by_label("Grid").set_input_files(grid)
    console.sees("118 buses, ")

    console.go("Offtakes")
    for offtake, name in (("sink_12", "Harbour"), ("sink_21", "Moor")):
        page.get_by_label(f"{offtake} is a plant").check()
        page.get_by_label(f"{offtake} name").fill(name)
        page.get_by_label(f"{offtake} trip pressure").fill("3000")
    console.look("own-plants")
    console.press("Save the plants")
    console.press("Run what-if")
    console.press("Publish")
    console.sees("Valid until")
    console.look("own-gas")

    console.go("Coupling")
    page.get_by_label("plant Harbour bus").fill("80")
    page.get_by_label("plant Moor bus").fill("89")
    console.look("own-coupling")
    console.press("Save the coupling")
    page.get_by_label("Mode").select_option("opf+gas")
    console.press("Watch this grid")
    expect(page.locator(".tile .word").first).to_have_text("✖ insecure")
    card = page.locator("#advice .action")
    expect(card).to_contain_text("If Harbour and Moor lose their fuel (")
    expect(card).to_contain_text("from where they are now")
    console.look("own-overview")
    advice = card.locator(".advice").inner_text()

    console.press("Open the proposal")
    console.sees("Only once applied")
    expect(page.locator(".action .advice")).to_have_text(advice)
    console.look("own-proposal")
    page.goto(console.report(tmp_path))
    expect(page.locator("h1")).to_have_text(f"Dispatch: {grid.name}")
    expect(page.locator(".action .advice")).to_have_text(advice)
    console.look("own-report")
    assert not any(
        "sink_" in str(server.get(f"power/{kind}/{item['id']}/document"))
        for kind in ("impacts", "couplings")
        for item in server.get(f"power/{kind}")["items"]
    )
