"""A branch's three ratings, from the permanent and temporary limits at its ends."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from gasgrid.power.formats.case import Branch, Bus
from gasgrid.power.formats.powsybl.findings import PERMANENT
from gasgrid.power.formats.powsybl.reading import Reading, Row, stated
from gasgrid.power.grid.bands import DEFAULT_BAND
from gasgrid.power.grid.ratings import UNRATED_MVA

_TERMINALS = {
    "CGMES.Terminal1": "ONE",
    "CGMES.Terminal2": "TWO",
    "CGMES.Terminal3": "THREE",
    "CGMES.Terminal_Boundary": "NONE",
}
_ROUNDING = 1.01


class End(NamedTuple):
    element: str
    side: str  # as the library's limits have it: ONE, TWO, THREE or NONE
    bus: Bus


class _Ratings(NamedTuple):
    kind: str
    mva: tuple[float, float, float]
    bus: Bus


class Limits:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._by_end: defaultdict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in reading.tables["LOADING_LIMITS"]:
            self._by_end[row["element_id"], row["side"]].append(row)
        halves = reading.by_id("BOUNDARY_LINE")
        for row in reading.tables["ALIAS"]:
            if side := _TERMINALS.get(row["alias_type"]):
                end = row["id"], "NONE" if row["id"] in halves else side
                self._by_end[end] += reading.findings.limits.get(row["alias"], [])

    def rate(self, branch: Branch, ends: Sequence[End]) -> None:
        """A branch has one rating for both its ends, so it gets the lowest that any limit at either implies."""
        found = [ratings for end in ends for ratings in self._at(end)]
        if not found:
            return
        branch.rated_by_current = any(each.kind == "CURRENT" for each in found)
        candidates = [self._as_rating(each, by_current=branch.rated_by_current) for each in found]
        a, b, c = (min(values) for values in zip(*candidates, strict=True))
        if math.isinf(a):
            a = min(b, c)
        if a <= 0:
            self._reading.add_gap("dropped-limit", ends[0].element, "It has a limit of zero, which is not judged.")
        branch.ratings = (_or_none(a), _or_none(b), _or_none(c))
        if any(a * _ROUNDING < each[0] < math.inf for each in candidates):
            self._reading.case.notes.append("Where the limits of a branch differ, the lowest applies at both its ends.")
        if any(each.kind == "ACTIVE_POWER" for each in found):
            self._reading.case.notes.append("Limits on MW are applied to MVA, which is stricter.")

    def _at(self, end: End) -> list[_Ratings]:
        """In CGMES every set of limits is in force. In XIIDM the selected one is, or else all."""
        rows = self._by_end[end.element, end.side]
        if self._reading.kind != "CGMES":
            rows = [row for row in rows if row["selected"]] or rows
        kinds = sorted({row["type"] for row in rows})
        return [_ratings(kind, [row for row in rows if row["type"] == kind], end.bus) for kind in kinds]

    @staticmethod
    def _as_rating(ratings: _Ratings, *, by_current: bool) -> list[float]:
        """A limit on power becomes the current that keeps it up to the top of the voltage band."""
        highest_pu = DEFAULT_BAND[1] if ratings.bus.inner else stated(ratings.bus.vm_max, DEFAULT_BAND[1])
        return [mva / (highest_pu if by_current and ratings.kind != "CURRENT" else 1) for mva in ratings.mva]


def _ratings(kind: str, limits: list[Row], bus: Bus) -> _Ratings:
    """A is the permanent limit, B the temporary one that lasts longest, and C the one that lasts least."""
    mva_per_unit = math.sqrt(3) * bus.kv / 1000 if kind == "CURRENT" else 1.0
    falling = sorted(limits, key=lambda row: -row["value"])  # so that the lowest of each duration stays
    by_duration = {row["acceptable_duration"]: row["value"] * mva_per_unit for row in falling}
    by_duration = {seconds: mva for seconds, mva in by_duration.items() if mva < UNRATED_MVA}
    permanent = by_duration.get(PERMANENT, math.inf)
    # One that lasts no time at all is where protection trips.
    temporary = [mva for seconds, mva in sorted(by_duration.items()) if seconds > 0] or [permanent]
    return _Ratings(kind, (permanent, temporary[-1], temporary[0]), bus)


def _or_none(mva: float) -> float:
    return mva if math.isfinite(mva) else 0.0
