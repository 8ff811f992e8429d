"""What the compiled solvers work on: the controls, which stay fixed, and the iterate, which they move."""

from typing import Any, NamedTuple

import numpy as np

from gasgrid_base.arrays import Floats, Ints


def codes(count: int, first: int = 0) -> list[int]:
    """NumPy's integers. numba would compile a function anew for each Python constant that is passed to it."""
    return list(np.arange(first, first + count))


OUT, CLOSED, OPEN, BYPASSED, AT_POWER, AT_LEAST_RATIO, HOLDING, AT_INLET, AT_FLOW, AT_REVERSE_FLOW = codes(10)
"""An edge is lost, has closed, runs forward at its ratio, or passes gas backwards. A station may instead be at its
power limit or its least ratio, hold its outlet pressure, hold its least inlet pressure, or be at a flow limit."""

FREE, DRAINED, HELD, BALANCED, DEAD = codes(5)
"""A junction's pressure is unknown; unknown, in a zone with too little gas; held by a supply; held by linepack, in a
zone with just the gas that it needs; or gone, since no gas can reach it."""

OFF, PARTLY, FULLY = codes(3)
"""How much of a supply step is given."""

FLOW_MARGIN = 2e-7
SUPPLY_MARGIN = 5e-7  # wider, since an optimum can sit on a supply's limit, and is only so exact
PRESSURE_MARGIN = 1e-10

Record = Any
Records = Any
"""One row, and an array of rows, of a type below. Compiled code is handed a row far faster than a tuple of arrays."""

_SETTINGS = ("gain", "least_gain", "outlet", "least_inlet", "max_power", "max_flow", "max_reverse_flow")
SETTING = np.dtype((np.record, [*((name, float) for name in _SETTINGS), ("twin", np.int64)]))
"""An edge's set points and limits. A gain is a squared ratio, and a `least_gain` of 0 lets the edge throttle.
Parallel units form a ring, in which `twin` is the next."""

STEP = np.dtype((np.record, [("junction", np.int64), ("pressure", float), ("flow", float)]))
"""Gas that a junction is given below this squared pressure and not above it. At it, any part may be given."""


class Controls(NamedTuple):
    settings: Records  # per edge
    steps: Records  # by junction, the highest pressure first
    injection: Floats  # per junction, without the steps
    resting_pressure: Floats  # per junction: where linepack leaves a zone whose supply just meets its demand


class Iterate(NamedTuple):
    """Of one solution; or of several, with a row for each."""

    pressure: Floats
    flow: Floats
    edge: Ints
    junction: Ints
    step: Ints

    def copy(self) -> "Iterate":
        return Iterate(self.pressure.copy(), self.flow.copy(), self.edge.copy(), self.junction.copy(), self.step.copy())

    def repeated(self, count: int) -> "Iterate":
        return Iterate._make(part[None].repeat(count, axis=0) for part in self)

    def row(self, k: int) -> "Iterate":
        return Iterate._make(part[k] for part in self)
