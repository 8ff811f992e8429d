"""Telling a new or worse violation from one that the operator has been told of."""

import json

from app.store.database import Row

_MOST_KEPT = 5000
_WORSE_BY = {
    "loading_percent": 5.0,
    "min_vm_pu": 0.01,
    "max_vm_pu": 0.01,
    "vm_drop_pu": 0.01,
    "vm_rise_pu": 0.01,
    "angle_degree": 2.0,
    "voltage_collapse": 0.25,
}
_TWO_SIDED = ("interface_mw", "angle_degree")
_WORSE_BY_MW, _WORSE_BY_SHARE = 5.0, 0.1

Known = dict[str, float]
"""By cause, element and quantity: the excess at which the last alert was raised."""


def _cause(event: str, plants: list[str]) -> object:
    """A gas event's id changes with each document, so it goes by its plants, and any outage that is paired with it."""
    if not event.startswith("gas:"):
        return event
    _, paired, outage = event.partition("+")
    return [sorted(plants), outage] if paired else sorted(plants)


def _excesses(result: Row) -> dict[str, tuple[float, Row]]:
    """Accepted violations are not among them. So one that grows past what was accepted is new, by however little."""
    plants = {event["id"]: event.get("plants", []) for event in result.get("events", ())}
    found: dict[str, tuple[float, Row]] = {}
    for violation in result["violations"]:
        event, quantity, beyond = violation["event"], violation["quantity"], violation["value"] - violation["limit"]
        side = ["below"] if quantity in _TWO_SIDED and beyond < 0 else []
        key, excess = (
            json.dumps([_cause(event, plants.get(event, [])), violation["element"], quantity, *side]),
            abs(beyond),
        )
        if key not in found or excess > found[key][0]:
            found[key] = excess, violation
    return dict(list(found.items())[:_MOST_KEPT])


def compare(known: Known, result: Row) -> tuple[Known, list[Row]]:
    """What is known from now on; and the violations that are new or markedly worse, the worst event first."""
    now: Known = {}
    news = []
    for key, (excess, violation) in _excesses(result).items():
        before = known.get(key)
        step = _WORSE_BY.get(violation["quantity"], max(_WORSE_BY_MW, _WORSE_BY_SHARE * (before or 0)))
        if before is None or excess > before + step:
            news.append(violation)
            before = excess
        now[key] = min(before, excess + step)  # once it has eased, it can count as worse again
    return now, news
