"""Load that a grid's file leaves with no source, or with one that it does not say is a slack."""

from collections import defaultdict
from typing import Any

import numpy as np

from gasgrid.power.grid.net import column
from gasgrid_base.arrays import Bools, Floats, Ints
from gasgrid_base.faults import few
from gasgrid_base.gaps import Gap, gap

_DRAWN = {
    "load": ("p_mw",),
    "motor": ("pn_mech_mw",),
    "ward": ("ps_mw", "pz_mw"),
    "xward": ("ps_mw", "pz_mw"),
    "asymmetric_load": ("p_a_mw", "p_b_mw", "p_c_mw"),
}


def _load_by_bus(net: Any) -> dict[int, float]:
    total: defaultdict[int, float] = defaultdict(float)
    drawn: dict[str, Any] = {
        table: sum(column(net[table], name, 0.0) for name in names) for table, names in _DRAWN.items()
    }
    drawn["sgen"] = -column(net.sgen, "p_mw", 0.0)  # a dispatchable load
    for table, stated in drawn.items():
        mw = stated * column(net[table], "scaling", 1.0) * column(net[table], "in_service", True)
        for bus, load in zip(net[table]["bus"][mw > 0].tolist(), mw[mw > 0].tolist(), strict=True):
            total[bus] += load
    return total


def review_dark_load(net: Any, energised: Bools, ids: dict[int, str], notes: list[str], gaps: list[Gap]) -> None:
    """`energised` and `ids` are by the net's bus index."""
    switched_off = []
    for bus, mw in sorted(_load_by_bus(net).items()) if not energised[net.bus.index].all() else ():
        if not net.bus["in_service"][bus]:
            switched_off.append(ids[bus])
        elif not energised[bus]:
            message = f"Its {mw:.6g} MW of load have no source in normal operation, and are left out."
            gaps.append(gap("unserved-load", f"bus {ids[bus]}", message))
    if switched_off:
        notes.append(f"These buses have load but are out of service, and are left out: {few(switched_off)}.")


def islands_without_slack(island: Ints, slack_buses: Ints, load_mw: Floats, bus_ids: list[str]) -> list[Gap]:
    """The format's own tool finds no solution for such an island, or leaves it dark. Here its units serve it."""
    served = np.bincount(island, np.maximum(load_mw, 0))
    served[island[slack_buses]] = 0
    return [
        gap(
            "island-without-slack",
            f"bus {bus_ids[int(np.argmax(island == each))]}",
            f"Its island, with {served[each]:.6g} MW of load, has no slack. It is taken to run on its own units.",
        )
        for each in (np.flatnonzero(served) if len(slack_buses) else ())
    ]
