"""Telling a new or worse violation from one that the operator has been told of."""

import json

from app.store.database import Row

_MOST_KEPT = 5000
_WORSE_BY = {
    "loading_percent": 5.0,
    "min_vm_pu": 0.01,
    "max_vm_pu": 0.01,
    "angle_degree": 2.0,
    "voltage_collapse": 0.25,
}
_WORSE_BY_MW, _WORSE_BY_SHARE = 5.0, 0.1

Known = dict[str, float]
"""By cause, element and quantity: the excess at which the last alert was raised."""


def _excesses(result: Row) -> dict[str, tuple[float, Row]]:
    """A gas event's id changes with each document, so its cause is the plants that it takes."""
    plants = {event["id"]: event.get("plants", []) for event in result.get("events", ())}
    found: dict[str, tuple[float, Row]] = {}
    for violation in result["violations"]:
        event = violation["event"]
        cause = sorted(plants.get(event, ())) if event.startswith("gas:") else event
        key = json.dumps([cause, violation["element"], violation["quantity"]])
        excess = abs(violation["value"] - violation["limit"])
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
