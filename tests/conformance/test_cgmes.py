"""CGMES, XIIDM and UCTE, solved by gasgrid and by pypowsybl. `-s` prints the figures that docs/cgmes.md quotes."""

import contextlib
import math
import random
import re

import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid_base.faults import InputError
from gasgrid_base.files import File, gather
from tests.support.data import FIXTURES, by_id, public
from tests.support.fuzzing import damaged
from tests.support.powsybl_networks import (
    BE_SLACK,
    NL_SLACK,
    agreement,
    built,
    edited,
    exported,
    in_process,  # noqa: F401
    loaded,
    normal_operation,
    solve,
    take_out_of_service,
    voltage_difference,
    voltages,
)

pytestmark = [pytest.mark.conformance, pytest.mark.usefixtures("in_process")]

VOLTAGE_PU = 1e-6
CGMES_AND_XIIDM = ["CGMES 2.4.15", "CGMES 3.0", "XIIDM"]
NETWORKS = {
    "micro_grid_be_network": [BE_SLACK],
    "micro_grid_nl_network": [NL_SLACK],
    "four_substations_node_breaker_network": ["GH2", "GTH2"],
    "eurostag_tutorial_example1_with_tie_lines_and_areas": ["GEN"],
    "ieee14": ["B1-G"],
    "ieee57": ["B1-G"],
}


@pytest.mark.parametrize("form", CGMES_AND_XIIDM)
@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_of_pypowsybl_agrees(name, form):
    assert agreement(exported(built(name, *NETWORKS[name]), form))[2] < VOLTAGE_PU


@pytest.mark.parametrize(("name", "slack"), [("ieee118", "B69-G"), ("ieee300", "B7049-G")])
def test_a_large_network_agrees(name, slack):
    """Only as XIIDM: the export to CGMES spoils their lines between different voltage levels."""
    assert agreement(exported(built(name, slack), "XIIDM"))[2] < VOLTAGE_PU


def test_ucte_agrees_as_pypowsybl_writes_it():
    assert agreement(exported(loaded([File.read(FIXTURES / "six-nodes.uct")]), "UCTE"))[2] < VOLTAGE_PU


@pytest.mark.parametrize("seed", range(12))
def test_other_taps_and_open_ends_agree(seed):
    draw, network = random.Random(seed), built("micro_grid_be_network", BE_SLACK)
    for kind in ("ratio", "phase"):
        for identity, row in getattr(network, f"get_{kind}_tap_changers")().query("side == ''").iterrows():
            getattr(network, f"update_{kind}_tap_changers")(id=identity, tap=row.tap + draw.randint(-2, 2))
    network.update_lines(id=draw.choice(network.get_lines().index), **{f"connected{draw.choice('12')}": False})
    if seed % 2:
        network.update_3_windings_transformers(id=network.get_3_windings_transformers().index[0], connected3=False)
    assert agreement(exported(network, CGMES_AND_XIIDM[seed % 3]))[2] < VOLTAGE_PU


@pytest.mark.parametrize("form", ["CGMES 3.0", "XIIDM", "UCTE"])
def test_damaged_files_are_read_or_refused(form):
    network = built("micro_grid_be_network", BE_SLACK)
    sound = [File.read(FIXTURES / "six-nodes.uct")] if form == "UCTE" else exported(network, form)
    for seed in range(60):
        rng, files = random.Random(seed), list(sound)
        at = rng.randrange(len(files))
        files[at] = damaged(files[at], rng)
        with contextlib.suppress(InputError):
            read_grid(files)


def area(name):
    return gather(public(f"relicapgrid/{name}.zip"))


def judge(files):
    """Espheim's two external injections would hold their bus at 220 kV, where its generator holds 231 kV."""
    network = loaded(files)
    take_out_of_service(network, files)
    external = network.get_generators().query("name.str.startswith('External')").index
    network.update_generators(id=list(external), target_v=[231.0] * len(external))
    return network


@pytest.mark.parametrize(
    ("name", "codes"), [("Belgovia", set()), ("Svedala", set()), ("Espheim", {"tap-control", "voltage-set-point"})]
)
def test_a_relicapgrid_area_agrees(name, codes):
    grid, network = read_grid(files := area(name)), judge(files)
    stored, result = voltages(network), normal_operation(grid)
    solve(network, grid, shared=any(each.quantity == "imbalance_mw" for each in result.violations))
    difference, theirs = voltage_difference(result, network), (voltages(network) - stored).abs().max()
    ours = result.stored_solution.largest_difference_pu
    print(f"\n{name}: {difference:.1e} pu apart; from the stored solution, gasgrid {ours:.1e}, pypowsybl {theirs:.1e}")
    assert (difference < VOLTAGE_PU, {gap.code for gap in result.gaps}) == (True, codes)


def test_the_three_areas_together_agree():
    files = list({file.name: file for name in ("Belgovia", "Svedala", "Espheim") for file in area(name)}.values())
    grid, network = read_grid(files), judge(files)
    solve(network, grid)
    assert voltage_difference(normal_operation(grid), network) < VOLTAGE_PU


def test_svedala_has_its_stored_solution_once_its_units_are_held_as_stored():
    """That solution has five units at their least Mvar with their voltage below its target, where none would stay."""
    grid, stored = read_grid(files := area("Svedala")), loaded(files).get_generators()
    at_limit = grid.net.gen.name.isin(stored.name[(stored.q + stored.min_q).abs() < 0.01])
    grid.net.gen.loc[at_limit, "max_q_mvar"] = grid.net.gen.min_q_mvar[at_limit]
    difference = normal_operation(grid).stored_solution.largest_difference_pu
    print(f"\nSvedala, held as stored: {difference:.1e} pu")
    assert difference < 2e-4


def test_a_limit_at_the_far_end_of_a_boundary_line_is_judged():
    """The library drops it."""
    files = area("Belgovia")
    aliases = loaded(files).get_aliases().query("alias_type == 'CGMES.Terminal_Boundary'")
    equipment = next(file.text for file in files if "_EQ" in file.name)
    line, limit_set = next(
        (line, found[1])
        for line, terminal in aliases.alias.items()
        if (
            found := re.search(
                rf'Set rdf:ID="(\S+)">(?:(?!rdf:ID)[\s\S])*Set.Terminal rdf:resource="#_{terminal}', equipment
            )
        )
    )
    limits = re.findall(rf'CurrentLimit rdf:ID="(\S+)">(?:(?!rdf:ID)[\s\S])*"#{limit_set}"', equipment)
    for limit in limits:
        files = edited(files, rf'(rdf:about="#{limit}">\s*<cim:CurrentLimit.value>)[^<]*', r"\g<1>7")
    half = read_grid(files).net.trafo.set_index("origin_id").loc[line]
    assert half.sn_mva == pytest.approx(math.sqrt(3) * half.vn_hv_kv * 0.007)


def test_each_line_outage_of_belgovia_agrees_in_voltage_and_current():
    """gasgrid judges a branch's busier end by the lower of its limits, so its loading is never the lower one."""
    grid = read_grid(files := area("Belgovia"))
    for identity, name in loaded(files).get_lines().name.items():
        result = screen(grid, options=ScreenOptions(detail=f"branch:{name}", controls="locked"))
        network = judge(files)
        network.remove_elements(identity)
        solve(network, grid, shared=True)
        assert voltage_difference(result, network) < 1e-4
        permanent = network.get_loading_limits().reset_index().query("acceptable_duration == -1")
        branches, ours = network.get_branches(), by_id(result.profile.branches, "loading_percent")
        names = {**network.get_lines().name, **network.get_2_windings_transformers().name}
        for limit in permanent[permanent.element_id.isin(names)].itertuples():
            amperes = branches[{"ONE": "i1", "TWO": "i2"}[limit.side]][limit.element_id]
            assert ours[names[limit.element_id]] > 100 * amperes / limit.value - 0.05
