"""The power side as a library: grids, secure dispatch, AC screening and sensitivities. It never sees a gas network."""

from app.power.cascade import cascade
from app.power.coupling import Coupling
from app.power.formats import read_grid
from app.power.operations import dispatch, screen, sensitivities
from app.power.options import CascadeOptions, DispatchOptions, ScreenOptions, SensitivityOptions

__all__ = [
    "CascadeOptions",
    "Coupling",
    "DispatchOptions",
    "ScreenOptions",
    "SensitivityOptions",
    "cascade",
    "dispatch",
    "read_grid",
    "screen",
    "sensitivities",
]
