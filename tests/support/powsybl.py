"""pypowsybl as the judge of RAW networks."""

import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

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


def solve(text, outage=None):
    """A RAW file's power flow, by gasgrid's branch ids. The swing takes the imbalance, and reactive limits apply."""
    powsybl = pytest.importorskip("pypowsybl")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "case.raw").write_text(text)
        network = powsybl.network.load(str(path))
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
    return _state(network)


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
    if _compare(comparison, case, ends, normal.profile, solve(case.twin)):
        assert normal.verdict == "insecure"
    for line in case.meshed_lines[seed % 2 :: 2][:_OUTAGES]:
        result = screen(grid, options=ScreenOptions(mode="scopf", detail=f"branch:{line}"))
        if _compare(comparison, case, ends, result.profile, solve(case.twin, line)):
            assert (result.verdict, by_id(result.events, "status")[f"branch:{line}"]) == ("insecure", "violated")
    return comparison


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
