"""A change of load or output, from the way that people say it."""

from typing import Literal

from gasgrid.power.formats.rules.draft import Fields

Verb = Literal["set", "increase", "decrease"]


def by_power(verb: Verb, **power: float) -> Fields:
    """`power` is `mw`, `mvar` or both."""
    sign = -1 if verb == "decrease" else 1
    return {"action": "set" if verb == "set" else "add", **{unit: sign * value for unit, value in power.items()}}


def by_percent(verb: Verb, percent: float) -> Fields:
    """To that share of its present value, or up or down by it."""
    level = {"set": percent, "increase": 100 + percent, "decrease": 100 - percent}[verb]
    return {"action": "scale", "factor": level / 100}
