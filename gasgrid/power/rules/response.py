"""The model with the operator's pick-up: who takes part, and how far each can go."""

from dataclasses import replace

import numpy as np

from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model
from gasgrid.power.grid.rules import Rules
from gasgrid.power.rules.finder import reading
from gasgrid.power.rules.placed import Placed
from gasgrid.power.rules.precedence import Precedence, precision
from gasgrid_base.faults import Faults, few
from gasgrid_base.gaps import gap


def with_response(model: Model, placed: Placed, rules: Rules, faults: Faults) -> Model:
    if not rules.response:
        return model
    units, base = model.units, model.base_mva
    stated, ranks = np.full(len(units.ids), np.nan), np.full(len(units.ids), -1)
    reserves = Precedence({"reserve_mw": np.fmin, "down_reserve_mw": np.fmin}, len(units.ids))
    for number, rule in sorted(enumerate(rules.response), key=lambda each: precision(each[1].element)):
        with reading(rule, f"response[{number}]", faults):
            chosen = placed.units(rule.element)
            if rule.droop and not (units.mva[chosen] > 0).all():
                raise Unresolved("a droop needs the machine's own MVA, which the grid does not state")
            if rule.droop or rule.participation is not None:
                weight = units.mva[chosen] / rule.droop if rule.droop else np.full(len(chosen), rule.participation)
                if ((ranks[chosen] == precision(rule.element)) & (stated[chosen] != weight)).any():
                    raise Unresolved("another rule gives it another participation")
                stated[chosen], ranks[chosen] = weight, precision(rule.element)
            reserves.add(rule, chosen)
    up, down = (np.fmin(reserves[field] / base, np.inf) for field in ("reserve_mw", "down_reserve_mw"))
    notes, gaps = list(model.notes), list(model.gaps)
    names_participants = any(rule.droop or rule.participation for rule in rules.response)
    silent = np.isnan(stated)
    if names_participants and len(left_out := np.flatnonzero(silent & (units.participation > 0))):
        names = few([units.ids[u] for u in left_out])
        notes.append(f"The rules give these units no participation, so they take no pick-up: {names}.")
    if (model.holds_angle & ~(silent & np.isinf(up) & np.isinf(down))).any() or (
        model.has_several_slacks and names_participants
    ):
        message = (
            "An island's several slack buses keep their angles and take its whole imbalance, whatever the rules say."
        )
        gaps.append(gap("response", "rules", message))
    participation = np.where(silent, units.participation * (not names_participants), stated) * ~units.keeps_power_factor
    units = replace(units, participation=participation, reserve_up=up, reserve_down=down)
    return replace(model, units=units, notes=tuple(notes), gaps=tuple(gaps))
