"""An earlier answer for much the same grid, as the start of a search."""

from dataclasses import dataclass, replace

import numpy as np

from gasgrid.power.dispatch.candidate import Candidate, Merit
from gasgrid.power.dispatch.stepper import Stepper, flow_at, settled
from gasgrid.power.dispatch.trust_region import TrustRegion
from gasgrid.power.flow.event import Event
from gasgrid.power.flow.state import Dispatch
from gasgrid.power.screening.rows import controls_of


@dataclass(frozen=True)
class Earlier:
    dispatch: Dispatch
    troubled: frozenset[str]  # the events that bound it, or stayed violated
    was_secure: bool

    def suspects(self, event: Event) -> bool:
        """A gas scenario has a new name in each document, so all of them are."""
        return any(name in self.troubled or name.startswith("gas:") for name in event.ids)

    def carried_over(self, plain: Candidate, region: TrustRegion, merit: Merit) -> Candidate | None:
        """The nearest dispatch that meets today's load and limits, if one is found."""
        model, count = plain.flow.model, len(self.dispatch.p)
        controls = controls_of(plain.flow)
        controls[: 2 * count] = np.r_[self.dispatch.p, self.dispatch.q]
        controls[2 * count + model.remote.unit_target[model.units.regulates]] = self.dispatch.vm[model.units.regulates]
        flow = settled(flow_at(plain.flow, np.clip(controls, region.low, region.high), limited=True))
        if flow.normal is None:
            return None
        stepper = Stepper(model, region, merit.cost_scale)
        start = stepper.step(replace(plain, flow=flow), [], np.zeros(0), np.zeros(0))
        return None if start is None or start.outcomes[0].count else start
