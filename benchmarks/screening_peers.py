"""Branch outages of a MATPOWER case in lightsim2grid and in pypowsybl, each on one core.

Each returns its seconds and, for each outage that it solved, the buses' voltages in the order of the file.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pypowsybl
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower
from pandapower.pypower.idx_brch import SHIFT, TAP
from pandapower.pypower.idx_bus import VA, VM
from pandapower.pypower.idx_gen import PG, VG
from scipy.io import savemat

from benchmarks.measure import timed
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid_base.arrays import Floats
from gasgrid_base.files import File
from gasgrid_base.matlab import parse_case

Case = dict[str, Any]
_TOLERANCE, _MOST_STEPS = 1e-8, 15  # the same as gasgrid's


def solved_case(path: Path, flow: PowerFlow) -> Case:
    """The file's own tables, with this flow's dispatch and voltages."""
    assert flow.normal is not None
    tables, model, now = parse_case(File.read(path)).tables, flow.model, flow.normal.now
    bus, gen, branch = (np.array(tables[name].rows, float) for name in ("bus", "gen", "branch"))
    assert model.bus_ids == [f"{number:.0f}" for number in bus[:, 0]]
    bus[:, VM], bus[:, VA] = now.vm, np.degrees(now.va)
    rows = [int(unit) - 1 for unit in model.units.ids]
    gen[rows, PG], gen[rows, VG] = model.base_mva * now.p, flow.dispatch.vm
    return {"version": "2", "baseMVA": model.base_mva, "bus": bus, "gen": gen, "branch": branch}


def lightsim2grid_outages(case: Case, branches: Sequence[int]) -> tuple[float, list[Floats | None]]:
    """At its quickest: KLU, one slack, from the normal state. It finds the flows, but does not judge them."""
    grid, start = init_from_matpower(case), case["bus"][:, VM] * np.exp(1j * np.radians(case["bus"][:, VA]))
    is_transformer = (case["branch"][:, TAP] != 0) | (case["branch"][:, SHIFT] != 0)
    numbers = np.argsort(np.argsort(is_transformer, kind="stable"))[branches].tolist()  # its lines come first
    analysis = ContingencyAnalysisCPP(grid)
    analysis.change_algorithm(AlgorithmType.NRSing_KLU)
    analysis.init_from_n_powerflow = True
    analysis.add_multiple_n1(numbers)
    seconds, _ = timed(lambda: (analysis.compute(start, _MOST_STEPS, _TOLERANCE), analysis.compute_flows()))
    found = {min(lost): np.abs(v) for lost, v in zip(analysis.my_defaults(), analysis.get_voltages(), strict=True)}
    return seconds, [found[number] if found[number].any() else None for number in numbers]


def powsybl_outages(case: Case, branches: Sequence[int]) -> tuple[float, list[Floats | None]]:
    """With reactive limits, and pick-up by capacity.

    Its time for normal operation is taken off, so that a sample can be scaled up. The voltages come from another run.
    """
    with tempfile.TemporaryDirectory() as folder:
        savemat(path := Path(folder) / "case.mat", {"mpc": case})
        network = pypowsybl.network.load(str(path), {"matpower.import.ignore-base-voltage": "true"})
    settings = {
        "newtonRaphsonConvEpsPerEq": str(_TOLERANCE),
        "slackBusPMaxMismatch": "1e-3",
        "plausibleActivePowerLimit": "1e6",
        "maxOuterLoopIterations": "100",
        "reactiveRangeCheckMode": "MAX",
    }
    parameters = pypowsybl.loadflow.Parameters(
        voltage_init_mode=pypowsybl.loadflow.VoltageInitMode.PREVIOUS_VALUES,
        balance_type=pypowsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_P_MAX,
        provider_parameters=settings,
    )
    names, analysis = _branch_names(network, case), pypowsybl.security.create_analysis()
    analysis.run_ac(network, parameters)
    without_outages, _ = timed(lambda: analysis.run_ac(network, parameters))
    analysis.add_single_element_contingencies(lost := [names[branch] for branch in branches])
    seconds, _ = timed(lambda: analysis.run_ac(network, parameters))
    analysis.add_monitored_elements(voltage_level_ids=list(network.get_voltage_levels().index))
    result = analysis.run_ac(network, parameters)
    voltages = result.bus_results["v_mag"].droplevel(["operator_strategy_id", "voltage_level_id"]).unstack()
    voltages = voltages[[f"BUS-{number:.0f}" for number in case["bus"][:, 0]]]
    solved = {name for name, each in result.post_contingency_results.items() if each.status.name == "CONVERGED"}
    return seconds - without_outages, [voltages.loc[name].to_numpy() if name in solved else None for name in lost]


def _branch_names(network: Any, case: Case) -> list[str]:
    """Its importer names a branch by kind and ends, and numbers parallel ones in the order of the file."""
    known, names = set(network.get_branches().index), {}
    for tail, head, tap, shift in case["branch"][:, [0, 1, TAP, SHIFT]]:
        kinds = ("TWT", "LINE") if tap or shift else ("LINE", "TWT")
        choices = (f"{kind}-{tail:.0f}-{head:.0f}{end}" for kind in kinds for end in ("", *(f"#{k}" for k in range(9))))
        names[next(name for name in choices if name in known and name not in names)] = None
    return list(names)
