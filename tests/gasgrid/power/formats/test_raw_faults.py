"""RAW files that once got a wrong verdict. The expected figures are from runpp on circuits built here."""

import numpy as np
import pandapower as pp
import pytest

from gasgrid.power import read_grid
from tests.support.data import FIXTURES

OHMS_PER_PU = 230**2 / 100
TRIANGLE = [(0, 1), (0, 2), (1, 2)]


def runpp(lines, mva, z=0.005 + 0.05j):
    """A load at the second of some 230 kV buses. Returns its voltage, and the MVA of the busiest line."""
    net = pp.create_empty_network()
    pp.create_buses(net, max(map(max, lines)) + 1, 230)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, mva.real, mva.imag)
    for ends in lines:
        pp.create_line_from_parameters(net, *ends, 1, z.real * OHMS_PER_PU, z.imag * OHMS_PER_PU, 0, 1)
    pp.runpp(net, numba=False)
    return net.res_bus.vm_pu[1], np.hypot(net.res_line.p_from_mw, net.res_line.q_from_mvar).max()


@pytest.fixture
def study(run):
    def study(name, *options, command="screen"):
        status, result, _ = run("power", command, FIXTURES / "faults" / name, *options, "--json")
        assert (status == 0) == (result["verdict"] == "secure") or command == "dispatch"
        return result

    return study


def worst_loading(result):
    return max(event["worst_loading_percent"] or 0 for event in result["events"])


def second_voltage(result):
    return next(bus["vm_pu"] for bus in result["buses"] if bus["id"] == "2")


def codes(result):
    return {gap["code"] for gap in result["gaps"]}


def test_the_emergency_rating_can_be_chosen(study):
    _, mva = runpp(TRIANGLE[1:], 50 + 10j)
    normal = study("emergency-rating-ignored/grid.raw")
    emergency = study("emergency-rating-ignored/grid.raw", "--emergency-rating", "b")
    assert (normal["verdict"], worst_loading(normal)) == ("insecure", pytest.approx(100 * mva / 45, abs=0.01))
    assert (emergency["verdict"], worst_loading(emergency)) == ("secure", pytest.approx(100 * mva / 60, abs=0.01))


def test_a_transformer_with_an_idle_tertiary_can_be_lost(study):
    _, mva = runpp([(0, 1)], 150 + 20j, 0.001 + 0.05j)
    for result in (study("idle-tertiary/grid.raw"), study("idle-tertiary/oneout.raw", "--mode", "opf")):
        assert (result["verdict"], worst_loading(result)) == ("insecure", pytest.approx(mva, abs=0.01))
    assert study("idle-tertiary/grid.raw", command="dispatch")["verdict"] == "insecure"


@pytest.mark.parametrize("name", ["type1.raw", "wind.raw"])
def test_a_unit_that_does_not_regulate_holds_no_voltage(study, name):
    vm, _ = runpp([(0, 1)], 90 + 50j, 0.012 + 0.12j)
    result = study(f"non-regulating-unit/{name}")
    lowest = min(event["min_vm_pu"] for event in result["events"])
    assert (result["verdict"], lowest) == ("insecure", pytest.approx(vm, abs=1e-5))


def test_a_grid_with_no_ratings_is_not_secure(study):
    result = study("nothing-checked/unrated.raw")
    assert (result["verdict"], result["judged"]["rated_branches"]) == ("unknown", 0)


@pytest.mark.parametrize("name", ["rev32.raw", "metered.raw"])
def test_revision_32_and_a_metered_end_read(study, name):
    result = study(f"raw-32-and-metered-end/{name}")
    assert (result["verdict"], second_voltage(result)) == ("secure", pytest.approx(runpp(TRIANGLE, 50 + 10j)[0]))


@pytest.mark.parametrize("name", ["one-load.raw", "fifty-loads.raw"])
def test_no_section_is_dropped(study, name):
    result = study(f"raw-dropped-sections/{name}", command="dispatch")
    assert result["verdict"] != "secure"
    assert "induction machine 3-1" in {g["element"] for g in result["gaps"]}
    grid = read_grid(FIXTURES / "faults" / "raw-dropped-sections" / name)
    assert (grid.net.dcline.name.tolist(), grid.net.gen.name.iloc[-1]) == (["VSC1"], "F1")


@pytest.mark.parametrize(("name", "gaps"), [("asload", set()), ("vsc", set()), ("mtdc", {"dc-link"})])
def test_a_dc_link_loads_the_grid(study, name, gaps):
    result = study(f"raw-hvdc-facts-dropped/{name}.raw")
    assert (result["verdict"], codes(result)) == ("insecure", gaps)
    assert worst_loading(result) == pytest.approx(runpp(TRIANGLE[1:], 200 + 10j)[1], abs=0.01)


def test_a_series_facts_device_is_a_gap(study):
    result = study("raw-hvdc-facts-dropped/facts.raw")
    assert (result["verdict"] != "secure", codes(result)) == (True, {"facts"})


def test_a_motor_loads_the_grid(study):
    result = study("raw-hvdc-facts-dropped/motor.raw")
    assert (result["verdict"], codes(result)) == ("insecure", set())
    assert worst_loading(result) > runpp(TRIANGLE[1:], 130 + 10j)[1]  # its Mvar come on top


def test_an_open_breaker_opens_its_line(study):
    result = study("raw-open-breaker/grid.raw", "--mode", "opf")
    expected = 100 * runpp([(0, 1)], 80 + 10j)[1] / 60
    assert (result["verdict"], worst_loading(result)) == ("insecure", pytest.approx(expected, abs=0.01))


def test_the_swings_reactive_limit_is_a_named_violation(study):
    result = study("swing-bus-q-limit/grid.raw", "--mode", "opf")
    assert second_voltage(result) == pytest.approx(runpp(TRIANGLE, 50 + 10j)[0])
    broken = [(each["quantity"], each["limit"]) for each in result["violations"]]
    assert (result["verdict"], broken) == ("insecure", [("max_q_mvar", 0)])
