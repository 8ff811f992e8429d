"""MPNG's cases, against the equations in its manual."""

import json
import math

import pytest

from gasflow import InputError, Overlay, apply_overlay, optimize, read_network, solve_flow
from gasgrid.studies.convert import convert
from gasgrid_base.files import File
from tests.support.data import EXAMPLES, by_id, faults, public

PSI = 6.894757
MMSCF = 28_316.85 * 288.15 / 288.7056
CASE = """function mgc = line
mgc.version = '1';
mgc.pbase = 500;
mgc.node.info = [
  1 2 700 700 400 0 0 1e4 1e4 0  2;
  2 1 600 900 400 0 0 1e4 1e4 0  2;
  3 1 720 900 400 0 0 1e4 1e4 0  2;
  4 1 600 900 400 0 0 1e4 1e4 90 2;
];
mgc.node.dem = [0 0; 0 0; 0 0; 60 30];
mgc.node.demcost = 1e4*[0 0; 0 0; 0 0; 5 2];
mgc.well = [1 90 450 200 0 1 3e3];
mgc.pipe = [
  1 2 0 0.30 14 40 300 -300 0;
  3 4 0 0.25 14 60 300 0    0;
];
mgc.comp = [2 3 1 0 0 0 1.4 0.16 0.23 0 0.25 0 250 0];
mgc.sto = [];
"""


def case(*changes):
    text = CASE
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return read_network(File("line.m", text.encode()))


@pytest.mark.parametrize("geometry", ["14 40", "14 0", "0 40", "0 0"])
def test_pipes_and_compressors_obey_mpngs_laws(geometry):
    result = solve_flow(case("14 40", geometry))
    suction = math.sqrt(700**2 - (90 / 0.30) ** 2)
    end = math.sqrt((1.2 * suction) ** 2 - (90 / 0.25) ** 2)
    assert [node.pressure_kpa / PSI for node in result.nodes] == pytest.approx([700, suction, 1.2 * suction, end], 1e-5)
    assert result.compressors[0].power_mw == pytest.approx(0.16 * 90 * (1.2**0.23 - 1), rel=1e-4)
    assert [gap.code for gap in result.gaps] == ["pipe-geometry"] * (geometry != "14 40")


def test_the_manuals_eight_node_example():
    """The expected values are those printed in the first example of MPNG's manual, version 0.99a."""
    changes = {
        "plants": [{"id": "gen-3", "node": "7", "flow_m3_per_day": 7.2 * MMSCF}],
        # Its BETA burns next to nothing, which no efficiency can give.
        "compressors": [
            {"id": "1", "ratio": 577.053 / 563.146, "drive": "electric"},
            {"id": "2", "ratio": 612.558 / 577.053},
        ],
    }
    result = solve_flow(apply_overlay(read_network(public("mpng/ng_case8.m")), Overlay.parse(changes)))
    printed = [650, 563.146, 577.053, 612.558, 586.604, 592.410, 530.413, 464]
    assert [node.pressure_kpa / PSI for node in result.nodes] == pytest.approx(printed, abs=0.02)
    assert [machine.power_mw for machine in result.compressors] == pytest.approx([1.29, 3.17], abs=0.005)


def test_a_gas_driven_compressor_burns_beta_times_its_power():
    result = solve_flow(case("[2 3 1", "[2 3 2"))
    burnt = result.supplies[0].flow_m3_per_day / MMSCF - 90
    assert burnt == pytest.approx(0.25 * result.compressors[0].power_mw, rel=1e-2)


def test_the_cheaper_class_of_demand_is_cut_when_well_and_store_run_short():
    net = case("450 200", "450 70", "sto = []", "sto = [4 0 8 9 3 0 0 0 50 -50 1 1e3 5e3 0]")
    result = optimize(net)
    assert by_id(result.demands, "flow_m3_per_day") == pytest.approx({"4-1": 60 * MMSCF, "4-2": 15 * MMSCF}, rel=1e-3)
    assert 24 * result.cost_per_hour == pytest.approx(70 * 3e3 + 5 * 4e3 + 15 * 2e4, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("-300 0", "-300 5", "transport-cost"),
        ("-300 0", "20 0", "minimum-flow"),
        ("-300 0", "-300 0 7", "unknown-field"),
        ("0.23 0 0.25", "0.23 1 0.25", "compressor-fuel"),
        ("1.4 0.16", "1.4 0.01", "compressor-power"),
        ("1.4 0.16", "0.8 0.16", "expander"),
        ("mgc.sto = []", "mgc.valve = [1 2]", "unknown-table"),
    ],
)
def test_gaps(old, new, code):
    assert {gap.code for gap in case(old, new).gaps} == {code}


@pytest.mark.parametrize(
    ("old", "new", "blamed"),
    [
        ("60 30", "60 10", ("node.info 4", "GD")),
        ("  2 1 600", "  7 1 600", ("node.info 2", "NODE_I")),
        ("0 0.30", "0 0", ("pipe 1", "K_O")),
        ("450 200 0 1 3e3", "450", ("well 1", "GMAX")),
        ("450 200", "450 NaN", ("well 1", "GMAX")),
    ],
)
def test_faults(old, new, blamed):
    with pytest.raises(InputError) as error:
        case(old, new)
    assert blamed in faults(error)


def test_a_connection_case_gives_plants_and_a_coupling():
    connect = b"connect.power.time = [24];\nconnect.interc.comp = [1 5];\nconnect.interc.term = ...\n [2 4 8e-3];"
    files = [File("line.m", CASE.encode()), File.read(EXAMPLES / "grid14.m"), File("connect.m", connect)]
    found = {name: json.loads(content) for name, content in convert(files, "").files.items()}
    (plant,), coupling = found["overlay.json"]["plants"], found["coupling.json"]
    # The second generator of the IEEE 14-bus case is at bus 2, and has 140 MW.
    assert (plant["node"], plant["flow_m3_per_day"]) == ("4", pytest.approx(140 * 24 * 8e-3 * MMSCF, rel=1e-5))
    assert (coupling["plants"][0]["bus"], coupling["stations"][0]["bus"]) == ("2", "5")
