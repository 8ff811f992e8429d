"""The gas side of gasgrid as a library: networks, steady flow, optimal gas flow, what-if sweeps and transients."""

import importlib
from typing import TYPE_CHECKING, Any

from gasflow.formats import read_network
from gasflow.network.document import GasNetwork
from gasflow.network.overlay import Overlay, apply_overlay
from gasflow.transient.course import TransientOptions
from gasflow.whatif.steady_flow import solve_flow
from gasgrid_base import InputError

if TYPE_CHECKING:
    from gasflow.formats.overlay_tables import read_overlay
    from gasflow.whatif.history import simulate
    from gasflow.whatif.intact import optimize
    from gasflow.whatif.sweep import what_if

__all__ = [
    "GasNetwork",
    "InputError",
    "Overlay",
    "TransientOptions",
    "apply_overlay",
    "optimize",
    "read_network",
    "read_overlay",
    "simulate",
    "solve_flow",
    "what_if",
]

# These load the optimiser or the tables' readers, which a steady flow need not wait for.
_ON_FIRST_USE = {
    "optimize": "gasflow.whatif.intact",
    "read_overlay": "gasflow.formats.overlay_tables",
    "simulate": "gasflow.whatif.history",
    "what_if": "gasflow.whatif.sweep",
}

if not TYPE_CHECKING:  # or a misspelt name would pass as Any

    def __getattr__(name: str) -> Any:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'gasflow' has no attribute {name!r}")
        return getattr(importlib.import_module(_ON_FIRST_USE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
