"""`dcline` rows, from pandapower's meaning to a `Grid`'s and back.

To pandapower the sign of `p_mw` picks the sending end, and its size, its loss and `max_p_mw` are of what that end
takes. Zero counts as negative. Both ends hold their voltage. In a `Grid`, `p_mw` and its limits are at the from bus.

A saved grid has these columns too, which pandapower passes over:

- `least_sent_mw`, beside `max_p_mw`. It is negative for a link that can reverse.
- `holds_vm_END`: false where `vm_END_pu` is there only for pandapower.
- `regulated_vm_END_pu`, with `regulated_bus_END`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gasgrid.power.formats.case import dc_link_cost_gap
from gasgrid.power.formats.pandapower_files.saved import Row, SavedNet
from gasgrid.power.formats.pandapower_files.schema import ENDS
from gasgrid.power.grid.net import column


def read_dc_lines(saved: SavedNet) -> None:
    for link in saved.rows("dcline").values():
        _read_flow(link)
        for end in ENDS:
            set_point = link.pop(f"regulated_vm_{end}_pu", None)
            if not link.pop(f"holds_vm_{end}", True):
                del link[f"vm_{end}_pu"]
            elif f"regulated_bus_{end}" in link:
                link[f"vm_{end}_pu"] = set_point
    for table in ("poly_cost", "pwl_cost"):
        costs = saved.rows(table)
        for cost in [costs.pop(index) for index, row in list(costs.items()) if row["et"] == "dcline"]:
            if _costs_anything(cost) and saved.rows("dcline")[cost["element"]].get("in_service", True):
                saved.gaps.append(dc_link_cost_gap(f"dcline {cost['element']}"))


def _costs_anything(cost: Row) -> bool:
    prices = [piece[2] for piece in cost.get("points", ())]
    return any(prices) or any(value for name, value in cost.items() if "_eur" in name)


def _read_flow(link: Row) -> None:
    sent, (least, most) = abs(link["p_mw"]), _range_of_sent(link)
    if link["p_mw"] > 0:
        link.update(min_p_mw=least, max_p_mw=most)
        return
    kept, loss = 1 - link.get("loss_percent", 0.0) / 100, link.get("loss_mw", 0.0)
    taken = {name: loss - kept * mw for name, mw in (("p_mw", sent), ("min_p_mw", most), ("max_p_mw", least))}
    link.update(taken, loss_mw=loss / kept, loss_percent=100 * (1 - 1 / kept))


def _range_of_sent(link: Row) -> tuple[float, float]:
    """`runopp` keeps the direction, from just covering the loss to `max_p_mw`. Here `min_p_mw` narrows that too."""
    sent, stated = abs(link["p_mw"]), link.pop("min_p_mw", 0.0)
    idling = link.get("loss_mw", 0.0) / (1 - link.get("loss_percent", 0.0) / 100)
    least, most = link.pop("least_sent_mw", idling), link.pop("max_p_mw", -math.inf)
    if stated > 0:
        least = max(least, stated)
    elif stated < 0 and link["p_mw"] <= 0:
        most = min(most, -stated)
    return (least, most) if least <= most else (sent, sent)


def write_dc_lines(net: Any, solved_vm: Mapping[int, float]) -> None:
    """`solved_vm` is by the net's bus index, and may be empty."""
    if len(links := net.dcline):
        _write_flow(links)
        units = pd.concat([net[table].loc[net[table]["in_service"], ["bus", "vm_pu"]] for table in ("ext_grid", "gen")])
        own_vm = dict(zip(units["bus"], units["vm_pu"], strict=True)) | dict(solved_vm)
        for end in ENDS:
            holds_own_bus = links[f"vm_{end}_pu"].notna() & np.isnan(column(links, f"regulated_bus_{end}", np.nan))
            local = links[holds_own_bus & links["in_service"]]
            own_vm = dict(zip(local[f"{end}_bus"], local[f"vm_{end}_pu"], strict=True)) | own_vm
        for end in ENDS:
            _write_end(links, end, own_vm)
        net.dcline = links.drop(columns="min_p_mw", errors="ignore")


def _write_flow(links: Any) -> None:
    taken = column(links, "p_mw", 0.0)
    least, most = column(links, "min_p_mw", taken), column(links, "max_p_mw", taken)
    kept, loss = 1 - column(links, "loss_percent", 0.0) / 100, column(links, "loss_mw", 0.0)
    # Both ends take MW at a flow that does not cover the loss. Then either can be called the sending one.
    forward = taken > 0
    links["p_mw"] = np.where(forward, taken, kept * taken - loss)
    links["least_sent_mw"] = np.where(forward, least, loss - kept * most)
    links["max_p_mw"] = np.where(forward, most, loss - kept * least)
    links["loss_mw"] = np.where(forward, loss, loss / kept)
    links["loss_percent"] = 100 * (1 - np.where(forward, kept, 1 / kept))


def _write_end(links: Any, end: str, own_vm: Mapping[int, float]) -> None:
    """pandapower needs a set point at every end, and the same one for all that hold a bus."""
    set_point = links[f"vm_{end}_pu"]
    is_remote = set_point.notna() & ~np.isnan(column(links, f"regulated_bus_{end}", np.nan))
    links[f"holds_vm_{end}"] = set_point.notna()
    links[f"regulated_bus_{end}"] = pd.Series(column(links, f"regulated_bus_{end}", np.nan), links.index)[is_remote]
    links[f"regulated_vm_{end}_pu"] = set_point[is_remote]
    links[f"vm_{end}_pu"] = (
        set_point[~is_remote].reindex(links.index).fillna(links[f"{end}_bus"].map(own_vm)).fillna(1.0)
    )
    # Limits with no room between them make pandapower feed in these Mvar.
    p = links["p_mw"].to_numpy(float)
    arriving = np.abs(p) * (1 - links["loss_percent"] / 100) - links["loss_mw"]
    fed = np.where((p > 0) == (end == "from"), -np.abs(p), arriving)
    mvar = pd.Series(column(links, f"mvar_per_mw_{end}", np.nan) * fed, links.index)[set_point.isna()].dropna()
    for limit in ("min", "max"):
        links.loc[mvar.index, f"{limit}_q_{end}_mvar"] = mvar
