import json

import pandapower as pp
import pytest

from gasflow import InputError
from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.formats.telemetry import Telemetry, read_telemetry
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, by_id, faults
from tests.support.raw_grids import triangle

CASE = (EXAMPLES / "grid14.m").read_text()
TABLE = "kind,id,p_mw,q_mvar,vm_pu,in_service\nunit,2,55.5,,1.04,\nunit,4,,,,off\nload,3,47.1,,,\nbranch,2-4,,,,open\n"


def with_telemetry(content, grid=None):
    return read_grid([grid or File("grid14.m", CASE.encode()), File("telemetry", content.encode())])


def edited(text, row_starts, column, value):
    (row,) = [line for line in text.splitlines() if line.split()[: len(row_starts)] == row_starts]
    cells = row.split()
    cells[column] = str(value)
    return text.replace(row, "\t".join(cells))


@pytest.mark.parametrize("table", [TABLE, "\ufeff" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n")])
def test_telemetry_gives_what_the_same_changes_in_the_file_give(table):
    text = edited(edited(CASE, ["2", "40"], 5, 1.04), ["2", "40"], 1, 55.5)
    text = edited(edited(text, ["6", "0", "12.2"], 7, 0), ["2", "4"], 10, 0)
    text = edited(edited(text, ["3", "2", "94.2"], 3, 9.5), ["3", "2", "94.2"], 2, 47.1)
    found, expected = (screen(grid) for grid in (with_telemetry(table), read_grid(File("edited.m", text.encode()))))
    for field in ("p_mw", "q_mvar"):
        assert [getattr(u, field) for u in found.units] == pytest.approx([getattr(u, field) for u in expected.units])
    assert [event.id for event in found.events] == [event.id for event in expected.events]


def test_an_open_switch_takes_its_line_out():
    net = pp.create_empty_network()
    a, b = pp.create_buses(net, 2, 110)
    pp.create_ext_grid(net, a)
    pp.create_load(net, b, 100)
    lines = pp.create_lines_from_parameters(net, [a, a], [b, b], 10, 0.05, 0.3, 0, 0.4)
    pp.create_switch(net, a, lines[1], "l", name="Q1")
    grid, options = File("net.json", pp.to_json(net).encode()), ScreenOptions(mode="opf")
    # 100 MW at 110 kV is 525 A, and one line carries 400.
    for state, overloaded in (("closed", False), ("open", True)):
        result = screen(with_telemetry(f"kind,id,closed\nswitch,Q1,{state}\n", grid), options=options)
        assert any(each.quantity == "loading_percent" for each in result.violations) == overloaded


def test_later_readings_replace_earlier_ones_field_by_field():
    earlier = Telemetry.parse({"units": [{"id": "2", "p_mw": 10, "vm_pu": 1.02}], "loads": [{"id": "3", "p_mw": 5}]})
    both = Telemetry.parse({"units": [{"id": "2", "p_mw": 20}]}).over(earlier)
    assert (both.units[0].p_mw, both.units[0].vm_pu, both.loads[0].p_mw) == (20, 1.02, 5)


@pytest.mark.parametrize(
    ("table", "field"),
    [
        ("kind,id,p_mw\nunit,2,NaN\n", "p_mw"),
        ("kind,id,output\nunit,2,10\n", "output"),
        ("kind,id,in_service\nbranch,1-2,maybe\n", "in_service"),
        ("kind,id,p_mw\nline,1-2,10\n", "kind"),
        ("kind,id,p_mw\n", "units"),
    ],
)
def test_a_reading_that_cannot_be_understood_is_refused_by_its_field(table, field):
    with pytest.raises(InputError) as error:
        read_telemetry(File("telemetry", table.encode()))
    assert field in {name for _, name in faults(error)}


def test_every_element_that_the_grid_lacks_is_named():
    readings = {"units": [{"id": "9", "p_mw": 1}], "branches": [{"id": "1-14", "in_service": False}]}
    with pytest.raises(InputError) as error:
        with_telemetry(json.dumps({"format": "gasgrid.telemetry"} | readings))
    assert faults(error) == {("unit 9", "id"), ("branch 1-14", "id")}


def raw(**sections):
    return File("case.raw", triangle(**sections).encode())


@pytest.mark.parametrize(("mw", "ends"), [(60, "23"), (-60, "32")])
def test_a_dc_links_reading_gives_what_that_schedule_in_the_file_gives(mw, ends):
    def line(setting, ends):
        return raw(two_terminal_dc=[f"'D',1,0,{setting},500", *(f"{bus},2,18,18,0,0,230" for bus in ends)])

    found = screen(with_telemetry(f"kind,id,p_mw\nDC link,D,{mw}\n", line(20, "23")))
    expected = screen(read_grid(line(60, ends)))
    assert by_id(found.buses, "vm_pu") == pytest.approx(by_id(expected.buses, "vm_pu"))
    assert found.dc_links[0].p_from_mw == pytest.approx(mw)


def test_more_mw_leave_a_converter_fewer_mvar():
    grid = raw(vsc_dc_line=["'V',1,0", "3,1,2,300,1.0", "2,2,1,30,1.09,0,0,0,50"])
    assert screen(with_telemetry("kind,id,p_mw\ndc_link,V,40\n", grid)).dc_links[0].q_to_mvar == pytest.approx(30)


def test_a_link_that_the_file_has_blocked_cannot_be_started():
    with pytest.raises(InputError) as error:
        with_telemetry("kind,id,p_mw\ndc_link,D,40\n", raw(two_terminal_dc=["'D',0,0,0,500", "2", "3"]))
    assert faults(error) == {("dc_link D", "in_service")}


def test_a_bus_reading_is_shared_by_its_loads_in_service_and_a_set_point_is_of_the_bus_that_is_held():
    grid = raw(
        bus=["1,'',230,3", "2,'',230,1", "3,'',230,2"],
        load=["2,'A',1,1,1,30,6", "2,'B',1,1,1,10,2", "2,'C',0,1,1,99"],
        generator=["1,'1',50,0,300,-300,1.0", "3,'1',10,0,300,-300,1.0,2"],
    )
    read = with_telemetry("kind,id,p_mw,vm_pu\nload,2,80,\nunit,3-1,,1.02\n", grid)
    assert read.net.load.p_mw.tolist() == [60, 20, 99]
    assert by_id(screen(read).buses, "vm_pu")["2"] == pytest.approx(1.02)
