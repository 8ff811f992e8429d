"""Voltages and loadings after one event, against their limits."""

import numpy as np

from app.power.events import Event
from app.power.newton import end_loadings
from app.power.powerflow import PowerFlow
from app.power.results import BranchLoading, BusVoltage, EventProfile
from app.power.screening import Emergency


def profile(flow: PowerFlow, event: Event, emergency: Emergency) -> EventProfile:
    model, state, allowed = flow.model, flow.after(event), emergency.during(event)
    loading = 100 * end_loadings(model.network, state.situation.branch_kept, state.now.vm, state.now.va).max(axis=1)
    low, high = model.vm_min - allowed.voltage_margin, model.vm_max + allowed.voltage_margin
    rated = np.isfinite(model.network.rating.min(axis=1))
    return EventProfile(
        event=event.id,
        solved=state.solved,
        max_loading_percent=100 * allowed.factor,
        buses=[
            BusVoltage(id=name, vm_pu=state.now.vm[at], min_vm_pu=low[at], max_vm_pu=high[at])
            for name, at in model.bus_position.items()
        ],
        branches=[
            BranchLoading(id=name, loading_percent=loading[b] if rated[b] else None)
            for b, name in enumerate(model.branch_ids)
        ],
    )
