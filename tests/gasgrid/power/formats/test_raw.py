"""What the equipment of a RAW file does. test_raw_text.py covers its syntax, and test_raw_faults.py reported cases."""

import math

import numpy as np
import powerio
import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid_base import InputError
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, FIXTURES, by_id
from tests.support.powsybl import assert_agrees
from tests.support.raw_grids import case_of, gaps_of, line, screened, triangle

SMALL = (FIXTURES / "small-33.raw").read_text()
SWING = "1,'1',50,0,300,-300,1.0"
TWO_PLANTS = ["1,'ONE',230,3", "2,'TWO',230,1", "3,'THREE',230,2"]


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6, 14])
def test_a_random_network_agrees_with_pypowsybl(seed):
    assert assert_agrees(seed).states


@pytest.mark.parametrize("revision", ["psse", "psse34", "psse35"])
def test_raw_with_a_table_of_costs_gives_the_matpower_optimum(revision):
    raw = powerio.emit(powerio.parse((EXAMPLES / "grid14.m").read_bytes(), format="matpower"), revision).text
    costs = "unit,cost_per_mwh,cost_per_mwh_squared\n1-1,20,0.0430292599\n2-1,20,0.25\n"
    costs += "3-1,40,0.01\n6-1,40,0.01\n8-1,40,0.01\n"
    grid = read_grid([File("export", raw.encode()), File("costs.csv", costs.encode())])
    result = dispatch(grid, options=DispatchOptions(mode="opf", branch_limit="current"))
    assert (result.cost_per_hour, result.branches[0].id) == (pytest.approx(8081.53, abs=0.02), "1-2-1")


def test_a_cost_for_a_unit_that_is_not_there_is_an_error():
    with pytest.raises(InputError, match="no such unit"):
        read_grid([File.read(FIXTURES / "small-33.raw"), File("costs.csv", b"unit,cost_per_mwh\n9-1,20\n")])


def test_transformers_follow_the_formats_own_equations():
    result = screen(read_grid(FIXTURES / "small-33.raw"), options=ScreenOptions(mode="opf"))
    v = {bus.id: bus.vm_pu * np.exp(1j * np.radians(bus.va_degree)) for bus in result.buses}
    inner, other = v["2"] / (235 / 230 * np.exp(1j * np.radians(5))), v["3"] / (112 / 115)
    two = inner * np.conj((inner - other) / ((0.002 + 0.12j) / 1.5)) + abs(v["2"]) ** 2 * (0.001 + 0.01j)
    winding = v["2"] / 1.01
    three = winding * np.conj((winding - v["2-3-4-T3 star"]) / ((0.003 + 0.15j) / 2))
    flows = {b.id: complex(b.p_mw, b.q_mvar) / 100 for b in result.branches}
    assert (flows["2-3-T1"], flows["2-3-4-T3/1"]) == pytest.approx((two, three))
    assert [unit.id for unit in result.units] == ["1-1", "4-G2", "F1"]
    assert not result.gaps


@pytest.mark.parametrize(("status", "running"), [(0, ""), (1, "123"), (2, "13"), (3, "12"), (4, "23")])
def test_a_status_takes_windings_out_of_service(status, running):
    case = case_of(SMALL.replace("'T3',1,1,1,0,0,2,'TR3',1,", f"'T3',1,1,1,0,-0.01,2,'TR3',{status},"))
    windings = [branch for branch in case.branches if branch.on and branch.group == "2-3-4-T3"]
    assert "".join(branch.name[-1] for branch in windings) == running
    assert sum(branch.y_from + branch.y_to for branch in windings) == pytest.approx(-0.01j * bool(running), rel=0.03)


def corrected(table, winding="33,1,0,0,0\n112"):
    text = SMALL.replace(winding.replace("33,1", "33,0"), winding)
    return case_of(text.replace("0 / END OF IMPEDANCE", f"{table}\n0 / END OF IMPEDANCE"))


@pytest.mark.parametrize(
    ("table", "winding", "branch", "factor"),
    [
        ("1,0.9,1.0,1.1,2.0", "33,1,0,0,0\n112", 1, 1 + (235 / 230 - 0.9) / 0.2),
        ("1,-10,1.0,10,3.0", "33,1,0,0,0\n112", 1, 2.5),  # by its 5 degrees
        ("1,0.9,1.0,1.1,2.0", "33,1,0,0,0\n0.98", 2, 1.55),
    ],
)
def test_a_table_corrects_a_windings_impedance(table, winding, branch, factor):
    assert corrected(table, winding).branches[branch].z / case_of(SMALL).branches[branch].z == pytest.approx(factor)


@pytest.mark.parametrize("table", ["2,0.9,1.0,1.1,2.0", "1,2,1.0,30,2.0"])
def test_a_missing_or_doubtful_correction_table_is_a_gap(table):
    assert ("impedance-correction", "transformer 2-3-T1") in gaps_of(corrected(table))


def test_a_complex_correction_table_runs_on_over_lines():
    points = [f"{0.7 + 0.05 * n:.2f},{1 + n},0.5" for n in range(8)]
    table = ["1," + ",".join(points[:6]), ",".join(points[6:]) + ",0,0,0"]
    winding = "1.025,0,0,100" + ",0" * 11 + ",0,0,0,1.1,0.9,1.1,0.9,33,1"
    case = case_of(triangle(35, transformer=["2,3,0,'T'", "0,0.1", winding, "1"], impedance_correction=table))
    assert case.branches[-1].z == pytest.approx(0.1j * (7.5 + 0.5j))


def test_a_load_follows_its_voltage_with_the_formats_signs():
    load = ["2,'1',1,1,1,50,10,20,8,30,-12,1,1,0,15,3,1", "2,'2',1,1,1,0,0,0,0,0,0,1,1,0,99,9,0"]
    result = screened(triangle(34, load=load, branch=[line(2, 1, 34), line(1, 3, 34)]))
    vm, branch = by_id(result.buses, "vm_pu")["2"], result.branches[0]
    assert (-branch.p_mw, -branch.q_mvar) == pytest.approx((35 + 20 * vm + 30 * vm**2, 7 + 8 * vm + 12 * vm**2))


def wind(mode, power_factor):
    machine = f"3,'W',40,5,300,-300,1.08,0,100,0,1,0,0,1,1,100,60,0,1,1,0,1,0,1,0,1,{mode},{power_factor}"
    return triangle(bus=TWO_PLANTS, generator=[SWING, machine])


@pytest.mark.parametrize(("mode", "power_factor", "mvar"), [(2, 0.8, 30), (2, -0.8, 30), (3, 0.8, 30), (3, -0.8, -30)])
def test_wind_modes_set_the_reactive_power(mode, power_factor, mvar):
    assert by_id(screened(wind(mode, power_factor)).units, "q_mvar")["3-W"] == pytest.approx(mvar)


def test_a_unit_with_limits_by_power_factor_is_not_run_below_the_output_that_gives_them():
    assert [case_of(wind(mode, 0.8)).units[1].p_min for mode in (1, 2)] == [0, 40]


@pytest.mark.parametrize(("flags", "verdict"), [("0, 0", "secure"), ("1, 0", "secure"), ("0, 1", "insecure")])
def test_the_header_says_whether_line_ratings_are_currents(flags, verdict):
    text = triangle(generator=["1,'1',50,0,300,-300,0.93"], branch=[line(1, 2, rating=54), line(1, 3)])
    assert screened(text.replace("33, 0, 0", f"33, {flags}")).verdict == verdict  # 51 MVA at 0.92 pu is 55 at 1 pu


@pytest.mark.parametrize(
    "tie",
    [{"branch": [line(1, 3, 35), "3,2,'1',0,0,0,'',40"]}, {"system_switching_device": ["3,2,'1',0.0001,40"]}],
)
def test_the_rating_of_a_tie_without_impedance_is_judged(tie):
    result = screened(triangle(35, **{"branch": [line(1, 3, 35)]} | tie))
    assert by_id(result.branches, "loading_percent")["3-2-1"] == pytest.approx(100 * math.hypot(50, 10) / 40, abs=0.01)
    assert result.verdict == "insecure"


@pytest.mark.parametrize(("status", "verdict"), [(1, "secure"), (2, "secure"), (0, "unknown")])
def test_an_unrated_switching_device_joins_its_buses_while_closed(status, verdict):
    switch = "3,2,'1',0.0001" + ",0" * 12 + f",{status}"
    assert screened(triangle(35, branch=[line(1, 3, 35)], system_switching_device=[switch])).verdict == verdict


def test_the_sections_of_a_multi_section_line_are_lost_together():
    result = screened(triangle(multi_section_line=["1,2,'&1',1,3"]), "scopf")
    assert {event.id for event in result.events if "branch" in event.id} == {"branch:1-2-1", "branch:1-2-&1"}


def transformer(ratio=1.0, control="1,3"):
    return ["3,2,0,'T'", "0,0.1", f"{ratio},0,0,100,0,0,{control},1.1,0.9,1.02,0.98", "1"]


@pytest.mark.parametrize(
    ("ratio", "control", "expected"),
    [
        (1.1, "1,3", ("3", False, True)),
        (1.1, "1,2", ("2", True, False)),
        (1.1, "1,-1", ("1", False, True)),
        (0.9, "1,1", ("1", False, True)),
    ],
)
def test_a_tap_changer_at_its_end_can_move_its_bus_only_one_way(ratio, control, expected):
    (found,) = case_of(triangle(transformer=transformer(ratio, control))).controls
    assert (found.bus, found.can_raise, found.can_lower, found.low_pu, found.high_pu) == (*expected, 0.98, 1.02)


def motor(setting, circuit="0,0,2.5,0.01,0.1", rest=""):
    """100 MVA, driving a constant torque."""
    return [f"2,'M',1,1,2,1,1,1,1,2,100,230,{setting},1,1,1,0,1,{circuit}{rest}"]


@pytest.mark.parametrize("mw", [80, -60])
def test_an_induction_machine_draws_the_mvar_of_its_circuit(mw):
    # With no stator impedance, constant torque is constant power, and Q = V²/Xm + (V² - sqrt(V⁴ - 4P²X²)) / 2X.
    bus = case_of(triangle(load=[], induction_machine=motor(f"2,{mw}"))).buses[1]
    for vm in (0.9, 0.97, 1.1):
        mvar = 100 * (vm**2 / 2.5 + (vm**2 - math.sqrt(vm**4 - 4 * (mw / 100 * 0.1) ** 2)) / 0.2)
        drawn = bus.load + bus.current_load * vm + bus.admittance_load * vm**2
        assert drawn == pytest.approx(complex(mw, mvar), abs=0.02)


def test_a_motor_given_by_its_shaft_power_draws_its_losses_too():
    slip = 0.02
    rotor = 0.015 / slip + 0.12j
    current = 1 / (0.01 + 0.08j + rotor * 3j / (rotor + 3j))
    shaft = 100 * abs(current * 3j / (rotor + 3j)) ** 2 * 0.015 * (1 - slip) / slip
    bus = case_of(triangle(load=[], induction_machine=motor(f"1,{shaft}", "0.01,0.08,3,0.015,0.12"))).buses[1]
    assert bus.load + bus.current_load + bus.admittance_load == pytest.approx(100 * current.conjugate(), abs=0.2)


UNMODELLED = [
    ("dc-link", "two-terminal DC line D", "two_terminal_dc", ["'D',{},10,-100,500", "2,2,20,5", "3,2,20,5"]),
    ("dc-link", "VSC DC line V", "vsc_dc_line", ["'V',{},1", "2,0,1,-100", "3,1,1,300"]),
    ("facts", "FACTS device F", "facts_device", ["'F',2,3,{}"]),
    ("gne-device", "GNE device G", "gne", ["'G','MODEL',1,2,2,1,0", "{},1,2", "0.5,1.5", "0"]),
    ("shunt-control", "switched shunt 2-1", "switched_shunt", ["2,'1',3,0,{}"]),
    ("unit-response", "machine 1-1", "generator", ["1,'1',0,0,9,-9,1,0,0,100,0,1,0,0,1,{},100,99,0,2"]),
    ("wind-mode", "machine 1-1", "generator", ["1,'1',0,0,9,-9,1,0,0,100,0,1,0,0,1,{},100,99,0,0,1,1,0,1,0,1,0,1,4"]),
    ("voltage-set-point", "bus 1", "generator", [SWING, "1,'2',0,0,9,-9,1.02,0,0,100,0,1,0,0,1,{}"]),
    ("distributed-generation", "load 2-1", "load", ["2,'1',{},1,1,50,10,0,0,0,0,1,1,0,15,3"]),
    ("unknown-field", "fixed shunt data", "fixed_shunt", ["2,'1',{},0,5,7"]),
    (
        "tap-control",
        "transformer 3-2-T",
        "transformer",
        ["3,2,0,'T',1,1,1,0,0,2,'',{}", "0,0.1", "1" + ",0" * 14 + ",3", "1"],
    ),
    ("induction-machine", "induction machine 2-M", "induction_machine", ["2,'M',{},1,2,1,1,1,1,2,100,230,2,80"]),
]


@pytest.mark.parametrize(("code", "element", "section", "records"), UNMODELLED)
def test_what_is_not_modelled_is_a_gap_only_while_in_service(code, element, section, records):
    on, off = (case_of(triangle(35, **{section: [each.format(status) for each in records]})) for status in (1, 0))
    assert (gaps_of(on), off.gaps) == ([(code, element)], [])


@pytest.mark.parametrize(
    "machine", [motor("2,450"), motor("2,80", rest=",999,999,0,1,0.1")], ids=["stalls", "saturates"]
)
def test_an_induction_machine_beyond_the_model_is_a_gap(machine):
    assert gaps_of(case_of(triangle(induction_machine=machine))) == [("induction-machine", "induction machine 2-M")]


def substation(coupler=1, rating=0, terminals=("2,1,'L','1'", "2,1,'B',3,'1'", "2,2,'B',1,'1'"), second_bar=1):
    nodes = ["1,'BAR 1',2,1", f"2,'BAR 2',2,{second_bar}"]
    return ["1,'S'", *nodes, "0", f"1,2,'1','',2,{coupler},1,0.0001,{rating}", "0", *terminals, "0"]


@pytest.mark.parametrize("opened", [{"coupler": 0}, {"second_bar": 0}])
def test_an_open_breaker_or_a_dead_node_takes_a_line_off_its_bus(opened):
    without_line = screened(triangle(35, branch=[line(1, 3, 35), line(2, 3, 35)]))
    result = screened(triangle(35, substation=substation(**opened)))
    assert by_id(result.buses, "vm_pu")["2"] == pytest.approx(by_id(without_line.buses, "vm_pu")["2"])
    assert result.verdict == "secure"


def test_a_breaker_takes_one_winding_off_its_bus():
    nodes = ["1,'S'", "1,'BAR',3", "2,'BAY',3", "0", "1,2,'1','',2,0", "0"]
    terminals = ["3,1,'B',1,'1'", "3,1,'B',2,'1'", "3,2,'3',2,1,'T'", "0"]
    windings = ["0,0.1,100,0,0.1,100,0,0.1", "1", "1", "1.05"]
    by_breaker = screened(triangle(35, transformer=["1,2,3,'T'", *windings], substation=nodes + terminals))
    by_status = screened(triangle(35, transformer=["1,2,3,'T',1,1,1,0,0,2,'',3", *windings]))
    assert by_id(by_breaker.buses, "vm_pu")["3"] == pytest.approx(by_id(by_status.buses, "vm_pu")["3"])


def test_no_section_of_a_split_bus_keeps_its_number():
    terminals = ["2,1,'L','1'", "2,1,'B',3,'1'", "2,2,'B',1,'1'", "2,2,'L','2'"]
    loads = ["2,'1',1,1,1,50", "2,'2',1,1,1,20"]
    case = case_of(triangle(35, load=loads, substation=substation(0, terminals=terminals)))
    assert [bus.name for bus in case.buses] == ["1", "2 node 1", "3", "2 node 2"]
    assert [(load.name, load.bus, load.load) for load in case.loads] == [
        ("2-1", "2 node 1", 50),
        ("2-2", "2 node 2", 20),
    ]


def test_load_behind_an_open_breaker_is_not_lost_unseen():
    terminals = ["2,2,'L','1'", "2,1,'B',3,'1'", "2,1,'B',1,'1'"]
    result = screened(triangle(35, substation=substation(0, terminals=terminals)))
    assert (result.verdict, "50" in result.gaps[0].message) == ("unknown", True)


def test_what_substation_data_leaves_open_is_a_gap():
    unplaced = substation(0, terminals=["2,1,'B',3,'1'", "2,2,'B',1,'1'"])
    assert gaps_of(case_of(triangle(35, substation=unplaced))) == [("substation-terminal", "load 2-1")]
    rated = case_of(triangle(35, substation=substation(rating=30)))
    assert gaps_of(rated) == [("substation-switch", "substation switch 1-2-1 of substation 1")]
