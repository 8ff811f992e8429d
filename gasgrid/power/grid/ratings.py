"""What each branch may carry, in normal operation and after an event."""

from typing import Any

import numpy as np

from gasgrid.power.grid.net import Rating, column
from gasgrid_base.arrays import Bools, Floats
from gasgrid_base.gaps import Gap, gap

UNRATED_MVA = 1e6

Source = tuple[str, int, int]
"""A branch's table and index, and its winding if it is of a three-winding transformer."""


def by_branch(net: Any, sources: list[Source], name: str, default: float) -> Floats:
    """A column of the branch tables, in the solvers' order."""
    tables = {
        kind: dict(zip(net[kind].index, column(net[kind], name, default), strict=True))
        for kind in {s[0] for s in sources}
    }
    return np.array([tables[kind][index] for kind, index, _ in sources], float)


def _per_unit(net: Any, mva: Floats) -> Floats:
    return np.where((mva > 0) & (mva < UNRATED_MVA), mva / net.sn_mva, np.inf)


def normal_ratings(net: Any, sources: list[Source], bus_kv: Floats, limits_current: Bools) -> Floats:
    """Per branch and end, at that end's nominal voltage, as pandapower's `loading_percent` has them."""

    def read(name: str, default: float = np.nan) -> Floats:
        return by_branch(net, sources, name, default)

    kind, winding = np.array([s[0] for s in sources], str), np.array([s[2] for s in sources], int)
    sides = [winding == 0, winding == 1, winding == 2]
    mva = np.select(
        [kind == "line", kind == "switch", kind == "trafo3w"],
        [
            read("max_i_ka") * np.sqrt(3) * bus_kv[:, 0],
            read("in_ka") * np.sqrt(3) * bus_kv[:, 0],
            np.select(sides, [read(f"sn_{side}_mva") for side in ("hv", "mv", "lv")]),
        ],
        read("sn_mva"),
    )
    share = read("max_loading_percent", 100.0) / 100
    rating = np.column_stack([mva * read("df", 1.0) * read("parallel", 1.0) * np.where(share > 0, share, 1.0)] * 2)
    three = kind == "trafo3w"
    rated_kv = np.column_stack([read("vn_hv_kv"), np.where(three & sides[1], read("vn_mv_kv"), read("vn_lv_kv"))])
    rating[limits_current] *= np.nan_to_num(bus_kv / rated_kv, nan=1.0)[limits_current]
    rating[three & sides[0], 1] = rating[three & ~sides[0], 0] = np.inf  # the star point is no terminal
    return _per_unit(net, rating)


def emergency_ratings(net: Any, sources: list[Source], normal: Floats) -> dict[Rating, Floats]:
    """By the file's letter. A branch with no such rating keeps its normal one."""
    found: dict[Rating, Floats] = {"a": normal}
    for letter in ("b", "c"):
        stated = _per_unit(net, by_branch(net, sources, f"rating_{letter}_mva", 0.0))[:, None]
        found[letter] = np.where(np.isfinite(stated), stated, normal)
    return found


def review_ratings(
    ratings: dict[Rating, Floats], chosen: Rating, ids: list[str], notes: list[str], gaps: list[Gap]
) -> None:
    """A rating of zero says that a branch has no limit. That is believed unless the file gives cause for doubt."""
    rated = {letter: np.isfinite(rating).any(axis=1) for letter, rating in ratings.items()}
    doubtful = np.flatnonzero(~rated["a"] & (rated["b"] | rated["c"]))
    for b in doubtful:
        message = "It has an emergency rating but no normal one, so its flow is not limited where rating A applies."
        gaps.append(gap("unrated", f"branch {ids[b]}", message))
    if len(ids) and not rated["a"].any() and not len(doubtful):
        gaps.append(gap("unrated", "grid", "No branch has a rating, so no flow was judged."))
    if chosen == "a" and not all(np.allclose(rating, ratings["a"]) for rating in ratings.values()):
        notes.append("Rating A applies after an event too. The file has others, which `emergency_rating` selects.")
