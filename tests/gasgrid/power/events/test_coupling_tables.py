import pytest

from gasgrid.power import Coupling, read_coupling, read_grid
from gasgrid.power.events.coupling_guess import guess_coupling
from gasgrid.power.grid.model import build_model
from gasgrid_base.faults import InputError
from gasgrid_base.files import File
from gasgrid_base.sheets import write_workbook
from tests.support.data import EXAMPLES, faults, load

TABLE = "Kind,ID,Bus,Included in load\nplant,G1,1,\nplant,G2,2.0,\nstation,CS-2,2,yes\nstation,CS-12,12,TRUE\n"
SHEETS = {
    "Read me": [("Kept by the control room since the merger",)],
    "A": [("Plant", "Bus"), ("G1", 1), ("G2", 2.0)],
    "Stations": [("Name", "Bus number", "included_in_load"), ("CS-2", 2, True), ("CS-12", 12, "x")],
}


@pytest.mark.parametrize(
    "content",
    [TABLE.encode(), TABLE.replace(",", ";").encode("utf-16"), write_workbook(SHEETS)],
    ids=["csv", "utf-16", "xlsx"],
)
def test_a_table_is_the_same_coupling_as_its_json(content):
    assert read_coupling(File("coupling", content)) == Coupling.parse(load("coupling14.json"))


def test_a_table_holds_units_fuel_and_ramps():
    text = (
        "kind;id;bus;units;m3 per MWh;switch minutes;derate;MW per minute;response minutes\n"
        "plant;P;7;a, b;180,5;20;10%\nramp;a;;;;;;2,5;5\n"
    )
    plant = {"id": "P", "bus": "7", "units": ["a", "b"], "fuel": {"m3_per_mwh": 180.5}}
    assert read_coupling(File("coupling", text.encode())) == Coupling.parse(
        {
            "plants": [plant | {"dual_fuel": {"switch_minutes": 20, "derate": 0.1}}],
            "ramps": [{"id": "a", "mw_per_minute": 2.5}],
            "response_minutes": 5,
        }
    )


@pytest.mark.parametrize(
    ("text", "blamed"),
    [
        ("id,bus\nG1,1", ("c row 2", "kind")),
        ("plant,bus\nG1,", ("plant G1", "bus")),
        ("plant,bus,units\nG1,1,1,2", ("c row 2", "")),
        ("plant,bus,untis\nG1,1,2", ("c", "untis")),
        ("plant,bus,power factor\nG1,1,0.9", ("plant G1", "power_factor")),
        ("station,bus,included in load\nS,1,maybe", ("station S", "included_in_load")),
        ("ramp,mw per minute,response minutes\n1,2,5\n2,2,6", ("c", "response_minutes")),
    ],
)
def test_a_fault_names_its_element_and_field(text, blamed):
    with pytest.raises(InputError) as error:
        read_coupling(File("c", text.encode()))
    assert faults(error) == {blamed}


def test_a_guess_needs_a_name_that_points_to_one_place():
    grid = read_grid(EXAMPLES / "grid14.m")
    grid.net.gen["name"] = ["Slack", "Harbour GT", "Moor east", "Moor west", "Dale"]
    plants = ["harbour CCGT", "Moor", "G6", "G4", "Plant A"]
    guess = guess_coupling(build_model(grid), plants, ["CS-4", "CS-4-5"])
    assert [(each.bus, each.units, bool(each.reason)) for each in guess.plants] == [
        ("2", ["Harbour GT"], True),
        (None, None, False),
        ("6", None, True),
        (None, None, False),  # bus 4 has no unit
        (None, None, False),
    ]
    assert [each.bus for each in guess.stations] == ["4", None]


def test_the_command_takes_a_table_and_its_report_names_the_files(run, tmp_path):
    (tmp_path / "ties.csv").write_text(TABLE)
    study = "power", "screen", EXAMPLES / "grid14.m", "--impact", EXAMPLES / "impact14.json", "--mode", "opf+gas"
    _, result, _ = run(*study, "--coupling", "ties.csv", "--json", "--report", "report.html")
    assert result["judged"]["coupled_plants"] == 2
    assert '"role":"coupling","name":"ties.csv"' in (tmp_path / "report.html").read_text()
