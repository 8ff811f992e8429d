"""Scenarios that stand for nothing, so that the number of scenarios gives away neither the pipes nor a live outage."""

import hashlib
from typing import Any

import numpy as np

from gasgrid.exchange.impact import Impact
from gasgrid_base.opaque import opaque_id

_FEWEST = 32
_ROOM = 1.25  # a count is rounded up from this much more, so that it is never just the real one


def padded_count(real: int) -> int:
    count = _FEWEST
    while count < _ROOM * real:
        count *= 2
    return count


def with_decoys(impact: Impact, secret: bytes, at_least: int = 0) -> Impact:
    """A decoy costs no plant fuel, and its compressor loads lie between those of two real scenarios that cost none.

    So it looks like one of them, and asks no more of the grid. `secret` hides which they are.
    """
    real, data = len(impact.scenarios), impact.to_data()
    if not real:
        return impact
    wanted = max(padded_count(real), at_least) - real
    random = np.random.default_rng(list(hashlib.sha256(secret).digest()))
    struck = {column.scenario for column in impact.columns() if column.lost} | set(impact.unsolved or ())
    harmless = [k for k, scenario in enumerate(impact.scenarios) if scenario not in struck]
    # Normal operation, as a last column of zeros, is always among them.
    first, second = random.choice([*harmless, real], (2, wanted))
    weight = random.random(wanted)
    scenarios = [*impact.scenarios, *(opaque_id(secret, f"decoy {k}") for k in range(wanted))]
    order = np.argsort(scenarios).tolist()

    def extended(field: str, row: list[Any]) -> list[Any]:
        if field.startswith("e_"):
            loads = np.r_[row, 0.0]
            decoys = (np.round(weight * loads[first] + (1 - weight) * loads[second], 4) + 0.0).tolist()
        else:
            decoys = [None if field == "minutes_to_trip" else 0.0] * wanted
        whole = row + decoys
        return [whole[k] for k in order]

    for field in data.keys() & {"d_pre", "d_post", "e_pre_mw", "e_post_mw", "minutes_to_trip"}:
        data[field] = [extended(field, row) for row in data[field]]
    return Impact.parse(data | {"scenarios": sorted(scenarios)})
