"""A saved grid is the same grid to gasgrid, and a dispatched one is solved alike by `runpp`."""

import json
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.formats.busbranch import to_grid
from gasgrid.power.grid.net import TapChanger, VoltageControl
from gasgrid.power.grid.rules import Rules
from gasgrid.power.results.saved_grid import dispatched_grid_json, grid_json
from gasgrid_base import InputError
from gasgrid_base.files import File
from tests.support.data import by_id
from tests.support.grids import matpower
from tests.support.raw_grids import case_of, line, triangle

AS_IS = ScreenOptions(mode="opf")
RULES = Rules.parse({"interfaces": [{"id": "A", "branches": [{"element": "branch:1-2-1"}], "max_mw": 500}]})
EVERYTHING = triangle(
    bus=["1,'',230,3", "2,'',230,1,7,8,9,1,0,1.1,0.9,1.12,0.85", "3,'',230,2", "4,'',230", "5,'',230", "6,'',230"],
    load=["2,'1',1,1,1,50,10", "4,'1',1,1,1,30,15", "4,'2',0,1,1,9", "5,'1',1,1,1,20,20"],
    generator=["1,'1',50,0,300,-300,1.0", "3,'1',20,0,300,-300,1.01,2,150"],
    branch=[line(*ends, rating=300) for ends in ((1, 2), (1, 3), (2, 3), (2, 5), (1, 6))],
    transformer=["2,4,0,'T',1,1,1,0.01,-0.05", "0,0.1", "1.0,0,0,100,0,0,1,4,1.1,0.9,1.06,1.03,21", "1"],
    switched_shunt=["5,1,0,1,1.05,1.005,0,100,'',0,4,10"],
    facts_device=["'F',6,0,1,0,0,1.05,20"],
    two_terminal_dc=["'D',1,10,30,500", "1,2,18,18,0,8,230", "5,2,18,18,0,8,230"],
    vsc_dc_line=["'V',1,5", "3,2,1,15,1.01,100,2,0,90,0,1,60,-60,2", "1,1,2,300,0.95"],
).replace("33, 0, 0", "33, 1, 0")


def reread(text):
    return read_grid(File("saved.json", text.encode()))


def state(result):
    links = [[link.p_from_mw, link.p_to_mw, link.q_from_mvar, link.q_to_mvar] for link in result.dc_links]
    loadings = [branch.loading_percent for branch in result.branches]
    return [*(bus.vm_pu for bus in result.buses), *loadings, *np.ravel(links)]


def assert_runpp_reproduces(text, result):
    pp.runpp(net := pp.from_json_string(text), numba=False)
    assert dict(zip(net.bus.name, net.res_bus.vm_pu, strict=True)) == pytest.approx(by_id(result.buses, "vm_pu"))
    assert net.res_dcline.p_from_mw.tolist() == pytest.approx([link.p_from_mw for link in result.dc_links])
    assert (-net.res_dcline.p_to_mw).tolist() == pytest.approx([link.p_to_mw for link in result.dc_links])
    assert (-net.res_dcline.q_to_mvar).iloc[0] == pytest.approx(result.dc_links[0].q_to_mvar, abs=1e-4)


@pytest.fixture(scope="module")
def grid():
    return replace(to_grid(case_of(EVERYTHING)), rules=RULES)


def test_converting_loses_no_column_control_or_rule(grid):
    again = reread(grid_json(reread(grid_json(grid))))
    assert (again.gaps, again.controls, again.rules) == ((), grid.controls, RULES)
    for table in ("bus", "gen", "load", "shunt", "trafo", "dcline"):
        for name, stated in grid.net[table].dropna(axis=1, how="all").items():
            if not (table == "dcline" and name.startswith(("min_q", "max_q"))):  # a power factor takes their place
                assert again.net[table][name].dropna().tolist() == pytest.approx(stated.dropna().tolist()), name
    assert state(screen(again, options=AS_IS)) == pytest.approx(state(screen(grid, options=AS_IS)), abs=1e-6)


@pytest.mark.parametrize("end", ["from", "to"])
def test_a_solved_grid_has_its_controls_where_they_came_to_rest(grid, end):
    if end == "to":
        tap = TapChanger(branch="2-4-T", end="to", ratios=[0.99, 1.0, 1.02, 1.04, 1.06])
        other = VoltageControl(element="tap", bus="4", low_pu=1.03, high_pu=1.06, tap=tap)
        grid = replace(grid, controls=(grid.controls[0], other))
    result = screen(grid, options=AS_IS)
    assert [each.moved for each in result.controls] == [True, True]
    assert_runpp_reproduces(text := dispatched_grid_json(grid, result, None, None), result)
    again = screen(saved := reread(text), options=AS_IS)
    assert [each.moved for each in again.controls] == [False, False]
    assert state(again) == pytest.approx(state(result), abs=1e-4)
    before, after = (each.controls[1].tap.ratios for each in (grid, saved))
    assert np.multiply(after, result.controls[1].ratio) == pytest.approx(before)


def test_a_dispatch_that_reverses_a_dc_line_is_saved_with_its_whole_range():
    costs = [[2, 0, 0, 2, 50, 0], [2, 0, 0, 2, 10, 0]]
    case = matpower([[1, 3, 100], [2, 2]], [[1], [2]], [[1, 2, 0, 0.01, 0, 40]], costs)
    grid = read_grid(File("case.m", case.data + b"mpc.dcline = [1 2 1 5 0 0 0 1 1 -30 20 0 0 0 0 1 0.02];"))
    result = dispatch(grid, options=DispatchOptions(mode="opf"))
    assert result.dc_links[0].p_to_mw == pytest.approx(-30, abs=1e-3)
    assert_runpp_reproduces(text := dispatched_grid_json(grid, result, None, None), result)
    kept = ["min_p_mw", "max_p_mw", "loss_mw", "loss_percent"]
    assert reread(text).net.dcline[kept].to_numpy() == pytest.approx(grid.net.dcline[kept].to_numpy())


def test_controls_as_earlier_releases_saved_them_are_still_read(grid):
    net = pp.from_json_string(grid_json(grid))
    held = {"element": "tap", "bus": "4", "low_pu": 1.03, "high_pu": 1.06, "can_raise": True, "can_lower": True}
    net["gasgrid_controls"] = json.dumps([held])
    assert [gap.code for gap in screen(reread(pp.to_json(net)), options=AS_IS).gaps] == ["voltage-control"]


@pytest.mark.parametrize(
    ("where", "old", "new", "reason"),
    [
        ("gasgrid_controls", '"5-switched"', '"6-switched"', "there is no shunt"),
        ("gasgrid_controls", '"branch": "2-4-T"', '"branch": "1-2-1"', "there is no tap"),
        ("gasgrid_controls", "0.9]", "-0.9]", "ratios must be from"),
        ("gasgrid_controls", "[0.0, 10.0", "[50.0, 10.0", "steps_mvar must rise"),
        ("gasgrid_rules", '"max_mw"', '"most_mw"', "unknown field"),
        ("gen", "regulated_bus", 77, "there is no bus 77"),
        ("gen", "regulated_vm_pu", np.nan, "is required with regulated_bus"),
        ("gen", "q_exponent", 3, "is not one of"),
        ("gen", "capability", "[[5, 0, 1], [4, 0, 1]]", "must rise"),
        ("bus", "emergency_min_vm_pu", 1.5, "is above"),
        ("dcline", "loss_percent", 100, "is not below 100"),
    ],
)
def test_a_saved_grid_is_checked_like_any_upload(grid, where, old, new, reason):
    net = pp.from_json_string(grid_json(grid))
    if where.startswith("gasgrid"):
        assert old in net[where]
        net[where] = net[where].replace(old, new)
    else:
        net[where][old] = new
    with pytest.raises(InputError, match=reason):
        reread(pp.to_json(net))
