"""An outage that splits the grid. The side with the most generation lives on, and the rest goes dark."""

from dataclasses import replace

import numpy as np

from app.power.events import Event
from app.power.powerflow import PowerFlow
from gasgrid_base.arrays import Bools
from gasgrid_base.graphs import connected_parts


def split_by(flow: PowerFlow, outage: Event) -> tuple[PowerFlow, Bools]:
    """The flow of what remains, with the outage as its normal state; and the buses that are dark."""
    assert flow.normal is not None
    model, net, units = flow.model, flow.model.network, flow.model.units
    stays = ~np.isin(np.arange(len(net.tail)), list(outage.branch_kept))
    part = connected_parts(model.size, net.tail[stays], net.head[stays])
    strength = model.by_bus(units.regulates * (np.abs(units.p_max) + 1e-6))
    ranked = np.lexsort((-strength, -np.bincount(part, strength)[part]))
    reference = ranked[np.unique(net.island[ranked], return_index=True)[1]]
    dark = ~np.isin(part, part[reference])
    on = ~dark[net.unit_bus]
    # A dark bus stays in the arrays as an island of its own, where a load and a shunt cancel at 1 pu.
    network = net._replace(
        admittance=net.admittance * (stays & ~dark[net.tail])[:, None],
        shunt=np.where(dark, 1j, net.shunt),
        island=np.where(dark, len(reference) + np.cumsum(dark) - 1, net.island),
        reference=np.r_[reference, np.flatnonzero(dark)],
    )
    stopped = {name: getattr(units, name) * on for name in ("p_min", "p_max", "q_min", "q_max", "regulates")}
    rest = replace(
        model,
        network=network,
        load=np.where(dark, 1j, model.load),
        vm_min=np.where(dark, 0, model.vm_min),
        vm_max=np.where(dark, 2, model.vm_max),
        units=replace(units, **stopped),
    )
    dispatch, now = replace(flow.dispatch, p=flow.dispatch.p * on, q=flow.dispatch.q * on), flow.normal.now
    return PowerFlow(rest, dispatch, np.where(dark, 1, now.vm * np.exp(1j * now.va))), dark
