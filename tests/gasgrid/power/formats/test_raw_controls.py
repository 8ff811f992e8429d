"""A RAW file's DC lines and voltage controls, against closed forms."""

import math

import numpy as np
import pytest

from gasgrid_base import InputError
from tests.support.data import by_id
from tests.support.raw_grids import case_of, gaps_of, line, screened, triangle

SWING = "1,'1',50,0,300,-300,1.0"
TWO_PLANTS = ["1,'ONE',230,3", "2,'TWO',230,1", "3,'THREE',230,2"]


def machine(bus, name, vm, held, percent=100):
    return f"{bus},'{name}',10,0,300,-300,{vm},{held},100,0,1,0,0,1,1,{percent}"


@pytest.mark.parametrize(("named", "held"), [(2, "2"), (3, "3"), (1, "3")])
def test_a_plant_holds_the_bus_that_it_names_unless_that_is_the_swing(named, held):
    result = screened(triangle(bus=TWO_PLANTS, generator=[SWING, machine(3, 1, 1.01, named)]))
    assert (by_id(result.buses, "vm_pu")[held], result.gaps) == (pytest.approx(1.01), [])


def test_plants_share_by_rmpct_however_many_machines_they_have():
    machines = [SWING, machine(3, "A", 1.01, 2, 25), machine(3, "B", 1.01, 2, 25), machine(4, "A", 1.01, 2, 75)]
    lines = [line(1, 2), line(2, 3), line(2, 4)]
    mvar = by_id(screened(triangle(bus=[*TWO_PLANTS, "4,'',230,2"], generator=machines, branch=lines)).units, "q_mvar")
    assert mvar["4-A"] == pytest.approx(3 * (mvar["3-A"] + mvar["3-B"]))


def test_a_statcom_at_its_limit_gives_a_constant_current():
    result = screened(triangle(facts_device=["'F',2,0,1,0,0,1.08,40"]))
    assert by_id(result.units, "q_mvar")["F"] == pytest.approx(40 * by_id(result.buses, "vm_pu")["2"])


@pytest.mark.parametrize(
    ("blocks", "adjm", "steps"),
    [
        ("1,-10,2,5,1,20", 0, [-10, 0, 5, 10, 30]),
        ("1,-10,2,5,1,20", 1, [-10, -5, 0, 5, 10, 15, 20, 25, 30]),
        ("2,5,0,0,1,20", 0, [0, 5, 10]),
    ],
)
def test_a_switched_shunts_blocks_give_its_positions(blocks, adjm, steps):
    (control,) = case_of(triangle(switched_shunt=[f"2,1,{adjm},1,1.05,0.95,0,100,'',0,{blocks}"])).controls
    assert (control.shunt.shunt, control.shunt.steps_mvar) == ("2-switched", steps)


@pytest.mark.parametrize(("mode", "low", "mvar"), [(1, 0.95, 0), (1, 0.998, 20), (1, 1.04, 30), (0, 1.04, None)])
def test_a_switched_shunt_steps_until_its_bus_is_in_its_band(mode, low, mvar):
    # Bus 2 is at 0.995 pu, and each 10 Mvar through 0.033 pu add 0.0033.
    result = screened(triangle(switched_shunt=[f"2,{mode},0,1,1.05,{low + 0.001},0,100,'',0,3,10"]))
    assert ([each.mvar for each in result.controls] or [None], result.verdict) == ([pytest.approx(mvar)], "secure")


@pytest.mark.parametrize(("table", "gaps"), [(0, []), (1, [("voltage-control", "transformer 1-2-T")])])
def test_a_tap_changer_moves_unless_its_impedance_would_too(table, gaps):
    winding = f"1.0,0,0,100,0,0,1,2,1.1,0.9,1.06,1.04,21,{table}"
    sections = {"transformer": ["1,2,0,'T'", "0,0.1", winding, "1"], "impedance_correction": ["1,0.9,1.0,1.1,2.0"]}
    result = screened(triangle(load=[], branch=[line(1, 3)], **sections))
    assert (gaps_of(result), by_id(result.buses, "vm_pu")["2"]) == (gaps, pytest.approx(1 if table else 1 / 0.96))


def test_loads_and_shunts_are_named_even_when_out_of_service_or_empty():
    loads, shunts = ["2,'A',0,1,1,5,1", "2,'B',1"], ["3,'1',0,0,9"]
    case = case_of(triangle(35, load=loads, fixed_shunt=shunts, switched_shunt=["3,'1',0", "3,'X',0"]))
    assert [(each.name, each.on) for each in (*case.loads, *case.shunts)] == [
        ("2-A", False), ("2-B", True), ("3-1", False), ("3-switched", True), ("3-switched-X", True),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("emergency", "verdict"), [("1.1,0.9", "secure"), ("1.1,0.992", "insecure"), ("0,0", "insecure")]
)
def test_the_emergency_band_judges_events(emergency, verdict):
    # Bus 2 is at 0.995 pu, and at 0.983 without its direct line.
    buses = ["1,'ONE',230,3", f"2,'TWO',230,1,1,1,1,1,0,1.1,0.99,{emergency}", "3,'',230"]
    result = screened(triangle(bus=buses, generator=[SWING, "1,'2',0,0,300,-300,1.0"]), "scopf", emergency_rating="b")
    assert result.verdict == verdict


def two_terminal(setting, converter="2,18,18,0,8,230"):
    return triangle(load=[], two_terminal_dc=[f"'D',{setting}", f"2,{converter}", f"3,{converter}"])


@pytest.mark.parametrize("setting", ["1,10,100.4,500", "1,10,-100,500", "2,10,200,500", "1,10,-100,501,0,5"])
def test_a_two_terminal_line_keeps_its_schedule_and_loses_what_its_resistance_takes(setting):
    # 200 A through 10 ohms to 500 kV.
    result = screened(two_terminal(setting))
    assert ([(link.p_from_mw, link.p_to_mw) for link in result.dc_links], result.gaps) == (
        [pytest.approx((100.4, 100))],
        [],
    )


def test_a_bridge_draws_the_mvar_of_its_currents_fundamental():
    (link,) = case_of(two_terminal("2,0,2000,500")).dc_links
    # Two bridges at 2 kA and 18 degrees. The current of a valve rises and falls over the overlap.
    alpha, angle = math.radians(18), np.linspace(0, 2 * np.pi, 200_001)
    line_kv = (250 + 3 / np.pi * 8 * 2) / (3 * np.sqrt(2) / np.pi * math.cos(alpha))

    def taken_over(since):
        return np.clip(line_kv / (np.sqrt(2) * 8) * (math.cos(alpha) - np.cos(np.clip(since, alpha, np.pi))), 0, 2)

    current = taken_over(angle) - taken_over(angle - 2 * np.pi / 3)
    fundamental = (current * np.exp(1j * (angle - np.pi / 3))).sum()  # against its phase's voltage
    ratio = fundamental.imag / fundamental.real
    assert (link.sending.mvar_per_mw, link.receiving.mvar_per_mw) == pytest.approx((ratio, -ratio), rel=1e-4)


@pytest.mark.parametrize("converter", ["2,18,18,0,8,230,0.2", "2,18,18,0,8,230,1,1,1.5,0.51,0.01,0,0,0,'1',2"])
def test_a_bridge_that_cannot_reach_its_voltage_or_has_a_capacitor_is_a_gap(converter):
    assert gaps_of(case_of(two_terminal("1,10,100,500", converter))) == [("dc-link", "two-terminal DC line D")]


@pytest.mark.parametrize("order", [1, -1])
def test_a_vsc_line_has_the_losses_of_its_converters_and_its_cable(order):
    # 200 A from 300 kV through 5 ohms: 60 MW less 0.2. The converters lose 100 + 200 x 2 kW, and at least 700.
    ends = ["2,1,1,300,1.0,100,2", "3,2,1,59.1,1.0,100,2,700"][::order]
    (link,) = screened(triangle(vsc_dc_line=["'V',1,5", *ends])).dc_links
    assert {link.from_bus: -link.p_from_mw, link.to_bus: link.p_to_mw} == pytest.approx({"2": -60.5, "3": 59.1})


@pytest.mark.parametrize(
    ("ratings", "mvar", "gaps"),
    [("50,0,1", 40, 0), (f"0,{50e3 / (math.sqrt(3) * 230 * 0.9)},1", 40, 0), ("50,0,0.5", 40, 1), ("25,0,1", 0, 1)],
)
def test_a_converters_rating_limits_its_mvar_and_is_a_gap_where_it_could_cut_its_mw(ratings, mvar, gaps):
    result = screened(triangle(vsc_dc_line=["'V',1,0", "3,1,2,300,1.0", f"2,2,1,30,1.09,0,0,0,{ratings}"]))
    assert (result.dc_links[0].q_to_mvar, len(result.gaps)) == (pytest.approx(mvar), gaps)


def test_a_converter_with_an_impossible_power_factor_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"line \d+, VSC DC line V.*ACSET"):
        case_of(triangle(vsc_dc_line=["'V',1,0", "3,1,2,300,1.2", "2,2,1,30"]))


def test_a_bus_that_is_held_from_afar_may_have_a_tie_of_no_impedance():
    branches = [line(1, 2), line(2, 3), "2,4,'1',0,0,0,100"]
    machines = [SWING, machine(3, 1, 1.02, 2)]
    result = screened(triangle(bus=[*TWO_PLANTS, "4,'',230"], generator=machines, branch=branches))
    assert by_id(result.buses, "vm_pu")["4"] == pytest.approx(1.02)
