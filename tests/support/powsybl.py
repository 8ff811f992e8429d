"""pypowsybl as the judge of RAW networks."""

import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid_base.files import File
from tests.support.data import by_id
from tests.support.raw_networks import random_raw

VOLTAGE_PU, LOADING_PERCENT = 1e-5, 0.1
_BAND = (0.9, 1.1)
_OUTAGES = 3


@dataclass
class State:
    voltages: dict[tuple[str, int], float] = field(default_factory=dict)  # by branch and end
    mva: dict[str, float] = field(default_factory=dict)  # by branch, at its busier end


def solve(text, shares, outage=None):
    """A RAW file's power flow, by gasgrid's branch ids. The swing takes the imbalance, and reactive limits apply.

    pypowsybl does not read RMPCT, so it is given `shares`.
    """
    powsybl = pytest.importorskip("pypowsybl")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "case.raw").write_text(text)
        network = powsybl.network.load(str(path))
    shares = pd.Series(
        {name: shares.get(name[1:].strip().replace("-G", "-", 1)) for name in network.get_generators().index}
    )
    for name, share in (shares := shares.dropna().astype(float)).items():
        network.create_extensions("coordinatedReactiveControl", generator_id=name, q_percent=share)
    if outage:
        (line,) = (name for name in network.get_lines().index if _our_id(name) == outage)
        network.update_lines(id=line, connected1=False, connected2=False)
    settings = {
        "useLoadModel": "true",
        "newtonRaphsonConvEpsPerEq": "1e-9",
        "maxPlausibleTargetVoltage": "2",
        "reactiveRangeCheckMode": "MAX",
    }
    parameters = powsybl.loadflow.Parameters(distributed_slack=False, provider_parameters=settings)
    assert powsybl.loadflow.run_ac(network, parameters)[0].status.name == "CONVERGED"
    if len(stuck := _stuck(network, shares)):
        network.update_generators(id=list(stuck.index), min_q=[-1e4] * len(stuck), max_q=[1e4] * len(stuck))
        assert powsybl.loadflow.run_ac(network, parameters)[0].status.name == "CONVERGED"
        plants = stuck.assign(q=-network.get_generators().q).groupby("bus_id")[["q", "min_q", "max_q"]].sum()
        assert plants.q.between(plants.min_q, plants.max_q).all()
    return _state(network)


def _stuck(network, shares):
    """The machines that pypowsybl has left at a limit which they should have left."""
    machines = network.get_generators().query("voltage_regulator_on and connected and min_q < max_q")
    at_most, at_least = -machines.q > machines.max_q - 1e-4, -machines.q < machines.min_q + 1e-4
    above = machines.bus_id.map(network.get_buses().v_mag) - machines.target_v
    is_remote = machines.index.isin(shares.index)
    wrong_side = ~is_remote & ((at_most & (above > 1e-4)) | (at_least & (above < -1e-4)))
    due = shares.reindex(machines.index) * (-machines.q / shares).reindex(machines.index)[~at_most & ~at_least].mean()
    return machines[wrong_side | ((at_most | at_least) & due.between(machines.min_q, machines.max_q))]


def _our_id(name):
    return name[2:].strip()


def _state(network):
    buses = network.get_buses()
    vm = buses.v_mag / buses.voltage_level_id.map(network.get_voltage_levels().nominal_v)
    state = State()
    for table in (network.get_lines(), network.get_2_windings_transformers()):
        for name, row in table.iterrows():
            for end in (1, 2):
                _add_end(state, _our_id(name), end - 1, vm.get(row[f"bus{end}_id"]), row[f"p{end}"], row[f"q{end}"])
    for name, row in network.get_3_windings_transformers().iterrows():
        for end in (1, 2, 3):
            _add_end(state, f"{_our_id(name)}/{end}", 0, vm.get(row[f"bus{end}_id"]), row[f"p{end}"], row[f"q{end}"])
    return state


def _add_end(state, branch, end, vm, p, q):
    if vm is not None and not math.isnan(vm):
        state.voltages[branch, end] = vm
        state.mva[branch] = max(state.mva.get(branch, 0.0), math.hypot(p, q))


@dataclass
class Comparison:
    gaps: set[str]
    moved: int = 0  # taps and shunts
    states: int = 0
    insecure_states: int = 0
    voltage_pu: float = 0.0  # the largest differences
    loading_percent: float = 0.0


def assert_agrees(seed):
    """Normal operation and a few line outages of one random network."""
    case = random_raw(seed)
    grid = read_grid(File("case.raw", case.text.encode()))
    normal = screen(grid, options=ScreenOptions(mode="opf", detail="normal"))
    comparison = Comparison({gap.code for gap in normal.gaps})
    assert comparison.gaps == case.expected_gaps
    if comparison.gaps:
        assert normal.verdict != "secure"
        return comparison
    ends = {branch.id: (branch.from_bus, branch.to_bus) for branch in normal.branches}
    case = random_raw(seed, {each.element: each.ratio or each.mvar for each in normal.controls})
    _assert_at_rest(case, normal)
    comparison.moved = sum(each.moved for each in normal.controls)
    if _compare(comparison, case, ends, normal.profile, solve(case.twin, case.shares)):
        assert normal.verdict == "insecure"
    for line in case.meshed_lines[seed % 2 :: 2][:_OUTAGES]:
        result = screen(grid, options=ScreenOptions(mode="scopf", detail=f"branch:{line}"))
        if _compare(comparison, case, ends, result.profile, solve(case.twin, case.shares, line)):
            assert (result.verdict, by_id(result.events, "status")[f"branch:{line}"]) == ("insecure", "violated")
    return comparison


def _assert_at_rest(case, result):
    """Each control is at one of its positions or where it was, and its bus is in its band unless it can do no more."""
    assert {each.element for each in result.controls} == case.controls.keys()
    for found in result.controls:
        control, setting = case.controls[found.element], found.ratio or found.mvar
        vm, positions = by_id(result.buses, "vm_pu")[str(control.bus)], control.positions
        if control.is_continuous:
            assert positions[0] - 1e-6 <= setting <= positions[-1] + 1e-6
        elif found.moved:
            assert min(abs(setting - position) for position in positions) < 1e-6
        assert vm > control.band[0] - 2e-4 or setting == pytest.approx(positions[-1], abs=1e-6)
        assert vm < control.band[1] + 2e-4 or setting == pytest.approx(positions[0], abs=1e-6)


def _compare(comparison, case, ends, profile, judged):
    """Returns whether the judge finds a limit broken."""
    vm, loadings = by_id(profile.buses, "vm_pu"), by_id(profile.branches, "loading_percent")
    theirs = {name: 100 * mva / case.ratings[name] for name, mva in judged.mva.items()}
    voltage = max(abs(vm[ends[branch][end]] - value) for (branch, end), value in judged.voltages.items())
    # pypowsybl gives a winding's flow only at its bus, and gasgrid judges it at the star point too.
    loading = max(abs(loadings[name] - value) for name, value in theirs.items() if "/" not in name)
    assert all(loadings[name] > value - LOADING_PERCENT for name, value in theirs.items())
    assert (voltage, loading) == (pytest.approx(0, abs=VOLTAGE_PU), pytest.approx(0, abs=LOADING_PERCENT))
    comparison.voltage_pu = max(comparison.voltage_pu, voltage)
    comparison.loading_percent = max(comparison.loading_percent, loading)
    outside = any(not _BAND[0] - 1e-3 < value < _BAND[1] + 1e-3 for value in judged.voltages.values())
    broken = outside or max(theirs.values()) > 100 + LOADING_PERCENT
    comparison.states += 1
    comparison.insecure_states += broken
    return broken
