"""The gas side of gasgrid as a library: networks, steady flow, optimal gas flow, what-if sweeps and transients."""

from gasflow.formats import read_network
from gasflow.formats.overlay_tables import read_overlay
from gasflow.network.document import GasNetwork
from gasflow.network.overlay import Overlay, apply_overlay
from gasflow.transient.course import TransientOptions
from gasflow.whatif.history import simulate
from gasflow.whatif.intact import optimize, solve_flow
from gasflow.whatif.sweep import what_if
from gasgrid_base import InputError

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
