"""What has been worked out for one power flow, kept by each event's effect, since a gas event's name does not last."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gasgrid.power.flow.event import NORMAL, Event
from gasgrid.power.screening.limits import Outcome

T = TypeVar("T")

_BYTES_PER_EVENT, _BYTES_PER_BREACH = 2000, 200


def _identity(event: Event) -> Hashable:
    """All that the power flow and the limits take from an event. A re-dispatch follows from its recourse."""
    reach = event.recourse.reach.tobytes() if event.recourse else None
    return event.effect, event.dark.tobytes(), reach, event.id == NORMAL.id


class Recall:
    """Whoever holds one must ask it only about the same `PowerFlow`, under the same limits."""

    def __init__(self) -> None:
        self._known: dict[Hashable, dict[str, Any]] = {}  # by event, and then by topic

    def _about(self, event: Event) -> dict[str, Any]:
        return self._known.setdefault(_identity(event), {})

    def outcomes(self, events: Sequence[Event], screen: Callable[[list[Event]], Iterable[Outcome]]) -> list[Outcome]:
        """Of each event that is known, or that `screen` gets to. Any other but `NORMAL` is forgotten."""
        identities = [_identity(event) for event in events]
        self._known = {identity: self._known.get(identity, {}) for identity in (*identities, _identity(NORMAL))}
        known = [(event, self._known[identity]) for event, identity in zip(events, identities, strict=True)]
        # The steps of a slow loss share their recourse, so they are all known or all new.
        for outcome in screen([event for event, about in known if "outcome" not in about]):
            self._about(outcome.event)["outcome"] = outcome
        return [_named(about["outcome"], event) for event, about in known if "outcome" in about]

    def once(self, topic: str, event: Event, work: Callable[[], T]) -> T:
        about = self._about(event)
        if topic not in about:
            about[topic] = work()
        found: T = about[topic]
        return found

    def latest(self, topic: str, event: Event, work: Callable[[], T]) -> T:
        """Like `once`, for what is too large to keep of more than one event."""
        about, identity = self._about(NORMAL), _identity(event)
        if topic not in about or about[topic][0] != identity:
            about[topic] = identity, work()
        found: T = about[topic][1]
        return found

    def where_found(
        self,
        topic: str,
        events: Sequence[Event],
        search: Callable[[list[Event]], Mapping[str, T]],
        was_cut_short: Callable[[], bool],
    ) -> dict[str, T]:
        """By event id, what `search` finds. That it found nothing is kept too, unless it was cut short."""
        known = {event.id: self._about(event) for event in events}
        new = [event for event in events if topic not in known[event.id]]
        found = search(new)
        if not was_cut_short():
            for event in new:
                known[event.id][topic] = found.get(event.id)
        answers = {name: about.get(topic, found.get(name)) for name, about in known.items()}
        return {name: answer for name, answer in answers.items() if answer is not None}

    def size_bytes(self) -> int:
        """An estimate."""
        outcomes = [about["outcome"] for about in self._known.values() if "outcome" in about]
        breaches = sum(len(outcome.breaches) + len(outcome.accepted) for outcome in outcomes)
        return _BYTES_PER_EVENT * len(self._known) + _BYTES_PER_BREACH * breaches


def _named(outcome: Outcome, event: Event) -> Outcome:
    """Under the names that its event has now."""
    if outcome.event.ids == event.ids:
        return outcome
    return replace(outcome, event=replace(event, moved=outcome.event.moved))
