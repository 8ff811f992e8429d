"""The readers of rule files against the formats' own tools, and a published optimum."""

import json
import random
import shutil
import subprocess

import networkx as nx
import numpy as np
import powerio
import pytest
import scipy.io

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, read_grid, screen
from gasgrid.power.grid.model import build_model
from gasgrid.power.rules.apply import apply_rules
from gasgrid_base.files import File
from tests.support.data import by_id, public
from tests.support.octave import matpower_folder, runpf

pytestmark = pytest.mark.conformance

SHIPPED = matpower_folder() / "data"
APPLY = """
table = feval('{table}');
for label = unique(table(:, 1))'
  mpc = apply_changes(label, base, table);
  mpc = struct('version', '2', 'baseMVA', mpc.baseMVA, 'bus', mpc.bus, 'gen', mpc.gen, 'branch', mpc.branch);
  save('-v7', sprintf('after%d.mat', label), 'mpc');
end
"""
# Its buses are not numbered by their rows, and it has three areas. One unit of the swing bus is made to take anything.
ROOMY_RTS = """
base = rmfield(loadcase('case_RTS_GMLC'), 'dcline');
swing = find(base.gen(:, 1) == base.bus(base.bus(:, 2) == 3, 1), 1);
base.gen(swing, [4 5 9 10]) = [1e4 -1e4 1e4 -1e4];
mpc = struct('version', '2', 'baseMVA', base.baseMVA, 'bus', base.bus, 'gen', base.gen, 'branch', base.branch);
save('-v7', 'base.mat', 'mpc');
"""


def octave(script, folder):
    if not (program := shutil.which("octave-cli")):
        pytest.skip("Octave is not installed")
    paths = "".join(f"addpath('{matpower_folder() / part}');" for part in ("lib", "data", "mp-opt-model/lib"))
    (folder / "script.m").write_text(f"warning('off', 'all');{paths}\n{script}")
    subprocess.run([program, "-q", "script.m"], cwd=folder, env={"HOME": str(folder)}, check=True)


def load_case(path):
    return scipy.io.loadmat(path, simplify_cells=True)["mpc"]


def cut_off(case):
    graph = nx.Graph(list(case["branch"][case["branch"][:, 10] > 0, :2]))
    graph.add_nodes_from(case["bus"][:, 0])
    return sorted(set(graph) - max(nx.connected_components(graph), key=len))


def largest_differences(case_path, table_path, folder):
    """In pu and in percent, over the events that leave the swing bus connected; and how many MATPOWER solves."""
    after = {path.stem.removeprefix("after"): (path, load_case(path)) for path in folder.glob("after*.mat")}
    _, some = after["1"]
    swing_bus = some["bus"][some["bus"][:, 1] == 3, 0][0]
    swing_unit = int(np.argmax(some["gen"][:, 0] == swing_bus)) + 1
    as_in_runpf = {"response": [{"element": {"kind": "unit", "row": swing_unit}, "participation": 1}]}
    grid = read_grid([case_path, table_path, File("response.json", json.dumps(as_in_runpf).encode())])
    events = by_id(screen(grid, options=ScreenOptions(branch_limit="apparent-power")).events)
    assert events.keys() == {"normal", *(f"list:{label}" for label in after)}
    kept = {label: (path, case) for label, (path, case) in after.items() if swing_bus not in cut_off(case)}
    judged = runpf([(path, 0, cut_off(case)) for path, case in kept.values()], folder)
    voltage, loading = [], []
    for (label, (_, case)), state in zip(kept.items(), judged, strict=True):
        event, rating = events[f"list:{label}"], case["branch"][:, 5]
        if state is None:
            assert event.status != "secure"
            continue
        voltages, mva = state
        voltage += [event.min_vm_pu - min(voltages.values()), event.max_vm_pu - max(voltages.values())]
        loading.append(event.worst_loading_percent - 100 * max(mva[rating > 0] / rating[rating > 0]))
    return np.abs(voltage).max(), np.abs(loading).max(), len(loading)


def test_activsg200_by_its_own_table_agrees_with_apply_changes(tmp_path):
    octave("base = loadcase('case_ACTIVSg200');" + APPLY.format(table="contab_ACTIVSg200"), tmp_path)
    print(found := largest_differences(SHIPPED / "case_ACTIVSg200.m", SHIPPED / "contab_ACTIVSg200.m", tmp_path))
    assert found[0] < 1e-6
    assert found[1] < 1e-3
    assert found[2] == 244


def random_change(rng):
    loaded_row, area = rng.choice([1, 3, 9, 27, 34, 56, 63]), rng.randint(1, 3)
    loads = rng.choice(["CT_LOAD_ALL_PQ", "CT_LOAD_FIX_PQ", "CT_LOAD_ALL_P", "-CT_LOAD_FIX_P"])
    of_bus = rng.choice([f"CT_REP {rng.randint(10, 150)}", "CT_REL 0.6", f"CT_ADD {rng.randint(-8, 30)}"])
    of_area = rng.choice([f"CT_REP {rng.randint(2700, 2900)}", "CT_REL 0.97", f"CT_ADD {rng.randint(-90, 60)}"])
    return rng.choice(
        [
            f"CT_TBRCH {rng.randint(1, 120)} BR_STATUS CT_REP 0",
            f"CT_TGEN {rng.randint(20, 60)} GEN_STATUS CT_REP 0",
            f"CT_TBUS {loaded_row} {rng.choice(['PD', 'QD'])} {of_bus}",
            f"CT_TAREABUS {area} {rng.choice(['PD', 'QD'])} CT_REL 0.98",
            f"CT_TLOAD {loaded_row} {loads} {of_bus}",
            f"CT_TLOAD 0 {loads} CT_REL 0.99",
            f"CT_TAREALOAD {area} {loads} {of_area}",
        ]
    )


def test_seeded_changes_of_status_and_load_agree_with_apply_changes(tmp_path):
    rng = random.Random(0)
    rows = [f"{label} 0 {random_change(rng)};" for _ in range(3) for label in range(1, 61)]
    (tmp_path / "seeded.m").write_text("\n".join(["function t = seeded", "define_constants;", "t = [", *rows, "];"]))
    octave(ROOMY_RTS + APPLY.format(table="seeded"), tmp_path)
    print(found := largest_differences(tmp_path / "base.mat", tmp_path / "seeded.m", tmp_path))
    assert found[0] < 1e-6
    assert found[1] < 1e-3
    assert found[2] >= 55


def test_the_costs_that_matpower_exports_are_those_of_its_case(tmp_path):
    octave("mpc = loadcase('case24_ieee_rts'); save2psse('case.raw', mpc); save2psse_rop('case.rop', mpc);", tmp_path)
    exported = read_grid([tmp_path / "case.raw", tmp_path / "case.rop"])
    ours, theirs = (build_model(grid).units for grid in (exported, read_grid(SHIPPED / "case24_ieee_rts.m")))
    assert exported.gaps == ()
    assert ours.costs.per_hour(theirs.p_max) == pytest.approx(theirs.costs.per_hour(theirs.p_max))


def test_automatic_specifications_expand_as_in_powerio(tmp_path):
    octave("save2psse('case.raw', loadcase('case_ACTIVSg200'));", tmp_path)
    raw = tmp_path / "case.raw"
    sub = "SUBSYSTEM A\nJOIN\nZONES 2 4\nZONE 7\nKVRANGE 13 115\nEND\nJOIN\nBUSES 150 190\nEND\nEND\nEND\n"
    automatic = "SINGLE BRANCH IN SUBSYSTEM A\nSINGLE TIE FROM SUBSYSTEM A\nSINGLE UNIT IN SUBSYSTEM A\n"
    con = f"SKIP\n2 TO 1 CIRCUIT 1\nEND\n{automatic}END\n"
    explicit, _ = powerio.parse(raw).value.expand_contingencies(con, sub)

    def effects(*texts):
        grid = read_grid([raw, *(File("rules", text.encode()) for text in texts)])
        return [event.effect for event in apply_rules(grid, ScreenOptions()).events.events]

    ours, theirs = effects(con, sub), effects(explicit)
    print(len(ours))
    assert len(ours) == len(theirs) > 100
    assert set(ours) == set(theirs)


def test_the_competitions_500_buses_reach_the_published_optimum():
    """LANL's tests of PowerModelsSecurityConstrained.jl give it, with the shunts fixed."""
    grid = read_grid(sorted(public("go-c1-lanl/scenario_02").glob("case.*")))
    result = dispatch(grid, options=DispatchOptions(mode="opf", controls="locked"))
    print(result.cost_per_hour)
    assert (result.verdict, result.gaps) == ("secure", [])
    assert result.cost_per_hour == pytest.approx(27_564.92, rel=1e-4)
