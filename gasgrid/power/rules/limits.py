"""The model with the operator's limits in place of the file's."""

from dataclasses import replace

import numpy as np

from gasgrid.power.grid.criteria import Interfaces, VoltageCriteria
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.net import Rating
from gasgrid.power.grid.rules import BusLimit, Interface, InterfaceBranch, Rules
from gasgrid.power.rules.finder import reading
from gasgrid.power.rules.placed import Placed
from gasgrid.power.rules.precedence import Precedence
from gasgrid_base.arrays import Bools, Floats
from gasgrid_base.faults import Faults
from gasgrid_base.gaps import Gap, gap

_LEAST_MVA = 1e-3


def with_limits(placed: Placed, rules: Rules, rating: Rating, faults: Faults) -> Model:
    model = placed.model
    normal, emergency = _ratings(placed, rules, faults)
    gaps = [each for each in model.gaps if each.code != "unrated" or _is_still_unrated(model, each, normal)]
    watched = _monitored(placed, rules, "branch", faults)
    gaps = [each for each in gaps if each.code != "unrated" or each.element not in _names(model, ~watched)]
    gaps += _unrated_gaps(placed, rules, watched, normal)
    notes = list(model.notes)
    rerated = (np.hstack([normal, emergency]) != np.hstack([model.network.rating, model.emergency_rating])).any(axis=1)
    if unused := int((rerated & ~watched).sum()):
        notes.append(f"The rules rate {unused} branches that they do not monitor, so those ratings are not used.")
    normal[~watched] = emergency[~watched] = np.inf
    vm_min, vm_max, voltages = _bands(placed, rules, faults)
    if not (voltages.monitored & (model.listed_buses > 0)).any():
        gaps.append(gap("unmonitored", "rules", "They leave no bus monitored, so no voltage was judged."))
    return replace(
        model,
        network=model.network._replace(rating=normal),
        emergency_rating=emergency,
        angle_limits=np.where(watched[:, None], model.angle_limits, [-np.inf, np.inf]),
        vm_min=vm_min,
        vm_max=vm_max,
        voltages=voltages,
        interfaces=_interfaces(placed, rules, rating, faults),
        notes=tuple(notes),
        gaps=tuple(gaps),
    )


def _names(model: Model, chosen: Bools) -> set[str]:
    return {f"branch {model.branch_ids[b]}" for b in np.flatnonzero(chosen)}


def _is_still_unrated(model: Model, found: Gap, normal: Floats) -> bool:
    rated = np.isfinite(normal.min(axis=1))
    return not rated.any() if found.element == "grid" else found.element not in _names(model, rated)


def _unrated_gaps(placed: Placed, rules: Rules, watched: Bools, normal: Floats) -> list[Gap]:
    """A branch that the rules single out must have something to be judged by."""
    rated, gaps = np.isfinite(normal.min(axis=1)), []
    for rule in (*rules.monitored, *rules.branch_limits):
        if rule.element.kind == "branch" and (rule.element.id or rule.element.row or rule.element.buses):
            try:
                unrated = [b for b in placed.branches(rule.element) if watched[b] and not rated[b]]
            except Unresolved:  # reported already
                continue
            message = "The rules name it, but it has no normal rating, so its flow is not limited."
            gaps += [gap("unrated", f"branch {placed.model.branch_ids[b]}", message) for b in unrated]
    if rated.any() and not (rated & watched).any() and not rules.interfaces:
        gaps.append(gap("unmonitored", "rules", "They leave no rated branch monitored, so no flow was judged."))
    return gaps


def _ratings(placed: Placed, rules: Rules, faults: Faults) -> tuple[Floats, Floats]:
    model = placed.model
    fields = dict.fromkeys(("normal_mva", "emergency_mva", "normal_percent", "emergency_percent"), np.fmin)
    stated = Precedence(fields, len(model.branch_ids))
    for number, rule in enumerate(rules.branch_limits):
        with reading(rule, f"branch_limits[{number}]", faults):
            if min(mva for mva in (rule.normal_mva, rule.emergency_mva, np.inf) if mva is not None) < _LEAST_MVA:
                raise Unresolved("a rating must be above zero; to have none, list the branch as ignored")
            stated.add(rule, placed.branches(rule.element))
    normal_mva, emergency_mva, normal_percent, emergency_percent = (stated[field][:, None] for field in fields)
    normal = _or(normal_mva / model.base_mva, model.network.rating)
    # A branch with no emergency rating of its own keeps its normal one, derated or not.
    in_file = ~np.isclose(model.network.rating, model.emergency_rating).all(axis=1, keepdims=True)
    emergency = _or(emergency_mva / model.base_mva, np.where(in_file, model.emergency_rating, normal))
    normal_percent = _or(normal_percent, 100.0)
    emergency_percent = _or(emergency_percent, np.where(in_file | ~np.isnan(emergency_mva), 100.0, normal_percent))
    return normal * (normal_percent / 100), emergency * (emergency_percent / 100)


def _or(stated: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(stated), otherwise, stated)


def _monitored(placed: Placed, rules: Rules, kind: str, faults: Faults) -> Bools:
    """Per branch, or per bus. Buses that switches fuse are monitored if any of them is."""
    position = placed.model.net_bus_position
    size, find = (
        (len(placed.model.branch_ids), placed.branches) if kind == "branch" else (len(position), placed.finder.buses_of)
    )
    watched = np.full(size, not any(rule.element.kind == kind for rule in rules.monitored))
    for table, state in (("monitored", True), ("ignored", False)):
        for number, rule in enumerate(getattr(rules, table)):
            with reading(rule, f"{table}[{number}]", faults):
                if rule.element.kind not in ("branch", "bus"):
                    raise Unresolved(f"only branches and buses can be {table}")
                if rule.element.kind == kind:
                    watched[find(rule.element)] = state
    if kind == "branch":
        return watched
    buses = placed.net.bus.index.to_numpy()
    fused = np.isin(np.arange(placed.model.size), position[buses[watched[buses]]])
    return np.asarray(fused | (placed.model.listed_buses == 0))


def _narrow(rule: BusLimit, buses: list[int], normal: Floats, emergency: Floats, deviation: Floats) -> None:
    """Each array has a row for the lower limit, or the drop, and one for the upper."""
    low, high = rule.min_vm_pu, rule.max_vm_pu
    for limits, tighter, stated in (
        (normal[0], np.maximum, low),
        (normal[1], np.minimum, high),
        (emergency[0], np.maximum, low if rule.emergency_min_vm_pu is None else rule.emergency_min_vm_pu),
        (emergency[1], np.minimum, high if rule.emergency_max_vm_pu is None else rule.emergency_max_vm_pu),
        (deviation[0], np.minimum, rule.max_drop_pu),
        (deviation[1], np.minimum, rule.max_rise_pu),
    ):
        if stated is not None:
            limits[buses] = tighter(limits[buses], stated)


def _bands(placed: Placed, rules: Rules, faults: Faults) -> tuple[Floats, Floats, VoltageCriteria]:
    model, before = placed.model, placed.model.voltages
    tighter = {
        "min_vm_pu": np.fmax,
        "max_vm_pu": np.fmin,
        "emergency_min_vm_pu": np.fmax,
        "emergency_max_vm_pu": np.fmin,
    }
    fields = tighter | {"max_drop_pu": np.fmin, "max_rise_pu": np.fmin}
    stated, narrowing = Precedence(fields, len(model.net_bus_position)), []
    for number, rule in enumerate(rules.bus_limits):
        with reading(rule, f"bus_limits[{number}]", faults):
            if rule.narrows:
                narrowing.append((rule, placed.buses(rule.element)))
            else:
                placed.buses(rule.element)  # which refuses any other kind
                stated.add(rule, placed.finder.buses_of(rule.element))
    buses = placed.net.bus.index[model.net_bus_position[placed.net.bus.index] >= 0].to_numpy()
    at = model.net_bus_position[buses]
    normal, emergency, deviation = np.array([stated[field][buses] for field in fields]).reshape(3, 2, -1)
    file_normal = np.array([model.vm_min, model.vm_max])[:, at]
    file_emergency = np.array([before.emergency_min, before.emergency_max])[:, at]
    normal, deviation = _or(normal, file_normal), _or(deviation, np.inf)
    emergency = _or(emergency, np.where(file_normal != file_emergency, file_emergency, normal))
    # Buses that switches fuse have one voltage, and the tightest of their limits.
    fused = np.tile([0, 2, 0, 2, np.inf, np.inf], (model.size, 1)).T
    for limits, own, pick in zip(fused, (*normal, *emergency, *deviation), fields.values(), strict=True):
        pick.at(limits, at, own)
    normal, emergency, deviation = fused[:2], fused[2:4], fused[4:]
    for rule, chosen in narrowing:
        _narrow(rule, chosen, normal, emergency, deviation)
    for bus in np.flatnonzero((normal[0] > normal[1]) | (emergency[0] > emergency[1]))[:20]:
        faults.add(f"bus {model.bus_ids[bus]}", "bus_limits", "the rules leave its lowest voltage above its highest")
    drop, rise = (limit if np.isfinite(limit).any() else None for limit in deviation)
    voltages = VoltageCriteria(_monitored(placed, rules, "bus", faults), emergency[0], emergency[1], drop, rise)
    return normal[0], normal[1], voltages


def _interface_limits(rule: Interface, rating: Rating) -> tuple[list[float], list[float]]:
    """In MW: the least and the most, in normal operation and after an event."""
    by_letter = dict(zip("abc", rule.ratings_mw or (0, 0, 0), strict=True))
    either_way, stated = by_letter["a"] or np.inf, (rule.min_mw, rule.max_mw)
    normal = [way * either_way if mw is None else mw for way, mw in zip((-1, 1), stated, strict=True)]
    after = [-by_letter[rating], by_letter[rating]] if rating != "a" and by_letter[rating] else normal
    emergency = [
        mw if own is None else own
        for mw, own in zip(after, (rule.emergency_min_mw, rule.emergency_max_mw), strict=True)
    ]
    if normal[0] > normal[1] or emergency[0] > emergency[1]:
        raise Unresolved("its least flow is above its most")
    return normal, emergency


def _metered(placed: Placed, member: InterfaceBranch) -> list[tuple[int, int]]:
    """Each branch, with the end at which power enters it in the interface's direction."""
    element, buses, net, found = member.element, placed.finder.buses, placed.model.network, []
    if element.kind != "branch" or not (element.id or element.row or element.buses or element.ties):
        raise Unresolved("an interface is made of single branches, or of a subsystem's ties")
    for circuit in placed.finder.branches.find(element):
        if element.ties:
            near = [bus for bus in circuit.ends if buses.region(element)[bus]]
        else:
            near = (
                [bus for bus in circuit.ends if bus in buses.whole(element.buses[0])]
                if element.buses
                else circuit.ends[:1]
            )
        if member.reversed and len(circuit.ends) > 2 and not element.ties:
            raise Unresolved("a three-winding transformer has no one other end; give the bus to count from first")
        at = placed.energised([bus for bus in circuit.ends if (bus in near) != member.reversed])
        found += [
            (b, end)
            for b in placed.branches_of(circuit)
            for end, side in enumerate((net.tail, net.head))
            if side[b] in at
        ]
    return found


def _interfaces(placed: Placed, rules: Rules, rating: Rating, faults: Faults) -> Interfaces:
    members: dict[tuple[int, int, int], None] = {}
    limits = np.tile([-np.inf, np.inf], (2, len(rules.interfaces), 1))
    for k, rule in enumerate(rules.interfaces):
        with reading(rule, f"interface {rule.id}", faults):
            limits[:, k] = np.array(_interface_limits(rule, rating)) / placed.model.base_mva
        for member in rule.branches:
            with reading(member if member.source else rule, f"interface {rule.id}", faults):
                members |= {(k, b, end): None for b, end in _metered(placed, member)}
    interface, branch, end = np.array(list(members), np.int64).reshape(-1, 3).T
    return Interfaces([each.id for each in rules.interfaces], interface, branch, end, limits[0], limits[1])
