"""Small grids to plan, and a linear program that operates them and shares no code with the planner."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from gasgrid.planning import PlanOptions, plan, read_system
from gasgrid.power import read_grid
from tests.support.data import EXAMPLES
from tests.support.grids import matpower

EXACT = PlanOptions(gap=1e-7)


def planned(name, changes=None, **options):
    system = read_system(EXAMPLES / name)
    return plan(replace(system, plan=system.plan.model_copy(update=changes)), PlanOptions(**options))


def dc_cost(loads, units, lines, shed_price=None):
    """Units are (bus, MW, price), and lines (from, to, x, MW)."""
    n = len(loads)
    units = [*units, *((bus, mw, shed_price) for bus, mw in enumerate(loads) if shed_price)]
    incidence = np.array([np.eye(n)[a] - np.eye(n)[b] for a, b, _, _ in lines])
    flow = incidence / np.array([x for _, _, x, _ in lines])[:, None]
    limits = np.c_[np.zeros((2 * len(lines), len(units))), np.r_[flow, -flow]]
    balance = np.c_[np.eye(n)[:, [bus for bus, _, _ in units]], -incidence.T @ flow]
    bounds = [(0, mw) for _, mw, _ in units] + [(None, None)] * n
    found = linprog([p for _, _, p in units] + [0] * n, limits, [mw for *_, mw in lines] * 2, balance, loads, bounds)
    return found.fun if found.success else np.inf


def grid_of(loads, units, lines):
    return read_grid(
        matpower(
            bus=[[k + 1, 3 if k == 0 else 1, mw] for k, mw in enumerate(loads)],
            gen=[[bus + 1, 0, 0, 300, -300, 1, 100, 1, mw] for bus, mw, _ in units],
            branch=[[a + 1, b + 1, 0, x, 0, mw] for a, b, x, mw in lines],
            gencost=[[2, 0, 0, 2, price, 0] for *_, price in units],
        )
    )
