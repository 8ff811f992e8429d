import pytest

from gasflow import GasNetwork, InputError, Overlay, apply_overlay
from tests.support.data import by_id, faults, load


def test_every_fault_is_listed_at_once_with_its_element_and_field():
    data = load("gas14.json") | {"version": 2, "colour": "blue"}
    data["pipes"][0] |= {"to_node": "nowhere", "length_km": -80}
    data["pipes"][1]["diameter_mm"] = float("nan")
    data["pipes"][3]["id"] = "1-12"
    data["nodes"][2]["min_pressure_kpa"] = 7000
    data["compressors"][0]["max_ratio"] = True
    data["events"] = [{"id": "storm", "outages": ["pipe:0-0"]}]
    del data["supplies"][0]["pressure_kpa"]
    with pytest.raises(InputError) as error:
        GasNetwork.parse(data)
    assert faults(error) == {
        ("document", "version"),
        ("document", "colour"),
        ("pipe 1-2", "to_node"),
        ("pipe 1-2", "length_km"),
        ("pipe 1-5", "diameter_mm"),
        ("pipe 1-12", "id"),
        ("node 3", "min_pressure_kpa"),
        ("compressor CS-2", "max_ratio"),
        ("event storm", "outages"),
        ("supply well", "flow_m3_per_day"),
    }


@pytest.mark.parametrize("data", [[], None, {"format": "gasgrid.impact"}, {"nodes": 5}, {"nodes": [3, {"id": []}]}])
def test_anything_else_is_refused_cleanly(data):
    with pytest.raises(InputError):
        GasNetwork.parse(data)


def test_an_overlay_changes_adds_and_clears_without_touching_the_original(gas14):
    overlay = Overlay.parse(
        {
            "supplies": [{"id": "storage", "min_flow_m3_per_day": None}],
            "compressors": [{"id": "CS-2", "drive": "gas"}],
            "plants": [{"id": "G9", "replaces": "load-9"}, {"id": "G2", "flow_m3_per_day": 5}],
        }
    )
    changed = apply_overlay(gas14, Overlay.parse(overlay.to_data()))
    assert (changed.supplies[1].min_flow_m3_per_day, changed.compressors[0].drive) == (None, "gas")
    assert by_id(changed.plants, "flow_m3_per_day") == {"G1": 1e6, "G2": 5, "G9": 2e6}
    assert "load-9" not in by_id(changed.demands)
    assert gas14 == GasNetwork.parse(load("gas14.json"))
    assert apply_overlay(changed, overlay) == changed


def test_an_overlay_that_names_what_is_not_there_is_an_error(gas14):
    changes = {
        "pipes": [{"id": "1-3", "in_service": False}],
        "nodes": [{"id": "15", "min_pressure_kpa": 1}],
        "plants": [{"id": "G9", "replaces": "load-99"}],
        "demands": [{"id": "load-1", "flow_m3_per_day": -1}],
    }
    with pytest.raises(InputError) as error:
        apply_overlay(gas14, Overlay.parse(changes))
    assert faults(error) == {
        ("pipe 1-3", "id"),
        ("node 15", "id"),
        ("plant G9", "replaces"),
        ("demand load-1", "flow_m3_per_day"),
    }
