"""The outages of single branches, units and DC links."""

import numpy as np

from gasgrid.power.events.islanding import Islanding
from gasgrid.power.flow.event import NOWHERE, Event
from gasgrid.power.grid.model import Model


def outage_events(model: Model) -> list[Event]:
    """The outage of every branch, and of every unit and DC link that is running."""
    islanding, events = Islanding(model), []
    for name, branches in model.outage_groups.items():
        kept = {b: 1 - 1 / model.circuits[b] for b in branches}
        dark = NOWHERE if any(kept.values()) else islanding.dark_after(branches)
        events.append(Event(f"branch:{name}", branch_kept=kept, dark=dark))
    losable = np.flatnonzero(model.units.running & model.units.can_fail).tolist()
    events += [Event(f"unit:{model.units.ids[u]}", lost={u: 1.0}) for u in losable]
    links = model.dc_links
    for name, sending, receiving in zip(links.ids, links.sending.tolist(), links.receiving.tolist(), strict=True):
        if model.units.running[sending]:
            events.append(Event(f"dc_link:{name}", lost={sending: 1.0, receiving: 1.0}))
    return events


def splits(model: Model, event: Event) -> bool:
    """A star point or an open end that goes dark with its own branches is no split."""
    return bool(len(event.dark) and model.listed_buses[event.dark].any())
