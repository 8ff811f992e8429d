"""A small lossless grid, named as a RAW file would, and the means to study it by some rules.

1 ---- 2      Units 1-1, 2-1 and 2-2 make 60, 20 and 20 MW. Bus 3 takes 80 and bus 4 takes 20.
|      |      Bus 4 hangs on bus 3. Every branch has the same small reactance, so flows are nearly the DC ones.
'- 3 --'-- 4
"""

from dataclasses import replace

from gasgrid.power import DispatchOptions, ScreenOptions, dispatch, screen
from gasgrid.power.formats.case import Branch, Bus, BusBranch, Cost, Load, Unit
from gasgrid.power.grid.rules import Rules
from tests.support.data import by_id


def ring_case(x=0.001):
    buses = [Bus(str(n), 132, 0.9, 1.1, swing=n == 1, area="1" if n < 3 else "2") for n in (1, 2, 3, 4)]
    units = [
        Unit(name, name[0], True, p, 0, 1.0, 0, p_max, -100, 100)
        for name, p, p_max in (("1-1", 60, 200), ("2-1", 20, 100), ("2-2", 20, 100))
    ]
    branches = [
        Branch(f"{tail}-{head}-1", tail, head, True, 1j * x, ratings=(120, 150, 0))
        for tail, head in ("12", "13", "23", "34")
    ]
    loads = [Load("3-A", "3", True, 50), Load("3-B", "3", True, 30), Load("4-1", "4", True, 20)]
    costs = {u: Cost([0, price]) for u, price in enumerate((10, 20, 30))}
    return BusBranch(100, buses, units, branches, loads=loads, costs=costs)


def ruled(grid, **rules):
    return replace(grid, rules=Rules.parse(rules))


def listing(*changes):
    """One contingency, called A."""
    return [
        {
            "id": "A",
            "changes": [
                each if "element" in each and isinstance(each, dict) else {"element": each} for each in changes
            ],
        }
    ]


def screened(grid, options=None, **rules):
    return screen(ruled(grid, **rules) if rules else grid, options=ScreenOptions(**options or {}))


def dispatched(grid, options=None, **rules):
    return dispatch(ruled(grid, **rules) if rules else grid, options=DispatchOptions(**options or {}))


def flows_after(grid, *changes, **rules):
    """MVA by branch, after these changes."""
    result = screened(grid, {"detail": "list:A"}, contingencies=listing(*changes), **rules)
    return {name: (percent or 0) * 1.2 for name, percent in by_id(result.profile.branches, "loading_percent").items()}
