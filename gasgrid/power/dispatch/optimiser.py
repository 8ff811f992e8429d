"""The AC OPF with security rows: which engine solves it, and what is tried when that one fails."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gasgrid.power.dispatch import tuning
from gasgrid.power.dispatch.engines import Engine, Optimum, Security
from gasgrid.power.dispatch.engines.ipopt import IpoptEngine
from gasgrid.power.dispatch.engines.pandapower import PandapowerEngine, beyond_pandapower
from gasgrid.power.dispatch.recourse import with_recourse
from gasgrid.power.dispatch.row_pool import RowPool
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.regulators import file_settings
from gasgrid.power.flow.state import AcState
from gasgrid.power.grid.model import Model
from gasgrid.power.options import EngineChoice
from gasgrid.power.screening.rows import Row
from gasgrid_base.arrays import Floats


@dataclass
class Clock:
    deadline: float  # in seconds since the epoch
    reserve: float = 0.0  # seconds that the optimiser may not use
    ran_out: bool = False

    def seconds_left(self) -> float:
        left = self.deadline - time.time() - self.reserve
        self.ran_out |= left <= 0
        return left


def _suits_pandapower(model: Model, events: Sequence[Event]) -> bool:
    """Its solver has no variables for a re-dispatch, and one rating for both ends of a branch."""
    if model.size > tuning.SMALL_GRID or beyond_pandapower(model) or any(event.recourse for event in events):
        return False
    return bool(np.allclose(*model.network.rating.T)) and not model.has_automatic_controls


class Optimiser:
    def __init__(self, model: Model, events: Sequence[Event], choice: EngineChoice, clock: Clock) -> None:
        self._model, self.choice, self._clock = model, choice, clock
        takes_pandapower = choice == "pandapower" or (choice == "auto" and _suits_pandapower(model, events))
        self.engine: Engine = PandapowerEngine(model) if takes_pandapower else IpoptEngine(model)
        self.settings = file_settings(model)  # of the taps and shunts, as the engine has them

    def follow(self, state: AcState) -> bool:
        """Take the taps and shunts from where a power flow left them. False if that changes nothing."""
        if not isinstance(self.engine, IpoptEngine) or np.allclose(
            state.settings, self.settings, rtol=0, atol=tuning.SAME_SETTING
        ):
            return False
        self.settings = state.settings
        self._model = replace(self._model, network=state.network._replace(rating=self._model.network.rating))
        self.engine.retune(self._model.network)
        return True

    def plain(self, region: TrustRegion) -> Optimum | None:
        """With no rows. IPOPT stands in for pandapower's solver, and then may shed load and pass ratings."""
        no_rows = Security(sparse.csr_matrix((0, len(region.low))), np.zeros(0), region.low, region.high)
        softness = [False, True] if self.engine.name == "pandapower" else [True]
        optimum = self._solve(no_rows)
        for soft in softness if self.choice != "pandapower" else ():
            if optimum is None and self._clock.seconds_left() > 0:
                self.engine = IpoptEngine(self._model, soft=soft)
                optimum = self._solve(no_rows)
        return optimum

    def secured(
        self, rows: list[Row], pool: RowPool, region: TrustRegion, centre: Floats, cost_scale: float
    ) -> Optimum | None:
        """Hard rows that cannot be met inside the trust region are tried without it, and by IPOPT if that may be."""
        if self._clock.seconds_left() <= 0:
            return None
        slopes, upper = pool.inequalities(rows, centre, region.ranges)
        hard, prices = Security(sparse.csr_matrix(slopes), upper, *region.bounds(centre)), pool.prices(rows, cost_scale)
        optimum = self._solve(self._soft_if_possible(hard, rows, prices))
        if optimum is None and not self.engine.takes_extras:
            if self.choice == "auto":
                self.engine = IpoptEngine(self._model)
            optimum = self._solve(self._soft_if_possible(replace(hard, low=region.low, high=region.high), rows, prices))
        if optimum is None:
            return None
        pool.record_slack(rows, optimum.extras)
        return replace(optimum, row_price=optimum.row_price[: len(rows)])

    def _soft_if_possible(self, hard: Security, rows: list[Row], prices: Floats) -> Security:
        if not self.engine.takes_extras:
            return hard
        with_slack = sparse.hstack([hard.rows, -sparse.identity(len(rows))])
        soft = replace(hard, rows=with_slack, extra_high=np.full(len(rows), np.inf), extra_price=prices)
        return with_recourse(self._model, rows, soft)

    def _solve(self, security: Security) -> Optimum | None:
        optimum = self.engine.solve(security, self._clock.seconds_left())
        if optimum is None:
            self._clock.seconds_left()  # so that the clock knows if it was the cause
        return optimum
