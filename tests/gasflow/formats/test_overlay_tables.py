import pytest

from gasflow import InputError, apply_overlay, read_overlay
from gasgrid_base.files import File
from gasgrid_base.sheets import write_workbook
from tests.support.data import by_id, faults


def read(text, encoding="utf-8"):
    return read_overlay(File("plants.csv", text.encode(encoding)))


def test_a_table_turns_an_offtake_into_a_plant(gas14):
    offtake = gas14.demands[0]
    text = f"Our plants\n\nPower plant;Offtake;Trip pressure (barg);Remarks\nSüd;{offtake.id};29,5;ask Jo\n"
    network = apply_overlay(gas14, read(text, "utf-16"))
    plant = by_id(network.plants)["Süd"]
    assert (plant.node, plant.flow_m3_per_day) == (offtake.node, offtake.flow_m3_per_day)
    assert plant.min_pressure_kpa == pytest.approx(2950 + 101.325)
    assert offtake.id not in by_id(network.demands)


def test_a_workbook_has_a_sheet_for_plants_and_one_for_compressors():
    sheets = {
        "Plants": [("id", "replaces", "firm"), ("A", 7.0, False)],
        "Compressors": [("id", "drive", "station"), ("c1", "Electric", "North")],
    }
    overlay = read_overlay(File("book", write_workbook(sheets)))
    assert overlay.plants == [{"id": "A", "replaces": "7", "firm": False}]
    assert overlay.compressors == [{"id": "c1", "drive": "electric", "station": "North"}]


@pytest.mark.parametrize(
    ("text", "blamed"),
    [
        ("plant,offtake,trip pressure\nA,d,30", ("plants.csv", "trip pressure")),
        ("plant,offtake,flow (kg/s)\nA,d,30", ("plants.csv", "flow (kg/s)")),
        ("plant,offtake,status\nA,d,retired", ("plants.csv", "status")),
        ("plant,offtake,trip pressure (bar)\nA,d,high", ("plant A", "min_pressure_kpa")),
        ("plant,offtake\n,d", ("plants.csv row 2", "id")),
        ("plant,offtake\nA,d\nA,e", ("plant A", "id")),
        ("plant,offtake\n", ("plants.csv", "id")),
        ("A,d\nB,e", ("plants.csv", "id")),
    ],
)
def test_nothing_is_guessed_or_passed_over(text, blamed):
    with pytest.raises(InputError) as error:
        read(text)
    assert faults(error) == {blamed}
