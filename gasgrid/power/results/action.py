"""The action card: what threatens the dispatch in force, and what to move from there."""

from collections.abc import Sequence

import numpy as np

from gasgrid.power.events.present import NOW
from gasgrid.power.flow.event import NORMAL
from gasgrid.power.results.describe import violations_of
from gasgrid.power.results.findings import with_dark_load
from gasgrid.power.results.models import ActionCard, DispatchResult, Step, Threat
from gasgrid.power.results.normal_state import dc_link_results
from gasgrid.power.results.wording import Wording, listed
from gasgrid.power.screening.in_force import InForce
from gasgrid.power.screening.limits import TOLERANCE, Breach, Outcome
from gasgrid.power.screening.problem import SecurityProblem

_LEAST_MOVE_MW, _LEAST_MOVE_PU = 0.05, 0.0005
_MOVES_SPELT_OUT = 4
_WORSE = 100 * TOLERANCE  # than in normal operation, for an event to count as a threat of its own


def _threats(problem: SecurityProblem, present: InForce, outcomes: Sequence[Outcome]) -> list[Threat]:
    """What is broken now, the worst gas event and the worst outage. Outages wait until normal operation is mended."""
    flow, words, normal = present.flow, Wording(problem, present.flow), present.outcomes[0]
    standing = {(b.quantity, b.element): b.excess + _WORSE for b in normal.breaches}

    def own(outcome: Outcome) -> list[Breach]:
        new = [b for b in outcome.breaches if b.excess > standing.get((b.quantity, b.element), 0)]
        return outcome.breaches if outcome is normal else new

    judged = [with_dark_load(flow, each, problem.options.max_consequential_load_mw) for each in outcomes]
    threats = []
    for prefix, among in (
        (NORMAL.id, [normal]),
        ("gas:", [*present.outcomes[1:], *judged]),
        ("", [] if normal.count else judged),
    ):
        named = [
            (outcome, name)
            for outcome in among
            for name in outcome.event.ids
            if own(outcome) and (name.startswith(prefix) if prefix else not name.startswith("gas:"))
        ]
        if not named:
            continue
        outcome, name = max(named, key=lambda pair: pair[0].severity)
        breach = max(own(outcome), key=lambda each: each.excess)
        (violation,) = violations_of(flow.model, [Outcome(NORMAL, True, [breach], 1, 0, 0, (0, 0))])
        violation.event, title = name, words.title(outcome.event, name, (other for _, other in named))
        lead = "Now" if name == NORMAL.id else f"Now that {title}," if name == NOW else f"If {title},"
        threats.append(Threat(**vars(violation), title=title, text=f"{lead} {words.consequence(violation)}."))
    return threats


def _steps(present: InForce, proposed: DispatchResult) -> list[Step]:
    """The largest first."""
    flow, units, base = present.flow, present.flow.model.units, present.flow.model.base_mva
    steps = []
    for u in np.flatnonzero(units.running & ~units.is_converter):
        unit, now = proposed.units[u], base * flow.dispatch.p[u]
        step = Step(unit=unit.id, from_mw=now, to_mw=unit.p_mw, change_mw=unit.p_mw - now)
        if units.regulates[u] and abs(unit.vm_pu - flow.dispatch.vm[u]) > _LEAST_MOVE_PU:
            step.to_vm_pu = unit.vm_pu
        if not units.regulates[u] and abs(unit.q_mvar - base * flow.dispatch.q[u]) > _LEAST_MOVE_MW:
            step.to_q_mvar = unit.q_mvar
        if abs(step.change_mw) > _LEAST_MOVE_MW or step.to_vm_pu or step.to_q_mvar is not None:
            steps.append(step)
    return sorted(steps, key=lambda step: -abs(step.change_mw))


def _link_steps(present: InForce, proposed: DispatchResult) -> list[Step]:
    """A link is listed if its flow or either end's voltage or reactive power is to change. `dc_links` has those."""
    steps = []
    for now, link in zip(dc_link_results(present.flow), proposed.dc_links, strict=True):
        change = link.p_from_mw - now.p_from_mw
        in_voltage = max(abs(link.vm_from_pu - now.vm_from_pu), abs(link.vm_to_pu - now.vm_to_pu))
        in_mvar = max(abs(link.q_from_mvar - now.q_from_mvar), abs(link.q_to_mvar - now.q_to_mvar))
        if (
            abs(change) > _LEAST_MOVE_MW
            or (in_voltage > _LEAST_MOVE_PU and (link.q_from_mvar or link.q_to_mvar))
            or in_mvar > _LEAST_MOVE_MW
        ):
            steps.append(Step(unit=link.id, from_mw=now.p_from_mw, to_mw=link.p_from_mw, change_mw=change))
    return steps


def _advice(card: ActionCard) -> str:
    moved = [f"unit {s.unit} by {s.change_mw:+,.1f} MW" for s in card.moves if abs(s.change_mw) > _LEAST_MOVE_MW]
    if len(moved) > _MOVES_SPELT_OUT + 1:
        moved[_MOVES_SPELT_OUT:] = [f"{len(moved) - _MOVES_SPELT_OUT} more units"]
    for step in card.dc_link_moves:
        moves_power = abs(step.change_mw) > _LEAST_MOVE_MW
        moved.append(
            f"DC link {step.unit} to {step.to_mw:,.1f} MW" if moves_power else f"DC link {step.unit}'s voltages"
        )
    if reset := sum(step.to_vm_pu is not None or step.to_q_mvar is not None for step in card.moves):
        moved.append(f"{reset} voltage set point{'s' * (reset > 1)}")
    if not moved:
        return "No change of dispatch was found that helps."
    change = card.cost_change_per_hour or 0.0
    price = f"for {change:,.0f} $/h" if change > -0.5 else f"which saves {-change:,.0f} $/h"
    caveat = {
        "insecure": " That is the best found, and still not secure.",
        "unknown": " That is not shown to be secure.",
    }
    return f"Move {listed(moved)}, from where they are now, {price}.{caveat.get(card.verdict_after or '', '')}"


def action_card(
    problem: SecurityProblem, present: InForce, outcomes: Sequence[Outcome], proposed: DispatchResult | None = None
) -> ActionCard | None:
    """None if nothing threatens. `outcomes` are the events' for the dispatch in force."""
    if not (threats := _threats(problem, present, outcomes)):
        return None
    sentences = [threat.text for threat in threats]
    if problem.loss_now and present.holds:
        sentences.insert(0, f"{Wording(problem, present.given).title(problem.loss_now, NOW)}.")
    card = ActionCard(text="", threats=threats)
    if proposed and proposed.cost_per_hour is not None:
        card.moves, card.verdict_after = _steps(present, proposed), proposed.verdict
        card.dc_link_moves = _link_steps(present, proposed)
        card.cost_change_per_hour = proposed.cost_per_hour - present.flow.model.units.cost_per_hour(
            present.flow.dispatch.p
        )
        sentences.append(_advice(card))
    card.text = " ".join(sentences)
    return card
