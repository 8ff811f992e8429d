import json
import os
import pty
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.data import EXAMPLES, FIXTURES, load, public
from tests.support.joint import assert_agrees_with_the_joint_calculation
from tests.support.services import GASGRID, environment

GRID, COUPLING = EXAMPLES / "grid14.m", EXAMPLES / "coupling14.json"


def test_from_what_if_to_dispatch_to_screening(run, tmp_path):
    status, text, _ = run("gas", "what-if", EXAMPLES / "gas14.json", "--impact", "impact.json")
    assert (status, "collapsed" in text) == (0, True)
    study = ["--impact", "impact.json", "--coupling", COUPLING]
    for mode, expected in (("opf", 3), ("scopf+gas", 0)):
        status, result, _ = run(
            "power", "dispatch", GRID, "--mode", mode, *study, "--save-grid", "saved.json", "--json"
        )
        (tmp_path / "dispatch.json").write_text(json.dumps(result))
        assert status == 0
        assert run("power", "screen", GRID, "--dispatch", "dispatch.json", *study)[0] == expected
        assert run("power", "screen", "saved.json", *study)[0] == expected


def test_convert_goes_to_a_workbook_and_back(run):
    assert run("convert", EXAMPLES / "gas14.json", "--to", "book.xlsx")[0] == 0
    assert run("convert", "book.xlsx", "--to", "again.json")[0] == 0
    assert (
        run("gas", "optimize", "again.json", "--json")[1]
        == run("gas", "optimize", EXAMPLES / "gas14.json", "--json")[1]
    )
    assert run("convert", "again.json", "--to", "again.json")[0] == 2
    assert run("convert", GRID, "--to", "grid.json")[0] == 0
    assert "ptdf" in run("power", "sensitivities", "grid.json", "--branches", "1-2")[1]


def test_the_pipe_law_can_be_chosen(run):
    laws = [
        run("gas", "flow", EXAMPLES / "gas14.json", "--pipe-law", law, "--json")[1]
        for law in ("panhandle-a", "weymouth")
    ]
    assert laws[0]["nodes"][1]["pressure_kpa"] > laws[1]["nodes"][1]["pressure_kpa"]
    assert run("gas", "flow", EXAMPLES / "gas14.json", "--pipe-law", "darcy")[0] == 2


def test_faults_in_several_files_and_options_come_in_one_answer(run, tmp_path):
    impact = load("impact-published.json") | {"plants": ["G1", "G7"], "version": 3}
    impact["e_post_mw"][0].pop()
    (tmp_path / "impact.json").write_text(json.dumps(impact))
    (tmp_path / "coupling.json").write_text(COUPLING.read_text().replace('"12"', '"99"'))
    files = ["--impact", "impact.json", "--coupling", "coupling.json"]
    status, answer, errors = run("power", "dispatch", GRID, *files, "--mode", "quick", "--json")
    blamed = {
        ("document", "version"),
        ("station CS-2", "e_post_mw"),
        ("plant G7", "id"),
        ("station CS-12", "bus"),
        ("options", "mode"),
    }
    assert (status, {(fault["element"], fault["field"]) for fault in answer["errors"]}) == (2, blamed)
    assert "plant G7: id: unmapped" in errors


@pytest.mark.parametrize(
    "arguments",
    [
        ["gas", "flow", "missing.json"],
        ["gas", "flow", GRID],
        ["power", "dispatch", EXAMPLES / "gas14.json"],
        ["power", "dispatch", GRID, "--mode", "opf+gas"],
        ["power", "screen", GRID, "--impact", GRID, "--coupling", "missing.json"],
    ],
)
def test_the_wrong_file_is_bad_input(run, arguments):
    status, out, errors = run(*arguments)
    assert (status, out, "Traceback" in errors) == (2, "", False)


def through_to_a_verdict(run, gas, grid, link, lost="pipes"):
    status, converted, _ = run("convert", gas, grid, link, "--to", "study", "--json")
    assert status == 0
    sweep = run(
        "gas",
        "what-if",
        "study/network.json",
        "--contingencies",
        lost,
        "--overlay",
        "study/overlay.json",
        "--impact",
        "impact.json",
        "--json",
    )[1]
    result = run(
        "power",
        "dispatch",
        grid,
        "--mode",
        "opf+gas",
        "--impact",
        "impact.json",
        "--coupling",
        "study/coupling.json",
        "--json",
    )[1]
    return converted, sweep, result


def test_a_link_file_becomes_an_overlay_and_a_coupling(run, tmp_path):
    link = {"delivery": {"id": "6"}, "gen": {"id": "2"}, "heat_rate_curve_coefficients": [0, 2e4, 0], "status": 1}
    (tmp_path / "link.json").write_text(json.dumps({"it": {"dep": {"delivery_gen": {"1": link}}}}))
    converted, sweep, result = through_to_a_verdict(run, FIXTURES / "small-matgas.m", GRID, "link.json")
    kg_per_s = 1e-8 * 0.8 * 2e4 * 140 * 10
    assert sweep["normal"]["plants"][0]["flow_m3_per_day"] == pytest.approx(kg_per_s * 86400 / 0.8)
    assert (sweep["contingencies"][0]["post"]["tripped"], result["verdict"]) == (["gen-2"], "secure")
    assert "far less fuel" in converted["notes"][-1]


@pytest.mark.parametrize(
    "names", [("belgian_ne.m", "case14-ne.m", "belgian-*.json"), ("northeast.m", "case36.m", "northeast-*.json")]
)
@pytest.mark.conformance
def test_the_public_coupled_systems_reach_a_verdict(run, names):
    _, sweep, result = through_to_a_verdict(run, *(public(f"gaspowermodels/{name}") for name in names), "compressors")
    assert {each["post"]["status"] for each in sweep["contingencies"]} == {"optimal"}
    assert result["verdict"] in ("secure", "insecure")


def test_the_cascade_is_followed_through_files(run):
    study = [EXAMPLES / "cascade-grid.m", "--coupling", EXAMPLES / "cascade-coupling.json", "--supply-loss", "ask.json"]
    assert run("power", "cascade", *study)[0] == 3
    for finished in (False, True):
        assert (
            run("gas", "answer", EXAMPLES / "cascade-gas.json", "--supply-loss", "ask.json", "--impact", "a.json")[0]
            == 0
        )
        result = run("power", "cascade", *study, "--impact", "a.json", "--json")[1]
        assert result["finished"] == finished
    assert_agrees_with_the_joint_calculation(result)
    assert "Stations stop: CS-South" in run("power", "cascade", *study, "--impact", "a.json")[1]


def test_a_slow_loss_from_its_transient_to_the_corrective_dispatch(run):
    gas = [EXAMPLES / "gas14.json", "--overlay", EXAMPLES / "long-pipe.json"]
    minutes = run("gas", "transient", *gas, "--contingency", "pipe:1-2", "--json")[1]["plants"][1]["minutes_to_trip"]
    assert f"{minutes:.1f}" in run("gas", "transient", *gas, "--contingency", "pipe:1-2")[1]
    run("gas", "what-if", *gas, "--impact", "impact.json")
    assert [m for m in json.loads(Path("impact.json").read_text())["minutes_to_trip"][1] if m] == [int(minutes)]
    study = ["power", "corrective", GRID, "--mode", "opf+gas", "--impact", "impact.json", "--coupling"]
    assert "acting saves" in run(*study, EXAMPLES / "coupling14-ramps.json")[1]
    assert run(*study, COUPLING)[0] == 2


def test_an_hour_with_no_document_is_never_secure(run, tmp_path):
    rows = [
        "time,gas_demand,power_demand",
        *(f"2027-10-31 0{h}:00,{g},{p}" for h, g, p in ((1, 1, 1), (2, 0.8, 0.7), (2, 1, 2))),
    ]
    (tmp_path / "day.csv").write_text("\n".join(rows))
    day = ["--profile", "day.csv", "--time-zone", "Europe/Berlin", "--impacts", "hours"]
    gas = run("gas", "day-ahead", EXAMPLES / "gas14.json", *day, "--json")[1]
    assert gas["hours"][0]["cost_per_hour"] == pytest.approx(
        load("gas14-expected.json")["normal"]["cost_per_hour"], 1e-4
    )
    assert gas["hours"][1]["demand_m3_per_day"] == pytest.approx(0.8 * 26.8e6 + 1.2e6)
    study = ["power", "day-ahead", GRID, *day, "--coupling", COUPLING, "--mode", "opf+gas", "--branch-limit", "current"]
    status, power, _ = run(*study, "--json")
    assert (status, [hour["verdict"] for hour in power["hours"]]) == (3, ["secure", "secure", "insecure"])
    assert power["hours"][0]["cost_per_hour"] == pytest.approx(8095.14, rel=1e-4)
    assert [risk["mw_at_risk"] for risk in power["risk"][:2]] == [0, power["hours"][0]["units"][1]["p_mw"]]
    (tmp_path / "hours" / "impact-20271031T0100Z.json").unlink()
    status, text, _ = run(*study)
    assert (status, text.splitlines()[0]) == (3, "Verdict: unknown (the worst of 3 hours)")


def test_a_plans_networks_are_exported_ready_for_the_security_study(run):
    status, text, _ = run("plan", EXAMPLES / "plan-timing.json", "--security", "n-1", "--export", "out")
    assert (status, text.startswith("Plan: optimal")) == (0, True)
    sweep = run("gas", "what-if", "out/2036/gas-network.json", "--impact", "impact.json", "--json")[1]
    assert (sweep["normal"]["curtailed_m3_per_day"], "coast B#2" in sweep["plants"]) == (0, True)
    study = ["--impact", "impact.json", "--coupling", "out/2036/coupling.json", "--json"]
    screened = run("power", "screen", "out/2036/grid.json", *study)[1]
    assert sum(unit["p_mw"] for unit in screened["units"]) == pytest.approx(1.5 * 460, rel=0.02)
    assert {"branch:coast-city#1", "unit:coast B#2"} <= {event["id"] for event in screened["events"]}
    assert run("plan", GRID, "--fixed-dispatch", "--json")[0] == 3


def test_a_terminal_gets_progress_bars_and_ruled_tables():
    ours, theirs = pty.openpty()
    command = [*GASGRID, "gas", "what-if", EXAMPLES / "gas14.json"]
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=environment() | {"TERM": "xterm", "COLUMNS": "120"}
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while part := os.read(ours, 65536):
                shown += part
    os.close(ours)
    assert all(text in shown.decode() for text in ("after re-dispatch", "16/16", "━", "──", "pipe:1-2"))
