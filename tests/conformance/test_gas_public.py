"""The public gas networks that take too long for the quick tests."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from gasflow import Overlay, apply_overlay, read_network, solve_flow
from tests.support.console import console
from tests.support.data import by_id, public
from tests.support.gas import powers_standing_alone
from tests.support.gas_judge import power_by_mass_mw

__all__ = ["console"]
pytestmark = pytest.mark.conformance

UNLIMITED = {"min_inlet_pressure_kpa": None, "max_outlet_pressure_kpa": None}


def test_each_compressor_of_gaslib_4197_takes_the_power_of_its_mass_flow():
    found, expected = powers_standing_alone(read_network(public("*/GasLib-4197")))
    assert len(found) == 12
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("number", "set_points"), [(11, {"ratio": 1.01}), (9, {"ratio": 1.05} | UNLIMITED)])
def test_so_does_one_at_work_in_the_whole_network(number, set_points):
    """The file's own set points leave every station at ratio 1."""
    name = f"compressorStation_{number}"
    at_work = Overlay.parse({"compressors": [{"id": name} | set_points]})
    result = solve_flow(net := apply_overlay(read_network(public("*/GasLib-4197")), at_work))
    machine, found = by_id(net.compressors)[name], by_id(result.compressors)[name]
    kpa = by_id(result.nodes, "pressure_kpa")
    suction, discharge = kpa[machine.from_node] - machine.inlet_loss_kpa, kpa[machine.to_node] + machine.outlet_loss_kpa
    expected = power_by_mass_mw(net.gas, machine, found.flow_m3_per_day, suction, discharge / suction)
    assert expected > 0.02
    assert found.power_mw == pytest.approx(expected, rel=1e-3)


def test_the_report_on_the_northeast_system_names_the_gas_events_that_hurt_the_grid(console, run):
    gas, grid, link = (public(f"gaspowermodels/{name}") for name in ("northeast.m", "case36.m", "northeast-*.json"))
    assert run("convert", gas, grid, link, "--to", ".")[0] == 0
    crossing = ["--impact", "impact.json", "--workers", 1, "--json"]
    status, sweep, _ = run("gas", "what-if", "network.json", "--overlay", "overlay.json", *crossing)
    stages = {
        f"gas:{each['scenario']}:{name}": each[name] for each in sweep["contingencies"] for name in ("pre", "post")
    }
    assert (status, len(stages)) == (0, 2 * 93)
    assert "unsolved" not in {stage["status"] for stage in stages.values()}

    study = ["--mode", "opf+gas", "--coupling", "coupling.json", "--report", "report.html"]
    result = run("power", "dispatch", grid, *study, *crossing)[1]
    harmful = [event for event in result["events"] if event["status"] != "secure"]
    # The gas-fired plants are most of this grid's output, so no dispatch survives the loss of them all.
    every_plant = {name for name, stage in stages.items() if len(stage["tripped"]) == len(sweep["plants"])}
    assert (result["verdict"], bool(every_plant)) == ("insecure", True)
    assert every_plant <= {event["id"] for event in harmful}

    console.page.goto(Path("report.html").resolve().as_uri())
    ranking = console.page.locator(".card", has_text="Events, the worst first").last
    ranking.get_by_role("button", name="Show more").click(timeout=20_000)
    for event in harmful:
        named = [word.strip(",") for word in event["title"].split() if word.startswith("gen-")]
        assert named
        assert set(named) <= stages[":".join(event["id"].split(":")[:3])]["lost_share"].keys()
        expect(ranking).to_contain_text(event["title"], timeout=20_000)
    sections = console.page.locator("script[type='application/json']").text_content()
    assert json.loads(sections)["sections"]
    assert "pipe:" not in sections
