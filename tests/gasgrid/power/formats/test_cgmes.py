"""CGMES, XIIDM and UCTE: what is modelled. The files are pypowsybl's exports of its own networks."""

import json
import math

import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.formats.powsybl import library
from gasgrid.power.formats.powsybl.columns import TABLES
from gasgrid.studies.convert import convert
from gasgrid_base.files import File, gather
from tests.support.data import FIXTURES, by_id
from tests.support.powsybl_networks import (
    BE_SLACK,
    agreement,
    built,
    edited,
    exported,
    in_process,  # noqa: F401
    loaded,
    normal_operation,
    powsybl,
    solve,
    voltage_difference,
    zipped,
)

pytestmark = pytest.mark.usefixtures("in_process")

UCTE = File.read(FIXTURES / "six-nodes.uct")


def substations():
    return built("four_substations_node_breaker_network", "GH2", "GTH2")


def eurostag():
    return built("eurostag_tutorial_example1_network", "GEN")


def codes(grid):
    return {gap.code for gap in grid.gaps}


def test_the_table_has_every_table_and_column_of_the_pinned_library():
    frames = library.frames(powsybl.network.create_empty())
    assert set(frames) == set(TABLES)
    for name, table in TABLES.items():
        if isinstance(table, dict):
            assert set(frames[name].columns) == set(table), name


@pytest.mark.parametrize("form", ["CGMES 2.4.15", "CGMES 3.0", "XIIDM"])
def test_dc_links_and_a_compensator_agree_with_pypowsybl(form):
    grid, result, difference = agreement(exported(substations(), form))
    assert (difference < 1e-8, grid.gaps) == (True, ())
    assert by_id(result.dc_links, "p_from_mw").keys() == {"HVDC1", "HVDC2"}


def test_three_windings_phase_taps_and_remote_control_agree_with_pypowsybl():
    grid, result, difference = agreement(exported(built("micro_grid_be_network", BE_SLACK), "CGMES 3.0"))
    assert difference < 1e-8
    assert [(gap.code, gap.element) for gap in grid.gaps] == [("tap-control", "branch BE-TR2_1")]
    assert by_id(result.units, "regulated_bus")["BE-G1"]
    assert not any(each.element.startswith("unit:") for each in result.violations)


def test_ucte_with_a_tie_line_agrees_with_pypowsybl():
    grid, result, difference = agreement([UCTE])
    assert (difference < 1e-8, result.verdict) == (True, "secure")
    rating_ka = dict(zip(grid.net.line.name, grid.net.line.max_i_ka, strict=True))
    assert rating_ka["FALPHA11 FBETA_11 2"] == pytest.approx(1.8)


def test_ucte_blocks_and_couplers_that_the_library_drops_are_gaps():
    coupler = "FBETA_12 Coupled      0 0        0.00000 0.00000 0.00000 0.00000\n##ZBE"
    files = edited([UCTE], "##ZBE", coupler)
    files = edited(files, "##T\n", "FBETA_11 FBETA_12 1 2 0.0000 0.0000 0.000000   3000\n##T\n")
    files = edited(files, r"\Z", "##TT\nFBETA_21 FBETA_11 1     2 0.1000 11.000 2.500 0.000\n")
    assert codes(read_grid(files)) == {"dropped-limit", "tap-table"}


def test_a_line_open_at_one_end_a_battery_and_a_voltage_dependent_load_agree_with_pypowsybl():
    network = eurostag()
    network.update_loads(id="LOAD", p0=300.0, q0=80.0)
    network.update_generators(id=["GEN", "GEN2"], target_p=[140.0, 140.0])
    network.update_lines(id="NHV1_NHV2_2", connected2=False)
    limits = {"min_p": -50.0, "max_p": 50.0, "target_p": 20.0, "target_q": 15.0}
    network.create_batteries(id="BAT", voltage_level_id="VLLOAD", bus_id="NLOAD", **limits)
    model = '<iidm:zipModel c0p="0.5" c1p="0.2" c2p="0.3" c0q="0.1" c1q="0.1" c2q="0.8"/>'
    files = edited(exported(network, "XIIDM"), r'(<iidm:load id="LOAD"[^>]*)/>', rf"\1>{model}</iidm:load>")
    for each in (files, exported(loaded(files), "CGMES 3.0")):
        grid, _, difference = agreement(each)
        assert (difference < 1e-8, grid.gaps) == (True, ())
        assert grid.net.load.const_z_q_percent.tolist() == pytest.approx([80])


def test_a_bus_keeps_its_id_when_switches_move():
    def places(network):
        grid = read_grid(exported(network, "CGMES 3.0"))
        return dict(zip(grid.net.load.name, grid.net.bus.name[grid.net.load.bus], strict=True)), grid

    network = substations()
    before, joined = places(network)
    network.open_switch("S1VL2_COUPLER")
    after, split = places(network)
    assert after == before
    busbars = {"S1VL2_BBS1", "S1VL2_BBS2"}
    assert busbars <= set(joined.net.bus.name) & set(split.net.bus.name)
    assert split.net.switch.closed.sum() == joined.net.switch.closed.sum() - 1


@pytest.mark.parametrize("form", ["CGMES 3.0", "XIIDM"])
def test_ratings_are_the_lowest_of_both_ends(form):
    network = eurostag()
    for side, amperes in (("ONE", [1000.0, 1300.0, 1400.0]), ("TWO", [1100.0, 1200.0, 1500.0])):
        network.create_loading_limits(
            element_id=["NHV1_NHV2_1"] * 3, side=[side] * 3, type=["CURRENT"] * 3, value=amperes,
            name=["permanent", "20 min", "1 min"], acceptable_duration=[-1, 1200, 60],
        )  # fmt: skip
    line = read_grid(exported(network, form)).net.line.set_index("name").loc["NHV1_NHV2_1"]
    mva_per_ka = math.sqrt(3) * 380
    assert (line.max_i_ka, line.rated_by_current) == (pytest.approx(1.0), True)
    assert (line.rating_b_mva, line.rating_c_mva) == pytest.approx((1.2 * mva_per_ka, 1.4 * mva_per_ka))


@pytest.mark.parametrize("tapped_end", [1, 2])
def test_a_tap_changer_comes_to_rest_at_a_position_of_the_file(tapped_end):
    network = eurostag()
    network.update_ratio_tap_changers(id="NHV2_NLOAD", target_v=170.0, target_deadband=14.0)
    files = exported(network, "CGMES 3.0")
    if tapped_end == 2:
        files = edited(files, r'(RatioTapChanger.TransformerEnd rdf:resource="[^"]*)1"', r'\g<1>2"')
    grid, network = read_grid(files), loaded(files)
    assert grid.controls[0].tap.end == ("from", "to")[tapped_end - 1]
    result, differences = normal_operation(grid, "normal"), []
    for position in network.get_ratio_tap_changer_steps().loc["NHV2_NLOAD"].index:
        network.update_ratio_tap_changers(id="NHV2_NLOAD", tap=position)
        solve(network, grid)
        differences.append(voltage_difference(result, network))
    assert result.controls[0].moved
    assert min(differences) < 1e-8
    assert 163 <= 150 * result.controls[0].vm_pu <= 177


def test_a_shunt_has_the_sections_of_the_file():
    network = substations()
    network.update_linear_shunt_compensator_sections(id="SHUNT", max_section_count=3, b_per_section=-1e-4)
    network.update_shunt_compensators(id="SHUNT", target_v=400.0, target_deadband=8.0)
    network.update_shunt_compensators(id="SHUNT", voltage_regulation_on=True)
    (control,) = (each for each in read_grid(exported(network, "CGMES 2.4.15")).controls if each.shunt)
    assert control.shunt.steps_mvar == pytest.approx([-48, -32, -16, 0])
    assert (control.low_pu, control.high_pu) == pytest.approx((0.99, 1.01))


def test_equipment_that_is_not_in_service_is_out_though_its_terminals_are_connected():
    files = exported(eurostag(), "CGMES 3.0")
    out = '<cim:Equipment rdf:about="#_NHV1_NHV2_2"><cim:Equipment.inService>false</cim:Equipment.inService>'
    files = edited(files, "(?=<cim:SynchronousMachine rdf:about)", f"{out}</cim:Equipment>")
    assert read_grid(files).net.line.in_service.tolist() == [True, False]


def test_what_is_not_modelled_in_xiidm_is_a_gap():
    network = substations()
    network.create_extensions("hvdcAngleDroopActivePowerControl", id="HVDC1", droop=10.0, p0=5.0, enabled=True)
    network.create_extensions("voltagePerReactivePowerControl", id="SVC", slope=0.02)
    model = r'\1><iidm:exponentialModel np="1.3" nq="2"/></iidm:load>'
    files = edited(exported(network, "XIIDM"), r'(<iidm:load id="LD1"[^>]*)/>', model)
    extension = '<iidm:extension id="GH1"><x:runback xmlns:x="urn:example"/></iidm:extension></iidm:network>'
    grid = read_grid(edited(files, "</iidm:network>", extension))
    assert codes(grid) == {"dc-link", "voltage-droop", "load-model", "unknown-field"}


def test_a_missing_slack_is_a_gap():
    grid = read_grid(exported(built("eurostag_tutorial_example1_network"), "XIIDM"))
    assert codes(grid) == {"island-without-slack"}


def test_a_zip_of_zips_reads_with_rules_and_costs_beside_it_by_name_or_mrid():
    files = exported(built("micro_grid_be_network", BE_SLACK), "CGMES 2.4.15")
    archive = zipped([zipped([file], f"{file.name}.zip") for file in files])
    three_windings = loaded(files).get_3_windings_transformers().index[0]
    outages = {"by mRID": f"branch:_{three_windings}", "by name": "branch:BE-TR3_1", "unit": f"unit:{BE_SLACK}"}
    listed = [{"id": label, "changes": [{"element": element}]} for label, element in outages.items()]
    rules = File("rules.json", json.dumps({"format": "gasgrid.rules", "version": 1, "contingencies": listed}).encode())
    costs = File("costs.csv", f"unit,cost_per_mwh\n{BE_SLACK},20\nBE-G2,30\n".encode())
    saved = [File(*each) for each in convert(gather([archive, rules, costs]), "").files.items()]
    for given in ([archive, rules, costs], saved):
        grid = read_grid(given)
        events = by_id(screen(grid, options=ScreenOptions(controls="locked")).events)
        assert events.keys() == {"normal", *(f"list:{label}" for label in outages)}
        by_mrid, by_name = (events[f"list:by {way}"].model_dump(exclude={"id", "title"}) for way in ("mRID", "name"))
        assert by_mrid == by_name
        assert (codes(grid), sorted(grid.net.poly_cost.cp1_eur_per_mw)) == ({"tap-control"}, [20, 30])
