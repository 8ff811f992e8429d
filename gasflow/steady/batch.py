"""Many solutions in one call, so that a thread seldom waits for Python's lock. Compiled."""

import numpy as np

from gasflow.network.circuit import Edges
from gasflow.steady.newton import settle
from gasflow.steady.outcome import Outcomes, SupplyShares, record
from gasflow.steady.states import Controls, Iterate
from gasgrid_base.arrays import Floats, compiled
from gasgrid_base.elimination import Pattern


@compiled
def settle_each(
    edges: Edges,
    pattern: Pattern,
    controls: Controls,
    shares: SupplyShares,
    starts: Iterate,
    distances: Floats,
    found: Outcomes,
) -> None:
    """Move each row of `starts` to its steady state, and write that in `found`. No row depends on another."""
    surplus = np.empty(starts.pressure.shape[1])
    for k in range(len(distances)):
        now = Iterate(starts.pressure[k], starts.flow[k], starts.edge[k], starts.junction[k], starts.step[k])
        found.solved[k] = settle(edges, pattern, controls, now, distances[k], surplus)
        record(edges, controls, shares, now, surplus, found, k)
