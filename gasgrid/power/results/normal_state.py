"""Normal operation in the grid's own names and units: set points, voltages and flows."""

import numpy as np

from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.flow.state import AcState
from gasgrid.power.results.models import (
    BranchResult,
    BusResult,
    ControlResult,
    DcLinkResult,
    DispatchResult,
    InterfaceResult,
    UnitResult,
)
from gasgrid.power.screening.limits import interface_flows, loadings
from gasgrid.power.screening.rows import branch_power
from gasgrid_base.arrays import Floats

_MOVED = 1e-6


def _with_converters(flow: PowerFlow) -> list[UnitResult]:
    model, state, base = flow.model, flow.normal, flow.model.base_mva
    assert state is not None
    units, net, target = model.units, model.network, model.remote.unit_target
    q, vm = flow.reactive_power(state), np.where(units.regulates, flow.dispatch.vm, state.now.vm[net.unit_bus])
    return [
        UnitResult(
            id=name,
            bus=model.net_bus_ids[units.net_bus[u]],
            p_mw=base * flow.dispatch.p[u],
            q_mvar=base * q[u],
            vm_pu=vm[u],
            regulated_bus=model.net_bus_ids[units.regulated_net_bus[u]] if target[u] != net.unit_bus[u] else None,
        )
        for u, name in enumerate(units.ids)
    ]


def unit_results(flow: PowerFlow) -> list[UnitResult]:
    return _with_converters(flow)[: int((~flow.model.units.is_converter).sum())]


def dc_link_results(flow: PowerFlow) -> list[DcLinkResult]:
    links = flow.model.dc_links
    ends = _with_converters(flow) if links.ids else []
    return [
        DcLinkResult(
            id=name,
            from_bus=ends[sending].bus,
            to_bus=ends[receiving].bus,
            p_from_mw=0 - ends[sending].p_mw,
            p_to_mw=ends[receiving].p_mw,
            q_from_mvar=ends[sending].q_mvar,
            q_to_mvar=ends[receiving].q_mvar,
            vm_from_pu=ends[sending].vm_pu,
            vm_to_pu=ends[receiving].vm_pu,
        )
        for name, sending, receiving in zip(links.ids, links.sending, links.receiving, strict=True)
    ]


def _controls(flow: PowerFlow, state: AcState) -> list[ControlResult]:
    return [
        ControlResult(
            element=each.control.element,
            bus=each.control.bus,
            vm_pu=state.now.vm[each.bus],
            moved=abs(setting - each.start) > _MOVED,
            mvar=setting * flow.model.base_mva if each.control.shunt else None,
            ratio=setting if each.control.tap else None,
        )
        for each, setting in zip(flow.model.regulators, state.settings.tolist(), strict=True)
        if len(each.steps)
    ]


def _interfaces(flow: PowerFlow, state: AcState) -> list[InterfaceResult]:
    interfaces, base = flow.model.interfaces, flow.model.base_mva
    limits = [[base * limit if np.isfinite(limit) else None for limit in pair] for pair in interfaces.normal]
    return [
        InterfaceResult(id=name, p_mw=base * power, min_mw=least, max_mw=most)
        for name, power, (least, most) in zip(interfaces.ids, interface_flows(flow.model, state), limits, strict=True)
    ]


def add_normal_state(result: DispatchResult, flow: PowerFlow, prices: Floats | None) -> None:
    model, state, base = flow.model, flow.normal, flow.model.base_mva
    assert state is not None
    net, now = model.network, state.now
    result.units, result.dc_links = unit_results(flow), dc_link_results(flow)
    result.controls, result.interfaces = _controls(flow, state), _interfaces(flow, state)
    result.buses = [
        BusResult(
            id=name,
            vm_pu=now.vm[at],
            va_degree=np.degrees(now.va[at]),
            price_per_mwh=None if prices is None else prices[at] / base,
        )
        for name, at in model.bus_position.items()
    ]
    power, loading = base * branch_power(model, state), loadings(model, state)
    result.branches = [
        BranchResult(
            id=name,
            from_bus=model.bus_ids[net.tail[b]],
            to_bus=model.bus_ids[net.head[b]],
            p_mw=power[b].real,
            q_mvar=power[b].imag,
            loading_percent=100 * loading[b] if np.isfinite(net.rating[b]).any() else None,
        )
        for b, name in enumerate(model.branch_ids)
    ]
