"""The power side as a library: grids, secure dispatch, AC screening and sensitivities. It never sees a gas network.

Here `dispatch` is the function. The folder of that name is reached by `from gasgrid.power.dispatch.search import ...`.
"""

from gasgrid.power.analyses.cascade import cascade
from gasgrid.power.analyses.screen_given import screen
from gasgrid.power.analyses.secure_dispatch import dispatch
from gasgrid.power.analyses.sensitivity_matrices import sensitivities
from gasgrid.power.events.coupling import Coupling
from gasgrid.power.events.coupling_tables import read_coupling
from gasgrid.power.formats import read_grid
from gasgrid.power.formats.rules import read_rules
from gasgrid.power.grid.rules import Rules
from gasgrid.power.options import CascadeOptions, DispatchOptions, ScreenOptions, SensitivityOptions

__all__ = [
    "CascadeOptions",
    "Coupling",
    "DispatchOptions",
    "Rules",
    "ScreenOptions",
    "SensitivityOptions",
    "cascade",
    "dispatch",
    "read_coupling",
    "read_grid",
    "read_rules",
    "screen",
    "sensitivities",
]
