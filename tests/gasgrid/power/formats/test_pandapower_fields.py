"""The reader's table of fields covers the pinned pandapower, and what it does not model is a gap."""

import copy
import inspect
import json
import random
import re
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, DiscreteTapControl
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from pandapower.network_structure import get_structure_dict

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.formats.pandapower_files.schema import ELEMENTS, ENTRIES, OPTIONS, OTHER_TABLES
from gasgrid.power.formats.pandapower_files.versions import AUDITED
from gasgrid_base import InputError
from gasgrid_base.fields import NoEffect
from gasgrid_base.files import File
from tests.support.grids import as_grid
from tests.support.random_nets import random_net
from tests.support.runpp import as_workbook_grid, difference, solved, substation

AS_IS = ScreenOptions(mode="opf")
SOURCE = Path(pp.__file__).parent


def pandapowers_columns():
    """By table: the columns that every net has, those that its schemas allow, and those that `create_*` may add."""
    structure = get_structure_dict()
    found = {name: set(columns) for name, columns in structure.items() if isinstance(columns, dict) and name[0] != "_"}
    for table, columns in found.items():
        if (path := SOURCE / "network_schema" / f"{table}.py").exists():  # importing it would need pandera
            columns.update(re.findall(r'"(\w+)": pa\.Column', path.read_text().split("\nres_")[0]))
    for path in (SOURCE / "create").glob("*.py"):
        for column, table in re.findall(
            r'_set_value_if_not_nan\(\s*net,\s*index,[^"]*"(\w+)",\s*"(\w+)"', path.read_text()
        ):
            found[table].add(column)
    return found


def test_every_table_and_column_of_pandapower_is_in_our_table():
    theirs = pandapowers_columns()
    assert {"tap2_pos", "rn_ohm", "leakage_reactance_ratio_hv"} <= theirs["trafo"], "the search finds optional columns"
    assert theirs.keys() - ELEMENTS.keys() - OTHER_TABLES.keys() == set()
    assert {(t, c) for t in theirs.keys() & ELEMENTS.keys() for c in theirs[t] - ELEMENTS[t].keys()} == set()


def test_every_entry_and_option_of_pandapower_is_in_our_table():
    entries = {name for name in pp.create_empty_network() if not name.startswith(("_", "res_"))}
    assert entries - ELEMENTS.keys() - OTHER_TABLES.keys() - ENTRIES.keys() == set()
    listed = re.search(r"standard_parameters = \[(.*?)\]", inspect.getsource(pp.set_user_pf_options), re.DOTALL)[1]
    options = set(re.findall(r"\w+", listed)) | set(inspect.signature(pp.runpp).parameters) - {"net", "kwargs"}
    options |= set(re.findall(r'kwargs\.get\("(\w+)"', inspect.getsource(pp.auxiliary._init_runpp_options)))
    assert options - OPTIONS.keys() == set()
    assert pp.__format_version__ == ".".join(map(str, AUDITED[:3]))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_columns_said_to_have_no_effect_have_none_in_runpp(seed):
    net = random_net(seed)
    before = solved(net).res_bus
    for table, columns in ELEMENTS.items():
        for name, treatment in columns.items():
            if isinstance(treatment, NoEffect) and table in net:
                net[table][name] = 3.0
    pd.testing.assert_frame_equal(solved(net).res_bus, before)


def put(table, name, value):
    def change(net):
        net[table][name] = value

    return change


def entry(name, value):
    return lambda net: net.update({name: value})


def option(**options):
    return entry("user_pf_options", options)


def tap_table(net):
    rows = [(0, step, 1 + 0.01 * step, 0.0, 16.0, 0.3) for step in (-5, -4)]
    names = ["id_characteristic", "step", "voltage_ratio", "angle_deg", "vk_percent", "vkr_percent"]
    net["trafo_characteristic_table"] = pd.DataFrame(rows, columns=names)
    net.trafo["tap_dependency_table"], net.trafo["id_characteristic_table"] = True, 0


def unlisted_tap(net):
    tap_table(net)
    net.trafo["tap_pos"] = -6.0


def shared_tap_table(net):
    tap_table(net)
    net.trafo = pd.concat([net.trafo, net.trafo.assign(tap_pos=-4.0)], ignore_index=True)


def capability_curve(net):
    pp.create_gen(net, 1, 5, 1.04, id_q_capability_characteristic=0, curve_style="straightLineYValues")
    points = {"id_q_capability_curve": 0, "p_mw": [0.0, 10.0], "q_min_mvar": -4.0, "q_max_mvar": [3.0, 1.0]}
    net["q_capability_curve_table"] = pd.DataFrame(points)
    create_q_capability_characteristics_object(net)


def scaled_capability_curve(net):
    capability_curve(net)
    net.gen["scaling"] = 0.5


def priced_dc_line(net):
    pp.create_poly_cost(net, pp.create_dcline(net, 0, 1, 5, 0, 0, 1.0, 1.0), "dcline", 3)


def clipped_dc_line(net):
    pp.create_dcline(net, 0, 1, 5, 0, 0, 1.0, 1.0, max_p_mw=4)
    net.user_pf_options = {"enforce_p_lims": True}


def averaged_load(net):
    net.load["const_z_p_percent"] = 100.0
    pp.create_sgen(net, 1, 5)


def load_beside_generator(net):
    net.load["const_z_p_percent"] = 100.0
    pp.create_gen(net, 1, 5, 1.04, max_q_mvar=1)


def dc_grid(net):
    pp.create_vsc(net, 1, pp.create_bus_dc(net, 30), 0.1, 5, 0.1)


GAPS = {
    "tcsc": (lambda net: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140), "facts", "tcsc 0"),
    "ssc": (lambda net: pp.create_ssc(net, 1, 0.1, 5), "facts", "ssc 0"),
    "vsc": (dc_grid, "dc-link", "vsc 0"),
    "dc cost": (priced_dc_line, "dc-link-cost", "dcline 0"),
    "clipped dc": (clipped_dc_line, "dc-link", "dcline 0"),
    "controller": (lambda net: ConstControl(net, "load", "p_mw", 0), "controller", "controller 0"),
    "column": (put("load", "growth", 1.4), "unknown-field", "load"),
    "status": (put("trafo", "Zustand", "aus"), "unknown-field", "trafo"),
    "table": (entry("furnace", pd.DataFrame({"bus": [1], "p_mw": [9.0]})), "unknown-field", "furnace"),
    "entry": (entry("load_factor", 1.3), "unknown-field", "net"),
    "option": (option(fudge=2), "unknown-field", "user_pf_options"),
    "old share": (put("load", "const_z_percent", 50.0), "load-model", "load 0"),
    "averaged": (averaged_load, "load-model", "bus 1"),
    "limited": (load_beside_generator, "load-model", "bus 1"),
    "loading": (option(trafo_loading="power"), "power-flow-option", "user_pf_options"),
    "empty": (put("load", "scaling", float("nan")), "missing-value", "load"),
    "distributed": (option(distributed_slack=True), "distributed-slack", "user_pf_options"),
    "tdpf": (option(tdpf=True), "line-temperature", "user_pf_options"),
    "changer": (put("trafo", "tap_changer_type", "ratio"), "tap-changer", "trafo 0"),
    "side": (put("trafo", "tap_side", "HV"), "tap-changer", "trafo 0"),
    "unlisted tap": (unlisted_tap, "characteristic", "trafo 0"),
    "shared table": (shared_tap_table, "characteristic", "trafo 1"),
    "curve": (scaled_capability_curve, "capability-curve", "gen 0"),
    "breaker": (lambda net: pp.create_switch(net, 1, 0, "t", in_ka=0.6), "switch-rating", "switch 0"),
}
HARMLESS = {
    "nothing": lambda net: None,
    "idle svc": lambda net: pp.create_svc(net, 1, 1, -10, 1.0, 120, in_service=False),
    "idle controller": lambda net: DiscreteTapControl(net, 0, 1.1, 1.2, in_service=False),
    "remarks": put("load", "remarks", "new in 2019"),
    "solver": option(algorithm="iwamoto_nr", distributed_slack=False),
    "measurement": lambda net: pp.create_measurement(net, "v", "bus", 1.0, 0.01, 0),
    "strong breaker": lambda net: pp.create_switch(net, 1, 0, "t", in_ka=1.25),
    "tap table": tap_table,
    "curve": capability_curve,
}


@pytest.mark.parametrize("name", GAPS)
def test_what_is_not_modelled_is_a_gap(name, tmp_path):
    change, *expected = GAPS[name]
    change(net := substation())
    for grid in (as_grid(net), as_workbook_grid(net, tmp_path)):
        result = screen(grid, options=AS_IS)
        assert [[gap.code, gap.element] for gap in result.gaps] == [expected]
        assert result.verdict != "secure"


@pytest.mark.parametrize("name", HARMLESS)
def test_what_cannot_change_the_answer_is_no_gap(name, tmp_path):
    HARMLESS[name](net := substation())
    for grid in (as_grid(net), as_workbook_grid(net, tmp_path)):
        assert screen(grid, options=AS_IS).verdict == "secure"


def test_a_capability_curve_limits_its_unit_at_its_present_output():
    capability_curve(net := substation())
    result, judge = screen(as_grid(net), options=AS_IS), solved(net)
    assert judge.res_gen.q_mvar[0] == pytest.approx(2)
    assert difference(result, judge).agrees


def test_a_damaged_net_gives_a_result_or_an_input_error():
    net = random_net(4)
    DiscreteTapControl(net, 0, 0.9, 1.1)
    whole, chance = json.loads(pp.to_json(net)), random.Random(0)
    frames = {k: json.loads(v["_object"]) for k, v in whole["_object"].items() if isinstance(v, dict) and "orient" in v}
    filled = sorted(name for name, frame in frames.items() if frame.get("data"))
    damage = [None, "x", -1, 0, 0.5, 10**400, 1e300, True, [], {}, [[1]], {"_class": "bool", "_object": "{"}]
    refused = 0
    for _ in range(60):
        document, table = copy.deepcopy(whole), chance.choice(filled)
        frame = copy.deepcopy(frames[table])
        chance.choice(frame["data"])[chance.randrange(len(frame["columns"]))] = chance.choice(damage)
        document["_object"][table]["_object"] = json.dumps(frame)
        try:
            screen(read_grid(File("net.json", json.dumps(document).encode())), options=AS_IS)
        except InputError:
            refused += 1
    assert 0 < refused < 60
