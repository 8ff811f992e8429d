"""Which heavy libraries a command loads, and that only the command's own process is tuned for it."""

import json
import subprocess
import sys

import pandapower
import pytest

from tests.support.data import EXAMPLES

pytestmark = pytest.mark.conformance

HEAVY = {
    *("casadi", "highspy", "numba", "pandapower.auxiliary", "pandas", "pypowsybl", "gasflow", "gasgrid.power"),
    *("distributed", "fastapi", "httpx", "networkx", "openpyxl", "plotly", "psycopg", "sqlalchemy"),
    *("scipy.integrate", "scipy.interpolate", "scipy.optimize", "scipy.sparse", "scipy.stats"),
}
DISPATCH = ["power", "dispatch", "grid14.m", "--impact", "impact14.json", "--coupling", "coupling14.json"]
LIST_MODULES = """
import atexit, sys
from app.cli.main import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


def python(code, *arguments):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], cwd=EXAMPLES, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize(
    ("command", "allowed"),
    [
        (["--help"], set()),
        (["gas", "flow", "gas14.json"], {"gasflow", "numba"}),
        (DISPATCH, {"gasgrid.power", "numba", "casadi", "pandas", "pandapower.auxiliary", "scipy.sparse"}),
    ],
)
def test_a_command_loads_only_what_it_needs(command, allowed):
    loaded = set(python(LIST_MODULES, *command).stderr.split())
    assert "app.cli.main" in loaded
    assert loaded & HEAVY <= allowed


def test_the_rest_of_pandapower_loads_when_it_is_needed(tmp_path):
    result = json.loads(python(LIST_MODULES, *DISPATCH, "--save-grid", tmp_path / "saved.json", "--json").stdout)
    net = pandapower.from_json(str(tmp_path / "saved.json"))
    pandapower.runpp(net, numba=False)
    made = net.res_gen.p_mw.sum() + net.res_ext_grid.p_mw.sum()
    assert made == pytest.approx(sum(unit["p_mw"] for unit in result["units"]), abs=0.01)


def test_a_program_that_imports_gasgrid_keeps_its_libraries_as_they_are():
    python(
        "import gc, app.cli.main, gasgrid.power, pandapower\n"
        "assert 'runpp' in vars(pandapower) and 'simple_plot' in vars(pandapower.plotting)\n"
        "assert gc.isenabled() and not gc.get_freeze_count()"
    )
