"""Every kind of study through gasgrid.client, and then through a client that openapi-python-client generates."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from gasgrid.client import Client
from gasgrid.studies.tasks import kinds_for
from tests.support.data import EXAMPLES, ROOT
from tests.support.services import ADMIN, environment

GENERATOR = ROOT / ".venv-generator" / "bin"

pytestmark = [
    pytest.mark.conformance,
    pytest.mark.skipif(not GENERATOR.exists(), reason="`make conformance` installs openapi-python-client"),
]


def one_of_each_study(api):
    gas, power = api.gas, api.power
    network, grid = gas.add_network(EXAMPLES / "gas14.json"), power.add_grid(EXAMPLES / "grid14.m")
    coupling = power.add_coupling(EXAMPLES / "coupling14-ramps.json")
    day = "day.csv", b"\n".join((EXAMPLES / "profile14.csv").read_bytes().splitlines()[:2])
    yield gas.flow(network)
    yield gas.optimize(network)
    yield gas.transient(network, contingency="pipe:1-2")
    yield (sweep := gas.what_if(network))
    gas.publish(sweep)
    impact = power.add_impact(gas.impacts.signed())
    yield (dispatch := power.dispatch(grid, impact, coupling, mode="opf+gas"))
    yield power.corrective_dispatch(grid, impact, coupling, mode="opf+gas")
    yield power.screen(grid, impact, coupling, dispatch=dispatch, detail="branch:1-2")
    yield power.sensitivities(grid, branches=["1-2"])
    yield (gas_day := gas.day_ahead(network, gas.add_profile(day)))
    gas.publish_day_ahead(gas_day)
    hour = power.add_impact(gas.impacts.latest(hour=gas.impacts.forecasts()[0].valid_from))
    yield power.day_ahead(grid, power.add_profile(day), coupling, impacts=[hour], mode="opf+gas")
    ties = power.add_coupling(EXAMPLES / "cascade-coupling.json")
    yield (first_round := power.cascade(power.add_grid(EXAMPLES / "cascade-grid.m"), coupling=ties))
    loss = gas.add_supply_loss(power.supply_losses.get(power.publish(first_round)))
    yield gas.answer(gas.add_network(EXAMPLES / "cascade-gas.json"), loss)
    yield api.plans.from_stored(grid=power.add_grid(EXAMPLES / "garver6.m"))


def test_both_clients_read_the_result_of_every_kind_of_study(service, tmp_path):
    with Client(service.url, ADMIN) as api:
        results = [job.result() for job in one_of_each_study(api)]
    assert sorted(result.kind for result in results) == sorted(kinds_for("both"))
    assert [result.model_extra for result in results if result.model_extra] == []

    its_own = environment() | {"PATH": f"{GENERATOR}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(tmp_path)}

    def run(*command):
        done = subprocess.run(command, env=its_own, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    where = ["--path", ROOT / "openapi" / "gasgrid.json", "--output-path", tmp_path / "generated"]
    generated = run("openapi-python-client", "generate", "--meta", "none", *where)
    warnings = re.findall(r"^(?:WARNING|ERROR|Unable).*\n+(.*)", generated.stdout + generated.stderr, re.MULTILINE)
    assert [
        each for each in warnings if not each.startswith(("Unsupported content type", "Cannot parse response"))
    ] == []
    specification = json.loads((ROOT / "openapi" / "gasgrid.json").read_text())
    operations = {each["operationId"] for some in specification["paths"].values() for each in some.values()}
    assert {file.stem for file in (tmp_path / "generated" / "api").glob("*/[!_]*.py")} == operations

    program = Path(__file__).with_name("generated_client_program.py")
    classes = json.loads(run("python", program, service.url, ADMIN, EXAMPLES / "gas14.json").stdout)
    assert classes == {result.kind: type(result).__name__ for result in results}
