"""Networks that pypowsybl builds, exports and solves: the files and the judge of the CGMES, XIIDM and UCTE reader."""

import io
import json
import math
import re
import zipfile

import pytest

from gasgrid.power import ScreenOptions, read_grid, screen
from gasgrid.power.formats.powsybl import library, process
from gasgrid_base.files import File, gather
from tests.support.data import by_id

powsybl = pytest.importorskip("pypowsybl")

BE_SLACK, NL_SLACK = "3a3b27be-b18b-4385-b557-6735d733baf0", "9c3b8f97-7972-477d-9dc8-87365cc0ad0e"
FORMATS = {
    "CGMES 2.4.15": ("CGMES", {"iidm.export.cgmes.cim-version": "16"}),
    "CGMES 3.0": ("CGMES", {"iidm.export.cgmes.cim-version": "100"}),
    "XIIDM": ("XIIDM", {}),
    "UCTE": ("UCTE", {}),
}
_SETTINGS = {
    "newtonRaphsonConvEpsPerEq": "1e-9",
    "useLoadModel": "true",
    "minPlausibleTargetVoltage": "0.5",
    "maxPlausibleTargetVoltage": "1.5",
    "generatorsWithZeroMwTargetAreNotStarted": "false",
    "svcVoltageMonitoring": "false",
    "slackBusSelectionMode": "NAME",
    "slackBusPMaxMismatch": "1e-4",
    "maxOuterLoopIterations": "100",
}


def built(name, *slacks):
    """One of pypowsybl's networks, with these generators as its slacks, and with no memory of a CGMES boundary."""
    text = getattr(powsybl.network, f"create_{name}")().save_to_string("XIIDM")
    text = re.sub(
        r"(?s)<iidm:(?:property |alias ).*?(?:/>|</iidm:alias>)|<iidm:extension .*</iidm:extension>", "", text
    )
    network = powsybl.network.load_from_string("grid.xiidm", text)
    for slack in slacks:
        network.create_extensions("referencePriorities", id=slack, priority=1)
    return network


@pytest.fixture
def in_process(monkeypatch):
    """The library's own process takes seconds to start, so most tests run the same code in theirs."""
    monkeypatch.setattr(process, "_run", lambda name, request: json.dumps(library.answer(json.loads(request))))


def edited(files, old, new):
    """With the first match of a pattern replaced."""
    found = next(file for file in files if re.search(old, file.text))
    changed = File(found.name, re.sub(old, new, found.text, count=1).encode())
    return [changed if file is found else file for file in files]


def agreement(files):
    """The grid, its normal operation, and the largest difference in voltage from pypowsybl's."""
    grid, network = read_grid(files), loaded(files)
    result = normal_operation(grid)
    take_out_of_service(network, files)
    solve(network, grid)
    return grid, result, voltage_difference(result, network)


def exported(network, form):
    kind, parameters = FORMATS[form]
    with zipfile.ZipFile(network.save_to_binary_buffer(kind, parameters)) as archive:
        return [File(name, archive.read(name)) for name in archive.namelist()]


def zipped(files, name="grid.zip"):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(file.name, file.data)
    return File(name, stream.getvalue())


def loaded(files):
    if len(files) == 1 and not files[0].is_zip:
        return powsybl.network.load_from_string(files[0].name, files[0].text)
    return powsybl.network.load_from_binary_buffer(io.BytesIO((files[0] if files[0].is_zip else zipped(files)).data))


def take_out_of_service(network, files):
    """pypowsybl does not read CGMES 3.0's `inService`."""
    pattern = r'rdf:about="#_([^"]+)">\s*<cim:Equipment.inService>false'
    out = {found for file in gather(files) for found in re.findall(pattern, file.text)}
    switches = sorted(out & set(network.get_switches().index))
    network.update_switches(id=switches, open=[True] * len(switches))
    network.remove_elements(sorted(out & {*network.get_lines().index, *network.get_generators().index}))


def solve(network, grid, *, shared=False):
    """By gasgrid's rules for a file's own dispatch: each island's slack, with no reactive limits, takes the imbalance.

    If it is `shared`, all units take it by their participation factors, as after an event.
    """
    generators, ours = network.get_generators(), set(grid.net.gen.name[grid.net.gen.slack])
    slacks = generators[generators.index.str.strip().isin(ours) | generators.name.str.strip().isin(ours)]
    for slack in slacks.index:
        network.create_minmax_reactive_limits(id=slack, min_q=-4999.0, max_q=4999.0)
    parameters = powsybl.loadflow.Parameters(
        distributed_slack=shared,
        balance_type=powsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_PARTICIPATION_FACTOR,
        read_slack_bus=False,
        write_slack_bus=False,
        component_mode=powsybl.loadflow.ComponentMode.ALL_CONNECTED,
        voltage_init_mode=powsybl.loadflow.VoltageInitMode.DC_VALUES,
        provider_parameters=_SETTINGS | {"slackBusesIds": ",".join(slacks.bus_id)},
    )
    statuses = [result.status.name for result in powsybl.loadflow.run_ac(network, parameters)]
    assert statuses[0] == "CONVERGED", statuses


def voltages(network):
    """In per unit, by bus."""
    buses = network.get_buses()
    return buses.v_mag / buses.voltage_level_id.map(network.get_voltage_levels().nominal_v)


def normal_operation(grid, controls="locked"):
    return screen(grid, options=ScreenOptions(mode="opf", detail="normal", controls=controls))


def voltage_difference(result, network):
    """The largest, at the ends of every line and two-winding transformer that the solved network has live."""
    ours, theirs = by_id(result.profile.buses, "vm_pu"), voltages(network)
    branches, differences = by_id(result.branches), []
    for table in (network.get_lines(), network.get_2_windings_transformers()):
        for identity, row in table.iterrows():
            for node, end in ((row.bus1_id, "from_bus"), (row.bus2_id, "to_bus")):
                if not math.isnan(vm := theirs.get(node, math.nan)):
                    branch = branches.get(identity.strip()) or branches[row["name"].strip()]
                    differences.append(abs(ours[getattr(branch, end)] - vm))
    return max(differences)
