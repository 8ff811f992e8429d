"""The limits that the optimiser keeps in normal operation: not those that are ignored, nor beyond what is accepted."""

from dataclasses import replace

import numpy as np

from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.model import Model
from gasgrid.power.screening.limits import limit_in_force

_IGNORED_BAND = (0.5, 1.5)


def as_optimised(model: Model) -> Model:
    """The band of a bus that units hold is also the range of their set point, so it stays even if it is ignored."""
    if model.voltages.monitored.all() and not model.accepted_in_normal:
        return model
    free = ~model.voltages.monitored
    free[model.remote.unit_target[model.units.regulates]] = False
    band = np.column_stack([model.vm_min, model.vm_max])
    band[free] = _IGNORED_BAND
    loading = np.tile([-np.inf, 1.0], (len(model.branch_ids), 1))
    angles, flows = model.angle_limits.copy(), model.interfaces.normal.copy()
    sides = {
        "loading_percent": (loading, [1]),
        "min_vm_pu": (band, [0]),
        "max_vm_pu": (band, [1]),
        "angle_degree": (angles, [0, 1]),
        "interface_mw": (flows, [0, 1]),
    }
    for quantity, k in model.accepted_in_normal:
        limits, ends = sides.get(quantity, (band, []))
        for end in ends:
            limits[k, end] = limit_in_force(model, NORMAL, quantity, k, limits[k, end], end - 0.5)
    return replace(
        model,
        network=model.network._replace(rating=model.network.rating * loading[:, 1:]),
        vm_min=band[:, 0],
        vm_max=band[:, 1],
        angle_limits=angles,
        interfaces=replace(model.interfaces, normal=flows),
    )
