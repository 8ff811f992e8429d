"""What holds after an event under every dispatch that survives it. Each range errs on the wide side."""

from dataclasses import dataclass

import numpy as np

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.flow.orders import order_limits
from gasgrid.power.flow.situation import with_changed_loads
from gasgrid.power.grid.model import Model, Network
from gasgrid.power.grid.units import UNLIMITED_MW
from gasgrid.power.screening.limits import ANGLE_WEIGHT, TOLERANCE, VOLTAGE_WEIGHT, Emergency, limit_in_force
from gasgrid_base.arrays import Bools, Floats

_WIDER = 1.5 * TOLERANCE


@dataclass(frozen=True)
class Envelope:
    """The last axis of each range is its least and its most."""

    network: Network  # with ratings as they are judged, and no shunt or tap that moves
    branch_kept: Floats
    live: Bools  # per bus
    vm: Floats
    # Per bus, for active and then reactive power: a constant, and a part that follows the square of the voltage.
    injection: Floats
    ratio: Floats  # per branch and end: by what its tap can further divide the voltage
    angle: Floats  # per branch
    interface: Floats
    shortfall: float  # what the islands may lack together, and still pass


def _unit_ranges(model: Model, event: Event) -> Floats:
    """Per unit, for active and then reactive power. One that may trip can also make nothing."""
    units = model.units
    p, q = np.column_stack([units.p_min, units.p_max]), np.column_stack([units.q_min, units.q_max])
    p[event.steered] = np.column_stack(order_limits(units))[event.steered]
    p[[u for u in event.steered if not units.generates[u] and units.p_max[u] <= 0]] = -np.inf, np.inf
    p += (
        _WIDER * 100 / model.base_mva * np.outer(model.holds_angle | np.isin(np.arange(len(p)), event.steered), [-1, 1])
    )
    for unit, share in event.lost.items():
        p[unit] *= 1 if unit in event.steered else 1 - share
    for unit, curve in units.curves.items():
        q[unit] = min(q[unit, 0], curve[:, 1].min()), max(q[unit, 1], curve[:, 2].max())
    tied = units.keeps_power_factor & np.isfinite(p).all(axis=1)
    q[tied] = np.sort(units.q_per_p[tied, None] * p[tied])
    ranges, partners = np.stack([p, q], axis=1), model.dc_links.partners()
    struck = {*event.lost, *event.steered, *np.flatnonzero(np.isin(model.network.unit_bus, event.dark)).tolist()}
    may_stop = [*struck, *(partners[end] for end in struck & partners.keys()), *np.flatnonzero(units.q_exponent)]
    if model.dc_links.ids and len(model.network.reference) > 1:  # an island with no load may go dark with its converter
        may_stop += partners
    ranges[may_stop] = np.clip(ranges[may_stop], [-np.inf, 0], [0, np.inf])
    ranges[[unit for unit, share in event.lost.items() if share == 1]] = 0
    ranges[~units.running] = 0
    return np.where(np.abs(ranges) * model.base_mva >= UNLIMITED_MW, np.copysign(np.inf, ranges), ranges)


def _injections(model: Model, event: Event, network: Network, vm: Floats) -> Floats:
    """Units less loads. The voltage itself lies below (1 + its square) / 2, and above the chord across its band."""
    injection, ranges = np.zeros((model.size, 2, 2, 2)), _unit_ranges(model, event)
    by_square = np.zeros_like(ranges)
    by_square[:, 1] = np.where(model.units.q_exponent[:, None] > 0, ranges[:, 1], 0)
    by_square[model.units.q_exponent == 1] /= 2
    ranges[model.units.q_exponent > 0, 1] = np.where(model.units.q_exponent[:, None] == 1, by_square[:, 1], 0)[
        model.units.q_exponent > 0
    ]
    np.add.at(injection, network.unit_bus, np.stack([ranges, by_square], axis=2))
    constant = model.load - network.current_load - network.admittance_load
    for bus, extra in event.extra_load.items():
        constant[bus] += extra
    low, high = vm[:, 0], np.where(np.isfinite(vm[:, 1]), vm[:, 1], np.nan)
    chord, tangent = np.nan_to_num(np.column_stack([low * high, 1 + 0 * high]) / (low + high)[:, None]), 0.5
    for kind, part in enumerate((np.real, np.imag)):
        injection[:, kind, 0] -= part(constant)[:, None]
        injection[:, kind, 1] -= part(network.admittance_load + network.shunt.conj())[:, None]
        drawn = part(network.current_load)[:, None]
        injection[:, kind, :, 0] -= drawn * np.where(drawn > 0, tangent, chord)
        injection[:, kind, :, 1] -= drawn * np.where(drawn > 0, chord, tangent)
    return injection


def _limits(model: Model, event: Event, emergency: Emergency) -> dict[str, Floats] | None:
    """By quantity, with what the operator has accepted. None if that includes a limit of the units."""
    vm = np.where(model.judged_buses[:, None], np.column_stack(emergency.band(model, event)), [0, np.inf])
    loading = np.tile([0, emergency.during(event).factor], (len(model.branch_ids), 1))
    limits = {
        "loading_percent": loading,
        "min_vm_pu": vm,
        "max_vm_pu": vm,
        "angle_degree": model.angle_limits.copy(),
        "interface_mw": emergency.interface_limits(model, event).copy(),
    }
    always = model.accepted_in_normal if event.id == NORMAL.id else model.accepted_in_events
    for quantity, k in (*always, *event.accepted):
        if quantity in limits:
            pair = limits[quantity][k]
            pair[:] = [limit_in_force(model, event, quantity, k, pair[end], end - 0.5) for end in (0, 1)]
        elif not quantity.startswith("vm_"):
            return None
    weights = {"loading_percent": 1, "min_vm_pu": VOLTAGE_WEIGHT, "angle_degree": ANGLE_WEIGHT}
    weights["interface_mw"] = model.base_mva / 100
    return {quantity: limits[quantity] + np.array([-_WIDER, _WIDER]) / weight for quantity, weight in weights.items()}


def envelope_of(model: Model, event: Event, emergency: Emergency) -> Envelope | None:
    if (limits := _limits(model, event, emergency)) is None:
        return None
    net, vm = with_changed_loads(model.network, event, 1.0), np.maximum(limits["min_vm_pu"], 0)
    live = ~np.isin(np.arange(model.size), event.dark)
    # An island with no load goes dark without a violation if its last unit trips.
    live &= (np.bincount(net.island, np.maximum(model.load.real, 0) * live) > 1e-6)[net.island]
    kept = (live[net.tail] & live[net.head]).astype(float)
    kept[list(event.branch_kept)] *= list(event.branch_kept.values())
    rating = (net.rating if event.id == NORMAL.id else model.emergency_rating) * limits["loading_percent"][:, 1:]
    admittance, shunt, ratio = net.admittance.copy(), net.shunt.copy(), np.ones((len(kept), 2, 2))
    switched = np.zeros((model.size, 2))
    for regulator in (each for each in model.regulators if len(each.steps)):
        span = np.sort(np.r_[regulator.steps, regulator.start])[[0, -1]]
        if (tap := regulator.control.tap) is None:
            switched[regulator.shunt_bus] += span - regulator.start
            continue
        b, end, outer = regulator.branch, int(tap.end == "to"), complex(*tap.outer_admittance_pu)
        admittance[b, 3 * end] -= outer
        shunt[(net.tail, net.head)[end][b]] += outer * kept[b]
        ratio[b, end], rating[b, end] = ratio[b, end] * span, np.inf
    net = net._replace(admittance=admittance, shunt=shunt, rating=rating)
    injection = _injections(model, event, net, vm)
    injection[:, 1, 1] += switched
    # What a tap's own shunt draws would be missing from an interface's sum.
    tapped = model.interfaces.interface[(ratio[model.interfaces.branch] != 1).any(axis=(1, 2))]
    limits["interface_mw"][tapped] = -np.inf, np.inf
    shortfall = _WIDER * 100 / model.base_mva * len(net.reference)
    return Envelope(net, kept, live, vm, injection, ratio, limits["angle_degree"], limits["interface_mw"], shortfall)
