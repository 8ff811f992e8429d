"""The reference study through the installed library, in a project whose own package is called `app`."""

import json
from importlib.resources import files

import app
import gasflow
from gasgrid import exchange, planning, power

EXAMPLES = files("gasgrid.examples")

assert app.MINE
sweep = gasflow.what_if(gasflow.read_network(str(EXAMPLES / "gas14.json")))
assert sweep.contingencies[0].pre.tripped == ["G2"]

impact = exchange.Impact.parse(json.loads((EXAMPLES / "impact14.json").read_text()))
coupling = power.Coupling.parse(json.loads((EXAMPLES / "coupling14.json").read_text()))
options = power.DispatchOptions(branch_limit="current")
result = power.dispatch(power.read_grid(str(EXAMPLES / "grid14.m")), impact, coupling, options)
assert result.verdict == "secure"
assert abs(result.cost_per_hour - 8354.26) < 1

assert planning.plan(planning.read_system(str(EXAMPLES / "garver6.m"))).investment_cost == 110
