"""The ways in which a dispatcher can run what a contingency leaves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gasflow.network.circuit import Circuit
from gasflow.network.operation import Contingency, State


def alternatives(circuit: Circuit, contingency: Contingency, normal: State | None) -> Iterator[Contingency]:
    """The likeliest first. A lost compressor is bypassed or isolated; a restricted pipe runs either way, or is shut."""
    stopped, ends = contingency.stopped, tuple(contingency.restrictions)
    inlets = tuple(e for e in ends if normal is None or normal.flow[e] > 0)
    outlets = tuple(e for e in ends if e not in inlets)
    # An open bypass would short-circuit the units beside it.
    beside_running = tuple(e for e in stopped if _has_twin(circuit, contingency, e))
    for isolated in dict.fromkeys((beside_running, stopped, ())):
        for throttling, shut in dict.fromkeys(((inlets, ()), (outlets, ()), ((), ends))):
            yield replace(contingency, edges=(*contingency.edges, *isolated, *shut), throttling=throttling)


def _has_twin(circuit: Circuit, contingency: Contingency, e: int) -> bool:
    limits = circuit.station_limits
    twins = circuit.is_compressor & (limits.inlet == limits.inlet[e]) & (limits.outlet == limits.outlet[e])
    return bool(set(np.flatnonzero(twins).tolist()) - {*contingency.stopped, *contingency.edges})
