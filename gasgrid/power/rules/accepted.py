"""The violations that the operator lives with."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from gasgrid.power.flow.event import NORMAL
from gasgrid.power.grid.criteria import Tolerances, scale_of
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.rules import Accepted, Element, Rules
from gasgrid.power.rules.finder import reading
from gasgrid.power.rules.placed import Placed
from gasgrid_base.faults import Faults

_ABOUT = {
    "branch": ("loading_percent", "angle_degree"),
    "bus": ("min_vm_pu", "max_vm_pu", "vm_drop_pu", "vm_rise_pu", "consequential_load_mw"),
    "unit": ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"),
    "interface": ("interface_mw",),
}

Table = dict[tuple[str, int], tuple[float, ...]]


def _positions(model: Model, placed: Placed, rule: Accepted) -> list[int]:
    kind, _, name = rule.element.partition(":")
    if kind not in _ABOUT or not name:
        raise Unresolved(f"{rule.element!r} is not a branch, bus, unit or interface as results name them")
    if rule.quantity not in _ABOUT[kind]:
        raise Unresolved(f"of a {kind}, only these can be accepted: {', '.join(_ABOUT[kind])}")
    if kind != "interface":
        find = {"branch": placed.branches, "bus": placed.buses, "unit": placed.units}[kind]
        return find(Element.model_validate(rule.element))
    if name not in model.interfaces.ids:
        raise Unresolved(f"the rules have no interface {name!r}")
    return [model.interfaces.ids.index(name)]


def _after_events(model: Model, quantity: str, k: int, value: float) -> float:
    """An overload is accepted as so many MVA, not as that share of a larger rating."""
    if quantity != "loading_percent" or not np.isfinite(emergency := model.emergency_rating[k].min()):
        return value
    return value * float(min(model.network.rating[k].min() / emergency, 1.0))


def with_accepted(model: Model, placed: Placed, rules: Rules, faults: Faults) -> tuple[Model, dict[str, Tolerances]]:
    """The model with what is accepted at all times; and by event, what is accepted in that one."""
    always: Table = {}
    by_event: defaultdict[str, Table] = defaultdict(dict)
    for number, rule in enumerate(rules.accepted):
        with reading(rule, f"accepted[{number}]", faults):
            table = always if rule.event in (None, NORMAL.id) else by_event[str(rule.event)]
            for k in _positions(model, placed, rule):
                value = rule.value / scale_of(rule.quantity, model.base_mva)
                table[rule.quantity, k] = (*table.get((rule.quantity, k), ()), value)
    in_events = {key: tuple(_after_events(model, *key, value) for value in values) for key, values in always.items()}
    return replace(model, accepted_in_normal=always, accepted_in_events=in_events), dict(by_event)
