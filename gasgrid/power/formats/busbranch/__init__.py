"""A bus-branch case turned into a pandapower net that equals it.

pandapower's own converter moves taps to the high side and drops transformer charging, which changes the optimum.
"""

from gasgrid.power.formats.busbranch.assembly import to_grid
from gasgrid.power.formats.busbranch.branches import append_branches
from gasgrid.power.formats.busbranch.units import add_costs

__all__ = ["add_costs", "append_branches", "to_grid"]
